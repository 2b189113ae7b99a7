"""The paper's 16 instances. The coordinates are from TSPLIB (Reinelt 1991)."""

import functools
from pathlib import Path

import numpy as np

from .errors import one_of
from .instance import Instance

_TABLE = Path(__file__).parent / "data" / "instances.txt"


@functools.cache
def _rows() -> dict[str, list[str]]:
    """Return each instance's numbers by its name: the radius, and then x and y of each point."""
    rows = {}
    for line in _TABLE.read_text().splitlines():
        name, *numbers = line.split()
        if name != "#":
            rows[name] = numbers
    return rows


def bundled_names() -> tuple[str, ...]:
    """The names of the paper's instances, smallest first.

    Example:
        assert bundled_names()[0] == "ulysses16"
    """
    return tuple(_rows())


def bundled_instance(name: str) -> Instance:
    """One of the paper's 16 instances, with its 3 vehicles, 8 headings and radius.

    Args:
        name: One of `bundled_names()`.

    Raises:
        InputError: There is no such instance.

    Example:
        assert bundled_instance("pr76").target_count == 75
    """
    rows = _rows()
    one_of("a bundled instance", name, rows)
    radius, *coordinates = map(float, rows[name])
    points = np.reshape(coordinates, (-1, 2))
    return Instance(points, vehicles=3, radius=radius, headings=8, name=name)
