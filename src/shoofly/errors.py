"""What is wrong with a user's input, said so that they can mend it."""

import difflib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

_SHOWN_OF_A_KIND = 20
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Problem:
    """One fault or doubt, with its place and its repair. `row` counts as a spreadsheet does."""

    message: str
    fix: str = ""
    source: str = ""
    row: int | None = None
    column: str = ""
    value: str | None = None
    warning: bool = False

    def __str__(self) -> str:
        value = self.value
        if value is not None and len(value) > _LONGEST_VALUE:
            value = value[:_LONGEST_VALUE] + "..."
        place = [
            self.source,
            "" if self.row is None else f"row {self.row}",
            self.column and f"column {self.column}",
            "" if value is None else f"value {value!r}",
        ]
        where = ", ".join(filter(None, place))
        return " ".join(filter(None, [where and f"{where}:", self.message, self.fix]))


class InputError(ValueError):
    """Bad input or usage. `problems` holds everything that was found, not only the first."""

    def __init__(self, problems: str | Problem | Iterable[Problem], fix: str = "") -> None:
        if isinstance(problems, str):
            problems = Problem(problems, fix)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(digest(self.problems))


def raise_errors(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    """Raise if any problem is an error; otherwise hand back the warnings."""
    found = tuple(problems)
    if any(not problem.warning for problem in found):
        raise InputError(sorted(found, key=lambda problem: problem.warning))
    return found


def digest(problems: Iterable[Problem]) -> list[str]:
    """A line for each problem, except that a long run of one kind ends in a count."""
    seen: Counter[tuple[str, str, str]] = Counter()
    lines = []
    for problem in problems:
        kind = (problem.source, problem.column, problem.message)
        seen[kind] += 1
        if seen[kind] <= _SHOWN_OF_A_KIND:
            lines.append(f"Warning: {problem}" if problem.warning else str(problem))
    for (source, column, message), count in seen.items():
        if count > _SHOWN_OF_A_KIND:
            more = f"{count - _SHOWN_OF_A_KIND:,} more like this: {message}"
            lines.append(str(Problem(more, source=source, column=column)))
    return lines


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` most likely misspells."""
    by_folded = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[found[0]] if found else None


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A repair that names the nearest known word, or else `otherwise`, or else the choices."""
    choices = list(known)
    match = nearest(word, choices)
    if match is not None:
        return f"Did you mean {match!r}?"
    return otherwise or f"Use one of: {listing(choices, 12)}."


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and a count of the rest."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
