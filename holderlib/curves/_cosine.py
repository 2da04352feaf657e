"""The α-dense curve whose coordinates are cosines of ever higher frequency."""

import math
from typing import Any

import numpy as np

from .. import _checks as check
from .._domain import as_domain
from ._base import Curve

# Beyond this, the last coordinate's sweep holds only a few thousand floating-point values of t.
_HIGHEST_FREQUENCY = 2.0**40
_DEFAULT_RATIO = 20 * math.pi  # what alpha = 0.1 gives on a side of length 2


class CosineCurve(Curve):
    """The curve ``x_i(t) = (a_i - b_i)/2 cos(w_i t) + (a_i + b_i)/2`` for t in [0, π].

    The frequencies are ``w_1 = 1`` and ``w_i = (π / alpha) (b_{i-1} - a_{i-1}) w_{i-1}``, and
    at least double from one to the next. While one coordinate sweeps its whole range, the one
    before it moves by at most `alpha`, so the density is ``sqrt(N - 1) * alpha``.

    Parameters
    ----------
    bounds : sequence of pairs or Bounds
        The box.
    alpha : float, optional
        The spacing of the sweeps, in the units of x. By default it is a twentieth of each
        side, or as fine as float64 allows if there are more than seven variables.

    Attributes
    ----------
    frequencies : ndarray
        One per variable; 0 for a variable that its bounds fix.

    Examples
    --------
    >>> curve = CosineCurve([(-1, 1), (-1, 1)], alpha=0.1)
    >>> curve(0.0), curve.density
    (array([-1., -1.]), 0.1)
    """

    def __init__(self, bounds: Any, alpha: float | None = None) -> None:
        box = as_domain(bounds)
        widths: list[float] = box.widths.tolist()[:-1]
        if alpha is None:
            ratio = min(_DEFAULT_RATIO, (_HIGHEST_FREQUENCY / 2) ** (1 / max(len(widths), 1)))
            spacings = [math.pi * width / ratio for width in widths]
        else:
            spacings = [check.number("alpha", alpha, above=0)] * len(widths)
        free = _frequencies(widths, spacings)
        if free[-1] > _HIGHEST_FREQUENCY:
            raise ValueError(
                f"The cosine curve needs a frequency of {free[-1]:.3g}, finer than float64 can "
                f"resolve. {_cure(widths)}"
            )
        self.frequencies = np.zeros(box.size)
        self.frequencies[box.free] = free[: box.dimension]
        self.interval = (0.0, math.pi)
        self.density = math.hypot(*spacings)
        self.constant = math.hypot(*((box.high - box.low) * self.frequencies)) / 2
        self.exponent = 1.0
        self._axes = np.column_stack([box.low, box.high, self.frequencies]).tolist()

    def _point(self, t: float) -> list[float]:
        point = []
        for a, b, frequency in self._axes:
            x = (a - b) / 2 * math.cos(frequency * t) + (a + b) / 2
            point.append(a if x < a else b if x > b else x)
        return point


def _frequencies(widths: list[float], spacings: list[float]) -> list[float]:
    frequencies = [1.0]
    for width, spacing in zip(widths, spacings, strict=True):
        # With a ratio below 2, a sweep need not contain a whole sweep of the next coordinate.
        frequencies.append(max(2.0, math.pi / spacing * width) * frequencies[-1])
    return frequencies


def _cure(widths: list[float]) -> str:
    """Name the smallest alpha with two significant digits that works."""
    if 2.0 ** len(widths) > _HIGHEST_FREQUENCY:
        return f"It can have at most {int(math.log2(_HIGHEST_FREQUENCY)) + 1} variables."
    start = math.floor(math.log10(min(widths) / _HIGHEST_FREQUENCY)) - 1
    candidates = (float(f"{m}e{e}") for e in range(start, 308) for m in range(10, 100))
    smallest = next(
        alpha
        for alpha in candidates
        if _frequencies(widths, [alpha] * len(widths))[-1] <= _HIGHEST_FREQUENCY
    )
    return f"The smallest alpha that works here is {smallest:g}."
