"""Seeded studies with projects, and every affordable way of building them, done by hand."""

from itertools import combinations

import numpy as np
import pandas as pd

from tests.flow.studies import random_study


def with_projects(study, seed, columns, count=5):
    """Projects that mostly help but sometimes harm, with a new link among them. Some may conflict."""
    rng, links, rows = np.random.default_rng(seed), study.links, []
    for number in range(count - 1):
        cost = int(rng.integers(1, 5))
        for table, column in (
            columns[at] for at in rng.choice(len(columns), rng.integers(1, 3), replace=False)
        ):
            frame = getattr(study, table)
            row = frame.iloc[rng.integers(len(frame))]
            if column in ("terminal", "through", "one_way"):
                value = "no" if row.get(column, False) else "yes"
            else:
                better = 3.0 if "capacity" in column else 0.25
                old = row[column] if pd.notna(row.get(column)) else 4
                value = str(np.floor((old + 1) * (better if rng.random() < 0.8 else 1 / better)))
            rows.append((f"p{number}", cost, f"{table[:-1]}:{row['id']}", column, value))
    ends = rng.choice(study.nodes["id"], 2, replace=False)
    new = links.tail(1).assign(id="new", project="line", **{"from": ends[0], "to": ends[1]})
    projects = pd.DataFrame(
        [*rows, ("line", 3, None, None, None)], columns=["id", "cost", "element", "column", "value"]
    )
    return study.replace(links=pd.concat([links, new]), projects=projects)


def path_study(seed, *, failing=False, count=5):
    study = random_study(seed, deadlines=[None, None, "hard", "soft"][seed % 4], rows=8)
    if failing:
        rng = np.random.default_rng(seed)
        days = 400 if seed % 3 == 0 else 9  # the first adds up to far more than a year
        study = study.replace(
            links=study.links.assign(failures_per_year=rng.choice([0, 0, 0.4, 0.9], 11), outage_days=days)
        )
    link_columns = ["capacity", "cost", "hours", "one_way", *["failures_per_year"] * failing]
    columns = [("links", name) for name in link_columns]
    columns += [("nodes", name) for name in ("terminal", "transfer_capacity", "transfer_cost")]
    return with_projects(study, seed, columns, count)


def by_hand(study, chosen):
    """The study with these projects built and the other new links gone, through the public interface."""
    tables = {
        "link": study.links.astype(object).set_index("id"),
        "node": study.nodes.astype(object).set_index("id"),
    }
    for row in study.projects.dropna(subset="element").itertuples():
        if row.id in chosen:
            kind, name = row.element.split(":")
            if row.column not in tables[kind]:
                tables[kind][row.column] = None
            tables[kind].loc[name, row.column] = row.value
    links = tables["link"].reset_index()
    links = links[links["project"].isna() | links["project"].isin(chosen)].drop(columns="project")
    return study.replace(links=links, nodes=tables["node"].reset_index(), projects=study.projects.head(0))


def affordable_sets(study, budget):
    projects = study.projects
    costs = projects.groupby("id")["cost"].first().to_dict()
    edits = projects.dropna(subset="element")[["id", "element", "column"]].to_numpy().tolist()
    for size in range(len(costs) + 1):
        for chosen in combinations(costs, size):
            cells = [(element, column) for name, element, column in edits if name in chosen]
            if sum(map(costs.get, chosen)) <= budget and len(set(cells)) == len(cells):
                yield frozenset(chosen)
