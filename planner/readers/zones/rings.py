"""The numbers in a ring of corners, however a file writes them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import MAX_COORDINATE


class Positions(NamedTuple):
    """The rows (x, y) of a ring that can be read, and whether those are all."""

    points: np.ndarray
    is_whole: bool


class _Pair(NamedTuple):
    depth: int  # how many lists are around it
    point: tuple[float, float]


def positions(ring: Any) -> Positions:
    """Return what can be read of a ring, also from text."""
    with suppress(TypeError, ValueError, OverflowError):
        table = np.array(ring, float)
        if table.ndim == 2 and table.shape[1] >= 2:
            points = table[:, :2]
            if (np.abs(points) <= MAX_COORDINATE).all():
                return Positions(points, is_whole=True)

    pairs = list(_pairs_in(ring))
    points = np.reshape([pair.point for pair in pairs], (-1, 2))
    has_every_corner = isinstance(ring, list) and len(pairs) == len(ring) > 0
    is_flat = all(pair.depth == 1 for pair in pairs)
    return Positions(points, is_whole=has_every_corner and is_flat)


def _pairs_in(node: Any, depth: int = 0) -> Iterator[_Pair]:
    """Yield the pairs of numbers at any depth, so that even a faulty shape can be found to be far away."""
    if not isinstance(node, list):
        return

    if any(isinstance(child, list) for child in node[:2]):
        for child in node:
            yield from _pairs_in(child, depth + 1)
        return

    try:
        x, y = map(_coordinate, node[:2])
    except ValueError:
        return
    if abs(x) + abs(y) <= MAX_COORDINATE:
        yield _Pair(depth, (x, y))


def _coordinate(value: object) -> float:
    """Return the value as a number. Text may have a decimal comma."""
    return float(str(value).replace(",", "."))
