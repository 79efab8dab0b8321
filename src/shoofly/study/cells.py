"""Cells as given, to typed columns: text as `str`, numbers as `float64`, flags as `boolean`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shoofly.errors import Problem
from shoofly.study.arrays import Bools
from shoofly.study.schema import Column
from shoofly.study.source import Source

_FLAGS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with blanks missing. The number 7.0 becomes `7`, so that it matches its text twin."""
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object).map(_cell_text, na_action="ignore")
    text = cells.astype("str").str.strip()
    return text.mask(text == "")


def _cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def split_stops(cell: str) -> list[str]:
    """The node ids in `A>B>C`."""
    return [stop.strip() for stop in cell.split(">")]


def parse_column(cells: pd.Series, column: Column, source: Source) -> tuple[pd.Series, list[Problem]]:
    """The typed column, and a problem for each cell that does not fit it."""
    given: pd.Series
    values: pd.Series
    if column.numeric and cells.dtype.kind in "iuf":
        given = values = cells.astype("float64")
    else:
        given = values = as_text(cells)
        if column.numeric:
            values = _numbers(given)
        elif column.kind == "flag":
            values = given.str.lower().map(_FLAGS).astype("boolean")
    problems = [
        source.problem(at, column.name, None if pd.isna(given.iloc[at]) else given.iloc[at], message, fix)
        for bad, message, fix in _faults(given.isna().to_numpy(), values, column)
        for at in np.flatnonzero(bad).tolist()
    ]
    return values, problems


def _numbers(text: pd.Series) -> pd.Series:
    # `to_numeric` only sorts out the readable cells: its own values can be off in the last digit.
    return text.where(pd.to_numeric(text, errors="coerce").notna()).astype("float64")


def _faults(blank: Bools, values: pd.Series, column: Column) -> Iterator[tuple[Bools, str, str]]:
    if column.required:
        yield blank, "The cell is blank.", "Fill it in, or delete the row."
    unread = values.isna().to_numpy() & ~blank
    if column.kind == "flag":
        yield unread, "Not yes or no.", "Write yes or no."
    if not column.numeric:
        return
    numbers = values.to_numpy()
    finite = np.isfinite(numbers)
    or_blank = "" if column.required else ", or leave the cell blank"
    yield unread, "Not a number.", f"Write one such as 12.5{or_blank}."
    yield np.isinf(numbers), "Not a finite number.", f"Write one such as 12.5{or_blank}."
    low = "The number is negative." if column.least == 0 else "The number is too small."
    yield finite & (numbers < column.least), low, f"Give {column.least:g} or more."
    yield finite & (numbers > column.most), "The number is too large.", f"Give at most {column.most:g}."
    if column.positive:
        yield numbers == 0, "The number is zero.", "Give more than 0."
    if column.kind == "count":
        yield finite & (numbers != np.round(numbers)), "Not a whole number.", "Round it."
