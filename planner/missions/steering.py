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
_SHARPEST_CORNER = math.radians(40)  # that shifts may make; a zigzag would rest on the model's details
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
    radii: list[int]


class _Waypoints(NamedTuple):
    samples: np.ndarray  # the nearest of the planned track
    usual_radii: np.ndarray
    may_shift: np.ndarray
    shifts: np.ndarray


def steering_of(instance: Instance, stretches: list[Stretch], speed: float, guidance: Guidance) -> Steering:
    """Steer along stretches that are flown one after another. Shifts are kept only if the model gains."""
    route, waypoints = _route_along(instance, stretches, speed, guidance)
    start = _states_at(stretches[0].track)
    for _ in range(_PASSES_WITHOUT_SHIFTS):
        _improve(route, waypoints, start.copy(), 0.0)
    unshifted = Steering(route.points, waypoints.shifts, list(map(int, route.radii)))
    if not any(stretch.may_shift.any() for stretch in stretches):
        return unshifted
    worst_unshifted = _worst_error(route, waypoints, start.copy())
    route, waypoints = _route_along(instance, stretches, speed, guidance)
    for metres in _SHIFT_STEPS:
        _improve(route, waypoints, start.copy(), metres)
    if _worst_error(route, waypoints, start.copy()) >= worst_unshifted:
        return unshifted
    return Steering(route.points, waypoints.shifts, list(map(int, route.radii)))


def _states_at(track: Track) -> np.ndarray:
    """Return the aircraft at the track's start, and a second one for trials."""
    x, y, heading = track.poses_at(np.zeros(1))[0]
    start = Aircraft.of(x=x, y=y, heading=heading, from_x=x, from_y=y)
    return np.array([start, start], Aircraft.layout)


def _route_along(
    instance: Instance, stretches: list[Stretch], speed: float, guidance: Guidance
) -> tuple[Route, _Waypoints]:
    """Return the waypoints on their tracks, with the usual radii."""
    spacing = speed * STEP
    samples: list[np.ndarray] = []
    nearest_samples = []
    ground_speeds = []
    for track, stations, visits, _ in stretches:
        along = np.arange(0, track.length + spacing / 2, spacing)
        poses = track.poses_at(along)
        velocities = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])]) + track.drift
        ground_per_air = np.hypot(*velocities.T)
        weights = _weights(instance, poses, along / speed, visits / speed)
        nearest = np.minimum((stations / spacing).round().astype(int), len(along) - 1)
        nearest_samples.append(sum(map(len, samples)) + nearest)
        ground_speeds.append(speed * ground_per_air[nearest])
        samples.append(np.column_stack([poses[:, :2], velocities / ground_per_air[:, None], weights]))
    points = np.concatenate([stretch.track.poses_at(stretch.stations)[:, :2] for stretch in stretches])
    usual_radii = np.concatenate(ground_speeds) * (guidance.period / math.tau)
    radii = np.clip(usual_radii.round(), 1, _MOST_RADIUS)
    may_shift = np.concatenate([stretch.may_shift for stretch in stretches])
    route = Route(points, radii, np.concatenate(samples), speed, *instance.wind, guidance)
    return route, _Waypoints(np.concatenate(nearest_samples), usual_radii, may_shift, np.zeros(len(points)))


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
    state = states[0]
    horizon = int(_HORIZON * route.guidance.period / STEP)
    for index in range(len(route.radii) - 1):
        longest = 10 * horizon + 3 * max(0, waypoints.samples[index] - state.sample)
        if metres > 0 and waypoints.may_shift[index] and state.next == index:
            _choose_shift(route, waypoints, states, index, metres, horizon)
        _choose_radius(route, waypoints, states, index, longest, horizon)
        _fly_past(route, waypoints, state, index, longest, horizon)


@hot_kernel
def _worst_error(route: Route, waypoints: _Waypoints, states: np.ndarray) -> float:
    state = states[0]
    horizon = int(_HORIZON * route.guidance.period / STEP)
    worst = 0.0
    for index in range(len(route.radii) - 1):
        longest = 10 * horizon + 3 * max(0, waypoints.samples[index] - state.sample)
        worst = max(worst, _fly_past(route, waypoints, state, index, longest, horizon))
    return worst


@inline_kernel
def _fly_past(
    route: Route, waypoints: _Waypoints, state: Aircraft, index: int, longest: int, horizon: int
) -> float:
    """Fly until the autopilot moves on from this waypoint, and return the worst error on the way."""
    sample = waypoints.samples[index]
    worst = 0.0
    for _ in range(longest):
        if state.next > index:
            break
        worst = max(worst, step(route, state))
    # After a turn that it cannot follow, the model may never find the track again by itself.
    if state.next == index or sample - state.sample > horizon:
        _put_back(route, state, index, sample)
    return worst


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


@inline_kernel
def _sharpest_corner(points: np.ndarray, index: int) -> float:
    """Return the most radians that the legs turn at this waypoint or at a neighbour."""
    sharpest = 0.0
    for corner in range(max(index - 1, 1), min(index + 2, len(points) - 1)):
        in_x, in_y = points[corner, 0] - points[corner - 1, 0], points[corner, 1] - points[corner - 1, 1]
        out_x, out_y = points[corner + 1, 0] - points[corner, 0], points[corner + 1, 1] - points[corner, 1]
        sharpest = max(sharpest, abs(math.atan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)))
    return sharpest


@hot_kernel
def _choose_shift(
    route: Route, waypoints: _Waypoints, states: np.ndarray, index: int, metres: float, horizon: int
) -> None:
    # The line from this waypoint to the next moves too.
    steps = max(waypoints.samples[index + 1] - states[0].sample, 0) + horizon
    present = chosen = waypoints.shifts[index]
    least = np.inf
    sharpest = max(_SHARPEST_CORNER, _sharpest_corner(route.points, index))
    for shift in (present, present - metres, present + metres):
        _shift(route, waypoints, index, shift)
        if abs(shift) <= MOST_SHIFT and _sharpest_corner(route.points, index) <= sharpest:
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
