"""Areas that every track has to stay out of, or within."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .errors import MAX_COORDINATE, InputError, finite_number, one_of, positive_number

KEEP_OUT, KEEP_IN = "keep-out", "keep-in"
MAX_ZONES, MAX_CORNERS = 100, 1000


@dataclass(frozen=True, kw_only=True)
class Zone:
    """An area that tracks keep out of, or within. It is either a circle or a polygon.

    Args:
        circle: (x, y, radius), in the unit of the instance's points.
        polygon: The corners (x, y), in order around the edge.
        kind: "keep-out" or "keep-in". With several keep-in zones, tracks stay within all of them.
        name: What pictures and messages call it.
        place: Where a file has it, which messages name too. Plans do not store it.

    Raises:
        InputError: It has both shapes or neither, or the polygon crosses itself.

    Example:
        instance = Instance([(0, 0), (900, 0)], 1, 50, zones=[Zone(circle=(450, 0, 120))], clearance=30)
    """

    circle: Sequence[float] = ()
    polygon: Sequence[Sequence[float]] = ()
    kind: str = KEEP_OUT
    name: str = ""
    place: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        one_of("a zone's kind", self.kind, (KEEP_OUT, KEEP_IN))
        if bool(len(self.circle)) == bool(len(self.polygon)):
            raise InputError("a zone is either a circle or a polygon")
        circle = _numbers(self.circle, 3, "a circle is x, y and a radius") if len(self.circle) else ()
        if circle:
            positive_number("a circle's radius", circle[2])
        object.__setattr__(self, "circle", circle)
        object.__setattr__(self, "polygon", () if circle else _checked_corners(self.polygon))

    @property
    def side(self) -> int:
        """1 if tracks stay outside the shape, and -1 if inside."""
        return 1 if self.kind == KEEP_OUT else -1

    def room(self, points: np.ndarray) -> np.ndarray:
        """Each point's distance from the edge: negative on its wrong side."""
        import shapely  # plain problems do without it

        if self.circle:
            return self.side * (np.hypot(*(points - self.circle[:2]).T) - self.circle[2])
        shape = shapely.polygons(self.polygon)
        signs = np.where(shapely.contains_xy(shape, *points.T), -self.side, self.side)
        return signs * shapely.distance(shape.exterior, shapely.points(points))

    def admits(self, lines: Any, clearance: float) -> np.ndarray:
        """Whether each of these shapely lines keeps the clearance."""
        import shapely

        if self.circle:
            centre = shapely.Point(self.circle[:2])
            reach = (shapely.distance if self.side > 0 else shapely.hausdorff_distance)(centre, lines)
            return self.side * (reach - self.circle[2]) >= clearance
        shape = shapely.polygons(self.polygon)
        edge = shape.exterior
        shapely.prepare([shape, edge])
        is_placed = shapely.disjoint(shape, lines) if self.side > 0 else shapely.covers(shape, lines)
        return is_placed & ~shapely.dwithin(edge, lines, max(clearance, 0.0))

    def outline(self, sides: int = 72) -> np.ndarray:
        """Rows (x, y), counter-clockwise for a circle, whose last is the first again."""
        if not self.circle:
            return np.array([*self.polygon, self.polygon[0]])
        angles = np.arange(sides + 1) % sides * 2 * np.pi / sides
        return self.circle[:2] + self.circle[2] * np.column_stack([np.cos(angles), np.sin(angles)])


def edge_rows(zones: Sequence[Zone]) -> np.ndarray:
    """Rows (x0, y0, x1, y1, radius, side): for each circle, with its centre twice, and each edge."""
    rows: list[tuple] = []
    for zone in zones:
        if zone.circle:
            rows.append((*zone.circle[:2], *zone.circle, zone.side))
        rows += [(*zone.polygon[at - 1], *corner, 0, zone.side) for at, corner in enumerate(zone.polygon)]
    return np.array(rows, float).reshape(-1, 6)


def zone_title(zones: Sequence[Zone], index: int) -> str:
    zone = zones[index]
    if zone.name and zone.place:
        return f"the {zone.kind} zone {zone.name[:60]!r} ({zone.place})"
    if zone.place:
        return f"the {zone.kind} zone of {zone.place}"
    return f"the {zone.kind} zone {repr(zone.name[:60]) if zone.name else index + 1}"


def checked_zones(zones: Sequence[Zone]) -> tuple[Zone, ...]:
    if not isinstance(zones, list | tuple) or not all(isinstance(zone, Zone) for zone in zones):
        raise InputError("zones must be a list of Zone objects")
    _check_count("zones", len(zones), MAX_ZONES)
    _check_count("corners of zones", sum(len(zone.polygon) for zone in zones), MAX_CORNERS)
    return tuple(zones)


def _check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{count:,} {what} are too many: the limit is {limit:,}, so clip or simplify them to the mission"
        )


def _numbers(values: Any, count: int, form: str) -> tuple[float, ...]:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != count:
        raise InputError(form)
    numbers = tuple(finite_number("a zone's coordinate", value) for value in values)
    if max(map(abs, numbers)) > MAX_COORDINATE:
        raise InputError(f"a zone's coordinates must be within {MAX_COORDINATE:g}")
    return numbers


def _checked_corners(given: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    import shapely

    listed = [_numbers(corner, 2, "a polygon's corner is x and y") for corner in given]
    corners = [corner for corner, ahead in pairwise([*listed, listed[0]]) if corner != ahead]
    _check_count("corners", len(corners), MAX_CORNERS)
    if len(corners) < 3:
        raise InputError("a polygon needs three corners or more")
    if not shapely.Polygon(corners).is_valid:
        raise InputError("the polygon crosses itself: put its corners in order around the edge")
    return tuple(corners)
