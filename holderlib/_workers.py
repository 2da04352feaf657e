"""Ways to evaluate several points at once."""

import numbers
import os
import pickle
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any, NamedTuple

from . import _checks as check
from ._domain import Array
from ._objective import Objective

_UNKNOWN_WIDTH = 8

# Takes a row's number and its value or error, and answers whether to start further rows.
Receiver = Callable[[int, float | Exception], bool]


class Workers(NamedTuple):
    """``run(points, receive)`` hands over each outcome as soon as it is there."""

    width: int
    run: Callable[[Array, Receiver], None]


def start_workers(workers: Any, objective: Objective, stack: ExitStack) -> Workers | None:
    """Return None for serial evaluation. A pool that is started here ends with `stack`."""
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    owner = getattr(workers, "__self__", None)
    if isinstance(owner, Executor):  # its bound `map`
        workers = owner
    if isinstance(workers, Executor):
        return _on_executor(workers, objective)
    if callable(workers):
        return None if workers is map else _on_map(workers, _width(owner), objective)
    if not isinstance(workers, numbers.Real):
        raise ValueError(f"workers must be a count, a map or an Executor; got {workers!r}.")
    count = (os.cpu_count() or 1) if workers == -1 else check.count("workers", workers)
    if count == 1:
        return None
    try:
        pickle.dumps(objective)
    except Exception as error:
        raise ValueError(
            f"workers={count} sends fun and args to other processes, but they cannot be pickled "
            f"({error}). Lambdas need holderlib's extra 'parallel'. Or pass a ThreadPoolExecutor."
        ) from error
    return _on_executor(_process_pool(count, stack), objective)


def _process_pool(count: int, stack: ExitStack) -> Executor:
    try:
        from joblib.externals import loky  # whose workers need no `if __name__ == "__main__"`
    except ImportError:
        return stack.enter_context(ProcessPoolExecutor(count))
    pool: Executor = loky.ProcessPoolExecutor(count)
    # Only after Ctrl-C is anything still running.
    stack.push(lambda kind, *_: pool.shutdown(kill_workers=kind is not None))  # type: ignore[call-arg]
    return pool


def _width(pool: Any) -> int:
    """How many points the pool evaluates at once. No public attribute tells."""
    if hasattr(pool, "_client"):
        return sum(pool._client.nthreads().values()) or _UNKNOWN_WIDTH
    return int(getattr(pool, "_max_workers", 0) or getattr(pool, "_processes", 0) or _UNKNOWN_WIDTH)


def _on_map(mapper: Callable[..., Iterable[Any]], width: int, objective: Objective) -> Workers:
    def run(points: Array, receive: Receiver) -> None:
        received = 0
        for outcome in mapper(objective, list(points.copy())):
            receive(received, outcome)
            received += 1
        if received != len(points):
            raise ValueError(f"workers returned {received} values for {len(points)} points.")

    return Workers(width, run)


def _on_executor(executor: Executor, objective: Objective) -> Workers:
    def run(points: Array, receive: Receiver) -> None:
        waiting: dict[Future[Any], int] = {}

        def hand_over(future: Future[Any]) -> bool:
            row = waiting.pop(future)
            error: Any = future.exception()
            return receive(row, future.result() if error is None else error)

        try:
            for row, point in enumerate(points):
                waiting[executor.submit(objective, point.copy())] = row
            for future in as_completed(list(waiting)):
                if not hand_over(future):
                    break
            # What has started is paid for, so wait for it.
            for future in as_completed([each for each in waiting if not each.cancel()]):
                hand_over(future)
        finally:
            for future in list(waiting):
                if not future.cancel() and future.done():
                    hand_over(future)

    return Workers(_width(executor), run)
