"""The border of the space that zones leave free, and gates: places along it that a detour may pass."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..zones import Zone

_MOST_SIDES, _KEEP_IN_SIDES = 64, 128
_GATES_ALONG_A_WALL = 24
_LEAST_BEND = 1e-6


def free_border(zones: Sequence[Zone], clearance: float) -> tuple[list[np.ndarray], Any]:
    """Closed rings with the free space on their left, which keep the clearance, and the same for shapely."""
    import shapely  # plain problems do without it

    quarter = 8 if len(zones) <= 6 else 6 if len(zones) <= 12 else 4  # sides of a quarter circle

    def widened(zone: Zone) -> Any:
        if zone.circle:
            sides = (_MOST_SIDES if len(zones) <= 4 else 4 * quarter) if zone.side > 0 else _KEEP_IN_SIDES
            radius = zone.circle[2] + zone.side * clearance
            radius /= math.cos(math.pi / sides) if zone.side > 0 else 1
            return shapely.Point(zone.circle[:2]).buffer(radius, quad_segs=sides // 4)
        # A rounded corner's sides may be half as long again as asked, and shallow dents are smoothed over.
        width = 1.011 * clearance / math.cos(1.5 * math.pi / (4 * quarter))
        return shapely.Polygon(zone.polygon).buffer(zone.side * width, quad_segs=quarter)

    area = shapely.union_all([widened(zone) for zone in zones if zone.side > 0])
    if fences := [widened(zone) for zone in zones if zone.side < 0]:
        area = shapely.intersection_all(fences).difference(area)
    parts = shapely.get_parts(shapely.orient_polygons(area, exterior_cw=not fences))
    rings = shapely.get_rings(parts)
    return [shapely.get_coordinates(ring) for ring in rings], shapely.MultiLineString(list(rings))


def clearance_lines(zones: Sequence[Zone], clearance: float) -> list[np.ndarray]:
    """Closed lines at the clearance from each zone, for drawing."""
    if not clearance:
        return []
    import shapely

    shapes = [shapely.Polygon(zone.outline()).buffer(zone.side * clearance) for zone in zones]
    return list(map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes))))


def gates_along(rings: list[np.ndarray], radius: float) -> np.ndarray:
    """Rows (x, y, course, half of the border's bend there), for both ways along the rings.

    A taut path passes the corners that jut out. A vehicle that needs room to turn also follows the walls.
    """
    gates = [np.empty((0, 4))]
    for ring in rings:
        steps = np.diff(ring, axis=0)
        courses = np.arctan2(steps[:, 1], steps[:, 0])
        along = np.concatenate([[0.0], np.hypot(*steps.T).cumsum()])
        bends = (np.roll(courses, 1) - courses + math.pi) % math.tau - math.pi
        juts = bends > _LEAST_BEND
        gates.append(np.column_stack([ring[:-1], courses + bends / 2, bends / 2])[juts])
        if radius > 0:
            spacing = max(2 * radius, along[-1] / _GATES_ALONG_A_WALL)
            stops = np.arange(spacing / 2, along[-1], spacing)
            stops = stops[(np.abs(stops[:, None] - along[:-1][juts]) > spacing / 2).all(axis=1)]
            places = [np.interp(stops, along, axis) for axis in ring.T]
            gates.append(np.column_stack([*places, courses[along.searchsorted(stops) - 1], 0 * stops]))
    forward = np.concatenate(gates)
    return np.concatenate([forward, forward + np.array([0, 0, math.pi, 0])])


def nose_for(courses: np.ndarray, drift: Sequence[float]) -> np.ndarray:
    """The headings that hold these courses over the ground, in radians."""
    return courses - np.arcsin(np.cos(courses) * drift[1] - np.sin(courses) * drift[0])


def course_of(headings: np.ndarray, drift: Sequence[float]) -> np.ndarray:
    return np.arctan2(np.sin(headings) + drift[1], np.cos(headings) + drift[0])
