"""The two entry points."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _checks as check
from ._checkpoint import Checkpoint
from ._evaluator import Evaluator
from ._methods import Search, prepared_search
from ._objective import Objective
from ._progress import Progress
from ._result import build_result
from ._status import Status, Stop
from ._task import checked_task
from ._workers import start_workers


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
    x0: ArrayLike | None = None,
    known: tuple[ArrayLike, ArrayLike] | None = None,
    constraints: Any = (),
    callback: Callable[[OptimizeResult], Any] | None = None,
    progress: bool = False,
    vectorized: bool = False,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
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
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict; got {options!r}.")
    task = checked_task(
        bounds,
        exponent=exponent,
        constant=constant,
        tol=tol,
        maxfun=maxfun,
        maxtime=maxtime,
        f_target=f_target,
        x0=x0,
        known=known,
        constraints=constraints,
        xtol=options.get("xtol"),
        has_callback=callback is not None,
    )
    search = prepared_search(method, task, options)
    if vectorized and workers != 1:
        raise ValueError("vectorized=True and workers exclude each other: choose one.")
    objective = Objective(fun, args if isinstance(args, tuple) else (args,))
    with ExitStack() as stack:
        pool = start_workers(workers, objective, stack)
        bar = Progress(task.maxfun, stack) if progress else None
        file = None
        if checkpoint is not None:
            file = stack.enter_context(closing(Checkpoint(checkpoint, task.domain)))
        return _run(search, Evaluator(objective, task, callback, vectorized, pool, file, bar))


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
        result = minimize(partial(_on_scalars, fun), [bounds], args, **keywords)
    except BaseException as error:
        if hasattr(error, "partial_result"):
            _with_float_x(error.partial_result)
        raise
    return _with_float_x(result)


def _on_scalars(fun: Callable[..., Any], x: Any, *args: Any) -> Any:
    return fun(x.item() if x.ndim == 1 else x[0], *args)


def _with_float_x(result: OptimizeResult) -> OptimizeResult:
    result.x = result.x.item()
    return result


def _run(search: Search, evaluator: Evaluator) -> OptimizeResult:
    try:
        evaluator.start()
        search(evaluator)
    except Stop as stop:
        ending = Stop(stop.status, stop.message)  # without the traceback, which holds the heap
    except BaseException as error:
        _attach_partial_result(error, evaluator)
        raise
    return build_result(evaluator, ending)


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
