"""Where a table came from, so that a complaint can point at the cell."""

from dataclasses import dataclass

import pandas as pd

from shoofly.errors import Problem
from shoofly.study.arrays import Ints


@dataclass(frozen=True, eq=False)
class Source:
    """A file or sheet. `rows` gives each record's row number there; without it they count from 1."""

    name: str
    rows: Ints | None = None

    def problem(
        self, index: int, column: str, value: object, message: str, fix: str = "", *, warning: bool = False
    ) -> Problem:
        row = index + 1 if self.rows is None else self.rows[index]
        shown = f"{value:.12g}" if isinstance(value, float) else None if value is None else str(value)
        return Problem(message, fix, self.name, int(row), column, shown, warning)


@dataclass(frozen=True, eq=False)
class RawTable:
    """A table as it was given: any headers, any cell types, nothing checked."""

    frame: pd.DataFrame
    source: Source
