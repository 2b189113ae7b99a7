"""The poses at which a target may be visited: rows (x, y, heading in radians), in the instance's units."""

import math

import numpy as np

from ..geometry.gates import course_of, free_border, nose_for
from ..instance import Instance

_RIM_PLACES = 15  # where there are no headings to choose


def target_states(instance: Instance, headings_deg: np.ndarray, uses_ranges: bool = True) -> np.ndarray:
    """[target, state, pose], for one grid of headings or a row per target.

    With ranges, each heading passes the centre and touches the disc on either side. As on a plain grid, the
    state half a row further on is the same place, flown the other way.
    """
    count, width = instance.target_count, headings_deg.shape[-1]
    headings = np.radians(np.broadcast_to(headings_deg, (count, width)))
    mean_speed = np.mean([vehicle.speed for vehicle in instance.all_vehicles])
    drift = np.divide(instance.airspace.wind, mean_speed).tolist()
    centres, walls = free_places(instance)
    if instance.is_off_grid and len(near := np.flatnonzero(~np.isnan(walls))):
        # Close to a zone, only headings along its edge may be flown.
        courses = walls[near, None] + np.arange(width) * math.tau / width
        headings[near] = nose_for(courses, drift)
    states = np.dstack([np.broadcast_to(centres[:, None], (count, width, 2)), headings])
    if not (uses_ranges and instance.sites.ranges.any()):
        return states
    if instance.radius == 0:
        ways = np.broadcast_to(np.arange(_RIM_PLACES) * math.tau / _RIM_PLACES, (count, 1, _RIM_PLACES))
        states = states[:, :1]
    else:
        sides = np.where(np.arange(width) < width / 2, 1, -1)[:, None] * [math.pi / 2, -math.pi / 2]
        ways = course_of(headings, drift)[..., None] + sides
    states = states[:, :, None].repeat(1 + ways.shape[-1], axis=2)
    arms = instance.sites.ranges[1:, None, None, None] * np.stack([np.cos(ways), np.sin(ways)], axis=-1)
    states[:, :, 1:, :2] = instance.sites.points[1:, None, None] + arms
    return states.reshape(count, -1, 3)


def free_places(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Each target, or a free place within its range if it has none itself, and the course of the edge there.

    The course is NaN for a target with room to turn.
    """
    places, courses = instance.sites.points[1:].copy(), np.full(instance.target_count, np.nan)
    if not instance.airspace.zones:
        return places, courses
    import shapely  # plain problems do without it

    zones, clearance = instance.airspace.zones, instance.airspace.clearance
    rooms = np.min([zone.room(places) for zone in zones], axis=0) - clearance
    border = free_border(zones, clearance + 1e-9 * instance.scale)[1]
    near = rooms < instance.radius
    if border.is_empty or not near.any():
        return places, courses
    ends = shapely.get_coordinates(shapely.shortest_line(border, shapely.points(places[near])))[::2]
    arms = ends - places[near]
    courses[near] = np.arctan2(arms[:, 1], arms[:, 0]) + math.pi / 2
    gaps, ranges = np.maximum(np.hypot(*arms.T), 1e-300), instance.sites.ranges[1:][near]
    is_moved = (rooms[near] <= 0) & (gaps < ranges)
    places[near] += arms * (is_moved * (gaps + ranges) / (2 * gaps))[:, None]
    return places, courses
