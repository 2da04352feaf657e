"""The user's function, and the check of what it returns."""

import math
import numbers
import pickle
from collections.abc import Callable
from traceback import format_tb
from typing import Any, cast

import numpy as np

from ._domain import Array

_FLOAT = np.dtype(float)


class Objective:
    """``fun(x, *args)`` in a form that other processes can receive."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._fun, self._args = fun, args
        self._pickled: bytes | None = None
        # Without extra arguments, a call costs no wrapper.
        self.call: Callable[[Array], Any] = (lambda x: fun(x, *args)) if args else fun

    def __call__(self, point: Array) -> float | Exception:
        """Return the value or the error, so that one failure loses no other value of a batch."""
        try:
            return as_value(self.call(point))
        except Exception as error:
            error.add_note("".join(format_tb(error.__traceback__)).rstrip())
            return error

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            self._pickled = _dumps((self._fun, self._args))
        return _unpickled, (self._pickled,)

    def at_columns(self, points: Array) -> list[float]:
        """Call a vectorized function on the rows of `points`."""
        values: Array = np.asarray(returned := self.call(points.T.copy()))
        if values.dtype is _FLOAT and values.shape == points.shape[:1]:
            return cast("list[float]", values.tolist())
        if values.size != len(points) or values.dtype.kind not in "fiub":
            raise ValueError(
                f"With vectorized=True, fun takes the shape {points.T.shape} and must return "
                f"one real number per column, but returned {returned!r}."
            )
        return [float(value) for value in values.flat]


def _dumps(content: Any) -> bytes:
    try:
        from cloudpickle import dumps  # which also takes lambdas and a notebook's functions
    except ImportError:
        return pickle.dumps(content)
    return bytes(dumps(content))


def _unpickled(pickled: bytes) -> Objective:
    return Objective(*pickle.loads(pickled))


def as_value(returned: Any) -> float:
    """Return the one real number in `returned`, whatever its type or shape."""
    if isinstance(returned, float | numbers.Real):
        try:
            return float(returned)
        except OverflowError:  # an int beyond float64
            return math.inf
    array = np.asarray(returned)
    if array.size != 1 or array.dtype.kind not in "fiub":
        shape = f" of shape {array.shape}" if array.size != 1 else ""
        raise ValueError(f"fun must return one real number, but returned {returned!r}{shape}.")
    return float(array.item())
