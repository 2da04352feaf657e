"""Covers the cube evenly, and names the points from which a descent looks worthwhile."""

import math
from heapq import heapify, heappop
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._domain import Array
from ..._status import Status, Stop
from .knobs import K
from .model import OUTLIER
from .samples import Samples

_TRIES_BEFORE_PROJECTING = 20
_MOST_FAILURES = 200
_LARGEST_REQUEST = 64
_NUMBERS_AT_ONCE = 10**6


class Lead(NamedTuple):
    rank: float  # the lowest is followed first
    value: float
    row: int
    spacing: float  # the distance to the nearest other point of the survey


class Survey:
    """The points are frac(1/2 + k a), k = 0, 1, ..., with a_i = φ^-i and φ^(N+1) = φ + 1.

    1 and the a_i are independent over the rationals, so the points are dense (Kronecker).
    """

    def __init__(self, samples: Samples, dips: bool) -> None:
        self._samples, self._size, self._dips = samples, samples.size, dips
        root = 2.0
        for _ in range(100):
            root = (1 + root) ** (1 / (self._size + 1))
        # Whole numbers modulo 2^64 keep the sequence exact; 2^40 hides the last bits of pow.
        shares = [int(root ** -(i + 1) * 2**40) << 24 | 1 for i in range(self._size)]
        self._increments = np.array(shares, dtype=np.uint64)
        self._drawn = self._judged = self._all_judged = 0
        self._rows: list[int] = []
        self._due = int(K.first * self._size) + 1
        self._leads: list[Lead] = []
        self._followed: set[int] = set()

    @property
    def has_begun(self) -> bool:
        return self._judged > 0

    @property
    def spacing(self) -> float:
        return float(0.7 * max(len(self._rows), 1) ** (-1 / self._size))

    def wanted(self) -> int:
        return min(self._due - len(self._rows), _LARGEST_REQUEST)

    def ask(self, count: int) -> Array:
        if not self._samples.feasible.constrained:
            return self._draw(count)
        points = [self._feasible_point()]
        while len(points) < count:
            try:
                points.append(self._feasible_point())
            except Stop:  # what was found is evaluated first
                break
        return np.array(points)

    def tell(self, rows: list[int]) -> None:
        self._rows += rows
        if len(self._rows) >= self._due:
            self._judge()
            self._due = max(math.ceil(K.growth * len(self._rows)), len(self._rows) + 2)

    def next_lead(self) -> Lead | None:
        if not self._leads:
            return None
        lead = heappop(self._leads)
        self._followed.add(lead.row)
        return lead

    def _draw(self, count: int) -> Array:
        numbers = np.arange(self._drawn, self._drawn + count, dtype=np.uint64)[:, None]
        self._drawn += count
        return np.asarray((numbers * self._increments + np.uint64(2**63)) / 2.0**64)

    def _feasible_point(self) -> Array:
        feasible = self._samples.feasible
        for _ in range(_MOST_FAILURES):
            for _ in range(_TRIES_BEFORE_PROJECTING):
                point: Array = self._draw(1)[0]
                if feasible.allows(point):
                    return point
            if (near := feasible.projected(point)) is not None:
                return near
        if self._rows or self._samples.best_row >= 0:
            raise Stop(Status.EXHAUSTED, "No further feasible point was found.")
        raise Stop(Status.INFEASIBLE, "No point was found that meets the constraints.")

    def _judge(self) -> None:
        """Look for leads among the new points, and now and then among all."""
        rows, size = np.array(self._rows), self._size
        if len(rows) >= K.full * self._all_judged:
            self._judged, self._all_judged, self._leads = 0, len(rows), []
        points, values = self._samples.points[rows], self._samples.values[rows]
        tree = KDTree(points, balanced_tree=False)
        count = min(int(K.zn * size) + 4, len(rows) - 1)
        chunk = _NUMBERS_AT_ONCE // (count * (2 * size + 1))
        for start in range(self._judged, len(rows), chunk):
            own = np.arange(start, min(start + chunk, len(rows)))
            own = own[values[own] < math.inf]
            distances, near = (each[:, 1:] for each in tree.query(points[own], count + 1))
            heights = values[near] - values[own, None]
            closest = heights[:, : int(K.lown * size) + 1]
            is_low = (closest.min(axis=1) >= 0) & (closest.max(axis=1) > 0)
            scores = np.zeros(len(own))
            if self._dips and count > 2 * size + 2:
                scores = _dips(points[near] - points[own, None], distances, heights)
            scores = np.where(is_low, np.maximum(scores, 0) + K.lowz, scores)
            for i in np.flatnonzero(scores >= min(K.z, K.lowz)).tolist():
                if (row := int(rows[own[i]])) not in self._followed:
                    rank = -round(float(scores[i]), 3)
                    self._leads.append(Lead(rank, values[own[i]], row, distances[i, 0]))
        heapify(self._leads)
        self._judged = len(rows)


def _dips(offsets: Array, distances: Array, heights: Array) -> Array:
    """How far each point lies below a fit to its neighbours, in units of that fit's error."""
    count, size = offsets.shape[1:]
    usual = np.sort(np.abs(heights), axis=1)[:, count // 3, None]
    kept = np.abs(heights) <= OUTLIER * usual
    heights = np.where(kept & (usual > 0) & (usual < math.inf), heights / usual, 0.0)
    scale = distances[:, -1:] + 1e-300
    offsets = offsets / scale[:, :, None]
    weights = kept / (distances / scale + 0.01) ** K.dp
    weights /= weights.sum(axis=1, keepdims=True) + 1e-300
    design = np.concatenate([np.ones_like(offsets[:, :, :1]), offsets, offsets * offsets], axis=2)
    weighted = design.transpose(0, 2, 1) * weights[:, None]
    normal = weighted @ design + 1e-8 * np.eye(2 * size + 1)
    solution = np.linalg.solve(normal, weighted @ heights[:, :, None])
    errors = np.square((design @ solution)[:, :, 0] - heights)
    error = np.sqrt((errors * weights).sum(axis=1) * count / (count - 2 * size - 1))
    return np.where(kept.sum(axis=1) > 2 * size + 2, solution[:, 0, 0] / (error + K.floor), 0.0)
