"""Place labels so that none covers another, or a marker."""

from collections.abc import Iterable
from typing import NamedTuple

_LETTER, _HEIGHT, _LONGEST, _MOST = 6.6, 15.0, 38, 45
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))

Box = tuple[float, float, float, float]


class Label(NamedTuple):
    """Text beside a point, `gap` pixels away. Once placed, its centre lies `dx` right and `dy` up from it."""

    text: str
    x: float
    y: float
    gap: float
    strong: bool
    dx: float = 0.0
    dy: float = 0.0


def placed(
    wanted: Iterable[Label], pixel: float, obstacles: Iterable[tuple[float, float, float]]
) -> list[Label]:
    """The labels that fit, the first ones first. `pixel` is a pixel's size on the map.

    An obstacle is a point on the map and a radius in pixels. Zooming in only moves labels further apart.
    """
    taken = [_box(x / pixel, y / pixel, 2 * radius, 2 * radius) for x, y, radius in obstacles]
    found: list[Label] = []
    for label in wanted:
        text = label.text if len(label.text) <= _LONGEST else label.text[: _LONGEST - 1] + "…"
        width = _LETTER * len(text) * (1.08 if label.strong else 0.95) + 4
        for right, up in _SIDES:
            dx, dy = right * (width / 2 + label.gap), up * (_HEIGHT / 2 + label.gap)
            box = _box(label.x / pixel + dx, label.y / pixel + dy, width, _HEIGHT)
            if not any(_overlap(box, other) for other in taken):
                taken.append(box)
                found.append(label._replace(text=text, dx=dx, dy=dy))
                break
        if len(found) == _MOST:
            break
    return found


def _box(x: float, y: float, width: float, height: float) -> Box:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
