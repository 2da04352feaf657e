"""The only place that calls the user's function.

The evaluator owns the budget, the history, the best point and the callback. A method asks it
for values until it raises `Stop`. A value that is not finite reaches the method as +inf.
"""

import math
import time
from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._domain import Array
from ._objective import as_value
from ._status import Status, Stop
from ._task import Task


class Evaluator:
    def __init__(
        self,
        fun: Callable[[Array], Any],
        task: Task,
        callback: Callable[[OptimizeResult], Any] | None,
    ) -> None:
        self.task = task
        self.nit = 0
        self.best_value = math.inf
        self.best_index = 0
        self.lower_bound = -math.inf
        self.all_defined = True
        self._fun = fun
        self._callback = callback
        # Flat arrays of doubles: 8 bytes a number, and nothing allocated in advance.
        self._points, self._values = array("d"), array("d")
        self._deadline = None if task.maxtime is None else time.monotonic() + task.maxtime

    @property
    def nfev(self) -> int:
        return len(self._values)

    @property
    def best_point(self) -> Array:
        size = self.task.domain.size
        return np.array(self._points[self.best_index * size : (self.best_index + 1) * size])

    def history(self) -> tuple[Array, Array]:
        return np.array(self._points).reshape(-1, self.task.domain.size), np.array(self._values)

    def value(self, point: Sequence[float]) -> float:
        """Evaluate one point."""
        self._check_limits()
        try:
            returned = self._fun(np.array(point))
            value = returned if type(returned) is float else as_value(returned)
        except Exception as error:
            error.add_note(f"Raised while evaluating fun at x = {list(point)}.")
            raise
        self._points.extend(point)
        self._values.append(value)
        if not math.isfinite(value):
            self.all_defined, self.lower_bound = False, -math.inf
            return math.inf
        if value < self.best_value:
            self._improve(value, self.nfev - 1)
        return value

    def end_iteration(self, lower_bound: float = -math.inf) -> None:
        """Take the method's bound over the whole domain, tell the callback, and test `tol`."""
        self.nit += 1
        if lower_bound > self.lower_bound and self.all_defined:
            self.lower_bound = lower_bound
        if self._callback is not None:
            self._call_back(self._callback)
        tol = self.task.tol
        if tol is not None and self.best_value - self.lower_bound <= tol:
            raise Stop(Status.CERTIFIED, f"The value is proved within tol={tol:g} of the minimum.")

    def snapshot(self) -> OptimizeResult:
        """The state of the search, in arrays that nothing changes later."""
        lower_bound = min(self.lower_bound, self.best_value)
        return OptimizeResult(
            x=self.best_point,
            fun=self.best_value,
            lower_bound=lower_bound,
            gap=self.best_value - lower_bound,
            nfev=self.nfev,
            nit=self.nit,
        )

    def _check_limits(self) -> None:
        task = self.task
        if len(self._values) >= task.maxfun:
            raise Stop(Status.MAXFUN, f"The budget of maxfun={task.maxfun} evaluations is spent.")
        if self._deadline is not None and self._values and time.monotonic() >= self._deadline:
            raise Stop(Status.MAXTIME, f"The time of maxtime={task.maxtime:g} seconds is up.")

    def _improve(self, value: float, index: int) -> None:
        self.best_value, self.best_index = value, index
        target = self.task.f_target
        if target is not None and value <= target:
            raise Stop(Status.F_TARGET, f"A value at or below f_target={target:g} was found.")

    def _call_back(self, callback: Callable[[OptimizeResult], Any]) -> None:
        try:
            answer = callback(self.snapshot())
        except StopIteration:
            raise Stop(Status.CALLBACK, "The callback raised StopIteration.") from None
        if isinstance(answer, bool | np.bool_) and answer:
            raise Stop(Status.CALLBACK, "The callback returned True, which asks to stop.")
