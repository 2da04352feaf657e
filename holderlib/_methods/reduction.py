"""Chooses the curve on which a one-variable method runs."""

import math
from typing import Any

from .. import _checks as check
from .._task import Task
from ..curves import CosineCurve, Curve, HilbertCurve, PeanoCurve
from ..curves._base import Segment

_FILLING = {"peano": PeanoCurve, "hilbert": HilbertCurve}


def chosen_curve(task: Task, name: Any, alpha: Any, level: Any) -> Curve:
    """Build the curve. With `tol`, its default density uses up half of the tolerance."""
    check.choice("curve", name, ["cosine", *_FILLING])
    if alpha is not None:
        check.number("alpha", alpha, above=0)
        if name in _FILLING:
            raise ValueError(f"alpha belongs to curve='cosine'; curve={name!r} takes level.")
    if level is not None:
        check.count("level", level)
        if name not in _FILLING:
            raise ValueError("level belongs to curve='peano' or 'hilbert'; 'cosine' takes alpha.")
    domain = task.domain
    if domain.dimension == 1:
        return Segment(domain)
    density = math.inf
    if (
        task.tol
        and task.constant
        and task.exponent
        and domain.reach(domain.widths.tolist()) < density
    ):
        density = (task.tol / (2 * task.constant)) ** (1 / task.exponent)
    if name in _FILLING:
        curve = _FILLING[name](domain, level)
        while level is None and curve.density > density:
            curve = _FILLING[name](domain, curve.level + 1)
        return curve
    if alpha is None and density < math.inf:
        alpha = max(density / math.sqrt(domain.dimension - 1), 1e-300)
        # Curved boundaries ask for more.
        while (
            alpha > 1e-300 and domain.reach([alpha] * (domain.dimension - 1) + [0]) > 1.01 * density
        ):
            alpha *= 0.9
    return CosineCurve(domain, alpha)


def along(task: Task, curve: Curve, default_exponent: float) -> tuple[float, float, float]:
    """Return the function's constant and exponent along the curve, and the density term.

    The minimum over the domain lies at most that term below the minimum along the curve. The
    constant and the term are infinite where they are unknown.
    """
    h, p = task.constant or math.inf, task.exponent or default_exponent
    margin = h * curve.density**p if task.constant else math.inf
    return h * curve.constant**p, p * curve.exponent, margin
