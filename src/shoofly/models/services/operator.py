"""The intermodal operator: it picks whole trains for each service and whole containers for each itinerary."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from shoofly.engine.control import Control
from shoofly.models.model import Tuning
from shoofly.models.operator import Outcome, Tables
from shoofly.models.services.formulation import Formulation
from shoofly.models.services.loading import Loading
from shoofly.models.services.losses import loss_bounds
from shoofly.models.services.offer import Offer, intact_offer, offer_under
from shoofly.models.services.tables import tables_of
from shoofly.models.services.traffic import Traffic
from shoofly.models.services.tree import Tree
from shoofly.study import Closures, Damage, Floats, Ints, Study, elements_of

_OWN_STEPS = 150  # linear programs; a tree that needs more goes to the MIP solver
_ESTIMATE_STEPS = 1


@dataclass(frozen=True)
class KeptPlan:
    """An outcome's `tables`. It holds the plan but not the offer, which is large and can be made again."""

    study: Study
    closures: Closures
    plan: Loading

    def __call__(self) -> Tables:
        return tables_of(self.study, self.closures, self.plan)


class ServicesOperator:
    def __init__(self, study: Study, _tuning: Tuning, control: Control) -> None:
        self._study, self._elements = study, elements_of(study)
        self._control = replace(control, gap=control.gap / 2)  # a search compares two solves
        self._offer = intact_offer(study)
        self._warm: Formulation | None = None

    def solve(self, closures: Closures) -> Outcome:
        """Starts cold, so that a scenario's plan does not depend on what was solved before it."""
        damage = self._elements.damage(closures)
        offer = self._offer_under(damage)
        tree = Tree(Formulation(offer), offer.opening(damage), self._control)
        for _ in islice(tree.steps(), _OWN_STEPS):
            pass
        if not tree.proved:
            tree.hand_over()
        return self._outcome(closures, offer, tree)

    def estimate(self, closures: Closures) -> Outcome:
        damage = self._elements.damage(closures)
        offer = self._offer_under(damage)
        if self._warm is None or self._warm.offer is not offer:
            self._warm = Formulation(offer)
        tree = Tree(self._warm, offer.opening(damage), self._control)
        for _ in islice(tree.steps(), _ESTIMATE_STEPS):
            pass
        return self._outcome(closures, offer, tree)

    def loss_bounds(self, closures: Closures, outcome: Outcome, candidates: Ints, _count: int) -> Floats:
        if not isinstance(outcome.tables, KeptPlan):  # it was saved by an earlier run
            return np.full(len(candidates), np.inf)
        offer = self._offer_under(self._elements.damage(closures))
        return loss_bounds(Traffic(offer, outcome.tables.plan), candidates)

    def _offer_under(self, damage: Damage) -> Offer:
        if not self._offer.holds_under(damage):
            self._offer = offer_under(self._study, damage)
        return self._offer

    def _outcome(self, closures: Closures, offer: Offer, tree: Tree) -> Outcome:
        traffic = Traffic(offer, tree.plan)
        return Outcome(
            cost=tree.plan.cost,
            lower_bound=tree.lower,
            unserved=float(traffic.unserved.sum()),
            breakdown=traffic.breakdown(),
            used=traffic.usage(),
            tables=KeptPlan(self._study, closures, tree.plan),
        )
