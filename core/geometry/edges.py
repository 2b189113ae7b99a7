"""How far a line segment stays from the zones' edges, with a spatial index that passes over distant ones."""

import math
from collections.abc import Sequence

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..zones import EDGE_RADIUS, EDGE_SIDE, EDGE_X0, EDGE_X1, EDGE_Y0, EDGE_Y1, Zone, edge_rows
from .wind import X, Y

Point = tuple[float, float]

# A group is a run of one zone's edges. Its row holds a circle around them, and the range of their rows.
_GROUP_SIZE = 5
_GROUP_X, _GROUP_Y, _GROUP_RADIUS, _GROUP_FIRST, _GROUP_STOP = range(_GROUP_SIZE)
_EDGES_PER_GROUP = 10


def edges_of(zones: Sequence[Zone]) -> np.ndarray:
    """Return the zones' `edge_rows`, in which only a keep-in circle has a negative side."""
    edges = edge_rows(zones)
    is_straight = edges[:, EDGE_RADIUS] == 0
    edges[is_straight, EDGE_SIDE] = 1  # a polygon's edge is kept away from on either side
    return edges


def groups_of(zones: Sequence[Zone], edges: np.ndarray) -> np.ndarray:
    """Return the spatial index of the zones' edges, which has a row for each group."""
    groups = []
    zone_first = 0
    for zone in zones:
        edge_count = 1 if zone.circle else len(zone.polygon)
        zone_stop = zone_first + edge_count
        for first in range(zone_first, zone_stop, _EDGES_PER_GROUP):
            stop = min(first + _EDGES_PER_GROUP, zone_stop)
            groups.append(_group_row(edges, first, stop))
        zone_first = zone_stop
    return np.array(groups).reshape(-1, _GROUP_SIZE)


def _group_row(edges: np.ndarray, first: int, stop: int) -> tuple[float, ...]:
    ends = edges[first:stop, EDGE_X0 : EDGE_Y1 + 1].reshape(-1, 2)
    centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
    if edges[first, EDGE_SIDE] > 0:
        dx, dy = (ends - centre).T
        radius = np.hypot(dx, dy).max() + edges[first, EDGE_RADIUS]
    else:  # a keep-in circle matters however far away a segment is
        radius = np.inf
    return *centre, radius, first, stop


@inline_kernel
def edges_within(groups: np.ndarray, group: int, start: Point, end: Point, reach: float) -> tuple[int, int]:
    """Return the range of the group's edges. It is empty if all are further than `reach` from a segment."""
    centre = groups[group, _GROUP_X], groups[group, _GROUP_Y]
    radius = groups[group, _GROUP_RADIUS]
    if squared_distance(centre, start, end) > (radius + reach) ** 2:
        return 0, 0
    return int(groups[group, _GROUP_FIRST]), int(groups[group, _GROUP_STOP])


@hot_kernel
def distance_from_edge(edges: np.ndarray, row: int, start: Point, end: Point) -> float:
    """Return how far a segment stays from an edge. On the wrong side of a circle, that is negative."""
    edge_start = edges[row, EDGE_X0], edges[row, EDGE_Y0]
    edge_end = edges[row, EDGE_X1], edges[row, EDGE_Y1]
    centre = edge_start
    radius = edges[row, EDGE_RADIUS]
    if edges[row, EDGE_SIDE] < 0:  # within a circle, one of the segment's ends is nearest to it
        from_start = squared_distance(start, centre, centre)
        from_end = squared_distance(end, centre, centre)
        return radius - math.sqrt(max(from_start, from_end))

    from_edge_start = squared_distance(edge_start, start, end)
    if radius > 0:
        return math.sqrt(from_edge_start) - radius

    # Two segments either cross, or are nearest at one of their four ends.
    if _separates(start, end, edge_start, edge_end) and _separates(edge_start, edge_end, start, end):
        return 0.0
    from_start = squared_distance(start, edge_start, edge_end)
    from_end = squared_distance(end, edge_start, edge_end)
    from_edge_end = squared_distance(edge_end, start, end)
    return math.sqrt(min(from_edge_start, min(from_start, from_end), from_edge_end))


@inline_kernel
def squared_distance(point: Point, start: Point, end: Point) -> float:
    """Return the squared distance from a point to a segment."""
    dx = end[X] - start[X]
    dy = end[Y] - start[Y]
    x = point[X] - start[X]
    y = point[Y] - start[Y]
    squared_length = max(dx * dx + dy * dy, 1e-300)
    share = (x * dx + y * dy) / squared_length
    share = min(max(share, 0.0), 1.0)
    return (x - share * dx) ** 2 + (y - share * dy) ** 2


@inline_kernel
def _separates(start: Point, end: Point, first: Point, second: Point) -> bool:
    """Tell whether the line through `start` and `end` has the other two points on opposite sides."""
    dx = end[X] - start[X]
    dy = end[Y] - start[Y]
    first_side = dx * (first[Y] - start[Y]) - dy * (first[X] - start[X])
    second_side = dx * (second[Y] - start[Y]) - dy * (second[X] - start[X])
    return first_side * second_side < 0
