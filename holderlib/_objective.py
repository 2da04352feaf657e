"""The user's function, and the check of what it returns."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ._domain import Array


def bind(fun: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Array], Any]:
    """Fix the extra arguments. Without any, a call costs no wrapper."""
    return (lambda x: fun(x, *args)) if args else fun


def as_value(returned: Any) -> float:
    """Return the one real number in `returned`, whatever its type or shape."""
    if isinstance(returned, numbers.Real):
        try:
            return float(returned)
        except OverflowError:  # an int beyond float64
            return math.inf
    array = np.asarray(returned)
    if array.size != 1 or array.dtype.kind not in "fiub":
        shape = f" of shape {array.shape}" if array.size != 1 else ""
        raise ValueError(f"fun must return one real number, but returned {returned!r}{shape}.")
    return float(array.item())
