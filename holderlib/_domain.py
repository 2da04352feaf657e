"""The set that is searched, seen as an image of the unit cube."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

Array = NDArray[np.float64]


class Box:
    """A box. A variable whose two bounds are equal is fixed, and has no unit coordinate."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        self.size = len(low)
        self.free = np.flatnonzero(low < high)
        self.dimension = len(self.free)
        self.widths: Array = (high - low)[self.free]

    def from_unit(self, unit: Array) -> Array:
        """Map rows of the unit cube, shape (S, dimension), to points, shape (S, size)."""
        if self.dimension == self.size:
            return np.minimum(self.low + unit * self.widths, self.high)
        points = np.tile(self.low, (len(unit), 1))
        points[:, self.free] += unit * self.widths
        return np.minimum(points, self.high)

    def to_unit(self, points: Array) -> Array:
        return (points - self.low)[:, self.free] / self.widths


def as_domain(bounds: Any) -> Box:
    """Check the user's `bounds` and return the set that they describe."""
    if isinstance(bounds, Box):
        return bounds
    form = "bounds must be a sequence of (low, high) pairs, such as [(0, 1), (-2, 2)]"
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array(list(bounds), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{form}; got {bounds!r}.") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"{form}; got {bounds!r}.")
    for i, (low, high) in enumerate(pairs.tolist()):
        if not np.isfinite(high - low):
            raise ValueError(
                f"bounds[{i}] is ({low}, {high}), but a global search needs finite bounds. "
                "Give the widest range that is plausible."
            )
        if low > high:
            raise ValueError(f"bounds[{i}] is reversed: write ({high}, {low}), low first.")
    return Box(pairs[:, 0].copy(), pairs[:, 1].copy())
