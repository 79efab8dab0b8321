"""The rows and columns of a result that are worth a first look."""

import pandas as pd

from shoofly.analyses.result import Result
from shoofly.views.figures import is_numeric

_SHIPMENTS = ["origin", "destination", "change", "extra_cost", "amount", "unserved", "extra_distance"]
_COLUMNS = {  # by table, the most telling first
    "shipments": _SHIPMENTS,
    "top": ["rank", "closed", "increase", "unserved"],
    "curve": ["k", "budget", "protected", "built", "closed", "increase", "unserved"],
    "policies": ["policy", "increase", "protected", "closed"],
    "regrets": ["k", "regret", "cost", "best_cost", "closed"],
    "cases": ["demand_scale", "due_shift", "cost", "unserved", "protected", "closed", "status"],
}
_FIRST = {
    "worst": ("top", "curve"),
    "protect": ("policies", "regrets", "curve"),
    "tradeoff": ("points",),
    "expand": ("projects",),
    "schedule": ("movements",),
}
_MOST_COLUMNS = 7


def headline_tables(result: Result) -> list[tuple[str, pd.DataFrame]]:
    """What to print for a result: tables, each with a name for its rows."""
    tables = result.tables
    names = [name for name in (*_FIRST.get(result.command, ()), "cases") if name in tables]
    found = [_headline(result, name) for name in names or list(tables)[:1]]
    return [(name, rows) for name, rows in found if not rows.empty]


def affected(shipments: pd.DataFrame) -> pd.DataFrame:
    """The shipments that a scenario changes, the worst hit first."""
    if "change" not in shipments:
        return shipments.iloc[:0]
    return shipments[~shipments["change"].isin(["unchanged", "unserved"])]


def _headline(result: Result, name: str) -> tuple[str, pd.DataFrame]:
    rows = result.tables[name]
    if name == "shipments" and "change" in rows:
        if result.details.get("closed"):
            return "affected shipments", affected(rows)[_SHIPMENTS]
        dearest = rows.sort_values("cost", ascending=False, kind="stable")
        return "shipments, by cost", dearest[
            ["origin", "destination", "cost", "amount", "unserved", "distance"]
        ]
    if name == "elements" and result.command == "scan":
        columns = ["name", "increase", "unserved", "traffic", "element"]
        return "elements whose closing costs something", rows[rows["increase"] > 0][columns].rename(
            columns={"element": "id"}
        )
    known = [column for column in _COLUMNS.get(name, ()) if column in rows]
    if name == "curve" and "increase" not in rows:
        known = []
    columns = known or [column for column in rows if column != "element" or "name" not in rows]
    columns = [column for column in columns if _says_something(rows[column])]
    return "rows" if name in _COLUMNS else name, rows[columns[:_MOST_COLUMNS]]


def _says_something(cells: pd.Series) -> bool:
    return bool(
        cells.notna().any() if is_numeric(cells) else any(cell not in ([], None) for cell in cells.tolist())
    )
