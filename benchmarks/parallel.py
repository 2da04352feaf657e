"""How much sooner eight threads reach a given accuracy on an objective that takes 20 ms."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import holderlib
from holderlib.problems import gkls

from .measure import Figure, seconds

THREADS, SLEEP = 8, 0.02
FUNCTIONS = [gkls.published(1, number) for number in range(1, 6)]
ACCURACY = 0.01
HOLDER = {"constant": 20, "exponent": 1}  # for branch and bound, which needs them


def reach(method: str, workers: Any) -> None:
    """Search each function until a value lies within ACCURACY of its minimum."""
    for function in FUNCTIONS:
        result = holderlib.minimize(
            partial(slow, function),
            function.bounds,
            method=method,
            f_target=function.minimum + ACCURACY,
            workers=workers,
            **(HOLDER if method == "branch-and-bound" else {}),
        )
        assert result.success and "contradict" not in result.message


def slow(function: gkls.Function, x: np.ndarray) -> float:
    time.sleep(SLEEP)
    return function(x)


def figures() -> Iterator[Figure]:
    for method in ("auto", "mgas", "branch-and-bound"):
        with ThreadPoolExecutor(THREADS) as pool:
            serial, parallel = seconds(*(partial(reach, method, w) for w in (1, pool)), repeats=1)
        name = (
            f"{method}: time to solve five GKLS functions serially over time with {THREADS} threads"
        )
        yield Figure(name, serial / parallel, 4, at_least=True)
