"""What every benchmark uses."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Figure(NamedTuple):
    """A measured value and its target: ``value <= limit``, or ``>=`` if `at_least`."""

    name: str
    value: float
    limit: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.at_least else self.value <= self.limit


def seconds(*runs: Callable[[], object], repeats: int = 3) -> list[float]:
    """Time the runs in turn, so that a busy moment hits all alike, and keep each one's best."""
    times = np.empty((repeats, len(runs)))
    for index in np.ndindex(times.shape):
        start = time.perf_counter()
        runs[index[1]]()
        times[index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def peak_bytes(statement: str) -> tuple[int, int]:
    """Return a fresh process's peak memory after its imports, and after `statement` (Linux)."""
    peak = "print(next(x for x in open('/proc/self/status') if 'VmHWM' in x).split()[1])"
    program = f"import holderlib\nfrom benchmarks.measure import *\n{peak}\n{statement}\n{peak}"
    before, after = subprocess.check_output([sys.executable, "-c", program]).split()
    return 1024 * int(before), 1024 * int(after)


def cheap_1d(x: np.ndarray) -> float:
    return abs(x.item() - 0.3) ** 0.5
