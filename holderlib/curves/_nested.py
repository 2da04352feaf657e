"""The parameters of a curve in a nested region, as Rahal, Ziadi and Ellaia (2019) print them."""

import math
from typing import NamedTuple

from .. import _checks as check
from .._region import Nested, NestedRegion


class NestedParameters(NamedTuple):
    """Each list has one entry per variable. The paper measures distance in the maximum norm."""

    lower: list[float]
    """L_i, below the lower boundary."""
    upper: list[float]
    """U_i, above the upper boundary."""
    deltas: list[float]
    """δ_i of Section 2.2."""
    lambdas: list[float]
    """λ_i of Section 2.2."""
    frequencies: list[float]
    """The smallest that Theorem 2 allows."""
    density: float
    """``δ_{N-1} λ_N α``, the density that Theorem 2 states."""


def nested_parameters(region: NestedRegion, alpha: float) -> NestedParameters:
    """Compute the paper's parameters from the Hölder data of the region's boundaries.

    They serve for comparison: `CosineCurve` proves a density of its own, for any frequencies.

    >>> from holderlib import NestedRegion
    >>> region = NestedRegion((-1, 1), [(lambda x: abs(x) ** 0.5, 2)], holder=[(1, 0.5)])
    >>> parameters = nested_parameters(region, alpha=0.25)
    >>> parameters.lower, parameters.deltas, parameters.density
    ([-1.0, -1.0], [1.0, 3.0], 0.5)
    """
    alpha = check.number("alpha", alpha, above=0)
    domain = Nested(region)
    if domain.holder is None:
        raise ValueError("The region needs the Hölder data of its boundaries: give it `holder`.")
    lower, upper = domain.low.tolist(), domain.high.tolist()
    deltas, lambdas, frequencies = [1.0], [1.0], [1.0]
    # Coordinate i has the Hölder data (c, mu) in t, and z is the largest c so far (Remark 2).
    c = z = (upper[0] - lower[0]) / 2
    mu = 1.0
    for i, pair in enumerate(domain.holder, 1):
        inherited = max(h * (alpha * deltas[-1]) ** p for h, p in pair) / alpha
        lambdas.append(max(1.0, inherited / deltas[-1]))
        deltas.append(1 + inherited)
        try:
            frequencies.append(math.pi * (c / alpha) ** (1 / mu))
        except OverflowError:
            frequencies.append(math.inf)
        c = (upper[i] - lower[i]) * frequencies[-1] / 2 + sum(h * z**p for h, p in pair)
        z, mu = max(z, c), mu * min(p for _, p in pair)
    density = deltas[-2] * lambdas[-1] * alpha if domain.holder else 0.0
    return NestedParameters(lower, upper, deltas, lambdas, frequencies, density)
