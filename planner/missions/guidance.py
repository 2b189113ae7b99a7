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
_MOST_ACCELERATION = 9.81  # at 45 degrees of bank


class Aircraft(Record):
    x: float
    y: float
    heading: float
    turning: float  # the sideways acceleration
    from_x: float  # the start of the line that it steers for
    from_y: float
    next: int  # the waypoint at that line's end
    sample: int  # the nearest of the planned track


class Route(NamedTuple):
    points: np.ndarray  # the waypoints' x and y
    radii: np.ndarray  # their acceptance radii
    samples: np.ndarray  # of the planned track: rows (x, y, the course's cosine and sine, an error's weight)
    speed: float
    wind_x: float
    wind_y: float
    guidance: Guidance


@inline_kernel
def _has_passed(state: Aircraft, x: float, y: float) -> bool:
    return (state.x - x) * (x - state.from_x) + (state.y - y) * (y - state.from_y) >= 0


@hot_kernel
def step(route: Route, state: Aircraft) -> float:
    """Fly for a moment, and return the weighted square of the distance from the planned track."""
    index, guidance = state.next, route.guidance
    x, y = route.points[index, 0], route.points[index, 1]
    east = route.speed * math.cos(state.heading) + route.wind_x
    north = route.speed * math.sin(state.heading) + route.wind_y
    across, up, ground = x - state.from_x, y - state.from_y, math.sqrt(east * east + north * north)
    ahead = guidance.damping * guidance.period * ground / math.pi
    aside = ((state.x - x) * up - (state.y - y) * across) / max(math.sqrt(across * across + up * up), 1e-9)
    angle = math.atan2(east * up - north * across, east * across + north * up)
    angle += math.asin(min(max(aside / ahead, -math.sqrt(0.5)), math.sqrt(0.5)))
    gain = 4 * guidance.damping**2 * ground**2 / ahead
    wanted = gain * math.sin(min(max(angle, -math.pi / 2), math.pi / 2))
    wanted = min(max(wanted, -_MOST_ACCELERATION), _MOST_ACCELERATION)

    is_near = (state.x - x) ** 2 + (state.y - y) ** 2 <= route.radii[index] ** 2
    if (is_near or _has_passed(state, x, y)) and index + 1 < len(route.radii):
        state.from_x, state.from_y, state.next = x, y, index + 1
        if _has_passed(state, route.points[index + 1, 0], route.points[index + 1, 1]):
            state.from_x, state.from_y = state.x, state.y
    state.turning += (wanted - state.turning) * STEP / guidance.roll_seconds
    state.heading += guidance.turning_share * state.turning / route.speed * STEP
    state.x, state.y = state.x + east * STEP, state.y + north * STEP
    return _error(route, state)


@inline_kernel
def _error(route: Route, state: Aircraft) -> float:
    samples, sample, x, y = route.samples, state.sample, 0.0, 0.0
    for _ in range(4):
        x, y = state.x - samples[sample, 0], state.y - samples[sample, 1]
        if sample + 1 == len(samples) or x * samples[sample, 2] + y * samples[sample, 3] <= 0:
            break
        sample += 1
    state.sample = sample
    off = x * samples[sample, 3] - y * samples[sample, 2]
    behind = -x * samples[sample, 2] - y * samples[sample, 3]
    return samples[sample, 4] * (off**2 + max(0.0, abs(behind) - 2 * route.speed * STEP) ** 2)
