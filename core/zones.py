"""Areas that every track has to stay out of, or within."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .errors import MAX_COORDINATE, InputError, finite_number, one_of, positive_number

KEEP_OUT, KEEP_IN = "keep-out", "keep-in"
MAX_ZONES = 100
MAX_CORNERS = 1000
_LONGEST_NAME = 60  # characters, in a message

# The columns of `edge_rows`.
EDGE_SIZE = 6
EDGE_X0, EDGE_Y0, EDGE_X1, EDGE_Y1, EDGE_RADIUS, EDGE_SIDE = range(EDGE_SIZE)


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
        is_circle = len(self.circle) > 0
        is_polygon = len(self.polygon) > 0
        if is_circle == is_polygon:
            raise InputError("a zone is either a circle or a polygon")
        circle = _checked_circle(self.circle) if is_circle else ()
        polygon = _checked_corners(self.polygon) if is_polygon else ()
        object.__setattr__(self, "circle", circle)
        object.__setattr__(self, "polygon", polygon)

    @property
    def side(self) -> int:
        """1 if tracks stay outside the shape, and -1 if inside."""
        return 1 if self.kind == KEEP_OUT else -1

    def room(self, points: np.ndarray) -> np.ndarray:
        """Return each point's distance from the edge, which is negative on its wrong side."""
        import shapely  # plain problems do without it

        if self.circle:
            *centre, radius = self.circle
            dx, dy = (points - np.array(centre)).T
            return self.side * (np.hypot(dx, dy) - radius)

        shape = shapely.polygons(self.polygon)
        is_inside = shapely.contains_xy(shape, *points.T)
        signs = np.where(is_inside, -self.side, self.side)
        distances = shapely.distance(shape.exterior, shapely.points(points))
        return signs * distances

    def admits(self, lines: Any, clearance: float) -> np.ndarray:
        """Tell whether each of these shapely lines keeps the clearance."""
        import shapely

        if self.circle:
            x, y, radius = self.circle
            centre = shapely.Point(x, y)
            if self.kind == KEEP_OUT:
                nearest = shapely.distance(centre, lines)
                return nearest - radius >= clearance
            farthest = shapely.hausdorff_distance(centre, lines)
            return radius - farthest >= clearance

        shape = shapely.polygons(self.polygon)
        edge = shape.exterior
        shapely.prepare([shape, edge])
        if self.kind == KEEP_OUT:
            is_on_free_side = shapely.disjoint(shape, lines)
        else:
            is_on_free_side = shapely.covers(shape, lines)
        is_too_near = shapely.dwithin(edge, lines, max(clearance, 0.0))
        return is_on_free_side & ~is_too_near

    def outline(self, sides: int = 72) -> np.ndarray:
        """Return rows (x, y), counter-clockwise for a circle, whose last is the first again."""
        if not self.circle:
            return np.array([*self.polygon, self.polygon[0]])
        *centre, radius = self.circle
        corners = np.arange(sides + 1) % sides
        angles = corners * 2 * np.pi / sides
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.array(centre) + radius * directions


def edge_rows(zones: Sequence[Zone]) -> np.ndarray:
    """Return rows (x0, y0, x1, y1, radius, side): for each circle, with its centre twice, and each edge."""
    rows: list[tuple] = []
    for zone in zones:
        if zone.circle:
            x, y, radius = zone.circle
            rows.append((x, y, x, y, radius, zone.side))
        for index, corner in enumerate(zone.polygon):
            previous = zone.polygon[index - 1]
            rows.append((*previous, *corner, 0, zone.side))
    return np.array(rows, float).reshape(-1, EDGE_SIZE)


def zone_title(zones: Sequence[Zone], index: int) -> str:
    """Return what a message calls one of the zones."""
    zone = zones[index]
    name = zone.name[:_LONGEST_NAME] if zone.name else ""
    if name and zone.place:
        return f"the {zone.kind} zone {name!r} ({zone.place})"
    if name:
        return f"the {zone.kind} zone {name!r}"
    if zone.place:
        return f"the {zone.kind} zone of {zone.place}"
    return f"the {zone.kind} zone {index + 1}"


def checked_zones(zones: Sequence[Zone]) -> tuple[Zone, ...]:
    """Return the zones as a tuple, if they are zones, and are within the limits on size."""
    is_list = isinstance(zones, list | tuple)
    if not is_list or not all(isinstance(zone, Zone) for zone in zones):
        raise InputError("zones must be a list of Zone objects")
    _check_count("zones", len(zones), MAX_ZONES)
    corner_count = sum(len(zone.polygon) for zone in zones)
    _check_count("corners of zones", corner_count, MAX_CORNERS)
    return tuple(zones)


def _check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{count:,} {what} are too many: the limit is {limit:,}, so clip or simplify them to the mission"
        )


def _checked_numbers(values: object, count: int, wrong_count: str) -> tuple[float, ...]:
    """Return `count` coordinates as floats. `wrong_count` is the message if they are no list of so many."""
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != count:
        raise InputError(wrong_count)
    numbers = tuple(finite_number("a zone's coordinate", value) for value in values)
    if any(abs(number) > MAX_COORDINATE for number in numbers):
        raise InputError(f"a zone's coordinates must be within {MAX_COORDINATE:g}")
    return numbers


def _checked_circle(given: Sequence[float]) -> tuple[float, ...]:
    x, y, radius = _checked_numbers(given, 3, "a circle is x, y and a radius")
    positive_number("a circle's radius", radius)
    return x, y, radius


def _checked_corners(given: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    """Return the corners of a polygon that does not cross itself, without those that repeat the next."""
    import shapely

    points = [_checked_numbers(corner, 2, "a polygon's corner is x and y") for corner in given]
    ring = [*points, points[0]]
    corners = [point for point, next_point in pairwise(ring) if point != next_point]
    _check_count("corners", len(corners), MAX_CORNERS)
    if len(corners) < 3:
        raise InputError("a polygon needs three corners or more")
    if not shapely.Polygon(corners).is_valid:
        raise InputError("the polygon crosses itself: put its corners in order around the edge")
    return tuple(corners)
