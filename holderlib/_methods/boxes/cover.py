"""The cells in which a better value may still hide, each with a lower bound."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._domain import Array
from .cones import Cones
from .geometry import norms

Cells = NDArray[Any]

_SHARE = 0.2  # of the gap: a round deals with the bounds that are this close to the lowest
_FINE = 0.35  # a cell is fine if its radius is at most this share of its distance from any point
_FINEST = 0.15  # the same, if the cones rule out its centre already
_APART = 1.0
_CUTS_PER_POINT = 6
_CHUNK = 4096


class Cover:
    """Cells that cover the domain, but for those dismissed. Bounds are heights: see `Cones`."""

    def __init__(self, cones: Cones) -> None:
        self.cones, self._geometry = cones, cones.geometry
        size = self._geometry.domain.dimension
        fields = [
            ("unit", float, (size,)),  # the centre in the unit cube
            ("place", float, (size,)),
            ("depth", np.intp),
            ("bound", float),
            ("cone", np.intp),  # the one that gave the bound
            ("centre_bound", float),
            ("clearance", float),  # from the centre to the nearest evaluated point
        ]
        self.cells: Cells = np.zeros(1, dtype=fields)
        self.cells["unit"], self.cells["bound"] = 0.5, -math.inf
        self.cells["place"] = self._places(self.cells["unit"])
        self._rate(self.cells)
        self._dismissed = math.inf  # the lowest bound of such cells
        self._cuts = 0

    @property
    def bound(self) -> float:
        return float(self.cells["bound"].min(initial=self._dismissed))

    def propose(self, best: float, goal: float, width: int) -> Array:
        """Return the unit points to evaluate next, or none if no bound is left below `goal`."""
        best, goal = self.cones.height(best), self.cones.height(goal)
        most = max(width, len(self.cones.heights) // 8)
        share = _SHARE
        while self._dismiss(goal):
            lowest = self.cells["bound"].min()
            level = min(goal, lowest + share * max(best - lowest, 0))
            ready = self._refine(level, goal, width)
            chosen = _spread(ready, most, _APART)
            if len(chosen) >= width or (len(chosen) and share >= 1):
                if len(chosen) < width:
                    chosen = _spread(ready, width, _APART / 2)
                return chosen[: max(width, len(chosen) - len(chosen) % width)]
            if len(chosen):
                share *= 2.5
        return np.empty((0, self._geometry.domain.dimension))

    def tighten(self, cuts: int) -> None:
        """Raise the bound as far as so many cuts can, with no new point."""
        ceiling = math.inf  # no cutting lifts the bound above the cones at any one point
        while cuts > 0:
            ceiling = min(ceiling, self.cells["centre_bound"].min(initial=math.inf))
            if not self._dismiss(ceiling):
                return
            parents = self._take(math.inf, min(cuts, max(32, len(self.cells) // 2)))
            cuts -= max(len(parents), 16)
            children = self._cut(parents)
            self._rate(children)
            self.cells = np.concatenate([self.cells, children])

    def _dismiss(self, goal: float) -> bool:
        """Forget the cells whose bound has reached `goal`, and tell whether any remain."""
        done = self.cells["bound"] >= goal
        if done.any():
            self._dismissed = float(self.cells["bound"][done].min(initial=self._dismissed))
            self.cells = self.cells.compress(~done)
        return len(self.cells) > 0

    def _take(self, level: float, most: int) -> Cells:
        """Remove and return the lowest cells, up to `level`."""
        bounds = self.cells["bound"]
        if most < len(bounds):
            level = min(level, np.partition(bounds, most)[most])
        rows = np.flatnonzero(bounds <= level)
        rows = rows[np.argsort(bounds[rows], kind="stable")[:most]]
        taken, stays = self.cells.take(rows), np.ones(len(bounds), dtype=bool)
        stays[rows] = False
        self.cells = self.cells.compress(stays)
        return taken

    def _refine(self, level: float, goal: float, width: int) -> Cells:
        """Cut the lowest cells for free. Return those that only an evaluation will lift."""
        geometry = self._geometry
        cells = self._take(level, max(64 * width, len(self.cells) // 4))
        level = min(level, max(cells["bound"].max(), self.cells["bound"].min(initial=level)))
        others, ready = [self.cells], []
        while len(cells):
            self._rate(cells)
            is_low = (cells["bound"] <= level) & (cells["bound"] < goal)
            others.append(cells.compress(~is_low))
            cells = cells.compress(is_low)
            fine = np.where(cells["centre_bound"] < goal, _FINE, _FINEST) * cells["clearance"]
            is_cut = geometry.radii[cells["depth"]] > fine
            is_cut &= np.cumsum(is_cut) <= self._allowance() - self._cuts
            is_cut |= cells["clearance"] <= geometry.radii[-1] / 4  # its centre is evaluated
            ready.append(cells.compress(~is_cut))
            cells = self._cut(cells.compress(is_cut))
        self.cells = np.concatenate(others + ready)
        return np.concatenate(ready)

    def _allowance(self) -> float:
        """In many dimensions free cuts would never end, so each evaluation earns only a few.

        The first ones earn more, since only a cheap function gets far beyond them.
        """
        points, size = self.cones.places.shape
        return (_CUTS_PER_POINT * points + 40 * min(points, 2000)) * min(1, 6 / size)

    def _cut(self, cells: Cells) -> Cells:
        """Return the thirds of the cells. Those that have shrunk to rounding are dismissed."""
        is_least = cells["depth"] == self._geometry.deepest
        if is_least.any():
            self._dismissed = float(cells["bound"][is_least].min(initial=self._dismissed))
            cells = cells.compress(~is_least)
        self._cuts += len(cells)
        steps = self._geometry.steps[cells["depth"]]
        thirds = cells.repeat(3)
        thirds["depth"] += 1
        thirds["unit"][0::3] -= steps
        thirds["unit"][2::3] += steps
        thirds["place"] = self._places(thirds["unit"])
        return thirds

    def _rate(self, all_cells: Cells) -> None:
        """Bound each cell by the cones near it, and by the one that served it or its parent."""
        cones, geometry = self.cones, self._geometry
        for start in range(0, len(all_cells), _CHUNK):
            cells = all_cells[start : start + _CHUNK]
            near = cones.near(cells["place"], geometry.radii[cells["depth"]])
            near = np.column_stack([cells["cone"], near])
            offsets = cones.places[near] - cells["place"][:, None]
            distances, heights = norms(offsets), cones.heights[near]
            bounds = heights - cones.drop(geometry.farthest(offsets, distances, cells["depth"]))
            highest = np.arange(len(cells)), bounds.argmax(axis=1)
            cells["bound"] = np.maximum(cells["bound"], bounds[highest])
            cells["cone"] = near[highest]
            cells["centre_bound"] = (heights - cones.drop(distances)).max(axis=1)
            cells["clearance"] = distances.min(axis=1)

    def _places(self, unit: Array) -> Array:
        return self._geometry.places(self._geometry.domain.from_unit(unit))


def _spread(cells: Cells, most: int, apart: float) -> Array:
    """Choose centres, lowest first, but none that an earlier one may well make needless."""
    cells = cells.take(np.argsort(cells["bound"], kind="stable"))
    places, radii = cells["place"], 0.999 * apart * cells["clearance"]
    tree = KDTree(places, balanced_tree=False)
    is_open, chosen = np.ones(len(cells), dtype=bool), []
    for row in range(len(cells)):
        if is_open[row]:
            chosen.append(row)
            if len(chosen) == most:
                break
            is_open[tree.query_ball_point(places[row], radii[row])] = False
    return np.asarray(cells["unit"][chosen])
