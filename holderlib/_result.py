"""Turns a finished search into the result that the user gets."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ._audit import contradiction
from ._domain import Array
from ._evaluator import Evaluator
from ._minimizers import distinct_minimizers
from ._status import Status, Stop

_FAILURES = {
    Status.CALLBACK,
    Status.CONTRADICTED,
    Status.UNDEFINED,
    Status.INTERRUPTED,
    Status.INFEASIBLE,
}
_PRINTED = ("message", "success", "status", "fun", "x", "lower_bound", "gap", "certified", "nfev")


class History(NamedTuple):
    """Every evaluation in order: shapes (nfev, N) and (nfev,)."""

    x: Array
    fun: Array


class Result(OptimizeResult):  # type: ignore[misc]
    """An `OptimizeResult` that prints without its history."""

    def __repr__(self) -> str:
        shown = {name: self[name] for name in _PRINTED} | {"status": self.status.name}
        return "\n".join(f"{name:>11}: {value}" for name, value in shown.items())


def build_result(evaluator: Evaluator, stop: Stop) -> Result:
    evaluator.finish()
    task = evaluator.task
    record = evaluator.record
    points, values = record.usable()
    result = Result(evaluator.snapshot())
    status, sentences = stop.status, [stop.message]
    with np.errstate(all="ignore"):
        minimizers = distinct_minimizers(task.domain.to_unit(points), values)
        objection = None
        if task.constant is not None and task.exponent is not None:
            objection = contradiction(points, values, task.constant, task.exponent)

    if objection is not None:
        result.update(lower_bound=-math.inf, gap=math.inf)
        if status in (Status.CERTIFIED, Status.CONTRADICTED):
            status, sentences = Status.CONTRADICTED, ["Nothing is proved."]
        sentences.append(objection)
    feasible = np.delete(np.arange(len(values)), record.barred)
    undefined = np.count_nonzero(values[feasible] == math.inf)
    violation = 0.0
    if not len(feasible) and task.constraints.least_violating is not None:
        violation = task.constraints.least_violation
        result.update(x=task.constraints.least_violating, fun=math.nan)
    elif undefined == len(feasible):
        result.update(x=points[feasible[0]].copy() if undefined else result.x, fun=math.nan)
        status = status if status in _FAILURES else Status.UNDEFINED
        sentences.append("No evaluation gave a finite value: fun was NaN or infinite everywhere.")
    elif undefined:
        sentences.append(f"{undefined} values were NaN or infinite, so no bound is claimed.")
    if violation:
        sentences.append(f"x violates the constraints least, by {violation:.3g}.")

    certified = task.tol is not None and result.gap <= task.tol
    reached = task.f_target is not None and result.fun <= task.f_target
    had_goal = task.tol is not None or task.f_target is not None
    if task.tol is not None and not certified and math.isfinite(result.gap):
        sentences.append(f"A gap of {result.gap:.3g} remains, above tol={task.tol:g}.")
    if task.f_target is not None and not (reached or certified):
        sentences.append(f"f_target={task.f_target:g} was not reached.")
    result.update(
        success=status not in _FAILURES and (certified or reached or not had_goal),
        status=status,
        message=" ".join(sentences),
        certified=certified,
        maxcv=violation,
        history=History(*record.rows(record.given)),
        xl=points[minimizers],
        funl=values[minimizers],
    )
    return result
