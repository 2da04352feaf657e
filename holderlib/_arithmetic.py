"""Keeps the user's `np.seterr` for the user's functions, and away from the library's arithmetic."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

_DEFAULT = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


def in_present_modes(fun: Callable[..., Any]) -> Callable[..., Any]:
    """Return `fun` tied to the error modes that hold now. The default modes cost no wrapper."""
    modes = np.geterr()
    if modes == _DEFAULT:
        return fun

    def tied(*args: Any) -> Any:
        with np.errstate(**modes):
            return fun(*args)

    return tied


def own_modes() -> AbstractContextManager[Any]:
    """Let no overflow or underflow of the library's raise."""
    return nullcontext() if np.geterr() == _DEFAULT else np.errstate(all="ignore")
