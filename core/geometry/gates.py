"""The border of the space that zones leave free, and gates: places along it that a detour may pass."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..zones import Zone

if TYPE_CHECKING:  # functions import shapely themselves, since plain problems do without it
    from shapely import Geometry

# The sides of the polygon that stands for a circle.
_KEEP_OUT_SIDES = 64
_KEEP_IN_SIDES = 128
_FEW_ZONES = 4  # among more, keep-out circles get fewer sides

_GATE_SIZE = 4  # a row holds x, y, the course, and half of the border's bend there
_GATES_ALONG_A_WALL = 24
_LEAST_BEND = 1e-6


def free_border(zones: Sequence[Zone], clearance: float) -> tuple[list[np.ndarray], "Geometry"]:
    """Return the border of the space that keeps the clearance, as arrays and as shapely's lines.

    Each array is a closed ring with the free space on its left.
    """
    import shapely

    keep_out = []
    keep_in = []
    for zone in zones:
        shape = _with_clearance(zone, clearance, zone_count=len(zones))
        if zone.side > 0:
            keep_out.append(shape)
        else:
            keep_in.append(shape)

    blocked = shapely.union_all(keep_out)
    if keep_in:
        free = shapely.intersection_all(keep_in).difference(blocked)
        area = shapely.orient_polygons(free, exterior_cw=False)
    else:
        area = shapely.orient_polygons(blocked, exterior_cw=True)
    rings = list(shapely.get_rings(shapely.get_parts(area)))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    return corners, shapely.MultiLineString(rings)


def _with_clearance(zone: Zone, clearance: float, zone_count: int) -> "Geometry":
    """Return a polygon whose edge stays at least the clearance from the zone's, on the free side."""
    import shapely

    quarter_sides = _sides_of_a_quarter_circle(zone_count)
    if not zone.circle:
        # A rounded corner's sides may be half as long again as asked, and shallow dents are smoothed over.
        width = 1.011 * clearance / math.cos(1.5 * math.pi / (4 * quarter_sides))
        return shapely.Polygon(zone.polygon).buffer(zone.side * width, quad_segs=quarter_sides)

    x, y, radius = zone.circle
    if zone.side > 0:
        sides = _KEEP_OUT_SIDES if zone_count <= _FEW_ZONES else 4 * quarter_sides
        corner_radius = (radius + clearance) / math.cos(math.pi / sides)  # the sides touch the circle
    else:
        sides = _KEEP_IN_SIDES
        corner_radius = radius - clearance
    return shapely.Point(x, y).buffer(corner_radius, quad_segs=sides // 4)


def _sides_of_a_quarter_circle(zone_count: int) -> int:
    """Return fewer sides for more zones, since every corner becomes a gate."""
    if zone_count <= 6:
        return 8
    if zone_count <= 12:
        return 6
    return 4


def clearance_lines(zones: Sequence[Zone], clearance: float) -> list[np.ndarray]:
    """Return closed lines at the clearance from each zone, for drawing."""
    if not clearance:
        return []
    import shapely

    shapes = []
    for zone in zones:
        outline = shapely.Polygon(zone.outline())
        shapes.append(outline.buffer(zone.side * clearance))
    rings = shapely.get_rings(shapely.get_parts(shapes))
    return [shapely.get_coordinates(ring) for ring in rings]


def gates_along(rings: list[np.ndarray], radius: float) -> np.ndarray:
    """Return rows (x, y, course, half of the border's bend there), for both directions along the rings."""
    gates = [np.empty((0, _GATE_SIZE))]
    for ring in rings:
        gates.append(_gates_of_ring(ring, radius))
    forward = np.concatenate(gates)
    backward = forward + np.array([0, 0, math.pi, 0])
    return np.concatenate([forward, backward])


def _gates_of_ring(ring: np.ndarray, radius: float) -> np.ndarray:
    """Return the gates that face forward along a ring.

    A taut path passes the corners that jut out. A vehicle that needs space to turn also follows the walls.
    """
    dx, dy = np.diff(ring, axis=0).T
    courses = np.arctan2(dy, dx)  # of the wall after each corner
    previous_courses = np.roll(courses, 1)
    bends = (previous_courses - courses + math.pi) % math.tau - math.pi
    juts_out = bends > _LEAST_BEND
    corners = np.column_stack([ring[:-1], courses + bends / 2, bends / 2])
    corner_gates = corners[juts_out]
    if radius <= 0:
        return corner_gates

    # Stations are distances along the ring. The walls' gates are evenly spaced, except near a corner's gate.
    corner_stations = np.concatenate([[0.0], np.hypot(dx, dy).cumsum()])
    perimeter = corner_stations[-1]
    spacing = max(2 * radius, perimeter / _GATES_ALONG_A_WALL)
    stations = np.arange(spacing / 2, perimeter, spacing)
    taken_stations = corner_stations[:-1][juts_out]
    gaps = np.abs(stations[:, None] - taken_stations)
    stations = stations[(gaps > spacing / 2).all(axis=1)]

    corner_x, corner_y = ring.T
    x = np.interp(stations, corner_stations, corner_x)
    y = np.interp(stations, corner_stations, corner_y)
    walls = corner_stations.searchsorted(stations) - 1
    wall_gates = np.column_stack([x, y, courses[walls], np.zeros(len(stations))])
    return np.concatenate([corner_gates, wall_gates])


def heading_for(courses: np.ndarray, drift: Sequence[float]) -> np.ndarray:
    """Return the headings that hold these courses over the ground, in radians."""
    drift_x, drift_y = drift
    crosswind = np.cos(courses) * drift_y - np.sin(courses) * drift_x
    return courses - np.arcsin(crosswind)


def course_of(headings: np.ndarray, drift: Sequence[float]) -> np.ndarray:
    """Return the courses over the ground that these headings give, in radians."""
    drift_x, drift_y = drift
    east = np.cos(headings) + drift_x
    north = np.sin(headings) + drift_y
    return np.arctan2(north, east)
