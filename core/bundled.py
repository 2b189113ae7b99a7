"""The paper's 16 instances. The coordinates are from TSPLIB (Reinelt 1991)."""

import functools
from pathlib import Path

import numpy as np

from .errors import one_of
from .instance import Instance


@functools.cache
def _rows() -> dict[str, list[str]]:
    lines = (Path(__file__).parent / "data" / "instances.txt").read_text().splitlines()
    return {name: numbers for name, *numbers in map(str.split, lines) if name != "#"}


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
    radius, *coordinates = map(float, _rows()[one_of("a bundled instance", name, _rows())])
    return Instance(np.reshape(coordinates, (-1, 2)), 3, radius, headings=8, name=name)
