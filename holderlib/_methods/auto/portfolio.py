"""Shares the evaluations among the survey and the local searches."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._domain import Array
from .descent import Descent
from .evolution import Evolution, usual_population
from .knobs import K
from .local import Local
from .model import coefficients
from .samples import Samples
from .survey import Survey

_SURVEY, _LEADER, _SCOUT, _SWEEP = range(4)
Request = tuple[Survey | Local, Array]


@dataclass(frozen=True)
class Parts:
    """The book switches these off one by one, to show what each earns."""

    dips: bool = True
    scouts: bool = True
    warp: bool = True
    polish: bool = True
    guided: bool = True
    sweeps: bool = True


class Portfolio:
    def __init__(self, samples: Samples, width: int, parts: Parts) -> None:
        self._samples, self._size, self._width, self._parts = samples, samples.size, width, parts
        self._rng = np.random.default_rng(0)
        self._survey = Survey(samples, parts.dips)
        self._leader: Local | None = None
        self._scouts: list[Descent] = []
        self._sweep: Evolution | None = None
        self._sweeps = 0
        self._credits = [0.0] * 4
        self._polished = -1  # the row of the last leader's best point
        self._led_from = 0  # what the leader had spent when it took the lead
        self._rough = False
        self._runner_up = math.inf
        self._trail = np.empty(0, np.intp)  # the best points, past and present, of all descents
        self._requests: list[Request] = []
        self.spent = [0] * 4

    def ask(self) -> Array:
        self._fill_vacancies()
        shares = self._shares()
        lane = max((k for k in range(4) if shares[k]), key=self._credits.__getitem__)
        self._requests = requests = [self._request(lane)]
        count = len(requests[0][1])
        if idle := -count % self._width:
            others = [s for s in (self._leader, *self._scouts) if s is not requests[0][0]]
            descents = [s for s in others if isinstance(s, Descent)][:idle]
            requests += [(each, each.ask(1)) for each in descents]
            if idle > len(descents):
                requests.append((self._survey, self._survey.ask(idle - len(descents))))
        total = sum(shares)
        self._credits = [c + count * s / total for c, s in zip(self._credits, shares, strict=True)]
        self._credits[lane] -= count
        self.spent[lane] += count
        return requests[0][1] if len(requests) == 1 else np.concatenate([p for _, p in requests])

    def tell(self, rows: list[int]) -> None:
        for search, points in self._requests:
            search.tell(rows[: len(points)])
            rows = rows[len(points) :]
        for search, _ in self._requests:
            if search is self._leader:
                self._review_leader(self._leader)
            elif search is self._sweep:
                self._review_sweep(self._sweep)
            elif isinstance(search, Descent) and search in self._scouts:
                self._review_scout(search)

    def _request(self, lane: int) -> Request:
        if lane == _SURVEY:
            wanted = self._survey.wanted()
            return self._survey, self._survey.ask(wanted + -wanted % self._width)
        search = self._scouts[0] if lane == _SCOUT else self._leader if lane == _LEADER else self._sweep
        assert search is not None
        room = min(self._width, 2 * self._size + 2) if lane == _LEADER else 1
        return search, search.ask(room)

    def _shares(self) -> list[float]:
        best = self._samples.best_value
        early = min(1.0, K.late * self._size / (self._samples.count + 1)) ** K.lp
        shares = [1.0, 0.0, K.wd * early if self._scouts else 0.0, 0.0]
        if (leader := self._leader) is not None:
            settled = not self._rough and leader.rise < K.settle * (self._runner_up - best) and self._is_fine(leader)
            shares[_LEADER] = K.ws if settled else K.wl
        if (sweep := self._sweep) is not None:
            leads = sweep.value <= best and sweep.row != self._polished and self._leader is None
            shares[_SWEEP] = K.wl if leads else (K.ww if self._rough else K.wws) * early
        return shares

    def _is_fine(self, search: Local) -> bool:
        return not isinstance(search, Descent) or search.radius < K.coarse * search.first_radius

    def _fill_vacancies(self) -> None:
        samples = self._samples
        if samples.best_row < 0 or not (self._survey.has_begun or samples.count > 2 * self._size):
            return
        holders = (self._leader, self._sweep, *self._scouts)
        if samples.best_row != self._polished and not any(s and s.value <= samples.best_value for s in holders):
            self._promote(self._descent(samples.best_row, self._survey.spacing))
        while self._parts.scouts and len(self._scouts) < (self._width + 1) // 2:
            if (lead := self._survey.next_lead()) is None:
                break
            if lead.row != samples.best_row and not self._is_near_trail(lead.row, K.skip * lead.spacing):
                self._scouts.append(self._descent(lead.row, lead.spacing))
        if self._sweep is None and self._parts.sweeps and (self._polished >= 0 or isinstance(self._leader, Evolution)):
            population = K.wpop * usual_population(self._size) * K.wgrow ** min(self._sweeps, 12)
            radius = K.wr * math.sqrt(self._size) * (K.wr2 if self._sweeps % 2 else 1)
            self._sweep = self._evolution(samples.best_row, radius, np.eye(self._size), int(population))
            self._sweep.value = math.inf
            self._sweeps += 1

    def _descent(self, row: int, spacing: float) -> Descent:
        self._trail = np.append(self._trail, row)
        return Descent(self._samples, row, max(min(K.r0 * spacing, K.rmax), 1e-9), self._rng, self._parts.warp)

    def _evolution(self, row: int, radius: float, frame: Array, population: int) -> Evolution:
        population += -population % self._width
        parts = self._parts
        return Evolution(self._samples, row, radius, frame, population, self._rng, parts.warp, parts.guided)

    def _promote(self, search: Descent) -> None:
        old, self._leader, self._led_from = self._leader, search, search.spent
        self._credits[_LEADER] = max(self._credits[_LEADER], 0.0)
        if isinstance(old, Descent) and not self._is_fine(old):
            self._scouts.insert(0, old)
        elif old is not None:
            self._runner_up = old.value

    def _mark(self, search: Local) -> None:
        if search.row not in self._trail[-8:]:
            self._trail = np.append(self._trail, search.row)

    def _is_near_trail(self, row: int, distance: float) -> bool:
        """Has a descent been lower, and within `distance` of this sample?"""
        samples, trail = self._samples, self._trail[-2000:]
        offsets = samples.points.take(trail, 0) - samples.points[row]
        near = trail[np.einsum("ij,ij->i", offsets, offsets) < distance * distance * (1 - 1e-6)]
        return bool((samples.values[near] < samples.values[row]).any())

    def _review_leader(self, leader: Local) -> None:
        if isinstance(leader, Evolution):
            if leader.converged or leader.stalled > 20 + 6 * self._size:
                self._leader, self._polished = None, leader.row
            return
        if not self._is_fine(leader):
            self._mark(leader)
            self._led_from = max(self._led_from, leader.spent - 2 * (self._size + 1)) if leader.spent < K.cap * coefficients(self._size) + 10 else self._led_from
        else:
            self._rough = leader.order() < K.rough
        if leader.converged and not self._rough:
            self._leader, self._polished = None, leader.row
        elif leader.converged or (self._parts.polish and leader.spent - self._led_from > (K.hr if self._rough else K.hs) * (self._size + 1)):
            self._mark(leader)
            radius = min(K.hx * leader.radius, 0.3)
            self._leader = self._evolution(leader.row, radius, leader.frame, usual_population(self._size))

    def _review_scout(self, scout: Descent) -> None:
        best = self._samples.best_value
        if scout.value <= best and scout.row == self._samples.best_row:
            self._scouts.remove(scout)
            self._promote(scout)
            return
        merged = self._is_near_trail(scout.row, K.merge * scout.radius)
        behind = scout.value - best
        hopeless = self._is_fine(scout) and (behind > K.hope * scout.rise or behind <= 0)
        tired = scout.spent > (K.cap * coefficients(self._size) + 10) * (1 if behind > K.hope * scout.rise else 2)
        self._mark(scout)
        if merged or hopeless or tired or scout.converged or (behind > K.quit * scout.rise and scout.spent > self._size + 2):
            self._scouts.remove(scout)
            if not merged:
                self._runner_up = min(self._runner_up, scout.value)

    def _review_sweep(self, sweep: Evolution) -> None:
        samples = self._samples
        leads = sweep.row == samples.best_row
        if leads and self._leader is not None and self._leader.value > sweep.value:
            self._polished, self._leader = self._leader.row, None
        hopeless = sweep.reach < K.wsmall and sweep.value - samples.best_value > K.whope * sweep.rise
        if hopeless or sweep.converged or sweep.stalled > 20 + 6 * self._size:
            self._sweep = None
            if leads and sweep.converged:
                self._polished = sweep.row
