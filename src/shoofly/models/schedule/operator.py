"""The dispatcher: the cheapest timetable for a scenario, with a bound that proves it."""

from functools import cached_property, partial

import numpy as np

from shoofly.engine.control import Control
from shoofly.models.model import Tuning
from shoofly.models.operator import Outcome
from shoofly.models.schedule.master import Master
from shoofly.models.schedule.proof import close_gap
from shoofly.models.schedule.railway import Journey, Railway, Scenario
from shoofly.models.schedule.tables import plan_tables
from shoofly.models.schedule.timetable import Timetable, filled
from shoofly.study import INTACT, Closures, Study, elements_of, view_of


class ScheduleOperator:
    """Every scenario starts from the intact network's journeys, so no answer depends on an earlier one."""

    def __init__(self, study: Study, tuning: Tuning, control: Control) -> None:
        self._railway, self._control = view_of(study, Railway), control
        self._scenario = partial(Scenario, self._railway, fixed_routes=tuning.fixed_routes)

    def solve(self, closures: Closures) -> Outcome:
        return self._outcome(closures, *self._dispatch(closures, prove=True))

    def estimate(self, closures: Closures) -> Outcome:
        return self._outcome(closures, *self._dispatch(closures, prove=False))

    @cached_property
    def _intact_journeys(self) -> list[Journey]:
        scenario = self._scenario(INTACT)
        master = Master(scenario, filled(scenario, Timetable(self._railway, {}), self._control).trains)
        master.relax(self._control)
        return master.in_use()

    def _dispatch(self, closures: Closures, *, prove: bool) -> tuple[Timetable, float]:
        """Three ever dearer steps, of which the first is mostly enough."""
        scenario, control = self._scenario(closures), self._control
        master = Master(scenario, filter(scenario.allows, self._intact_journeys))
        relaxation = master.relax(control)
        timetable, bound = filled(scenario, master.rounded_down(), control), relaxation.bound
        if prove and not control.stopped and not control.proves(bound, timetable.cost):
            timetable = master.in_whole_trains(timetable, control)
        if prove and not control.stopped and not control.proves(bound, timetable.cost):
            return close_gap(scenario, relaxation, timetable, control)
        return timetable, bound

    def _outcome(self, closures: Closures, timetable: Timetable, bound: float) -> Outcome:
        railway, network = self._railway, self._railway.network
        rules, moves = railway.study.settings.schedule, len(network.arc_link)
        trains = np.zeros(railway.costs.shape)
        for journey, count in timetable.trains.items():
            np.add.at(trains[railway.trips[journey.trip].cost_class], journey.arcs, count)
        spent, traffic = (trains * railway.costs).sum(axis=0), trains.sum(axis=0)[:moves]
        breakdown = {
            "transport": spent[:moves][network.arc_link >= 0].sum(),
            "transfer": spent[:moves][network.arc_terminal >= 0].sum(),
            "dispatch": rules.dispatch_cost * timetable.delivered.sum(),
            "waiting": spent[moves:].sum(),
            "unserved": timetable.unserved @ railway.penalty,
        }
        links, terminals = network.link_totals(traffic), network.terminal_totals(traffic)
        exact = Control(gap=0.0).proves(bound, timetable.cost)
        return Outcome(
            cost=timetable.cost,
            lower_bound=None if exact else bound,
            unserved=float(timetable.unserved.sum()),
            breakdown={name: float(part) for name, part in breakdown.items()},
            used=elements_of(railway.study).usage(links, terminals=terminals),
            tables=lambda: plan_tables(timetable, self._scenario(closures).track),
        )
