"""A binary min-heap on two arrays. The caller holds its size, and skips entries that have gone stale."""

from shoofly.engine.jit import inlined
from shoofly.study import Floats, Ints


@inlined
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an entry and return the new size. The arrays must have room."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if keys[parent] <= key:
            break
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@inlined
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the least entry, which is `keys[0], items[0]`, and return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    at, child = 0, 1
    while child < size:
        child += (child + 1 < size) & (keys[child + 1] < keys[child])
        if key <= keys[child]:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = key, item
    return size
