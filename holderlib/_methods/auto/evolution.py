"""An evolution strategy that learns the shape of a valley from ranks alone (CMA-ES).

It is slower than a descent, but ridges and roughness do not stop it. One point of each generation
is the model's minimiser, so it loses little where the model fits.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dsyev

from ..._domain import Array
from .knobs import K
from .local import Local
from .samples import Samples


def usual_population(size: int) -> int:
    return max(4, int(K.pop * (4 + 3 * math.log(size)) + 0.5))


class Evolution(Local):
    def __init__(
        self,
        samples: Samples,
        row: int,
        radius: float,
        frame: Array,
        population: int,
        rng: np.random.Generator,
        warp: bool,
        guided: bool,
    ) -> None:
        super().__init__(samples, row, radius, frame, warp)
        self._rng, self._population, self._guided = rng, population, guided
        self.mean = self.point.copy()
        self.stalled = 0
        """The number of generations since the last improvement."""
        n = self.size
        self._root = math.sqrt(n)  # a normal vector is this long, and z is one over it
        self._step_path, self._shape_path = np.zeros(n), np.zeros(n)
        self._injected = False
        self._stretch: Array | None = None
        self._pause = self._misses = 0

        # The usual weights and learning rates, with negative weights for the worse half.
        raw = np.array([math.log((population + 1) / (2 * k)) for k in range(1, population + 1)])
        good, bad = np.maximum(raw, 0), np.minimum(raw, 0)
        self._weights = good / good.sum()
        self._mass = mass = 1 / float(self._weights @ self._weights)
        self._step_rate = (mass + 2) / (n + mass + 3)
        self._damping = 1 + self._step_rate + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)
        self._path_rate = (4 + mass / n) / (n + 4 + 2 * mass / n)
        self._rank_one = one = 2 / ((n + 1.3) ** 2 + mass)
        many = min(0.9 - one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        shrink = min(1 + one / many, 2.0, (1 - one - many) / (n * many))
        self._gains, self._losses = many * self._weights, -many * shrink * bad / bad.sum()
        self._kept = np.eye(n) * (1 - one - many * (1 - shrink))
        self._usual_length = self._root * (1 - 1 / (4 * n) + 1 / (21 * n * n))

    def ask(self, room: int) -> Array:
        steps = self._normal_steps() / self._root
        self._injected, self._stretch = False, None
        self._pause -= 1
        if self._guided and self._pause < 0:
            model = self._model(*self._nearest(self.mean, self._fit_size))
            if model is not None:
                steps[0], self._injected = self._step(model, self.mean, K.inj), True
                if model.misfit < 0.3 and len(self._rows) >= self._fit_size:
                    self._stretch = model.stretch(K.ereshape * (1 - model.misfit / 0.3))
        return self._points(self.mean, steps)

    def tell(self, rows: list[int]) -> None:
        improved = self._remember(rows)
        self.stalled = 0 if improved else self.stalled + 1
        values = self.samples.values[rows]
        ranking = values.argsort(kind="stable")
        self.rise = float(values[ranking[(2 * len(rows)) // 3]]) - self.value
        points = self.samples.points.take(rows, 0).take(ranking, 0)
        steps = (points - self.mean) @ self._inverse.T * (self._root / self.radius)
        squares = np.einsum("ij,ij->i", steps, steps) + 1e-30
        # A repaired or injected point may lie further out than a drawn one would.
        steps *= np.minimum(1, (self._root + 2) / np.sqrt(squares))[:, None]
        squares = np.minimum(squares, (self._root + 2) ** 2)
        won = self._injected and improved and ranking[0] == 0
        if self._injected:
            self._misses = 0 if ranking[0] == 0 else self._misses + 1
            self._pause = self._misses // 4
        self.mean = points[0] if won else self._weights @ points
        self._adapt(steps, squares)
        if won and squares[0] < K.cs * self.size:
            self.radius *= K.jump
        self.radius = min(self.radius, 0.6 * self._root / self._longest)

    def _normal_steps(self) -> Array:
        """Normal vectors; in a small population, each N of them are at right angles."""
        steps = self._rng.standard_normal((self._population, self.size))
        if self.size > 1 and self._population <= 4 * self.size:
            for start in range(0, self._population - 1, self.size):
                block = steps[start : start + self.size]
                packed, factors, _, _ = dgeqrf(block.T)
                lengths = np.copysign(np.sqrt((block * block).sum(axis=1)), packed.diagonal())
                block[:] = (dorgqr(packed, factors)[0] * lengths).T
        return steps

    def _adapt(self, steps: Array, squares: Array) -> None:
        """Update the radius and the frame from the steps, best first."""
        move = self._weights @ steps
        rate = self._step_rate
        self._step_path *= 1 - rate
        self._step_path += math.sqrt(rate * (2 - rate) * self._mass) * move
        progress = math.hypot(*self._step_path.tolist()) / self._usual_length
        self.radius *= math.exp(min(1.0, rate / self._damping * (progress - 1)))

        rate = self._path_rate
        self._shape_path *= 1 - rate
        if progress < 1.4 + 2 / (self.size + 1):
            self._shape_path += math.sqrt(rate * (2 - rate) * self._mass) * (self.frame @ move)
        path = self._inverse @ self._shape_path
        weights = self._gains + self._losses * self.size / squares
        change = self._kept + (self._rank_one * path)[:, None] * path + (steps.T * weights) @ steps
        variances, axes, _ = dsyev(change)
        frame = self.frame @ ((axes * np.sqrt(variances.clip(0.1, 10))) @ axes.T)
        self._set_frame(frame if self._stretch is None else frame @ self._stretch)
