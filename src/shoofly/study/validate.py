"""The one validator: every study, however it arrives, passes through `validated`."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from shoofly.errors import Problem, nearest, suggest
from shoofly.study.cells import as_text, parse_column
from shoofly.study.schema import TABLES, Table
from shoofly.study.settings import Settings
from shoofly.study.source import RawTable, Source

_MOST_SUGGESTIONS = 20  # each one compares a word with every node


def validated(
    raw: Mapping[str, RawTable], settings: Settings, settings_source: str
) -> tuple[dict[str, pd.DataFrame], list[Problem]]:
    """The typed tables, and every problem that holds whatever the model."""
    problems: list[Problem] = []
    tables = {}
    for name, table in TABLES.items():
        if name in raw:
            tables[name] = _typed(raw[name], table, problems)
        elif table.required:
            columns = ", ".join(column.name for column in table.columns if column.required)
            fix = f"Add {name}.csv, or a sheet of that name, with the columns {columns}."
            problems.append(Problem(f"The study has no {name} table.", fix))
    links = tables.get("links", pd.DataFrame())
    if "nodes" not in tables and {"from", "to"} <= set(links):
        ends = pd.Series(links[["from", "to"]].to_numpy().ravel(), dtype="str")
        tables["nodes"] = pd.DataFrame({"id": ends.dropna().unique()})
    if "id" in tables.get("nodes", ()):
        for name in raw:
            problems += _unknown_nodes(tables[name], TABLES[name], raw[name].source, tables["nodes"]["id"])
    if "links" in tables and "demand" in tables:
        problems += _unknown_names(settings, settings_source, links, tables["demand"])
    return tables, problems


def _typed(raw: RawTable, table: Table, problems: list[Problem]) -> pd.DataFrame:
    frame, source = raw.frame.reset_index(drop=True), raw.source
    columns: dict[str, pd.Series] = {}
    for at, name in enumerate(_headers(frame, table)):
        if name in columns:
            problems.append(Problem("Two columns have this name.", "Rename one.", source.name, column=name))
        elif name in table.names:
            columns[name], found = parse_column(frame.iloc[:, at], table[name], source)
            problems += found
        else:
            columns[name] = as_text(frame.iloc[:, at])
    problems += _header_faults(list(columns), table, source)
    if table.numbered:
        numbers = pd.Series(np.arange(1, len(frame) + 1)).astype("str")
        columns["id"] = columns["id"].fillna(numbers) if "id" in columns else numbers
    if table.unique_ids and "id" in columns:
        problems += _repeated_ids(columns["id"], source)
    if table.required and not len(frame):
        problems.append(Problem("The table has no rows.", "Add at least one.", source.name))
    order = [name for name in table.names if name in columns]
    return pd.DataFrame(columns, columns=order + [name for name in columns if name not in order])


def _headers(frame: pd.DataFrame, table: Table) -> list[str]:
    """Each header as the schema spells it; a header that the schema lacks stays as it is."""
    given = [str(header).strip() for header in frame.columns]
    folded = [header.lower().replace(" ", "_").replace("-", "_") for header in given]
    spelling = {name: name for name in table.names}
    for column in table.columns:
        if column.name not in folded:
            spelling |= dict.fromkeys(column.synonyms, column.name)
    return [spelling.get(key, header) for key, header in zip(folded, given, strict=True)]


def _header_faults(headers: list[str], table: Table, source: Source) -> Iterator[Problem]:
    absent = [name for name in table.names if name not in headers]
    extra = [header for header in headers if header not in table.names]
    for name in absent:
        if table[name].required:
            like = nearest(name, extra)
            fix = f"Rename the column {like!r}." if like else f"Add it. {table[name].meaning}"
            yield Problem("The column is missing.", fix, source.name, column=name)
    for header in extra:
        like = nearest(header, absent, cutoff=0.8)
        if like and not table[like].required:
            message, fix = "This column is kept but not used.", f"Did you mean {like!r}?"
            yield Problem(message, fix, source.name, column=header, warning=True)


def _repeated_ids(ids: pd.Series, source: Source) -> Iterator[Problem]:
    for at in np.flatnonzero(ids.duplicated() & ids.notna()).tolist():
        yield source.problem(at, "id", ids.iloc[at], "An earlier row has this id.", "Give each row its own.")


def _unknown_nodes(frame: pd.DataFrame, table: Table, source: Source, nodes: pd.Series) -> Iterator[Problem]:
    add = "Add the node to the network, or correct the id."
    for column in table.columns:
        if column.kind == "node" and column.name in frame:
            cells = frame[column.name]
            for count, at in enumerate(np.flatnonzero(cells.notna() & ~cells.isin(nodes)).tolist()):
                fix = suggest(cells.iloc[at], nodes.dropna(), add) if count < _MOST_SUGGESTIONS else add
                yield source.problem(at, column.name, cells.iloc[at], "No node has this id.", fix)


def _unknown_names(
    settings: Settings, source: str, links: pd.DataFrame, demand: pd.DataFrame
) -> Iterator[Problem]:
    """Modes and commodities that the settings name but the tables do not."""
    modes = set(links["mode"].fillna("rail")) if "mode" in links else {"rail"}
    commodities = set(demand["commodity"].dropna().unique()) if "commodity" in demand else set()

    def unused(key: str, name: str, known: set[str], what: str, *, fatal: bool = False) -> Iterator[Problem]:
        if name not in known:
            fix = suggest(name, sorted(known), "Correct the name, or delete the setting.")
            yield Problem(f"No {what} {name!r}.", fix, f"{source}, key {key}", warning=not fatal)

    if settings.access_mode is not None:
        yield from unused("access_mode", settings.access_mode, modes, "link has the mode", fatal=True)
    for mode in settings.modes:
        yield from unused(f"modes.{mode}", mode, modes, "link has the mode")
    for name, factors in settings.commodities.items():
        yield from unused(f"commodities.{name}", name, commodities, "demand row has the commodity")
        for mode in factors:
            yield from unused(f"commodities.{name}.{mode}", mode, modes | {"transfer"}, "link has the mode")
