"""Small studies for the flow model's tests."""

import numpy as np
import pandas as pd

from shoofly import Study


def random_study(seed, *, deadlines=None, capacities=True, nodes=6, links=11, rows=6, money=1.0):
    """Has parallel, one-way and free links, dead ends, commodities, and rows that repeat or go nowhere."""
    rng = np.random.default_rng(seed)
    ids = np.array([f"n{at}" for at in range(nodes)])

    def sometimes(share, values):
        return np.where(rng.random(len(values)) < share, values, np.nan)

    node_table = pd.DataFrame({
        "id": ids,
        "through": rng.random(nodes) < 0.9,
        "terminal": rng.random(nodes) < 0.6,
        "transfer_cost": money * rng.integers(0, 4, nodes),
        "transfer_hours": rng.integers(0, 3, nodes),
        "transfer_capacity": sometimes(0.6 * capacities, rng.integers(0, 15, nodes)),
    })  # fmt: skip
    ends = np.array([rng.choice(nodes, 2, replace=False) for _ in range(links)])
    rail = np.append([False, True], rng.random(links - 2) < 0.4)
    link_table = pd.DataFrame({
        "id": [f"l{at}" for at in range(links)],
        "from": ids[ends[:, 0]],
        "to": ids[ends[:, 1]],
        "mode": np.where(rail, "rail", "road"),
        "one_way": rng.random(links) < 0.15,
        "length": rng.integers(1, 9, links),
        "cost": money * rng.integers(0, 12, links) * np.where(rail, 1, 2),
        "hours": rng.integers(1, 7, links),
        "capacity": sometimes(0.8 * capacities, rng.integers(0, 22, links)),
        "group": np.where(rng.random(links) < 0.3, "bridge", None),
    })  # fmt: skip
    demand = pd.DataFrame({
        "origin": rng.choice(ids, rows),
        "destination": rng.choice(ids, rows),
        "amount": rng.integers(0, 14, rows),
        "commodity": np.append(["ore", "food"], rng.choice(["ore", "food"], rows - 2)),
        "unserved_penalty": money * sometimes(0.3, rng.integers(5, 60, rows)),
    })  # fmt: skip
    if deadlines:
        demand["due_hours"] = sometimes(0.85, rng.integers(3, 13, rows))
        demand["late_penalty"] = money * sometimes(0.7 * (deadlines == "soft"), rng.integers(0, 9, rows))
    settings = {
        "model": "flow",
        "costs": {"unserved_penalty": 100 * money},
        "commodities": {"ore": {"rail": 0.5, "transfer": 2}},
        **({"access_mode": "road"} if seed % 2 else {}),
    }
    demand = pd.concat([demand, demand.head(1).assign(amount=3)])
    return Study(nodes=node_table, links=link_table, demand=demand, settings=settings)


def study_of(links, demand, *, nodes=None, projects=None, **settings):
    """Tables as a header line and rows, with commas."""

    def table(text):
        header, *rows = (line.strip().split(",") for line in text.strip().splitlines())
        return pd.DataFrame(rows, columns=header)

    tables = {"links": links, "demand": demand, "nodes": nodes, "projects": projects}
    given = {name: table(text) for name, text in tables.items() if text}
    return Study(**given, settings={"model": "flow", "costs": {"unserved_penalty": 100}, **settings})


def random_closures(study, seed):
    rng, links, nodes = np.random.default_rng(seed), study.links, study.nodes
    whole = [
        *("link:" + links["id"]),
        *("node:" + nodes["id"]),
        *("terminal:" + nodes["id"][nodes["terminal"]]),
    ]
    close = rng.choice(whole, 2, replace=False).tolist()
    partly = [name for name in "link:" + links["id"][links["capacity"].notna()] if name not in close]
    return close + [f"{name}=0.45" for name in partly[:1]]
