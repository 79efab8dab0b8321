"""Small studies: one to work out by hand, and seeded ones with every awkward feature."""

from itertools import combinations

import numpy as np
import pandas as pd

import shoofly


def line(**settings):
    """Terminals A, B and C lie 100 apart, each an hour from its customer. A train over all 200 costs 400.

    From a to c, a container costs 10 + 200 + 10 by rail and 500 by truck. From a to b, 120 and 300.
    """
    links = [("AB", "A", "B", "rail", 100, None), ("BC", "B", "C", "rail", 100, None)]
    links += [(node + node.upper(), node, node.upper(), "road", 40, 1) for node in "abc"]
    links += [("ac", "a", "c", "road", 220, 50), ("ab", "a", "b", "road", 120, 30)]
    return shoofly.Study(
        nodes=pd.DataFrame(
            {"id": list("ABCabc"), "terminal": [True] * 3 + [False] * 3, "through": [True] * 3 + [False] * 3}
        ).assign(transfer_capacity=[40, 40, 40, None, None, None], x=[0, 1, 2] * 2, y=[0] * 3 + [1] * 3),
        links=pd.DataFrame(links, columns=["id", "from", "to", "mode", "length", "hours"]),
        demand=pd.DataFrame({"origin": "a", "destination": ["c", "b"], "amount": [16, 5]}),
        services=pd.DataFrame({"id": ["east"], "stops": "A>B>C"}).assign(
            capacity=10, speed=50, cost_per_length=1, train_cost_per_hour=100
        ),
        settings={
            "model": "services",
            "costs": {"unserved_penalty": 2000},
            "services": {"truck_cost_per_hour": 10, "max_drayage_hours": 2, **settings},
        },
    )


def seeded(seed):
    """Six stations, of which most are terminals, and six customers."""
    random = np.random.default_rng(seed)
    stations, customers = [f"T{at}" for at in range(6)], [f"c{at}" for at in range(6)]

    def some(values, share):
        return np.where(random.random(len(values)) < share, values, np.nan)

    nodes = pd.DataFrame({"id": stations + customers, "through": [True] * 6 + list(random.random(6) < 0.2)})
    nodes["terminal"] = [True] * 5 + [seed % 2 == 0] + [False] * 6
    nodes["transfer_capacity"] = some(random.integers(8, 60, 12), 0.7)
    nodes["transfer_capacity"] = nodes["transfer_capacity"].where(nodes["terminal"])
    nodes.loc[0, "transfer_capacity"] = 31
    nodes["transfer_cost"] = random.integers(0, 9, 12) * nodes["terminal"]
    nodes["transfer_hours"] = random.integers(0, 2, 12) * nodes["terminal"]

    links = [
        (a, stations[at - 1], "rail", random.integers(40, 160), None, False) for at, a in enumerate(stations)
    ]
    links += [(*random.choice(stations, 2, replace=False), "rail", random.integers(0, 200), None, True)]
    for at, customer in enumerate(customers):
        for station in (stations[at], random.choice(stations)):
            links.append(
                (
                    customer,
                    station,
                    "road",
                    30,
                    random.integers(1, 8) / 2 + (station != stations[at]) / 2,
                    False,
                )
            )
    for pair in combinations(customers, 2):
        if random.random() < 0.5:
            links.append((*pair, "road", 300, random.integers(8, 20), random.random() < 0.2))
    links = pd.DataFrame(links, columns=["from", "to", "mode", "length", "hours", "one_way"])
    links["group"] = np.where(links.index.isin([1, 4, 9]), "bridge", None)

    demand = pd.DataFrame(
        random.choice([*customers, *customers, "T1"], (14, 2)), columns=["origin", "destination"]
    )
    demand["amount"] = random.integers(0, 16, 14)
    demand["due_hours"] = some(random.integers(8, 22, 14), 0.6)
    demand["late_penalty"] = some(random.integers(1, 40, 14), 0.7)
    demand["unserved_penalty"] = some(random.integers(200, 900, 14), 0.2)
    demand["commodity"] = random.choice(["boxes", "reefers"], 14)

    stops = [">".join(random.choice(stations, random.integers(3, 6), replace=False)) for _ in range(6)]
    services = pd.DataFrame({"id": [f"s{at}" for at in range(8)], "stops": stops + stops[:2]})
    services["capacity"] = some(random.choice([7, 12, 12.5, 20], 8), 0.85)
    services["speed"], services["cost_per_length"] = random.integers(30, 70, 8), random.uniform(0.2, 0.6, 8)
    services["train_cost_per_hour"] = random.integers(0, 90, 8)
    rules = {"truck_cost_per_hour": 45, "max_drayage_hours": 3.5, "cancel_at_closed_ends": seed % 3 > 0}
    settings = {"model": "services", "costs": {"unserved_penalty": 1500}, "services": rules}
    settings["commodities"] = {"reefers": {"rail": 1.3, "road": 1.1, "transfer": 2}}
    return shoofly.Study(nodes=nodes, links=links, demand=demand, services=services, settings=settings)


def with_prices(study, seed):
    """The same, with unequal costs to close and to protect."""
    prices = np.random.default_rng(seed).choice([0.5, 1, 1.5], (2, len(study.nodes)))
    return study.replace(nodes=study.nodes.assign(close_cost=prices[0], protect_cost=prices[1]))


def terminals(study):
    return [f"terminal:{node}" for node in study.nodes["id"][study.nodes["terminal"].astype(bool)]]
