"""The poses at which a target may be visited: rows (x, y, heading in radians), in the instance's units."""

import math

import numpy as np

from ..geometry.gates import course_of, free_border, heading_for
from ..instance import Instance
from .passes import fixed_courses

_RIM_PLACES = 15  # where there are no headings to choose
_BORDER_MARGIN = 1e-9  # of the scale
_LEAST_GAP = 1e-300  # to divide by


def target_states(instance: Instance, headings_deg: np.ndarray, uses_ranges: bool = True) -> np.ndarray:
    """Return [target, state, pose], for one grid of headings or a row per target.

    With ranges, each heading passes the centre and touches the disc on either side. As on a plain grid, the
    state half a row further on is the same place, flown in the opposite direction.
    """
    count = instance.target_count
    headings_deg = _with_room_for_lanes(instance, headings_deg)
    width = headings_deg.shape[-1]
    headings = np.radians(np.broadcast_to(headings_deg, (count, width)))
    centres, edge_courses = free_places(instance)

    is_near_a_zone = ~np.isnan(edge_courses)
    if instance.is_off_grid and is_near_a_zone.any():
        # Close to a zone, only headings along its edge may be flown.
        offsets = np.arange(width) * math.tau / width
        courses = edge_courses[is_near_a_zone, None] + offsets
        headings[is_near_a_zone] = heading_for(courses, _mean_drift(instance))

    if instance.needs.passes:
        headings = _on_their_courses(instance, headings)

    positions = np.broadcast_to(centres[:, None], (count, width, 2))
    states = np.dstack([positions, headings])
    if not uses_ranges or not instance.sites.ranges.any():
        return states
    if instance.radius == 0 and not instance.needs.passes:
        return _with_rim_states(instance, states[:, :1], _even_bearings(count))
    return _with_rim_states(instance, states, _bearings_abeam(instance, headings))


def _with_room_for_lanes(instance: Instance, headings_deg: np.ndarray) -> np.ndarray:
    """Return at least two headings if there are lanes, and no more if no target has a use for them."""
    if not instance.has_free_headings:
        return np.zeros(2)
    if instance.sites.lanes and headings_deg.shape[-1] == 1:
        return headings_deg.repeat(2, axis=-1)
    return headings_deg


def _on_their_courses(instance: Instance, headings: np.ndarray) -> np.ndarray:
    """Return the headings [target, state] with each fixed course. A lane's second half has the opposite."""
    targets = [instance.sites[row] for row in range(1, len(instance.sites))]
    width = headings.shape[1]
    is_lane = np.array([target.lane is not None for target in targets])
    is_reversed = is_lane[:, None] & (np.arange(width) >= width / 2)
    courses = fixed_courses(targets)[:, None] + math.pi * is_reversed
    return np.where(np.isnan(courses), headings, courses)


def _mean_drift(instance: Instance) -> list[float]:
    """Return the wind over the fleet's mean airspeed."""
    mean_speed = np.mean([vehicle.speed for vehicle in instance.all_vehicles])
    return np.divide(instance.airspace.wind, mean_speed).tolist()


def _even_bearings(count: int) -> np.ndarray:
    """Return [target, one heading, bearing]: directions all around."""
    bearings = np.arange(_RIM_PLACES) * math.tau / _RIM_PLACES
    return np.broadcast_to(bearings, (count, 1, _RIM_PLACES))


def _bearings_abeam(instance: Instance, headings: np.ndarray) -> np.ndarray:
    """Return [target, heading, bearing]: the two directions at right angles to each heading's course.

    They change places in the second half of a row, so that opposite headings touch the same places.
    """
    width = headings.shape[1]
    signs = np.where(np.arange(width) < width / 2, 1, -1)
    right_angles = signs[:, None] * [math.pi / 2, -math.pi / 2]
    courses = course_of(headings, _mean_drift(instance))
    return courses[..., None] + right_angles


def _with_rim_states(instance: Instance, states: np.ndarray, bearings: np.ndarray) -> np.ndarray:
    """Return each state, followed by a copy on the rim of the target's range for each of its bearings."""
    count, _, bearing_count = bearings.shape
    pose_size = states.shape[-1]
    directions = np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
    centres = instance.sites.points[1:, None, None]
    ranges = instance.sites.ranges[1:, None, None, None]

    copies = states[:, :, None].repeat(1 + bearing_count, axis=2)  # [target, heading, copy, pose]
    copies[:, :, 1:, :2] = centres + ranges * directions
    return copies.reshape(count, -1, pose_size)


def free_places(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return each target's place, and the course of the zones' edge there.

    A target that is not in free space gets a free place within its range. The course is NaN for a target
    that is far enough from the zones to turn.
    """
    places = instance.sites.points[1:].copy()
    courses = np.full(instance.target_count, np.nan)
    zones = instance.airspace.zones
    if not zones:
        return places, courses
    import shapely  # plain problems do without it

    clearance = instance.airspace.clearance
    margins = np.min([zone.room(places) for zone in zones], axis=0) - clearance
    _, border = free_border(zones, clearance + _BORDER_MARGIN * instance.scale)
    is_near = margins < instance.radius
    if border.is_empty or not is_near.any():
        return places, courses

    lines = shapely.shortest_line(border, shapely.points(places[is_near]))
    on_border = shapely.get_coordinates(lines)[::2]  # each line's first end
    to_border = on_border - places[is_near]
    dx, dy = to_border.T
    courses[is_near] = np.arctan2(dy, dx) + math.pi / 2

    # A target that is not free moves to halfway between the border and the rim of its range.
    gaps = np.maximum(np.hypot(dx, dy), _LEAST_GAP)
    ranges = instance.sites.ranges[1:][is_near]
    is_moved = (margins[is_near] <= 0) & (gaps < ranges)
    shifts = np.where(is_moved, (gaps + ranges) / 2, 0.0)
    places[is_near] += to_border * (shifts / gaps)[:, None]
    return places, courses
