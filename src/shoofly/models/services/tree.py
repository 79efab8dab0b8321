"""Branch and cut on a warm linear program. The cuts leave few part trains, so the tree is small."""

import heapq
import math
from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from shoofly.engine.control import Control
from shoofly.models.services.formulation import Formulation
from shoofly.models.services.loading import WHOLE, Loading, loaded, rounded
from shoofly.models.services.offer import Opening
from shoofly.study import Floats

_ROOT_ROUNDS, _NODE_ROUNDS = 12, 2  # of solving and cutting
_STALLED = 0.03  # a round that closes less of the gap than this is the last


class _Node(NamedTuple):
    bound: float
    age: int
    limits: tuple[tuple[int, float, float], ...] = ()  # column, least, most


class Tree:
    """One scenario's search. `plan` and `lower` are true after every step, so it can stop at any."""

    def __init__(self, formulation: Formulation, opening: Opening, control: Control) -> None:
        self._formulation, self._opening, self._control = formulation, opening, control
        self._most = formulation.open(opening)
        offer = formulation.offer
        self.plan: Loading = loaded(
            offer, opening, np.zeros(len(offer.saving)), self._most[formulation.trains]
        )
        best_saving = np.zeros(len(offer.amount))
        np.maximum.at(best_saving, offer.itineraries.row, offer.saving * opening.itinerary_open)
        self.lower = min(float((offer.fallback - best_saving) @ offer.amount), self.plan.cost)

    @property
    def proved(self) -> bool:
        return self._control.proves(self.lower, self.plan.cost)

    def steps(self) -> Iterator[None]:
        """Yields after each linear program, and ends once the plan is proved or the run is stopped."""
        ages = count(0, -1)  # among equal bounds, the newest node first
        waiting, settled = [_Node(self.lower, next(ages))], math.inf
        while waiting and not self.proved and not self._control.stopped:
            node = heapq.heappop(waiting)
            bound, values = yield from self._tighten(
                node, min(settled, waiting[0].bound if waiting else math.inf)
            )
            column = None if values is None else self._most_split(values)
            if values is None or column is None:
                settled = min(settled, bound)
                continue
            for least, most in ((0, math.floor(values[column])), (math.ceil(values[column]), math.inf)):
                heapq.heappush(waiting, _Node(bound, next(ages), (*node.limits, (column, least, most))))

    def hand_over(self) -> None:
        """Let the MIP solver finish, which is slower to start but stronger on a large tree."""
        self._enter(_Node(self.lower, 0))
        solution = self._formulation.solve_whole(self._control, self.plan)
        if solution.values is not None:
            self._round(solution.values)
        self.lower = min(max(self.lower, solution.bound), self.plan.cost)

    def _tighten(self, node: _Node, elsewhere: float) -> Generator[None, None, tuple[float, Floats | None]]:
        """The node's bound, and its fractional answer unless nothing better than the plan lies below it."""
        self._enter(node)
        bound, values = node.bound, None
        for turn in range(_NODE_ROUNDS if node.limits else _ROOT_ROUNDS):
            solution = self._formulation.relax(self._control)
            if not solution.finished:
                return bound, None
            gain, bound, values = solution.objective - bound, max(bound, solution.objective), solution.values
            if values is not None:
                self._round(values)
            self.lower = min(bound, elsewhere, self.plan.cost)
            yield
            if values is None or self._control.proves(bound, self.plan.cost):
                return bound, None
            if not self._formulation.cut_off(values) or (turn and gain < _STALLED * (self.plan.cost - bound)):
                break
        return bound, values

    def _enter(self, node: _Node) -> None:
        least, most = np.zeros(len(self._most)), self._most.copy()
        for column, low, high in node.limits:
            least[column], most[column] = max(least[column], low), min(most[column], high)
        self._formulation.bound(least, most)

    def _round(self, values: Floats) -> None:
        columns = self._formulation
        plan = rounded(columns.offer, self._opening, values[columns.containers], values[columns.trains])
        if plan.cost < self.plan.cost:
            self.plan = plan

    def _most_split(self, values: Floats) -> int | None:
        """The dearest part train, or else the dearest part container."""
        formulation, offer = self._formulation, self._formulation.offer
        part = np.abs(values - np.round(values))
        part[part < WHOLE] = 0
        for columns, worth in (
            (formulation.trains, offer.train_cost + 1),
            (formulation.containers, offer.saving),
        ):
            if part[columns].any():
                return int(columns[np.argmax(part[columns] * worth)])
        return None
