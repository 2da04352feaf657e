"""Chooses the curve on which a one-variable method runs."""

import math
from typing import Any

from .. import _checks as check
from .._task import Task
from ..curves import CosineCurve, Curve
from ..curves._base import Segment


def chosen_curve(task: Task, name: Any, alpha: Any) -> Curve:
    """Build the curve. With `tol`, its default density uses up half of the tolerance."""
    check.choice("curve", name, ["cosine"])
    domain = task.domain
    if alpha is not None:
        check.number("alpha", alpha, above=0)
    if domain.dimension == 1:
        return Segment(domain)
    if alpha is None and task.tol and task.constant and task.exponent:
        density = (task.tol / (2 * task.constant)) ** (1 / task.exponent)
        alpha = density / math.sqrt(domain.dimension - 1)
    return CosineCurve(domain, alpha)


def density_term(task: Task, curve: Curve) -> float:
    """How far the minimum over the domain can lie below the minimum along the curve."""
    if task.constant is None or task.exponent is None:
        return math.inf
    return float(task.constant * curve.density**task.exponent)
