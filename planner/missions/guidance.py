"""A model of an aircraft that its autopilot steers along waypoints.

The law is ArduPlane's L1 guidance (Park, Deyst and How, 2004).
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.records import Record
from .autopilots import Guidance

STEP = 0.1  # seconds, as in ArduPlane
_MAX_ACCELERATION = 9.81  # at 45 degrees of bank
_MAX_INTERCEPT_SINE = math.sqrt(0.5)  # it heads for its line at 45 degrees at most
_MAX_SAMPLES_PER_STEP = 4

# The columns of `Route.samples`, of which `Route.points` has the first two. The weight is an error's.
X, Y, COURSE_COS, COURSE_SIN, WEIGHT = range(5)


class AircraftState(Record):
    """Where the modelled aircraft is, and which line it steers for."""

    x: float
    y: float
    heading: float
    lateral_acceleration: float
    from_x: float  # the start of the line that it steers for
    from_y: float
    waypoint: int  # the index of the one at that line's end
    sample: int  # the nearest of the planned track


class Route(NamedTuple):
    """The waypoints that the aircraft flies, the track that it should keep to, and how it flies."""

    points: np.ndarray  # a row for each waypoint
    radii: np.ndarray  # their acceptance radii
    samples: np.ndarray  # a row for each step along the planned track
    speed: float
    wind_x: float
    wind_y: float
    guidance: Guidance


@hot_kernel
def step(route: Route, state: AircraftState) -> float:
    """Fly for a moment, and return the weighted square of the distance from the planned track."""
    guidance = route.guidance
    index = state.waypoint
    x = route.points[index, X]
    y = route.points[index, Y]

    # The velocity over the ground, and where the aircraft is from its line.
    east = route.speed * math.cos(state.heading) + route.wind_x
    north = route.speed * math.sin(state.heading) + route.wind_y
    ground_speed = math.sqrt(east * east + north * north)
    line_x = x - state.from_x
    line_y = y - state.from_y
    line_length = max(math.sqrt(line_x * line_x + line_y * line_y), 1e-9)
    cross_track = ((state.x - x) * line_y - (state.y - y) * line_x) / line_length

    # The acceleration that turns it toward the point of the line that is the L1 distance away.
    l1_distance = guidance.damping * guidance.period * ground_speed / math.pi
    course_error = math.atan2(east * line_y - north * line_x, east * line_x + north * line_y)
    intercept_sine = min(max(cross_track / l1_distance, -_MAX_INTERCEPT_SINE), _MAX_INTERCEPT_SINE)
    angle = course_error + math.asin(intercept_sine)
    angle = min(max(angle, -math.pi / 2), math.pi / 2)
    gain = 4 * guidance.damping**2 * ground_speed**2 / l1_distance
    demand = gain * math.sin(angle)
    demand = min(max(demand, -_MAX_ACCELERATION), _MAX_ACCELERATION)

    # The autopilot moves on to the next waypoint.
    is_near = (state.x - x) ** 2 + (state.y - y) ** 2 <= route.radii[index] ** 2
    if (is_near or _has_passed(state, x, y)) and index + 1 < len(route.radii):
        state.waypoint = index + 1
        state.from_x = x
        state.from_y = y
        if _has_passed(state, route.points[index + 1, X], route.points[index + 1, Y]):
            state.from_x = state.x
            state.from_y = state.y

    # The aircraft rolls, turns and moves.
    state.lateral_acceleration += (demand - state.lateral_acceleration) * STEP / guidance.roll_seconds
    state.heading += guidance.turning_share * state.lateral_acceleration / route.speed * STEP
    state.x += east * STEP
    state.y += north * STEP
    return _track_error(route, state)


@inline_kernel
def _has_passed(state: AircraftState, x: float, y: float) -> bool:
    """Tell whether the aircraft is beyond this point, as seen from the start of its line."""
    line_x = x - state.from_x
    line_y = y - state.from_y
    return (state.x - x) * line_x + (state.y - y) * line_y >= 0


@inline_kernel
def _track_error(route: Route, state: AircraftState) -> float:
    """Move on to the first sample that the aircraft has not passed, and return the error against it."""
    samples = route.samples
    sample = state.sample
    offset_x = 0.0
    offset_y = 0.0
    for _ in range(_MAX_SAMPLES_PER_STEP):
        offset_x = state.x - samples[sample, X]
        offset_y = state.y - samples[sample, Y]
        ahead = offset_x * samples[sample, COURSE_COS] + offset_y * samples[sample, COURSE_SIN]
        if sample + 1 == len(samples) or ahead <= 0:
            break
        sample += 1
    state.sample = sample

    course_cos = samples[sample, COURSE_COS]
    course_sin = samples[sample, COURSE_SIN]
    cross_track = offset_x * course_sin - offset_y * course_cos
    behind = -offset_x * course_cos - offset_y * course_sin
    along_track = max(0.0, abs(behind) - 2 * route.speed * STEP)  # two steps' flight is no error
    return samples[sample, WEIGHT] * (cross_track**2 + along_track**2)
