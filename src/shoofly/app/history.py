"""The closures that a user has made, with a way back."""

from collections.abc import Iterable

from shoofly.study import INTACT, Closures


class History:
    def __init__(self) -> None:
        self._steps = [INTACT]

    @property
    def now(self) -> Closures:
        return self._steps[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._steps) > 1

    def share_left(self, element: str) -> float:
        """0 if it is closed, and 1 if it is wholly open."""
        return 0.0 if element in self.now else dict(self.now.reduced).get(element, 1.0)

    def leaving(self, elements: Iterable[str], share: float) -> Closures:
        """The present scenario, but with this share of each of these elements left."""
        shares = dict.fromkeys(self.now, 0.0) | dict(self.now.reduced) | dict.fromkeys(elements, share)
        closed = frozenset(name for name, left in shares.items() if left == 0)
        return Closures(closed, tuple(sorted(item for item in shares.items() if 0 < item[1] < 1)))

    def go_to(self, closures: Closures) -> None:
        if closures != self.now:
            self._steps.append(closures)

    def undo(self) -> None:
        if self.can_undo:
            self._steps.pop()
