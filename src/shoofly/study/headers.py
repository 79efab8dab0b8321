"""Headers as people write them, to the schema's column names."""

import re
from collections.abc import Iterable, Iterator

from shoofly.errors import Problem, nearest
from shoofly.study.numerals import UNIT
from shoofly.study.schema import Table
from shoofly.study.source import Source
from shoofly.study.text import cell_text, clean

_NOT_LETTERS = re.compile(rf"[(\[](?:{UNIT})[)\]]$|[\s_\-]")


def folded(header: object) -> str:
    """What `One way`, `ONE_WAY` and `oneWay` have in common. A unit, as in `Length (km)`, goes too."""
    return _NOT_LETTERS.sub("", clean(cell_text(header)).lower())


def known_headers(table: Table) -> set[str]:
    """Every header that the table understands, folded."""
    return {folded(name) for column in table.columns for name in (column.name, *column.synonyms)}


def spelt(headers: Iterable[object], table: Table) -> list[str]:
    """Each header as the schema spells it. One that the schema lacks stays as it is."""
    given = [clean(cell_text(header)) or f"column {at}" for at, header in enumerate(headers, 1)]
    keys = [folded(header) for header in given]
    spelling = {}
    for column in table.columns:
        present = [key for key in map(folded, (column.name, *column.synonyms)) if key in keys]
        if present:  # the name beats its synonyms, and an earlier synonym a later one
            spelling[present[0]] = column.name
    return [spelling.get(key, header) for key, header in zip(keys, given, strict=True)]


def header_faults(headers: list[str], table: Table, source: Source) -> Iterator[Problem]:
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
