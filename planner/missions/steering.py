"""Acceptance radii for ArduPlane, chosen by flying a model of its guidance.

The autopilot steers for the line to its next waypoint like a damped spring (L1 guidance, after Park, Deyst
and How, 2004). On an arc it banks enough only if it steers for a line well ahead, so when it moves on to the
next waypoint decides the track. The waypoints themselves stay on the planned one.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.records import Record
from ...core.geometry.track import Track
from ...core.instance import Instance

DEFAULT_PERIOD = 17.0  # NAVL1_PERIOD
_DAMPING = 0.75  # NAVL1_DAMPING
_MOST_ACCELERATION = 9.81  # at ROLL_LIMIT_DEG
# The simulated airframe slips in a turn, and gets three quarters of the acceleration that its bank stands
# for. A well coordinated one gets all of it.
_ROLL_SECONDS, _TURNING_SHARE = 0.3, 0.8
_MOST_RADIUS = 255  # it is stored in a byte
_STEP = 0.1  # seconds, as in the autopilot
_HORIZON = 0.6  # periods
_PASSES = 3
# Radii to try, in the distance at which a steady turn has no error: the ground speed over the frequency.
_FACTORS = np.array([1, 0.1, 0.35, 0.55, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35, 1.55, 1.8])
_VISIT_WEIGHT, _VISIT_SECONDS = 10.0, 1.0
_ZONE_WEIGHT, _ZONE_METRES = 5.0, 10.0


class _Aircraft(Record):
    x: float
    y: float
    heading: float
    turning: float  # the sideways acceleration
    from_x: float  # the start of the line that it steers for
    from_y: float
    next: int  # the waypoint at that line's end
    sample: int  # the nearest of the planned track


class Stretch(NamedTuple):
    """A track, with its waypoints and its visits as distances along it."""

    track: Track
    stations: np.ndarray
    visits: np.ndarray


class _Route(NamedTuple):
    waypoints: np.ndarray  # rows (x, y, its sample, the usual radius)
    radii: np.ndarray
    samples: np.ndarray  # rows (x, y, the course's cosine and sine, the weight of an error there)
    speed: float
    wind_x: float
    wind_y: float
    period: float


def acceptance_radii(instance: Instance, stretches: list[Stretch], speed: float, period: float) -> list[int]:
    """Whole metres, for the waypoints of stretches that are flown one after another."""
    samples, waypoints, spacing, count = [], [], speed * _STEP, 0
    for track, stations, visits in stretches:
        along = np.arange(0, track.length + spacing / 2, spacing)
        poses, weights = track.poses_at(along), np.ones(len(along))
        velocities = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])]) + track.drift
        if len(visits):
            ends = np.concatenate([[-np.inf], visits, [np.inf]])
            after = ends.searchsorted(along)
            apart = np.minimum(ends[after] - along, along - ends[after - 1]) / (speed * _VISIT_SECONDS)
            weights += _VISIT_WEIGHT * np.exp(-(apart**2))
        for zone in instance.zones:
            weights += _ZONE_WEIGHT * (zone.room(poses[:, :2]) < instance.clearance + _ZONE_METRES)
        ground = np.hypot(*velocities.T)
        samples.append(np.column_stack([poses[:, :2], velocities / ground[:, None], weights]))
        nearest = np.minimum((stations / spacing).round().astype(int), len(along) - 1)
        usual = ground[nearest] * speed * period / math.tau
        waypoints.append(np.column_stack([track.poses_at(stations)[:, :2], count + nearest, usual]))
        count += len(along)
    rows, (x, y, heading) = np.concatenate(waypoints), stretches[0].track.poses_at(np.zeros(1))[0]
    radii = np.clip(rows[:, 3].round(), 1, _MOST_RADIUS)
    route = _Route(rows, radii, np.concatenate(samples), speed, *instance.wind, float(period))
    for _ in range(_PASSES):
        start = _Aircraft.of(x=x, y=y, heading=heading, from_x=x, from_y=y)
        _choose_radii(route, np.array([start, start], _Aircraft.layout))
    return radii.astype(int).tolist()


@inline_kernel
def _has_passed(state: _Aircraft, x: float, y: float) -> bool:
    return (state.x - x) * (x - state.from_x) + (state.y - y) * (y - state.from_y) >= 0


@hot_kernel
def _step(route: _Route, state: _Aircraft) -> float:
    """Fly for a moment, and return the weighted square of the distance from the planned track."""
    index = state.next
    x, y = route.waypoints[index, 0], route.waypoints[index, 1]
    east = route.speed * math.cos(state.heading) + route.wind_x
    north = route.speed * math.sin(state.heading) + route.wind_y
    across, up, ground = x - state.from_x, y - state.from_y, math.sqrt(east * east + north * north)
    ahead = _DAMPING * route.period * ground / math.pi
    aside = ((state.x - x) * up - (state.y - y) * across) / max(math.sqrt(across * across + up * up), 1e-9)
    angle = math.atan2(east * up - north * across, east * across + north * up)
    angle += math.asin(min(max(aside / ahead, -math.sqrt(0.5)), math.sqrt(0.5)))
    wanted = 4 * _DAMPING**2 * ground**2 / ahead * math.sin(min(max(angle, -math.pi / 2), math.pi / 2))
    wanted = min(max(wanted, -_MOST_ACCELERATION), _MOST_ACCELERATION)

    is_near = (state.x - x) ** 2 + (state.y - y) ** 2 <= route.radii[index] ** 2
    if (is_near or _has_passed(state, x, y)) and index + 1 < len(route.radii):
        state.from_x, state.from_y, state.next = x, y, index + 1
        if _has_passed(state, route.waypoints[index + 1, 0], route.waypoints[index + 1, 1]):
            state.from_x, state.from_y = state.x, state.y
    state.turning += (wanted - state.turning) * _STEP / _ROLL_SECONDS
    state.heading += _TURNING_SHARE * state.turning / route.speed * _STEP
    state.x, state.y = state.x + east * _STEP, state.y + north * _STEP

    samples, sample = route.samples, state.sample
    for _ in range(4):
        x, y = state.x - samples[sample, 0], state.y - samples[sample, 1]
        if sample + 1 == len(samples) or x * samples[sample, 2] + y * samples[sample, 3] <= 0:
            break
        sample += 1
    state.sample = sample
    off = x * samples[sample, 3] - y * samples[sample, 2]
    behind = -x * samples[sample, 2] - y * samples[sample, 3]
    return samples[sample, 4] * (off**2 + max(0.0, abs(behind) - 2 * route.speed * _STEP) ** 2)


@inline_kernel
def _put_back(route: _Route, state: _Aircraft, index: int) -> None:
    """On the planned track, just past this waypoint."""
    x, y, sample = route.waypoints[index, 0], route.waypoints[index, 1], int(route.waypoints[index, 2])
    state.x, state.y, state.from_x, state.from_y = x, y, x, y
    state.heading = math.atan2(route.samples[sample, 3], route.samples[sample, 2])
    state.turning, state.next, state.sample = 0.0, index + 1, sample


@hot_kernel
def _choose_radii(route: _Route, states: np.ndarray) -> None:
    """Give each waypoint in turn the radius with which the next seconds go best, given the others'."""
    waypoints, radii, horizon = route.waypoints, route.radii, int(_HORIZON * route.period / _STEP)
    state, trial = states[0], states[1]
    for index in range(len(radii) - 1):
        x, y, sample, usual = waypoints[index]
        longest = 10 * horizon + 3 * int(max(0.0, sample - state.sample))
        chosen, least, radii[index] = radii[index], np.inf, 0
        for _ in range(longest):  # up to where the choice begins to matter
            if state.next > index or math.hypot(state.x - x, state.y - y) < 2 * usual:
                break
            _step(route, state)
        left = len(route.samples) - state.sample
        steps = int(min(max(sample - state.sample, 0) + horizon, 3 * horizon, left))
        for factor in _FACTORS:
            radii[index], error = min(max(np.rint(factor * usual), 1), _MOST_RADIUS), 0.0
            states[1] = state
            for _ in range(steps):
                error += _step(route, trial)
                if error >= least:
                    break
            if error < least:
                chosen, least = radii[index], 0.99 * error  # a tie goes to the usual radius
        radii[index] = chosen
        for _ in range(longest):
            if state.next > index:
                break
            _step(route, state)
        # After a turn that it cannot follow, the model may never find the track again by itself.
        if state.next == index or sample - state.sample > horizon:
            _put_back(route, state, index)
