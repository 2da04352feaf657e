"""A trust-region descent on the warped quadratic model: quick where the model fits."""

import math

import numpy as np
from scipy.linalg.lapack import dsyev

from ..._domain import Array
from .knobs import K
from .local import Local
from .samples import Samples

_OTHER_LENGTHS = (2.5, 0.4)  # of further steps, for idle workers


class Descent(Local):
    def __init__(
        self, samples: Samples, row: int, radius: float, rng: np.random.Generator, warp: bool
    ) -> None:
        super().__init__(samples, row, radius, np.eye(samples.size), warp)
        self.first_radius, self._rng = radius, rng
        self._length = 0.0  # of the last model step, or 0 after a probe
        self._failed = False
        self._centre = self.point

    def ask(self, room: int) -> Array:
        self._centre = centre = self.point
        offsets, squares, values = self._nearest(centre, self._fit_size)
        near = sorted(values[1 : 2 * self.size + 2].tolist())
        self.rise = abs(near[len(near) // 2] - self.value) if near else math.inf
        probe = self._gap(offsets, squares) if self._failed else None
        model = self._model(offsets, squares, values) if probe is None or room > 1 else None
        steps, self._length = [], 0.0
        if model is not None:
            step = self._step(model, centre, 1.0)
            self._length = math.hypot(*step.tolist())
            if self._length > 1e-3:
                steps.append(step)
            else:  # the model sees no better point, so look more closely
                self._length, self._failed = 0.0, True
                steps.append(0.1 * self._direction())
                self._length = 0.1
            if self._length > 0.99 and room > 1:
                steps += [self._step(model, centre, each) for each in _OTHER_LENGTHS[: room - 1]]
        if probe is not None:
            steps.append(probe)
        elif not steps:
            steps, self._length = [self._direction()], 1.0
        while len(steps) < room:
            steps.append(steps[0] * (self._length > 0) + max(self._length, 0.3) * self._direction())
        points = self._points(centre, np.array(steps[:room]), self._length or 1.0)
        if model is not None and len(values) > self._fit_size / K.fitn and model.misfit < 0.3:
            self._set_frame(self.frame @ model.stretch(K.reshape * (1 - model.misfit / 0.3)))
        return points

    def tell(self, rows: list[int]) -> None:
        improved = self._remember(rows)
        if not self._length:
            self._failed = False
            self.radius *= 1.0 if improved else K.shr2
            return
        self._failed = not improved
        if improved:
            self.radius *= 2.0 if self._length > 0.9 else max(min(1.5 * self._length, 1.0), 0.3)
            self.radius = min(self.radius, 0.5 / self._longest)
        else:
            self.radius *= max(K.shr * min(1.0, 2 * self._length), 0.3)

    def _gap(self, offsets: Array, squares: Array) -> Array | None:
        """Return a direction in which no sample is near, if there is one."""
        weighted = offsets.T / (1 + squares * squares / 16)
        spreads, axes, _ = dsyev(weighted @ offsets / 1.0)
        if spreads[0] > 0.3 * K.probe:
            return None
        # A random vector's shadow on the empty directions does not depend on their basis.
        empty = axes[:, spreads <= 0.3 * K.probe]
        direction = empty @ (self._rng.standard_normal(self.size) @ empty)
        return np.asarray(direction / math.hypot(*direction.tolist()))

    def _direction(self) -> Array:
        direction = self._rng.standard_normal(self.size)
        return direction / math.hypot(*direction.tolist())
