"""A scenario: what is closed, and what is left with part of its capacity."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Closures:
    """Iterating, `in` and `len` see the wholly closed elements, by names such as `link:A-B`.

    `reduced` pairs each partly closed element with the share of its capacity that is left.
    """

    closed: frozenset[str] = frozenset()
    reduced: tuple[tuple[str, float], ...] = ()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.closed))

    def __contains__(self, element: object) -> bool:
        return element in self.closed

    def __len__(self) -> int:
        return len(self.closed)

    def __bool__(self) -> bool:
        return bool(self.closed or self.reduced)

    def __or__(self, elements: Iterable[str]) -> "Closures":
        return Closures(self.closed.union(elements), self.reduced)

    def __sub__(self, elements: Iterable[str]) -> "Closures":
        return Closures(self.closed.difference(elements), self.reduced)

    @property
    def words(self) -> list[str]:
        """The scenario as `--close` takes it."""
        return [*self, *(f"{element}={share!r}" for element, share in self.reduced)]


INTACT = Closures()
