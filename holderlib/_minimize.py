"""The two entry points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from . import _checks as check
from ._evaluator import Evaluator
from ._methods import checked_method
from ._objective import bind
from ._result import build_result
from ._status import Status, Stop
from ._task import checked_task


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    method: str = "auto",
    exponent: float | None = None,
    constant: float | None = None,
    tol: float | None = None,
    maxfun: int | None = None,
    maxtime: float | None = None,
    f_target: float | None = None,
    callback: Callable[[OptimizeResult], Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Find the global minimum of a function that need not be smooth.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` takes an array of shape ``(N,)`` and returns one real number.
    bounds : sequence of pairs or Bounds
        A finite ``(low, high)`` for each variable. Equal bounds fix a variable.
    args : tuple, optional
        Further arguments of `fun`.
    method : str, optional
        ``"auto"``, ``"piyavskii"``, ``"spa"``, ``"tpa"`` or ``"mspa"``. See Notes.
    exponent, constant : float, optional
        Your promise that ``|f(x) - f(y)| <= constant * ||x - y|| ** exponent`` on the whole
        domain, with ``0 < exponent <= 1`` and the Euclidean norm. Only a given constant yields
        a lower bound. A method that needs an exponent assumes 1/2 if none is given.
    tol : float, optional
        Stop once ``fun - lower_bound <= tol``. Needs `constant` and `exponent`.
    maxfun : int, optional
        The most evaluations; never exceeded. The default is 1000 per variable, or 100,000 if
        `tol`, `f_target`, `maxtime` or the option `xtol` can end the search.
    maxtime : float, optional
        Start no evaluation after this many seconds.
    f_target : float, optional
        Stop at the first value at or below this one.
    callback : callable, optional
        ``callback(intermediate_result)`` runs after each iteration, and sees ``x``, ``fun``,
        ``lower_bound``, ``gap``, ``nfev`` and ``nit``. It ends the search by raising
        `StopIteration` or returning True.
    options : dict, optional
        Settings of the method. See Notes.

    Returns
    -------
    OptimizeResult
        ``x``, ``fun``
            The best point and its value.
        ``success``, ``status``, ``message``
            `status` is a `Status`. `success` is False if a given `tol` or `f_target` was not
            reached, the callback stopped the search, or no value was finite. Otherwise a spent
            budget is the normal end of a global search, and a success.
        ``nfev``, ``nit``
            The numbers of evaluations and iterations.
        ``lower_bound``, ``gap``
            A bound over the whole domain that follows from `constant`, and ``fun`` minus it.
            They are ``-inf`` and ``inf`` if there is no constant or the values contradict it.
        ``certified``
            Whether ``gap <= tol``. The proof is exact up to rounding.
        ``history.x``, ``history.fun``
            Every evaluation in order, with shapes ``(nfev, N)`` and ``(nfev,)``.
        ``xl``, ``funl``
            The distinct minimisers found and their values, best first: the trials that are
            lower than their nearest neighbours and than all within a twentieth of the box.

    Notes
    -----
    ``"piyavskii"``, ``"spa"``, ``"tpa"`` and ``"mspa"`` divide the interval with the lowest
    bound at the point given by `rules.exact`, `rules.secant`, `rules.tangent` or
    `rules.modified_secant`. In more than one variable they search along a curve. Their options:

    ``xtol`` (0)
        Stop when the chosen interval, of x or of the curve's parameter, is no longer than this.
    ``first_trial`` (``"rule"``)
        The first point between the ends: ``"rule"``, ``"midpoint"`` or ``"secant"``.
    ``safety`` (1.5), ``floor`` (1e-8)
        Without `constant`, it is estimated as ``safety * max(floor, largest ratio seen)``.
    ``curve`` (``"cosine"``), ``alpha``
        See `holderlib.curves`. With `tol`, the default curve is dense enough to prove it.

    An exception in `fun`, or Ctrl-C, reaches the caller with the result so far in its attribute
    ``partial_result``.

    Examples
    --------
    >>> import holderlib
    >>> result = holderlib.minimize(
    ...     lambda x: abs(x[0] - 0.3) ** 0.5, [(0, 1)], exponent=0.5, constant=1, tol=0.01
    ... )
    >>> result.certified, result.lower_bound <= 0 <= result.fun <= 0.01
    (True, True)
    """
    check.function("fun", fun)
    if callback is not None:
        check.function("callback", callback)
    options = {} if options is None else options
    search = checked_method(method, options)
    task = checked_task(
        bounds,
        exponent=exponent,
        constant=constant,
        tol=tol,
        maxfun=maxfun,
        maxtime=maxtime,
        f_target=f_target,
        xtol=options.get("xtol"),
    )
    evaluator = Evaluator(bind(fun, args if isinstance(args, tuple) else (args,)), task, callback)
    try:
        (search if task.domain.dimension else _evaluate_only_point)(evaluator)
    except Stop as stop:
        ending = Stop(stop.status, stop.message)  # without the traceback, which holds the heap
    except BaseException as error:
        _attach_partial_result(error, evaluator)
        raise
    return build_result(evaluator, ending)


def minimize_scalar(
    fun: Callable[..., Any], bounds: Any, args: Any = (), **keywords: Any
) -> OptimizeResult:
    """Find the global minimum of a function of one variable.

    This is `minimize` with all its keywords, except that `fun` takes a float, `bounds` is one
    pair ``(a, b)``, and ``x`` is a float in the result and in the callback.

    Examples
    --------
    >>> import holderlib
    >>> result = holderlib.minimize_scalar(lambda x: x**3 - 4 * x, (-2, 2))
    >>> round(result.x, 2), round(result.fun, 4)
    (1.15, -3.0792)
    """
    check.function("fun", fun)
    if hasattr(bounds, "lb") and np.size(bounds.lb) == 1:
        bounds = np.ravel([bounds.lb, bounds.ub])
    if np.shape(np.array(bounds, dtype=object)) != (2,):
        raise ValueError(f"bounds must be one pair (a, b); got {bounds!r}.")
    callback = keywords.get("callback")
    if callable(callback):
        keywords["callback"] = lambda state: callback(_with_float_x(state))
    try:
        result = minimize(lambda x, *more: fun(x.item(), *more), [bounds], args, **keywords)
    except BaseException as error:
        if hasattr(error, "partial_result"):
            _with_float_x(error.partial_result)
        raise
    return _with_float_x(result)


def _with_float_x(result: OptimizeResult) -> OptimizeResult:
    result.x = result.x.item()
    return result


def _evaluate_only_point(evaluator: Evaluator) -> None:
    value = evaluator.value(evaluator.task.domain.low.tolist())
    evaluator.end_iteration(-np.inf if evaluator.task.constant is None else value)
    raise Stop(Status.EXHAUSTED, "The bounds fix every variable.")


def _attach_partial_result(error: BaseException, evaluator: Evaluator) -> None:
    """Keep what was paid for within reach of whoever catches `error`."""
    stop = Stop(Status.INTERRUPTED, f"{type(error).__name__} ended the search.")
    result = build_result(evaluator, stop)
    error.partial_result = result  # type: ignore[attr-defined]
    if result.nfev:
        error.add_note(
            f"The best of {result.nfev} evaluations is fun = {result.fun!r} at "
            f"x = {result.x.tolist()}. All of them are in this exception's partial_result."
        )
