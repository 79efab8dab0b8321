"""A plan's tables, its operating figures, and how it differs from the intact plan."""

from collections.abc import Callable, Hashable
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from shoofly.engine.control import ROUNDING
from shoofly.models.model import Description
from shoofly.models.operator import Tables
from shoofly.models.scenarios import Scenarios
from shoofly.models.tables import links_table, shipments_table
from shoofly.models.trains.operation import Operation, Train, totals
from shoofly.study import Closures, Floats, columns_of, elements_of

_LUCKY = (
    "The saving is the search's luck and not the closure's doing: this plan would work on the intact network "
    "too. Search for longer, with --time-limit or --rounds."
)
_TRAIN_COLUMNS = {
    "train": "int64",
    "origin": "str",
    "destination": "str",
    "stops": "object",
    "work_events": "int64",
    "cars": "float64",
    "distance": "float64",
    "car_distance": "float64",
    "cost": "float64",
    "nodes": "object",
    "links": "object",
    "blocks": "object",
}
_CHANGE_COLUMNS = {
    "change": "str",
    "train": "Int64",
    "baseline_train": "Int64",
    "origin": "str",
    "destination": "str",
    "cars": "float64",
    "extra_distance": "float64",
    "links": "object",
    "baseline_links": "object",
}


class _Ledger:
    """An operation with its names and its costs shared out. Trains are numbered from 1, by their ends."""

    def __init__(self, operation: Operation) -> None:
        railway, rules = operation.railway, operation.railway.rules
        order = sorted(
            operation.trains, key=lambda t: (railway.tail[t[0].arcs[0]], railway.head[t[-1].arcs[-1]], t)
        )
        self.run = run = Operation(railway, operation.limits, order)
        columns = columns_of(railway.study)
        self.node_ids, self.link_ids, self.row_ids = (
            columns.texts(t, "id") for t in ("nodes", "links", "demand")
        )
        sizes = np.array([len(train) for train in order], dtype=np.int64)
        self.leg_train = np.repeat(np.arange(len(order)), sizes)
        self.leg_distance = run.along(railway.length)
        self.leg_car_cost = railway.classification[run.leg_start] + run.along(run.link_rate * railway.length)
        self.train_distance = self.by_train(self.leg_distance)
        self.running_cost = rules.start_cost + rules.work_event_cost * (sizes - 1)
        self.running_cost = self.running_cost + rules.train_cost_per_length * self.train_distance

    def by_train(self, by_leg: Floats) -> Floats:
        return totals(self.leg_train, by_leg, len(self.run.trains))

    def by_block(self, by_leg: Floats) -> Floats:
        return totals(self.run.ride_block, by_leg[self.run.ride_leg], len(self.run.left))

    def block_costs(self) -> Floats:
        """A block pays for its own cars, and for its trains in proportion to car distance."""
        run, blocks = self.run, self.run.railway.blocks
        reach = self.leg_distance + 1e-9  # so that a train of no length is shared by cars
        share = (self.running_cost / self.by_train(reach * run.leg_cars))[self.leg_train] * reach
        return np.where(run.left, blocks.penalty, blocks.cars * self.by_block(self.leg_car_cost + share))


def plan_tables(operation: Operation) -> Tables:
    ledger = _Ledger(operation)
    blocks = _blocks(ledger)
    return {
        "shipments": _shipments(ledger, blocks),
        "links": _links(operation),
        "trains": _trains(ledger),
        "blocks": blocks,
        "yards": _yards(operation),
    }


def _blocks(ledger: _Ledger) -> pd.DataFrame:
    run, blocks = ledger.run, ledger.run.railway.blocks
    trains, swaps, paths = [], [], []
    for trip in run.trips():
        numbers = ledger.leg_train[trip].tolist()
        boardings = [at for at in range(len(trip)) if at == 0 or numbers[at] != numbers[at - 1]]
        trains.append([numbers[at] + 1 for at in boardings])
        swaps.append([ledger.node_ids[run.leg_start[trip[at]]] for at in boardings[1:]])
        paths.append([ledger.link_ids[arc >> 1] for leg in trip for arc in run.legs[leg].arcs])
    return pd.DataFrame({
        "demand": ledger.row_ids[blocks.row],
        "part": blocks.part,
        "origin": ledger.node_ids[blocks.origin],
        "destination": ledger.node_ids[blocks.destination],
        "amount": blocks.cars,
        "unserved": blocks.cars * run.left,
        "trains": pd.Series(trains, dtype=object),
        "swaps": pd.Series(swaps, dtype=object),
        "distance": np.where(run.left, np.nan, ledger.by_block(ledger.leg_distance)),
        "cost": ledger.block_costs(),
        "path": pd.Series(paths, dtype=object),
    })  # fmt: skip


def _shipments(ledger: _Ledger, table: pd.DataFrame) -> pd.DataFrame:
    railway, left = ledger.run.railway, ledger.run.left
    blocks, count = railway.blocks, len(ledger.row_ids)
    moved = totals(blocks.row, blocks.cars * ~left, count)
    unserved = totals(blocks.row, blocks.cars * left, count)
    car_distance = totals(blocks.row, blocks.cars * ledger.by_block(ledger.leg_distance), count)
    distance = np.divide(car_distance, moved, out=np.where(unserved > 0, np.nan, 0.0), where=moved > 0)
    paths: list[list[str]] = [[] for _ in range(count)]
    for row, path in zip(blocks.row.tolist(), table["path"], strict=True):
        paths[row] = paths[row] or path
    cost = totals(blocks.row, table["cost"].to_numpy(), count)
    return shipments_table(railway.study, unserved=unserved, cost=cost, distance=distance, paths=paths)


def _use(load: Any, capacity: Floats) -> tuple[Floats, Floats]:
    """A capacity as tables show it, and the share of it that is in use."""
    shown = np.where(np.isinf(capacity), np.nan, capacity.round(6))
    return shown, np.divide(load, shown, out=np.full(len(shown), np.nan), where=shown > 0)


def _links(run: Operation) -> pd.DataFrame:
    railway = run.railway
    capacity, share = _use(run.link_trains, run.limits.link_trains)
    extra = (run.link_rate - railway.base_rate) * railway.length * run.link_cars
    table = links_table(railway.study, run.link_cars)
    return table.assign(trains=run.link_trains, capacity=capacity, use_share=share, congestion_cost=extra)


def _yards(run: Operation) -> pd.DataFrame:
    """`use_share` is of whichever is fuller: the capacity for cars, or that for trains."""
    elements, limits = elements_of(run.railway.study), run.limits
    cars, car_share = _use(run.yard_cars, np.where(limits.yard, limits.yard_cars, 0.0))
    trains, train_share = _use(run.yard_trains, np.where(limits.yard, limits.yard_trains, 0.0))
    table = pd.DataFrame({
        "id": elements.ids[elements.span["node"]],
        "name": elements.labels[elements.span["node"]],
        "flow": run.yard_cars,
        "capacity": cars,
        "trains": run.yard_trains,
        "train_capacity": trains,
        "use_share": np.fmax(car_share, train_share),
    })  # fmt: skip
    return table[elements.exists[elements.span["yard"]]].reset_index(drop=True)


def _consist(ledger: _Ledger, train: Train) -> list[dict[str, Any]]:
    blocks, stops = ledger.run.railway.blocks, [0, *accumulate(len(leg.arcs) for leg in train)]
    spans: dict[int, tuple[int, int]] = {}
    for place, leg in enumerate(train):
        for block in leg.blocks:
            spans[block] = (spans.get(block, (stops[place],))[0], stops[place + 1])
    return [
        {"demand": ledger.row_ids[blocks.row[block]], "part": int(blocks.part[block]), "on": on, "off": off}
        for block, (on, off) in spans.items()
    ]


def _trains(ledger: _Ledger) -> pd.DataFrame:
    run, railway = ledger.run, ledger.run.railway
    car_distance = ledger.by_train(ledger.leg_distance * run.leg_cars)
    cost = ledger.running_cost + ledger.by_train(ledger.leg_car_cost * run.leg_cars)
    rows = []
    for at, train in enumerate(run.trains):
        arcs = np.concatenate([leg.arcs for leg in train])
        nodes = ledger.node_ids[[railway.tail[arcs[0]], *railway.head[arcs]]].tolist()
        stops = [ledger.node_ids[railway.tail[leg.arcs[0]]] for leg in train[1:]]
        cars = railway.blocks.cars[sorted({block for leg in train for block in leg.blocks})].sum()
        figures = cars, ledger.train_distance[at], car_distance[at], cost[at]
        route = nodes, ledger.link_ids[arcs >> 1].tolist(), _consist(ledger, train)
        rows.append((at + 1, nodes[0], nodes[-1], stops, len(stops), *figures, *route))
    return pd.DataFrame(rows, columns=list(_TRAIN_COLUMNS)).astype(_TRAIN_COLUMNS)


def describe(scenarios: Scenarios, closures: Closures, before: Tables, after: Tables) -> Description:
    """The operating figures and, with closures, the trains that change."""
    if not closures:
        return Description(details={"operations": _figures(after)})
    details = {"operations": _figures(after), "baseline_operations": _figures(before)}
    lucky = scenarios.solve(closures).cost < scenarios.solve().cost * (1 - ROUNDING)
    changes = _changes(before["trains"], after["trains"])
    return Description({"train_changes": changes}, details, (_LUCKY,) * lucky)


def _figures(tables: Tables) -> dict[str, float]:
    trains = tables["trains"]
    return {
        "trains": len(trains),
        "train_distance": float(trains["distance"].sum()),
        "car_distance": float(trains["car_distance"].sum()),
        "work_events": int(trains["work_events"].sum()),
        "block_swaps": sum(map(len, tables["blocks"]["swaps"])),
        "cars_handled": float(tables["yards"]["flow"].sum()),
    }


def _cargo(train: dict[Hashable, Any]) -> frozenset[tuple[str, int]]:
    return frozenset((ride["demand"], ride["part"]) for ride in train["blocks"])


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Pair each old train with the most similar new one. Those left over are cancelled or added."""
    likenesses: list[tuple[str, Callable[[dict[Hashable, Any]], object]]] = [
        ("unchanged", lambda t: (t["origin"], *t["links"], *(tuple(ride.values()) for ride in t["blocks"]))),
        ("reloaded", lambda t: (t["origin"], *t["links"])),
        ("rerouted", _cargo),
        ("rerouted", lambda t: (t["origin"], t["destination"])),
    ]
    old, new = before.to_dict("records"), after.to_dict("records")
    pairs: list[tuple[str, Any, Any]] = []
    for change, likeness in likenesses:
        waiting: dict[object, list[Any]] = {}
        for train in new:
            waiting.setdefault(likeness(train), []).append(train)
        found = [(train, alike.pop(0) if (alike := waiting.get(likeness(train))) else None) for train in old]
        pairs += [(change, was, now) for was, now in found if now and change != "unchanged"]
        old = [was for was, now in found if not now]
        new = sorted((train for alike in waiting.values() for train in alike), key=lambda t: t["train"])
    pairs = [*(("cancelled", was, {}) for was in old), *pairs[::-1], *(("added", {}, now) for now in new)]
    rows = [
        (
            *(change, now.get("train"), was.get("train")),
            *((now or was)[name] for name in ("origin", "destination", "cars")),
            *(
                now.get("distance", 0.0) - was.get("distance", 0.0),
                now.get("links", []),
                was.get("links", []),
            ),
        )
        for change, was, now in pairs
    ]
    return pd.DataFrame(rows, columns=list(_CHANGE_COLUMNS)).astype(_CHANGE_COLUMNS)
