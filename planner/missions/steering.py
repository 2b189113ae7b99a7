"""Waypoints that cancel the guidance's lag, chosen by flying a model of it.

On an arc, an aircraft banks enough only if it steers for a line well ahead. A waypoint's acceptance radius,
within which the autopilot moves on to the next, decides when it does. A shift to one side moves that line.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.geometry.track import Track
from ...core.instance import Instance
from .autopilots import Guidance
from .guidance import STEP, Aircraft, Route, step

MOST_SHIFT = 8.0  # metres
_MOST_RADIUS = 255  # ArduPlane stores it in a byte
_HORIZON = 0.6  # periods
_SHIFT_STEPS = (3.0, 2.0, 2.0, 1.0, 1.0)  # metres, in each pass
_SHIFT_COST = 1.0  # per square metre, so that a shift must earn its keep
_PASSES_WITHOUT_SHIFTS = 3
# Radii to try, in the distance at which a steady turn has no error: the ground speed over the frequency.
_FACTORS = np.array([1, 0.1, 0.35, 0.55, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35, 1.55, 1.8])
_VISIT_WEIGHT, _VISIT_SECONDS = 10.0, 1.0
_ZONE_WEIGHT, _ZONE_METRES = 5.0, 10.0


class Stretch(NamedTuple):
    """A track, with its waypoints and its visits as distances along it, and which waypoints may shift."""

    track: Track
    stations: np.ndarray
    visits: np.ndarray
    may_shift: np.ndarray


class Steering(NamedTuple):
    points: np.ndarray
    shifts: np.ndarray  # metres to the left of the track
    radii: list[int]  # 0 where the autopilot chooses


class _Waypoints(NamedTuple):
    samples: np.ndarray  # the nearest of the planned track
    usual_radii: np.ndarray
    may_shift: np.ndarray
    shifts: np.ndarray


def steering_of(instance: Instance, stretches: list[Stretch], speed: float, guidance: Guidance) -> Steering:
    """For stretches that are flown one after another."""
    samples, nearest, grounds, spacing = list[np.ndarray](), [], [], speed * STEP
    for track, stations, visits, _ in stretches:
        along = np.arange(0, track.length + spacing / 2, spacing)
        poses = track.poses_at(along)
        velocities = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])]) + track.drift
        ground, weights = np.hypot(*velocities.T), _weights(instance, poses, along / speed, visits / speed)
        own = np.minimum((stations / spacing).round().astype(int), len(along) - 1)
        nearest.append(sum(map(len, samples)) + own)
        grounds.append(speed * ground[own])
        samples.append(np.column_stack([poses[:, :2], velocities / ground[:, None], weights]))
    points = np.concatenate([one.track.poses_at(one.stations)[:, :2] for one in stretches])
    usual = np.concatenate(grounds) * (guidance.switch_seconds or guidance.period / math.tau)
    may_shift, shifts = np.concatenate([one.may_shift for one in stretches]), np.zeros(len(points))
    radii = np.clip(usual.round(), 1, _MOST_RADIUS)
    route = Route(points, radii, np.concatenate(samples), speed, *instance.wind, guidance)
    waypoints = _Waypoints(np.concatenate(nearest), usual, may_shift, shifts)
    x, y, heading = stretches[0].track.poses_at(np.zeros(1))[0]
    for metres in _SHIFT_STEPS if may_shift.any() else _SHIFT_STEPS[:_PASSES_WITHOUT_SHIFTS]:
        start = Aircraft.of(x=x, y=y, heading=heading, from_x=x, from_y=y)
        _improve(route, waypoints, np.array([start, start], Aircraft.layout), metres)
    return Steering(points, shifts, [0 if guidance.switch_seconds else int(radius) for radius in radii])


def _weights(instance: Instance, poses: np.ndarray, times: np.ndarray, visits: np.ndarray) -> np.ndarray:
    """An error counts for more at a target, and beside a zone."""
    ends = np.concatenate([[-np.inf], visits, [np.inf]])
    after = ends.searchsorted(times)
    apart = np.minimum(ends[after] - times, times - ends[after - 1]) / _VISIT_SECONDS
    weights = 1 + _VISIT_WEIGHT * np.exp(-(apart**2))
    for zone in instance.zones:
        weights += _ZONE_WEIGHT * (zone.room(poses[:, :2]) < instance.clearance + _ZONE_METRES)
    return weights


@hot_kernel
def _improve(route: Route, waypoints: _Waypoints, states: np.ndarray, metres: float) -> None:
    """Give each waypoint in turn the shift and the radius with which the next seconds go best."""
    state, horizon = states[0], int(_HORIZON * route.guidance.period / STEP)
    for index in range(len(route.radii) - 1):
        sample = waypoints.samples[index]
        longest = 10 * horizon + 3 * max(0, sample - state.sample)
        if waypoints.may_shift[index] and state.next == index:
            _choose_shift(route, waypoints, states, index, metres, horizon)
        if not route.guidance.switch_seconds:
            _choose_radius(route, waypoints, states, index, longest, horizon)
        for _ in range(longest):
            if state.next > index:
                break
            step(route, state)
        # After a turn that it cannot follow, the model may never find the track again by itself.
        if state.next == index or sample - state.sample > horizon:
            _put_back(route, state, index, sample)


@inline_kernel
def _trial_error(route: Route, states: np.ndarray, steps: int, enough: float) -> float:
    states[1] = states[0]
    error = 0.0
    for _ in range(min(steps, len(route.samples) - states[0].sample)):
        error += step(route, states[1])
        if error >= enough:
            break
    return error


@inline_kernel
def _shift(route: Route, waypoints: _Waypoints, index: int, shift: float) -> None:
    sample, change = waypoints.samples[index], shift - waypoints.shifts[index]
    route.points[index, 0] -= change * route.samples[sample, 3]
    route.points[index, 1] += change * route.samples[sample, 2]
    waypoints.shifts[index] = shift


@hot_kernel
def _choose_shift(
    route: Route, waypoints: _Waypoints, states: np.ndarray, index: int, metres: float, horizon: int
) -> None:
    # The line from this waypoint to the next moves too.
    steps = max(waypoints.samples[index + 1] - states[0].sample, 0) + horizon
    present = chosen = waypoints.shifts[index]
    least = np.inf
    for shift in (present, present - metres, present + metres):
        if abs(shift) <= MOST_SHIFT:
            _shift(route, waypoints, index, shift)
            error = _trial_error(route, states, steps, least) + _SHIFT_COST * shift**2
            if error < least:
                chosen, least = shift, error
    _shift(route, waypoints, index, chosen)


@hot_kernel
def _choose_radius(
    route: Route, waypoints: _Waypoints, states: np.ndarray, index: int, longest: int, horizon: int
) -> None:
    state, radii, usual = states[0], route.radii, waypoints.usual_radii[index]
    x, y = route.points[index, 0], route.points[index, 1]
    chosen, least, radii[index] = radii[index], np.inf, 0
    for _ in range(longest):  # up to where the choice begins to matter
        if state.next > index or math.hypot(state.x - x, state.y - y) < 2 * usual:
            break
        step(route, state)
    steps = min(max(waypoints.samples[index] - state.sample, 0) + horizon, 3 * horizon)
    for factor in _FACTORS:
        radii[index] = min(max(np.rint(factor * usual), 1), _MOST_RADIUS)
        error = _trial_error(route, states, steps, least)
        if error < least:
            chosen, least = radii[index], 0.99 * error  # a tie goes to the usual radius
    radii[index] = chosen


@inline_kernel
def _put_back(route: Route, state: Aircraft, index: int, sample: int) -> None:
    """On the planned course, just past this waypoint."""
    x, y = route.points[index, 0], route.points[index, 1]
    state.x, state.y, state.from_x, state.from_y = x, y, x, y
    state.heading = math.atan2(route.samples[sample, 3], route.samples[sample, 2])
    state.turning, state.next, state.sample = 0.0, index + 1, sample
