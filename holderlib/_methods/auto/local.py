"""What the two local searches share: a best point, an ellipsoid and the samples nearby."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dgesdd

from ..._domain import Array
from .knobs import K
from .model import Model, coefficients, fitted
from .samples import Rows, Samples, nearest_first, snapped

_ROUNDING = 2.0**-52
_LONGEST_OVER_SHORTEST = 1e7


class Local(ABC):
    """A search whose steps are ``radius * frame @ z``, where z is of length about 1."""

    def __init__(self, samples: Samples, row: int, radius: float, frame: Array, warp: bool) -> None:
        self.samples, self.size, self._warp = samples, samples.size, warp
        self.row, self.value = row, float(samples.values[row])
        self.radius = radius
        self.spent = 0
        self.rise = math.inf
        """How much higher than `value` the nearest samples typically are."""
        self._fit_size = int(K.fitn * coefficients(self.size)) + 2
        self._rows = samples.around(samples.points[row], 4 * self._fit_size + 100)[::-1]
        self._most_rows = len(self._rows) + 4 * self._fit_size
        self._set_frame(frame)

    @abstractmethod
    def ask(self, room: int) -> Array:
        """Return the next points. There are `room` idle workers."""

    @abstractmethod
    def tell(self, rows: list[int]) -> None:
        """Learn the values of the points last asked for."""

    @property
    def point(self) -> Array:
        return np.asarray(self.samples.points[self.row])

    @property
    def reach(self) -> float:
        return self.radius * self._longest

    @property
    def converged(self) -> bool:
        return self.reach < _ROUNDING or self.rise <= 2 * _ROUNDING * abs(self.value)

    def order(self) -> float:
        """Estimate p in f(x) - f(best) ~ ‖x - best‖^p: 2 if f is smooth, at most 1 at a cusp."""
        _, squares, values = self._nearest(self.point, 4 * self.size + 3)
        above = (values > self.value) & (squares > 0)
        if np.count_nonzero(above) < 3:
            return 2.0
        x, y = np.log(squares[above]) / 2, np.log(values[above] - self.value)
        x -= x.mean()
        return float(x @ y / (x @ x + 1e-9))

    def _remember(self, rows: list[int]) -> bool:
        """Note the rows, and return whether one of them is a new best of this search."""
        self.spent += len(rows)
        before = self.value
        values = self.samples.values[rows].tolist()
        if (lowest := min(values)) < before:
            self.row, self.value = rows[values.index(lowest)], lowest
        defined = [row for row, value in zip(rows, values, strict=True) if value < math.inf]
        if defined:
            self._rows = np.concatenate([self._rows[-self._most_rows :], defined])
        return self.value < before

    def _nearest(self, centre: Array, most: int) -> tuple[Array, Array, Array]:
        """Return the nearest samples' offsets in units of z, their squares, and their values."""
        offsets = (self.samples.points.take(self._rows, 0) - centre) @ self._inverse.T
        offsets /= self.radius
        squares = np.einsum("ij,ij->i", offsets, offsets)
        near: Rows = nearest_first(squares, most)
        return offsets.take(near, 0), squares[near], self.samples.values[self._rows[near]]

    def _model(self, offsets: Array, squares: Array, values: Array) -> Model | None:
        return fitted(offsets, squares, values, self._warp)

    def _step(self, model: Model, centre: Array, length: float) -> Array:
        """Return the model's best z within `length`, on this side of bounds and constraints."""
        step = model.step(length)
        point = (centre + self.radius * (self.frame @ step)).tolist()
        feasible = self.samples.feasible
        if min(point) >= 0 and max(point) <= 1 and feasible.allows(np.array(point)):
            return step
        normals, distances = feasible.walls(centre)
        return model.step_within(length, (normals @ self.frame, distances / self.radius))

    def _points(self, centre: Array, steps: Array, finest: float = 1.0) -> Array:
        points = centre + self.radius * (steps @ self.frame.T)
        points = snapped(points, finest * self.radius * self._shortest)
        return self.samples.feasible.repaired(points, self.point)

    def _set_frame(self, frame: Array) -> None:
        """Keep the symmetric frame with the same ellipsoid, which is unique."""
        axes, lengths, _, _ = dgesdd(frame)
        lengths = np.maximum(lengths, lengths[0] / _LONGEST_OVER_SHORTEST)
        self._longest, self._shortest = float(lengths[0]), float(lengths[-1])
        self.frame: Array = (axes * lengths) @ axes.T
        self._inverse: Array = (axes / lengths) @ axes.T
