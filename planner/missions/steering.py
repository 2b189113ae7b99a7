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
from .flights import points_at
from .guidance import COURSE_COS, COURSE_SIN, STEP, AircraftState, Route, X, Y, step

MAX_SHIFT = 8.0  # metres
_MAX_RADIUS = 255  # ArduPlane stores it in a byte
_HORIZON = 0.6  # how far a trial looks past its waypoint, in periods of the guidance
_SHIFT_STEPS = (3.0, 2.0, 2.0, 1.0, 1.0)  # metres, in each pass
_NO_SHIFT_STEPS = (0.0, 0.0, 0.0)
_SHIFT_COST = 1.0  # per square metre, so that a shift must earn its keep
_SHARPEST_CORNER = math.radians(40)  # that shifts may make; a zigzag would rest on the model's details

# The radii to try, as multiples of the usual one. That is the distance at which a steady turn has no error:
# the ground speed over the guidance's frequency.
_RADIUS_FACTORS = np.array([1, 0.1, 0.35, 0.55, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35, 1.55, 1.8])
_USUAL_CAMERA_RADIUS = 0.5  # so that each of those multiples comes to 1 m

# An error counts for more within about this many seconds of a visit, and this many metres of a clearance.
_VISIT_WEIGHT = 10.0
_VISIT_SECONDS = 1.0
_ZONE_WEIGHT = 5.0
_ZONE_METRES = 10.0

# Kernels get two states in one array: the aircraft itself, and a copy for trying a choice.
_ACTUAL = 0
_TRIAL = 1


class Stretch(NamedTuple):
    """A track, with its waypoints and its visits as distances along it.

    Some waypoints may shift. Some fire the camera, so the autopilot must not move on before it is there.
    """

    track: Track
    stations: np.ndarray
    visits: np.ndarray
    may_shift: np.ndarray
    fires_camera: np.ndarray


class Steering(NamedTuple):
    """Where each waypoint is to be, and its acceptance radius."""

    points: np.ndarray
    shifts: np.ndarray  # metres to the left of the track
    radii: list[int]


class _Waypoints(NamedTuple):
    """What the search keeps for each waypoint, beside the route."""

    samples: np.ndarray  # the nearest of the planned track
    usual_radii: np.ndarray
    may_shift: np.ndarray
    shifts: np.ndarray


def steering_of(instance: Instance, stretches: list[Stretch], speed: float, guidance: Guidance) -> Steering:
    """Return the steering along stretches that are flown one after another.

    Shifts are kept only if they lower the model's worst error.
    """
    start = _states_at_start(stretches[0].track)
    route, waypoints = _route_along(instance, stretches, speed, guidance)
    unshifted = _optimised(route, waypoints, start, _NO_SHIFT_STEPS)
    if not waypoints.may_shift.any():
        return unshifted
    unshifted_error = _worst_error(route, waypoints, start.copy())

    route, waypoints = _route_along(instance, stretches, speed, guidance)
    shifted = _optimised(route, waypoints, start, _SHIFT_STEPS)
    shifted_error = _worst_error(route, waypoints, start.copy())
    if shifted_error >= unshifted_error:
        return unshifted
    return shifted


def _optimised(
    route: Route, waypoints: _Waypoints, start: np.ndarray, shift_steps: tuple[float, ...]
) -> Steering:
    """Improve the route in place, with one pass for each of the steps, and return its steering."""
    for shift_step in shift_steps:
        _improve(route, waypoints, start.copy(), shift_step)
    radii = [int(radius) for radius in route.radii]
    return Steering(route.points, waypoints.shifts, radii)


def _states_at_start(track: Track) -> np.ndarray:
    x, y, heading = track.poses_at(np.zeros(1))[0]
    start = AircraftState.of(x=x, y=y, heading=heading, from_x=x, from_y=y)
    return np.array([start, start], AircraftState.layout)


def _route_along(
    instance: Instance, stretches: list[Stretch], speed: float, guidance: Guidance
) -> tuple[Route, _Waypoints]:
    """Return the waypoints on their tracks, with the usual radii."""
    samples = []
    nearest_samples = []
    ground_speeds = []
    sample_count = 0
    for stretch in stretches:
        rows, ground_per_air = _samples_of(instance, stretch, speed)
        nearest = (stretch.stations / (speed * STEP)).round().astype(int)
        nearest = np.minimum(nearest, len(rows) - 1)
        samples.append(rows)
        nearest_samples.append(sample_count + nearest)
        ground_speeds.append(speed * ground_per_air[nearest])
        sample_count += len(rows)

    points = np.concatenate([points_at(stretch.track, stretch.stations) for stretch in stretches])
    usual_radii = np.concatenate(ground_speeds) * (guidance.period / math.tau)
    usual_radii[np.concatenate([stretch.fires_camera for stretch in stretches])] = _USUAL_CAMERA_RADIUS
    radii = np.clip(usual_radii.round(), 1, _MAX_RADIUS)
    wind_x, wind_y = instance.wind
    route = Route(points, radii, np.concatenate(samples), speed, wind_x, wind_y, guidance)
    waypoints = _Waypoints(
        samples=np.concatenate(nearest_samples),
        usual_radii=usual_radii,
        may_shift=np.concatenate([stretch.may_shift for stretch in stretches]),
        shifts=np.zeros(len(points)),
    )
    return route, waypoints


def _samples_of(instance: Instance, stretch: Stretch, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the stretch's rows of `Route.samples`, and at each the ground speed over the airspeed."""
    track = stretch.track
    spacing = speed * STEP
    stations = np.arange(0, track.length + spacing / 2, spacing)
    poses = track.poses_at(stations)
    points = poses[:, :2]
    headings = poses[:, 2]

    velocities = np.column_stack([np.cos(headings), np.sin(headings)]) + track.drift
    ground_per_air = np.hypot(*velocities.T)
    courses = velocities / ground_per_air[:, None]
    weights = _error_weights(instance, points, stations / speed, stretch.visits / speed)
    return np.column_stack([points, courses, weights]), ground_per_air


def _error_weights(
    instance: Instance, points: np.ndarray, times: np.ndarray, visit_times: np.ndarray
) -> np.ndarray:
    """Return how much an error counts at each point, which is more at a target and beside a zone."""
    visit_times = np.concatenate([[-np.inf], visit_times, [np.inf]])
    next_visits = visit_times.searchsorted(times)
    until_next = visit_times[next_visits] - times
    since_last = times - visit_times[next_visits - 1]
    from_visit = np.minimum(until_next, since_last) / _VISIT_SECONDS
    weights = 1 + _VISIT_WEIGHT * np.exp(-(from_visit**2))

    for zone in instance.zones:
        is_beside = zone.room(points) < instance.clearance + _ZONE_METRES
        weights[is_beside] += _ZONE_WEIGHT
    return weights


@hot_kernel
def _improve(route: Route, waypoints: _Waypoints, states: np.ndarray, shift_step: float) -> None:
    """Give each waypoint in turn the shift and the radius with which the next seconds go best."""
    state = states[_ACTUAL]
    horizon = int(_HORIZON * route.guidance.period / STEP)
    for index in range(len(route.radii) - 1):
        planned_steps = max(0, waypoints.samples[index] - state.sample)
        max_steps = 10 * horizon + 3 * planned_steps
        if shift_step > 0 and waypoints.may_shift[index] and state.waypoint == index:
            _choose_shift(route, waypoints, states, index, shift_step, horizon)
        _choose_radius(route, waypoints, states, index, max_steps, horizon)
        _fly_past(route, waypoints, state, index, max_steps, horizon)


@hot_kernel
def _worst_error(route: Route, waypoints: _Waypoints, states: np.ndarray) -> float:
    """Fly the whole route, and return the worst error on the way."""
    state = states[_ACTUAL]
    horizon = int(_HORIZON * route.guidance.period / STEP)
    worst = 0.0
    for index in range(len(route.radii) - 1):
        planned_steps = max(0, waypoints.samples[index] - state.sample)
        max_steps = 10 * horizon + 3 * planned_steps
        error = _fly_past(route, waypoints, state, index, max_steps, horizon)
        worst = max(worst, error)
    return worst


@inline_kernel
def _fly_past(
    route: Route, waypoints: _Waypoints, state: AircraftState, index: int, max_steps: int, horizon: int
) -> float:
    """Fly until the autopilot moves on from this waypoint, and return the worst error on the way."""
    sample = waypoints.samples[index]
    worst = 0.0
    for _ in range(max_steps):
        if state.waypoint > index:
            break
        worst = max(worst, step(route, state))
    # After a turn that it cannot follow, the model may never find the track again by itself.
    if state.waypoint == index or sample - state.sample > horizon:
        _put_back(route, state, index, sample)
    return worst


@inline_kernel
def _put_back(route: Route, state: AircraftState, index: int, sample: int) -> None:
    """Put the aircraft on the planned course, just past this waypoint."""
    x = route.points[index, X]
    y = route.points[index, Y]
    state.x = x
    state.y = y
    state.heading = math.atan2(route.samples[sample, COURSE_SIN], route.samples[sample, COURSE_COS])
    state.lateral_acceleration = 0.0
    state.from_x = x
    state.from_y = y
    state.waypoint = index + 1
    state.sample = sample


@inline_kernel
def _trial_error(route: Route, states: np.ndarray, steps: int, cutoff: float) -> float:
    """Fly a copy of the aircraft for these steps, and return the sum of its errors, up to the cutoff."""
    states[_TRIAL] = states[_ACTUAL]
    samples_left = len(route.samples) - states[_ACTUAL].sample
    error = 0.0
    for _ in range(min(steps, samples_left)):
        error += step(route, states[_TRIAL])
        if error >= cutoff:
            break
    return error


@hot_kernel
def _choose_shift(
    route: Route, waypoints: _Waypoints, states: np.ndarray, index: int, shift_step: float, horizon: int
) -> None:
    """Leave the waypoint where it is, or move it a step to either side, whichever errs least."""
    # The line from this waypoint to the next moves too.
    steps_to_next = max(waypoints.samples[index + 1] - states[_ACTUAL].sample, 0)
    steps = steps_to_next + horizon
    max_corner = max(_SHARPEST_CORNER, _sharpest_corner(route.points, index))

    present = waypoints.shifts[index]
    best_shift = present
    best_error = np.inf
    for shift in (present, present - shift_step, present + shift_step):
        _set_shift(route, waypoints, index, shift)
        if abs(shift) <= MAX_SHIFT and _sharpest_corner(route.points, index) <= max_corner:
            error = _trial_error(route, states, steps, best_error) + _SHIFT_COST * shift**2
            if error < best_error:
                best_shift = shift
                best_error = error
    _set_shift(route, waypoints, index, best_shift)


@inline_kernel
def _set_shift(route: Route, waypoints: _Waypoints, index: int, shift: float) -> None:
    sample = waypoints.samples[index]
    change = shift - waypoints.shifts[index]
    route.points[index, X] -= change * route.samples[sample, COURSE_SIN]
    route.points[index, Y] += change * route.samples[sample, COURSE_COS]
    waypoints.shifts[index] = shift


@inline_kernel
def _sharpest_corner(points: np.ndarray, index: int) -> float:
    """Return the most radians that the legs turn at this waypoint or at a neighbour."""
    first = max(index - 1, 1)
    stop = min(index + 2, len(points) - 1)
    sharpest = 0.0
    for corner in range(first, stop):
        in_x = points[corner, X] - points[corner - 1, X]
        in_y = points[corner, Y] - points[corner - 1, Y]
        out_x = points[corner + 1, X] - points[corner, X]
        out_y = points[corner + 1, Y] - points[corner, Y]
        turn = math.atan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)
        sharpest = max(sharpest, abs(turn))
    return sharpest


@hot_kernel
def _choose_radius(
    route: Route, waypoints: _Waypoints, states: np.ndarray, index: int, max_steps: int, horizon: int
) -> None:
    """Fly up to where the waypoint's radius begins to matter, and give it the one that errs least."""
    state = states[_ACTUAL]
    radii = route.radii
    usual_radius = waypoints.usual_radii[index]
    x = route.points[index, X]
    y = route.points[index, Y]
    best_radius = radii[index]
    best_error = np.inf

    radii[index] = 0  # so that the autopilot does not move on meanwhile
    for _ in range(max_steps):
        if state.waypoint > index or math.hypot(state.x - x, state.y - y) < 2 * usual_radius:
            break
        step(route, state)

    steps_to_waypoint = max(waypoints.samples[index] - state.sample, 0)
    steps = min(steps_to_waypoint + horizon, 3 * horizon)
    for factor in _RADIUS_FACTORS:
        radii[index] = min(max(np.rint(factor * usual_radius), 1), _MAX_RADIUS)
        error = _trial_error(route, states, steps, best_error)
        if error < best_error:
            best_radius = radii[index]
            best_error = 0.99 * error  # a tie goes to the usual radius
    radii[index] = best_radius
