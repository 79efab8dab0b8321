"""The services model written out again in plain Python, sharing no code with the package."""

import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp


def rows_of(frame):
    return [{key: cell for key, cell in row.items() if not pd.isna(cell)} for row in frame.to_dict("records")]


class Scenario:
    def __init__(self, study, close=()):
        self.settings = study.settings
        self.nodes = {row["id"]: row for row in rows_of(study.nodes)}
        self.demand = {row["id"]: row for row in rows_of(study.demand)}
        self.services = {
            row["id"]: row | {"stops": row["stops"].split(">")} for row in rows_of(study.services)
        }
        self.closed = {word for word in close if "=" not in word}
        self.shares = {word.split("=")[0]: float(word.split("=")[1]) for word in close if "=" in word}
        links = [link for link in rows_of(study.links) if self._is_open(link)]
        self.hours, self.length = (
            self._shortest(links, "road", "hours"),
            self._shortest(links, "rail", "length"),
        )

    def _is_open(self, link):
        names = {
            f"link:{link['id']}",
            f"group:{link.get('group')}",
            f"node:{link['from']}",
            f"node:{link['to']}",
        }
        return self.closed.isdisjoint(names)

    def _shortest(self, links, mode, weight):
        best = defaultdict(lambda: math.inf, {(node, node): 0.0 for node in self.nodes})
        for link in links:
            if link["mode"] == mode:
                ends = link["from"], link["to"]
                for pair in [ends] if link.get("one_way") else [ends, ends[::-1]]:
                    best[pair] = min(best[pair], link[weight])
        for via, a, b in product(
            [n for n, row in self.nodes.items() if row.get("through", True)], *[self.nodes] * 2
        ):
            best[a, b] = min(best[a, b], best[a, via] + best[via, b])
        return best

    def shut(self, node):
        return self.nodes[node].get("terminal") and not self.closed.isdisjoint(
            {f"terminal:{node}", f"node:{node}"}
        )

    def capacity(self, node):
        share = self.shares.get(f"terminal:{node}", 1) * self.shares.get(f"node:{node}", 1)
        if self.shut(node) or not self.nodes[node].get("terminal") or not share:
            return 0
        return self.nodes[node].get("transfer_capacity", math.inf) * share

    def train_cost(self, name):
        """Infinite if the service cannot run."""
        service = self.services[name]
        stops = service["stops"]
        length = sum(self.length[leg] for leg in pairwise(stops))
        cancelled = self.settings.services.cancel_at_closed_ends and (
            self.shut(stops[0]) or self.shut(stops[-1])
        )
        if cancelled or math.isinf(length):
            return math.inf
        return length / service["speed"] * service["train_cost_per_hour"]

    def penalty(self, row):
        return row.get("unserved_penalty", self.settings.costs.unserved_penalty)

    def _late_cost(self, row, hours):
        late, rate = (
            hours - row.get("due_hours", math.inf),
            row.get("late_penalty", self.settings.costs.late_penalty),
        )
        return 0.0 if late <= 1e-9 else math.inf if rate is None else late * rate

    def _rate(self, row, what):
        return self.settings.commodities.get(row.get("commodity"), {}).get(what, 1)

    def by_truck(self, row):
        hours = self.hours[row["origin"], row["destination"]]
        if math.isinf(hours):
            return math.inf
        return hours * self.settings.services.truck_cost_per_hour * self._rate(row, "road") + self._late_cost(
            row, hours
        )

    def by_rail(self, row, name, on, off):
        service, rules = self.services[name], self.settings.services
        board, alight = service["stops"][on], service["stops"][off]
        drayage = self.hours[row["origin"], board], self.hours[alight, row["destination"]]
        if math.isinf(self.train_cost(name) + sum(drayage)) or max(drayage) > rules.max_drayage_hours:
            return math.inf
        length = sum(self.length[leg] for leg in pairwise(service["stops"][on : off + 1]))
        ends = self.nodes[board], self.nodes[alight]
        hours = sum(drayage) + length / service["speed"] + sum(end.get("transfer_hours", 0) for end in ends)
        return (
            sum(drayage) * rules.truck_cost_per_hour * self._rate(row, "road")
            + length * service["cost_per_length"] * self._rate(row, "rail")
            + sum(end.get("transfer_cost", 0) for end in ends) * self._rate(row, "transfer")
            + self._late_cost(row, hours)
        )

    def optimum(self):
        """The whole problem as one MIP, with no itinerary left out."""
        columns, limits = [], {}  # a cost and the non-zeros; a row's least and most
        for name, service in self.services.items():
            if math.isfinite(self.train_cost(name)):
                seats = service.get("capacity", sum(row["amount"] for row in self.demand.values()))
                legs = [(name, leg) for leg in range(len(service["stops"]) - 1)]
                columns.append((self.train_cost(name), dict.fromkeys(legs, -seats)))
                limits |= dict.fromkeys(legs, (-math.inf, 0))
        limits |= {("at", node): (0, self.capacity(node)) for node in self.nodes}
        for key, row in self.demand.items():
            limits[key] = (row["amount"], row["amount"])
            columns += [(self.penalty(row), {key: 1}), (self.by_truck(row), {key: 1})]
            for name, service in self.services.items():
                for (on, board), (off, alight) in combinations(enumerate(service["stops"]), 2):
                    takes = Counter(
                        [key, ("at", board), ("at", alight), *((name, leg) for leg in range(on, off))]
                    )
                    columns.append((self.by_rail(row, name, on, off), takes))
        costs, entries = zip(*(column for column in columns if math.isfinite(column[0])), strict=True)
        matrix = [[column.get(key, 0) for column in entries] for key in limits]
        constraint = LinearConstraint(matrix, *np.transpose(list(limits.values())))
        return milp(
            costs, constraints=constraint, integrality=1, bounds=Bounds(0), options={"mip_rel_gap": 0}
        ).fun


def check_plan(result):
    """Recompute a result's cost from its trains and itineraries alone, and hold it to every limit."""
    scenario = Scenario(result.study, result.closed)
    trains = dict(zip(result.services["id"], result.services["trains"], strict=True))
    cost = sum(count * scenario.train_cost(name) for name, count in trains.items() if count)
    moved, on_leg, at_terminal = Counter(), Counter(), Counter()
    for part in result.itineraries.itertuples():
        row = scenario.demand[part.demand]
        assert part.amount == int(part.amount) > 0
        moved[part.demand] += part.amount
        each = scenario.by_truck(row)
        if part.by == "rail":
            stops = scenario.services[part.service]["stops"]
            on = stops.index(part.board)
            off = stops.index(part.alight, on + 1)
            each = scenario.by_rail(row, part.service, on, off)
            for node in (part.board, part.alight):
                at_terminal[node] += part.amount
            for leg in pairwise(stops[on : off + 1]):
                on_leg[part.service, *leg] += part.amount
        assert part.cost == pytest.approx(part.amount * each)
        cost += part.amount * each
    left = {key: row["amount"] - moved[key] for key, row in scenario.demand.items()}
    cost += sum(amount * scenario.penalty(scenario.demand[key]) for key, amount in left.items())

    assert min(left.values()) >= 0
    assert all(load <= scenario.capacity(node) + 1e-6 for node, load in at_terminal.items())
    for (name, *_), load in on_leg.items():
        assert trains[name] > 0
        assert load <= trains[name] * scenario.services[name].get("capacity", math.inf) + 1e-6
    for total in (result.cost, sum(result.breakdown.values()), result.shipments["cost"].sum()):
        assert total == pytest.approx(cost, rel=1e-9, abs=1e-6)
    assert result.unserved == sum(left.values())
    assert +Counter(dict(result.terminals[["id", "flow"]].to_numpy())) == at_terminal
    assert +Counter(result.legs.set_index(["service", "from", "to"])["flow"].to_dict()) == on_leg
