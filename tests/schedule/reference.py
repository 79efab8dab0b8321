"""Random small railways, a second formulation of the timetable, and a checker. None uses the model's code."""

import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import shoofly


def random_study(seed, *, modes=None):
    """Crowded on purpose: single tracks, little room to wait, and a short horizon."""
    random = np.random.default_rng(seed)
    names = list("ABCDEF")[: random.integers(4, 7)]
    modes = seed % 3 == 0 if modes is None else modes
    pairs = [*pairwise(names), *random.choice(list(combinations(names, 2)), 3).tolist()]

    def some(choices, count):
        return random.choice(choices, count)

    links = pd.DataFrame(pairs, columns=["from", "to"])
    count = len(links)
    links = links.assign(
        cost=random.integers(0, 900, count) / 100,
        length=random.integers(1, 9, count),
        hours=some([0, 0.5, 1, 1.2, 2, 3], count),
        track_capacity=some([1, 1, 1, 2, 3, np.nan], count),
        one_way=random.random(count) < 0.15,
        mode=["road", *some(["rail", "road"], count - 1)] if modes else "rail",
    )
    count = len(names)
    nodes = pd.DataFrame({"id": names}).assign(
        holding_capacity=some([0, 0, 1, np.nan], count),
        loading_capacity=some([2, 4, np.nan, np.nan], count),
        through=random.random(count) > 0.1,
        terminal=random.random(count) < 0.7,
        transfer_cost=some([0, 0, 1.5], count),
    )
    demand = pd.DataFrame({"origin": some(names, 6), "destination": some(names, 6)}).assign(
        amount=random.integers(0, 6, 6),
        unserved_penalty=some([12, 40, 40], 6),
        commodity=some(["ore", "box"], 6),
    )
    rules = {"horizon_hours": int(random.integers(5, 9)), "dispatch_cost": 1, "pooled": bool(seed % 2)}
    settings = {
        "model": "schedule",
        "access_mode": "road" if modes and seed % 4 < 2 else None,
        "commodities": {"ore": {"rail": 0.5, "transfer": 2}},
        "schedule": rules | {"waiting_cost_per_hour": float(some([0, 0.7, 3], 1)[0])},
    }
    return shoofly.Study(nodes=nodes, links=links, demand=demand, settings=settings)


def _records(table):
    return {row["id"]: {k: v for k, v in row.items() if not pd.isna(v)} for row in table.to_dict("records")}


class Plain:
    """A study as dictionaries, with closed links left out."""

    def __init__(self, study, closed=()):
        self.settings, self.rules = study.settings, study.settings.schedule
        self.nodes, self.demand = _records(study.nodes), _records(study.demand)
        self.horizon = round(self.rules.horizon_hours / self.rules.period_hours)
        self.terminals = {
            name
            for name, node in self.nodes.items()
            if node.get("terminal") and f"terminal:{name}" not in closed
        }
        self.links = {}
        for name, link in _records(study.links).items():
            keys = {
                f"link:{name}",
                f"node:{link['from']}",
                f"node:{link['to']}",
                f"group:{link.get('group')}",
            }
            if keys.isdisjoint(closed) and "project" not in link:
                mode = self.settings.mode(link.setdefault("mode", "rail"))
                hours = link["hours"] if "hours" in link else link["length"] / mode.speed
                link["periods"] = max(1, math.ceil(hours / self.rules.period_hours - 1e-9))
                link["cost"] = link["cost"] if "cost" in link else link["length"] * mode.cost_per_length
                self.links[name] = link
        self.rows = {name: row for name, row in self.demand.items() if row["origin"] != row["destination"]}

    def pool(self, name):
        row = self.demand[name]
        return (row["destination"], row.get("commodity")) if self.rules.pooled else name

    def penalty(self, row):
        return row.get("unserved_penalty", self.settings.costs.unserved_penalty)

    def factor(self, row, mode):
        return self.settings.factor(row.get("commodity", ""), mode)

    def change(self, row, node, old, new):
        """The cost of going on by another mode; None if that is not possible. None is any mode."""
        if None in (old, new) or old == new:
            return 0.0
        cost = self.nodes[node].get("transfer_cost", 0.0) * self.factor(row, "transfer")
        return cost if node in self.terminals else None

    def moves(self, row, state, routes):
        """Each step from a (node, mode, time, has left) state: the next state, its cost and what it holds."""
        node, mode, time, left = state
        if time < self.horizon:
            holds = [] if node in (row["origin"], row["destination"]) else [("holding", node, time)]
            wait = self.rules.waiting_cost_per_hour * self.rules.period_hours
            yield (node, mode, time + 1, left), wait, holds
        last = self.change(row, node, mode, self.settings.access_mode)
        if node == row["destination"] and last is not None:
            yield None, last + self.rules.dispatch_cost, [("loading", row["origin"], None)]
        for name, link in self.links.items():
            ways = [(link["from"], link["to"])] + [(link["to"], link["from"])] * (not link.get("one_way"))
            change, then = self.change(row, node, mode, link["mode"]), time + link["periods"]
            passable = not left or self.nodes[node].get("through", True)
            if passable and change is not None and then <= self.horizon:
                for tail, head in ways:
                    if tail == node and (routes is None or (name, tail) in routes):
                        cost = change + link["cost"] * self.factor(row, link["mode"])
                        holds = [("track", name, period) for period in range(time, then)]
                        yield (head, link["mode"], then, True), cost, holds

    def capacity(self, kind, name, _period):
        return (self.links if kind == "track" else self.nodes)[name].get(f"{kind}_capacity", math.inf)


def least_cost(study, closed=(), routes=None):
    """One integer program over every state that each row's trains can reach."""
    plain, costs, most, entries = Plain(study, closed), [], [], defaultdict(dict)
    for name, row in plain.rows.items():
        entries["pool", plain.pool(name)][len(costs)] = 1
        costs.append(plain.penalty(row))
        most.append(row["amount"])
        start = (row["origin"], plain.settings.access_mode, 0, False)
        states = [start]
        for state in states:
            for after, cost, holds in plain.moves(row, state, routes and routes[name]):
                if state != start:
                    entries["state", name, state][len(costs)] = -1
                entries[("state", name, after) if after else ("pool", plain.pool(name))][len(costs)] = 1
                for held in holds:
                    entries[held][len(costs)] = 1
                costs.append(cost)
                most.append(math.inf)
                states += [after] * bool(after and after not in states)
    if not costs:
        return 0.0

    def bounds(key):
        if key[0] == "pool":
            return (sum(row["amount"] for name, row in plain.rows.items() if plain.pool(name) == key[1]),) * 2
        return (0, 0) if key[0] == "state" else (0, plain.capacity(*key))

    cells = [(at, *cell) for at, row in enumerate(entries.values()) for cell in row.items()]
    rows, columns, values = zip(*cells, strict=True)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(len(entries), len(costs)))
    limits = optimize.LinearConstraint(matrix, *zip(*map(bounds, entries), strict=True))
    return optimize.milp(
        costs, integrality=1, bounds=(0, most), constraints=limits, options={"mip_rel_gap": 0}
    ).fun


def check_timetable(study, result):
    """Replay the movements, and require every rule to hold and the cost to be what the result says."""
    plain, held, served, cost = Plain(study, result.closed), Counter(), Counter(), 0.0
    step, trains = plain.rules.period_hours, defaultdict(list)
    for move in result.movements.to_dict("records"):
        trains[move["train"]].append(move)
    for moves in trains.values():
        row, origin = plain.rows[moves[0]["demand"]], moves[0]["from"]
        pool = plain.pool(row["id"])
        assert origin in {other["origin"] for name, other in plain.rows.items() if plain.pool(name) == pool}
        node, mode, time = origin, plain.settings.access_mode, 0
        for move in moves:
            link = plain.links[move["link"]]
            enter, leave = round(move["enter_hours"] / step), round(move["leave_hours"] / step)
            forward = (move["from"], move["to"]) == (link["from"], link["to"])
            assert forward or (
                (move["to"], move["from"]) == (link["from"], link["to"]) and not link.get("one_way")
            )
            assert move["from"] == node
            assert move is moves[0] or plain.nodes[node].get("through", True)
            assert time <= enter == leave - link["periods"]
            assert move["wait_hours"] == pytest.approx((enter - time) * step)
            if node not in (origin, row["destination"]):
                held.update(("holding", node, period) for period in range(time, enter))
            held.update(("track", move["link"], period) for period in range(enter, leave))
            cost += plain.change(row, node, mode, link["mode"]) + link["cost"] * plain.factor(
                row, link["mode"]
            )
            cost += move["wait_hours"] * plain.rules.waiting_cost_per_hour
            node, mode, time = move["to"], link["mode"], leave
        assert node == row["destination"]
        assert time <= plain.horizon
        cost += plain.rules.dispatch_cost + plain.change(row, node, mode, plain.settings.access_mode)
        held["loading", origin, None] += 1
        served[row["id"]] += 1
    overfull = {slot: count for slot, count in held.items() if count > plain.capacity(*slot)}
    assert not overfull, overfull
    short = {name: row["amount"] - served[name] for name, row in plain.rows.items()}
    assert min(short.values(), default=0) >= 0
    assert result.unserved == sum(short.values())
    cost += sum(count * plain.penalty(plain.rows[name]) for name, count in short.items())
    for total in (result.cost, result.shipments["cost"].sum(), sum(result.breakdown.values())):
        assert total == pytest.approx(cost)
