"""Lanes, the areas that they map, and how far a vehicle flies straight before and after one."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .errors import MAX_COORDINATE, InputError, boolean, checked_distance, finite_number, positive_number

Corners = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Lane:
    """A target that is a line, which may be flown either way. Its row of `points` is a point on it.

    Args:
        line: The corners (x, y). Two make a straight lane, and more make a corridor with bends.
        range: How far the track may be from a corridor's line, as it is where it rounds a bend.
        area: The name of the `Area` that it maps, if any.

    Raises:
        InputError: There are fewer than two corners, or two in a row are the same.

    Example:
        lane = Lane([(0, 300), (800, 300)])
        instance = Instance([(0, 0), (400, 300)], 1, 90, lanes=[None, lane], run_in=120, run_out=50)
    """

    line: Sequence[Sequence[float]]
    _: KW_ONLY
    range: float = 0.0
    area: str = ""

    def __post_init__(self) -> None:
        line = _checked_corners("a lane", self.line, least=2)
        if any(start == end for start, end in pairwise(line)):
            raise InputError("two corners of a lane are the same")
        object.__setattr__(self, "line", line)
        object.__setattr__(self, "range", checked_distance("a lane's range", self.range))
        object.__setattr__(self, "area", str(self.area))

    @property
    def has_bends(self) -> bool:
        """Whether it is a corridor, and not one straight."""
        return len(self.line) > 2

    def nearest_segment(self, point: Sequence[float] | np.ndarray) -> tuple[int, float]:
        """Return the index of the segment that is nearest to the point, and its distance."""
        corners = np.array(self.line)
        steps = np.diff(corners, axis=0)
        offsets = np.asarray(point) - corners[:-1]
        shares = np.clip((offsets * steps).sum(axis=1) / (steps**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(offsets - shares[:, None] * steps, axis=1)
        return int(distances.argmin()), float(distances.min())


@dataclass(frozen=True)
class Area:
    """Ground that lanes are to map. No solver reads it: summaries and pictures show how much is covered.

    Args:
        name: What its lanes call it.
        rings: The corners (x, y) of its outline, and then those of each hole.
        spacing: The width of the strip that one lane covers.

    Raises:
        InputError: A ring has fewer than three corners, or the spacing is not positive.

    Example:
        field = Area("field", [[(0, 270), (800, 270), (800, 330), (0, 330)]], spacing=60)
    """

    name: str
    rings: Sequence[Sequence[Sequence[float]]]
    spacing: float

    def __post_init__(self) -> None:
        if not isinstance(self.rings, list | tuple) or not self.rings:
            raise InputError("an area needs a list of rings")
        rings = tuple(_checked_corners("an area's ring", ring, least=3) for ring in self.rings)
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "rings", rings)
        object.__setattr__(self, "spacing", positive_number("the spacing", self.spacing))


@dataclass(frozen=True)
class Survey:
    """How lanes and level passes are flown, and what the lanes map.

    Attributes:
        level_pass: Whether every point is crossed on a straight. One with a bearing always is.
        run_in: The straight over the ground before a lane or a level pass.
        run_out: The one after it.
        areas: What the lanes map.
    """

    level_pass: bool = False
    run_in: float = 0.0
    run_out: float = 0.0
    areas: tuple[Area, ...] = ()


def checked_survey(level_pass: Any, run_in: Any, run_out: Any, areas: Any) -> Survey:
    """Return the survey for an instance's arguments."""
    if not isinstance(areas, list | tuple) or not all(isinstance(area, Area) for area in areas):
        raise InputError("areas must be a list of Area objects")
    if len({area.name for area in areas}) < len(areas):
        raise InputError("two areas have the same name")
    return Survey(
        level_pass=boolean("level_pass", level_pass),
        run_in=checked_distance("the run-in", run_in),
        run_out=checked_distance("the run-out", run_out),
        areas=tuple(areas),
    )


def _checked_corners(what: str, given: Any, least: int) -> Corners:
    sequences = list | tuple | np.ndarray
    is_list = isinstance(given, sequences) and len(given) >= least
    if not is_list or not all(isinstance(corner, sequences) and len(corner) == 2 for corner in given):
        raise InputError(f"{what} needs {least} or more corners (x, y)")
    corners = []
    for x, y in given:
        corner = finite_number(f"x of {what}", x), finite_number(f"y of {what}", y)
        if max(map(abs, corner)) > MAX_COORDINATE:
            raise InputError(f"the coordinates of {what} must be within {MAX_COORDINATE:g}")
        corners.append(corner)
    return tuple(corners)
