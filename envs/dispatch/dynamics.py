"""The compiled dynamics: an action is taken, and time runs on to the next decision.

An action is `target * headings + heading`, with targets counted from 0. Two more follow: to circle, and home.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import LANES, store
from ...core.compiled.references import by_reference
from ...core.engine.costs import headings_from
from ...core.geometry.dubins import leg_length
from ...core.geometry.fast_lengths import unit_lengths

# What a target is.
HIDDEN = 0
WAITING = 1
CLAIMED = 2  # a vehicle is flying to it
VISITED = 3

# What a vehicle is doing.
DECIDING = 0
FLYING = 1
RESTING = 2  # on the ground, until a target appears or is given up
LOST = 3

# A vehicle's goal, if that is no target's row.
HOME = 0
CIRCLE = -1

NOBODY = -1  # decides, once the episode has ended
LOG_COLUMNS = 4  # the vehicle, its action, and when that begins and ends


@by_reference
class State(NamedTuple):
    """Each array but `angles` has a row for each episode. A point's row 0 is the depot."""

    angles: np.ndarray  # the grid of headings, as in `Costs`
    radii: np.ndarray
    depot_headings: np.ndarray

    # The truth, of which observations show only the past.
    points: np.ndarray
    appearances: np.ndarray
    losses: np.ndarray

    # Per point.
    places: np.ndarray  # as they are reported
    statuses: np.ndarray
    is_revealed: np.ndarray

    # Per vehicle.
    modes: np.ndarray
    goals: np.ndarray
    poses: np.ndarray  # where it is next free
    free_at: np.ndarray
    is_on_ground: np.ndarray
    finishes: np.ndarray  # its last visit or landing

    times: np.ndarray
    waits: np.ndarray  # the sum over all targets so far
    deciding: np.ndarray  # the vehicle
    leg_costs: np.ndarray  # [episode, target, padded heading], for that vehicle
    home_costs: np.ndarray
    masks: np.ndarray

    step_counts: np.ndarray
    logs: np.ndarray  # [episode, step, LOG_COLUMNS]


@hot_kernel
def advance(state: State, headings: int, actions: np.ndarray, episodes: np.ndarray) -> None:
    """Take each episode's action, unless that is negative, and prepare its next decision."""
    for episode in episodes:
        if actions[episode] >= 0:
            _begin_action(state, episode, headings, actions[episode])
        state.deciding[episode] = _next_to_decide(state, episode)
        while state.deciding[episode] == NOBODY and _run_to_next_event(state, episode):
            state.deciding[episode] = _next_to_decide(state, episode)
        _cost_choices(state, episode, headings)


@inline_kernel
def _begin_action(state: State, episode: int, headings: int, action: int) -> None:
    vehicle = state.deciding[episode]
    circle_action = (state.points.shape[1] - 1) * headings
    if action > circle_action and state.is_on_ground[episode, vehicle]:
        state.modes[episode, vehicle] = RESTING
        return

    if action == circle_action:
        goal = CIRCLE
        length = math.tau * state.radii[episode]
    elif action > circle_action:
        goal = HOME
        length = _turn_to(state, episode, vehicle, HOME, state.depot_headings[episode])
    else:
        goal = 1 + action // headings
        length = _turn_to(state, episode, vehicle, goal, state.angles[0, 0, action % headings])
        state.statuses[episode, goal] = CLAIMED

    now = state.times[episode]
    state.modes[episode, vehicle] = FLYING
    state.goals[episode, vehicle] = goal
    state.free_at[episode, vehicle] = now + length
    state.is_on_ground[episode, vehicle] = False

    step = state.step_counts[episode]
    state.logs[episode, step, 0] = vehicle
    state.logs[episode, step, 1] = action
    state.logs[episode, step, 2] = now
    state.logs[episode, step, 3] = now + length
    state.step_counts[episode] += 1


@inline_kernel
def _turn_to(state: State, episode: int, vehicle: int, row: int, heading: float) -> float:
    """Make this pose the vehicle's next, and return the length of the way there."""
    length = _length_to(state, episode, vehicle, row, heading)
    state.poses[episode, vehicle, 0] = state.places[episode, row, 0]
    state.poses[episode, vehicle, 1] = state.places[episode, row, 1]
    state.poses[episode, vehicle, 2] = heading
    return length


@inline_kernel
def _length_to(state: State, episode: int, vehicle: int, row: int, heading: float) -> float:
    dx = state.places[episode, row, 0] - state.poses[episode, vehicle, 0]
    dy = state.places[episode, row, 1] - state.poses[episode, vehicle, 1]
    return leg_length(dx, dy, state.poses[episode, vehicle, 2], heading, state.radii[episode])


@inline_kernel
def _next_to_decide(state: State, episode: int) -> int:
    for vehicle in range(state.modes.shape[1]):
        if state.modes[episode, vehicle] == DECIDING:
            return vehicle
    return NOBODY


@hot_kernel
def _run_to_next_event(state: State, episode: int) -> bool:
    """Let all happen that is due next. Return False if nothing is left to happen."""
    vehicles = state.modes.shape[1]
    rows = state.points.shape[1]
    time = np.inf
    open_count = 0
    for row in range(1, rows):
        status = state.statuses[episode, row]
        if status == HIDDEN:
            time = min(time, state.appearances[episode, row])
        elif status != VISITED:
            open_count += 1
    for vehicle in range(vehicles):
        if state.modes[episode, vehicle] == FLYING:
            time = min(time, state.free_at[episode, vehicle])
    if time == np.inf:
        return False
    for vehicle in range(vehicles):
        if state.modes[episode, vehicle] != LOST:
            time = min(time, state.losses[episode, vehicle])

    state.waits[episode] += open_count * (time - state.times[episode])
    state.times[episode] = time
    for row in range(1, rows):
        if state.statuses[episode, row] == HIDDEN and state.appearances[episode, row] <= time:
            _offer(state, episode, row)
    for vehicle in range(vehicles):
        if state.modes[episode, vehicle] == FLYING and state.free_at[episode, vehicle] <= time:
            _arrive(state, episode, vehicle)
    for vehicle in range(vehicles):
        if state.modes[episode, vehicle] != LOST and state.losses[episode, vehicle] <= time:
            _lose(state, episode, vehicle)
    return True


@inline_kernel
def _offer(state: State, episode: int, row: int) -> None:
    state.statuses[episode, row] = WAITING
    _wake(state, episode)


@inline_kernel
def _wake(state: State, episode: int) -> None:
    for vehicle in range(state.modes.shape[1]):
        if state.modes[episode, vehicle] == RESTING:
            state.modes[episode, vehicle] = DECIDING


@inline_kernel
def _arrive(state: State, episode: int, vehicle: int) -> None:
    goal = state.goals[episode, vehicle]
    state.modes[episode, vehicle] = DECIDING
    state.goals[episode, vehicle] = HOME
    if goal == HOME:
        state.finishes[episode, vehicle] = state.times[episode]
        state.is_on_ground[episode, vehicle] = True
        if not _has_any(state, episode, WAITING):
            state.modes[episode, vehicle] = RESTING
    elif goal != CIRCLE and state.is_revealed[episode, goal]:
        state.finishes[episode, vehicle] = state.times[episode]
        state.statuses[episode, goal] = VISITED
    elif goal != CIRCLE:
        state.is_revealed[episode, goal] = True
        state.places[episode, goal, 0] = state.points[episode, goal, 0]
        state.places[episode, goal, 1] = state.points[episode, goal, 1]
        _offer(state, episode, goal)


@inline_kernel
def _lose(state: State, episode: int, vehicle: int) -> None:
    goal = state.goals[episode, vehicle]
    state.modes[episode, vehicle] = LOST
    state.goals[episode, vehicle] = HOME
    if goal > 0:
        state.statuses[episode, goal] = WAITING
    if _has_any(state, episode, WAITING):
        _wake(state, episode)


@inline_kernel
def _has_any(state: State, episode: int, status: int) -> bool:
    for row in range(1, state.points.shape[1]):  # noqa: SIM110, as a kernel takes no generator
        if state.statuses[episode, row] == status:
            return True
    return False


@inline_kernel
def _others_are_active(state: State, episode: int, vehicle: int) -> bool:
    for other in range(state.modes.shape[1]):
        mode = state.modes[episode, other]
        if other != vehicle and mode != RESTING and mode != LOST:
            return True
    return False


@hot_kernel
def _cost_choices(state: State, episode: int, headings: int) -> None:
    """Fill in what each action costs the vehicle that decides, and which are allowed."""
    targets = state.points.shape[1] - 1
    circle_action = targets * headings
    vehicle = state.deciding[episode]
    state.leg_costs[episode] = 0
    state.masks[episode] = False
    if vehicle == NOBODY:  # one action stays allowed, so that a masked softmax has no NaN
        state.home_costs[episode] = 0
        state.masks[episode, circle_action + 1] = True
        return

    is_any_waiting = False
    for target in range(targets):
        if state.statuses[episode, target + 1] == WAITING:
            is_any_waiting = True
            _cost_target(state, episode, vehicle, target)
            state.masks[episode, target * headings : (target + 1) * headings] = True

    # These two rules keep an episode from going on for ever.
    may_circle = state.radii[episode] > 0 and _has_any(state, episode, HIDDEN)
    may_go_home = not is_any_waiting or _others_are_active(state, episode, vehicle)
    state.masks[episode, circle_action] = may_circle
    state.masks[episode, circle_action + 1] = may_go_home
    state.home_costs[episode] = _length_to(state, episode, vehicle, HOME, state.depot_headings[episode])


@inline_kernel
def _cost_target(state: State, episode: int, vehicle: int, target: int) -> None:
    dx = state.places[episode, target + 1, 0] - state.poses[episode, vehicle, 0]
    dy = state.places[episode, target + 1, 1] - state.poses[episode, vehicle, 1]
    radius = state.radii[episode]
    if radius == 0:
        state.leg_costs[episode, target] = math.hypot(dx, dy)
        return

    heading = state.poses[episode, vehicle, 2]
    departure = heading, math.sin(heading), math.cos(heading)
    width = state.angles.shape[2]
    for lane in range(0, width, LANES):
        arrivals = headings_from(state.angles, width, 0, lane)
        lengths = unit_lengths(dx / radius, dy / radius, departure, arrivals) * radius
        store(state.leg_costs[episode, target], lane, lengths)
