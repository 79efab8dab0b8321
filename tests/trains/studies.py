"""Small studies for the trains model: written out, or drawn at random with every awkward feature."""

import numpy as np
import pandas as pd

import shoofly


def written(links, demand, nodes=None, penalty=5000, **rules):
    """`links` and `demand` are rows of (from, to, length or amount), each with an optional dict of more."""

    def table(rows, *names):
        return pd.DataFrame([dict(zip(names, row[:3], strict=True)) | dict(*row[3:]) for row in rows])

    links = table(links, "from", "to", "length")
    return shoofly.Study(
        links=links.assign(id=links["from"] + links["to"]),
        demand=table(demand, "origin", "destination", "amount"),
        nodes=nodes and pd.DataFrame([{"id": name} | cells for name, cells in nodes.items()]),
        settings={
            "model": "trains",
            "trains": rules,
            "costs": {"unserved_penalty": penalty} if penalty else {},
        },
    )


def drawn(seed, nodes=5, links=7, rows=4):
    random = np.random.default_rng(seed)

    def sometimes(chance, values):
        return np.where(random.random(len(values)) < chance, values, np.nan)

    names = np.array([f"n{at}" for at in range(nodes)])
    yard = (random.random(nodes) < 0.8) | (np.arange(nodes) < 2)
    pairs = [(at, random.integers(at)) for at in range(1, nodes)]
    pairs += [random.choice(nodes, 2, replace=False) for _ in range(links - len(pairs))]
    ends, amount = (
        random.choice(names[yard], (2, rows)),
        random.integers(4, 56, rows) + random.choice([0, 0.5], rows),
    )
    return shoofly.Study(
        nodes=pd.DataFrame({
            "id": names,
            "yard": yard,
            "through": random.random(nodes) < 0.92,
            "classification_cost": sometimes(0.3, random.integers(0, 30, nodes)),
            "train_capacity": sometimes(0.3, random.integers(1, rows, nodes)),
            "car_capacity": sometimes(0.3, random.integers(40, 30 * rows, nodes)),
        }),
        links=pd.DataFrame({
            "from": names[[a for a, _ in pairs]],
            "to": names[[b for _, b in pairs]],
            "length": random.integers(5, 150, links) * (random.random(links) < 0.95),
            "one_way": random.random(links) < 0.12,
            "train_capacity": sometimes(0.8, random.integers(1, 3 + rows // 2, links)),
            "max_train_length": sometimes(0.7, random.integers(3000, 6000, links)),
            "max_train_weight": sometimes(0.4, random.integers(7000, 12000, links)),
            "group": np.where(np.arange(links) < 2, "bridge", None),
        }),
        demand=pd.DataFrame({
            "origin": ends[0],
            "destination": ends[1],
            "amount": amount,
            "length": amount * random.uniform(45, 60, rows),
            "weight": amount * random.uniform(40, 140, rows),
            "unserved_penalty": sometimes(0.2, random.integers(50, 300, rows)),
        }),
        settings={
            "model": "trains",
            "costs": {"unserved_penalty": 2000},
            "trains": {
                "start_cost": float(random.choice([100, 400, 1500])),
                "work_event_cost": float(random.choice([0, 50, 200])),
                "classification_cost": float(random.choice([5, 40])),
                "max_blocks": int(random.integers(2, 6)),
                "max_work_events": int(random.integers(0, 4)),
                "max_block_cars": 50,
            },
        },
    )  # fmt: skip
