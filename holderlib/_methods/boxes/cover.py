"""The cells in which a better value may still hide, each with a lower bound."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._types import Array
from .cones import Cones, looseness
from .geometry import norms

Cells = NDArray[Any]

_SHARE = 0.2  # of the gap: a round deals with the bounds that are this close to the lowest
_FINE = 0.35  # a cell is worth an evaluation once its radius is this share of its clearance
_FINEST = 0.15  # the same, if the cones rule out its centre already
_CHUNK = 3000  # cells that are rated at once; thirds stay together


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
        """Return unit points to evaluate, or none if no bound is left below the value `goal`.

        Their number is a multiple of `width` if so many are worth it.
        """
        best, goal = self.cones.height(best), self.cones.height(goal)
        most, share = max(width, len(self.cones.heights) // 8), _SHARE
        while self._dismiss(goal):
            lowest = self.cells["bound"].min()
            level = min(goal, lowest + share * max(best - lowest, 0))
            candidates = self._refine(level, goal, max(128 * width, len(self.cells) // 16))
            chosen = self._spread(candidates, most, apart=1.0)
            if len(chosen) >= width:
                return chosen[: len(chosen) - len(chosen) % width]
            if len(chosen) and share >= 1:  # better a doubtful point than an idle worker
                closer = self._spread(candidates, width, apart=0.5)
                return max(chosen, closer, key=len)
            if len(chosen):
                share *= 2.5
        return np.empty((0, self._geometry.domain.dimension))

    def tighten(self, cuts: int) -> None:
        """Raise the bound as far as so many cuts can, with no new point."""
        while cuts > 0 and self._dismiss(self.cones.heights.min()):
            parents = self._take(math.inf, min(cuts, max(32, len(self.cells) // 3)))
            cuts -= max(len(parents), 16)
            self.cells = np.concatenate([self.cells, self._cut(parents)])

    def _dismiss(self, goal: float) -> bool:
        """Forget the cells whose bound has reached `goal`, and tell whether any remain."""
        self.cells = self._without(self.cells, self.cells["bound"] >= goal)
        return len(self.cells) > 0

    def _without(self, cells: Cells, is_done: NDArray[np.bool_]) -> Cells:
        if not is_done.any():
            return cells
        self._dismissed = float(cells["bound"][is_done].min(initial=self._dismissed))
        return cells.compress(~is_done)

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

    def _refine(self, level: float, goal: float, most: int) -> Cells:
        """Cut the lowest cells for free. Return those that only an evaluation will lift."""
        cells = self._take(level, most)
        level = self.cells["bound"].min(initial=level)
        self._rate(cells)
        lifted, ready = [self.cells], []
        while len(cells):
            is_low = (cells["bound"] <= level) & (cells["bound"] < goal)
            lifted.append(cells.compress(~is_low))
            cells = cells.compress(is_low)
            fine = np.where(cells["centre_bound"] < goal, _FINE, _FINEST) * cells["clearance"]
            is_cut = self._geometry.radii[cells["depth"]] > fine
            is_cut &= np.cumsum(is_cut) <= self._allowance() - self._cuts
            is_cut |= self._is_evaluated(cells)
            ready.append(cells.compress(~is_cut))
            cells = cells.compress(is_cut)
            if self._cuts > 10 * self._allowance():  # a flat region maps many cells to one point
                cells = self._without(cells, self._is_evaluated(cells))
            cells = self._cut(cells)
        self.cells = np.concatenate(lifted + ready)
        return np.concatenate(ready)

    def _allowance(self) -> float:
        """In many dimensions free cuts would never end, so each evaluation earns only a few.

        The first ones earn more, since only a cheap function gets far beyond them.
        """
        points, size = self.cones.places.shape
        return (6 * points + 40 * min(points, 2000)) * min(1.0, 6 / size)

    def _is_evaluated(self, cells: Cells) -> NDArray[np.bool_]:
        return np.asarray(cells["clearance"] <= 1e-3 * self._geometry.sides[cells["depth"]])

    def _spread(self, cells: Cells, most: int, apart: float) -> Array:
        """Choose centres, lowest first, but none that an earlier one may well make needless."""
        cells = cells.take(np.argsort(cells["bound"], kind="stable"))
        places, size = cells["place"], self._geometry.domain.dimension
        # In many dimensions one ball of the whole clearance would hold every candidate. On a
        # lattice, a round share of it would leave the choice to rounding.
        radii = 0.999 * apart * min(1.0, 8 / size) * cells["clearance"]
        tree, eps = KDTree(places, balanced_tree=False), min(looseness(size) / 4, 1.0)
        is_open, rows = np.ones(len(cells), dtype=bool), []
        for row in range(len(cells)):
            if is_open[row]:
                rows.append(row)
                if len(rows) == most:
                    break
                is_open[tree.query_ball_point(places[row], radii[row], eps=eps)] = False
        chosen = cells.take(np.array(rows, dtype=np.intp))
        self._rate(chosen)  # a shared look-up can miss a point at the centre
        return np.asarray(chosen["unit"][~self._is_evaluated(chosen)])

    def _cut(self, cells: Cells) -> Cells:
        """Return the cells' thirds, rated. Cells that have shrunk to rounding are dismissed."""
        cells = self._without(cells, cells["depth"] == self._geometry.deepest)
        self._cuts += len(cells)
        steps = self._geometry.steps[cells["depth"]]
        thirds = cells.repeat(3)
        thirds["depth"] += 1
        thirds["unit"][0::3] -= steps
        thirds["unit"][2::3] += steps
        thirds["place"] = self._places(thirds["unit"])
        self._rate(thirds, are_thirds=True)
        return thirds

    def _rate(self, all_cells: Cells, are_thirds: bool = False) -> None:
        """Bound each cell by the cones near it, and by the one that served it or its parent."""
        cones, geometry = self.cones, self._geometry
        for start in range(0, len(all_cells), _CHUNK):
            cells = all_cells[start : start + _CHUNK]
            asking = cells[1::3] if are_thirds else cells  # thirds share the costly look-up
            near = cones.near(asking["place"], geometry.sides[asking["depth"]])
            near = np.column_stack([cells["cone"], near.repeat(3 if are_thirds else 1, axis=0)])
            offsets = cones.places.take(near, axis=0) - cells["place"][:, None]
            distances, heights = norms(offsets), cones.heights[near]
            bounds = heights - cones.drop(geometry.farthest(offsets, distances, cells["depth"]))
            highest = np.arange(len(cells)), bounds.argmax(axis=1)
            cells["bound"] = np.maximum(cells["bound"], bounds[highest])
            cells["cone"] = near[highest]
            cells["centre_bound"] = (heights - cones.drop(distances)).max(axis=1)
            cells["clearance"] = distances.min(axis=1)

    def _places(self, unit: Array) -> Array:
        return self._geometry.places(self._geometry.domain.from_unit(unit))
