"""Random small studies, and the route model written again from its definition on NetworkX."""

import math
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd

from shoofly import Study

KINDS = ["link", "group", "node", "terminal"]


def random_study(seed, *, nodes=7, links=12, rows=6, weights=False):
    """Small whole costs give ties and zeros. There are loops, parallels, islands and one-way links."""
    rng = np.random.default_rng(seed)
    names, modes = [f"n{at}" for at in range(nodes)], ["rail", "road", "water"][: rng.integers(1, 4)]

    def prices(count):
        choices = [0, 0.5, 1, 1, 1, 2] if weights else [1]
        return {"close_cost": rng.choice(choices, count), "protect_cost": rng.choice(choices, count)}

    link_table = pd.DataFrame({
        "from": rng.choice(names, links), "to": rng.choice(names, links), "mode": rng.choice(modes, links),
        "length": rng.integers(0, 6, links),
        "cost": np.where(rng.random(links) < 0.3, rng.random(links) * 5, np.nan),
        "one_way": rng.random(links) < rng.choice([0, 0.3]),
        "group": ["g", *rng.choice(["", "", "g", "h"], links - 1)],
        "closable": [True, *(rng.random(links - 1) < 0.9)], **prices(links),
    })  # fmt: skip
    link_table.loc[link_table["group"] == "g", "closable"] = True
    node_table = pd.DataFrame({
        "id": names, "through": rng.random(nodes) < 0.85, "terminal": [True, *(rng.random(nodes - 1) < 0.6)],
        "transfer_cost": rng.integers(0, 3, nodes), **prices(nodes),
    })  # fmt: skip
    demand = pd.DataFrame({
        "origin": rng.choice(names[: rng.integers(1, nodes + 1)], rows),
        "destination": rng.choice(names[-rng.integers(1, nodes + 1) :], rows),
        "amount": rng.integers(0, 9, rows), "commodity": ["ore", *rng.choice(["", "ore"], rows - 1)],
        "unserved_penalty": rng.choice([np.nan, np.nan, 4.25, 60], rows),
    })  # fmt: skip
    first = link_table["mode"][0]
    settings = {
        "costs": {"unserved_penalty": 30.1},
        "modes": {first: {"cost_per_length": 0.5}},
        "commodities": {"ore": {first: 2, "transfer": 1.5}},
        "access_mode": first if rng.random() < 0.4 else None,
    }
    return Study(nodes=node_table, links=link_table, demand=demand, settings=settings)


class Reference:
    def __init__(self, study):
        self.settings = study.settings
        self.nodes = {row["id"]: row for row in study.nodes.to_dict("records")}
        self.links, self.demand = study.links.to_dict("records"), study.demand.to_dict("records")
        self.modes = {link["mode"] for link in self.links}

    def graph(self, row, closed):
        """One row's own graph: a node that is not `through` has only the arcs that this row may use."""
        settings, graph = self.settings, nx.MultiDiGraph()
        for link in self.links:
            names = {
                f"link:{link['id']}",
                f"group:{link['group']}",
                f"node:{link['from']}",
                f"node:{link['to']}",
            }
            if names.isdisjoint(closed):
                mode = link["mode"]
                cost = (
                    link["length"] * settings.mode(mode).cost_per_length
                    if math.isnan(link["cost"])
                    else link["cost"]
                )
                for a, b in [(link["from"], link["to"]), (link["to"], link["from"])][
                    : 1 if link["one_way"] else 2
                ]:
                    leaves = self.nodes[a]["through"] or a == row["origin"]
                    if leaves and (self.nodes[b]["through"] or b == row["destination"]):
                        graph.add_edge(
                            (a, mode), (b, mode), weight=cost * settings.factor(row["commodity"], mode)
                        )
        for name, node in self.nodes.items():
            if node["terminal"] and f"terminal:{name}" not in closed:
                for old, new in permutations(self.modes, 2):
                    cost = node["transfer_cost"] * settings.factor(row["commodity"], "transfer")
                    graph.add_edge((name, old), (name, new), weight=cost)
        for mode in [settings.access_mode] if settings.access_mode else self.modes:
            graph.add_edge("start", (row["origin"], mode), weight=0)
            graph.add_edge((row["destination"], mode), "end", weight=0)
        return graph

    def price(self, row, closed=()):
        if row["origin"] == row["destination"]:
            return 0.0
        return nx.single_source_dijkstra_path_length(self.graph(row, closed), "start").get("end", math.inf)

    def solve(self, closed=()):
        """The cost, and the amount left behind."""
        cost = unserved = 0.0
        for row in self.demand:
            own, price = row["unserved_penalty"], self.price(row, closed)
            penalty = self.settings.costs.unserved_penalty if math.isnan(own) else own
            cost += row["amount"] * min(price, penalty)
            unserved += row["amount"] * (price > penalty)
        return cost, unserved
