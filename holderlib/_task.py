"""What the user asked for, checked before the first evaluation."""

from dataclasses import dataclass
from typing import Any

from . import _checks as check
from ._domain import Box, as_domain

_BUDGET_PER_VARIABLE = 1000
_BUDGET_WITH_STOPPING_RULE = 100_000


@dataclass(frozen=True)
class Task:
    """The domain, what is known about the function, and when to stop."""

    domain: Box
    exponent: float | None
    constant: float | None
    tol: float | None
    maxfun: int
    maxtime: float | None
    f_target: float | None


def checked_task(
    bounds: Any,
    *,
    exponent: Any,
    constant: Any,
    tol: Any,
    maxfun: Any,
    maxtime: Any,
    f_target: Any,
    xtol: Any,
) -> Task:
    domain = as_domain(bounds)
    if exponent is not None:
        exponent = check.number("exponent", exponent, above=0, at_most=1)
    if constant is not None:
        constant = check.number("constant", constant, above=0)
        if exponent is None:
            raise ValueError(
                "constant means nothing without its exponent: pass exponent too "
                "(1 for a Lipschitz constant)."
            )
    if tol is not None:
        tol = check.number("tol", tol, at_least=0)
        if constant is None:
            raise ValueError(
                "tol asks for a proof, which needs constant and exponent. Pass both, or stop "
                "on maxfun, maxtime or f_target instead."
            )
    if maxtime is not None:
        maxtime = check.number("maxtime", maxtime, above=0)
    if f_target is not None:
        f_target = check.number("f_target", f_target)
    if maxfun is None:
        stops_itself = any(rule is not None for rule in (tol, maxtime, f_target, xtol))
        maxfun = (
            _BUDGET_WITH_STOPPING_RULE
            if stops_itself
            else _BUDGET_PER_VARIABLE * max(domain.dimension, 1)
        )
    return Task(domain, exponent, constant, tol, check.count("maxfun", maxfun), maxtime, f_target)
