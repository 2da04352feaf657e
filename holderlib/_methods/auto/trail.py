"""Where descents have been, so that no other goes the same way again."""

import numpy as np

from ..._types import Array

_LENGTH = 1000  # the oldest marks fade, which keeps a look at the trail cheap


class Trail:
    def __init__(self, size: int) -> None:
        self._points, self._values = np.empty((_LENGTH, size)), np.empty(_LENGTH)
        self._count = 0

    def mark(self, point: Array, value: float) -> None:
        place = self._count % _LENGTH
        self._points[place], self._values[place] = point, value
        self._count += 1

    def passes_below(self, point: Array, value: float, distance: float) -> bool:
        """Has a descent been lower than `value`, and nearer than `distance` to `point`?"""
        offsets = self._points[: self._count] - point
        near = np.einsum("ij,ij->i", offsets, offsets) < distance * distance * (1 - 1e-6)
        return bool(self._values[: self._count][near].min(initial=value) < value)
