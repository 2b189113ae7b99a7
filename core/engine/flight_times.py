"""The kernels that time legs with a flight model: around zones, and along passes."""

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.linking import published
from ..compiled.stacking import row_at
from ..geometry.detours import UNSEEN, shorten_by_gates
from ..geometry.obstacles import (
    clear_word,
    focus_on,
    is_clear,
)
from ..geometry.roadmap import NO_GATE, find_links, is_same
from ..geometry.wind import COSINE, SINE, X, Y, quickest_path
from .flight_models import AFTER, BEFORE, BLOCKED, FIRST_STRAIGHT, LAST_STRAIGHT, SPREAD, FlightModel, Stop

_IN_LINE = 1e-9  # radians, and scales


@inline_kernel
def _place(model: FlightModel, node: int) -> tuple[float, float, float]:
    places = model.places
    return places[node, X], places[node, Y], places[node, SPREAD]


@inline_kernel
def entry_node(model: FlightModel, node: int) -> int:
    """Return the node at which a flight to this one arrives, before any pass over it."""
    targets = len(model.passes)
    if node >= targets:
        return node
    return len(model.poses) - 2 * targets + node


@inline_kernel
def exit_node(model: FlightModel, node: int) -> int:
    """Return the node from which a flight goes on, after any pass over this one."""
    targets = len(model.passes)
    if node >= targets:
        return node
    return len(model.poses) - targets + node


@hot_kernel
def shared_straight(model: FlightModel, start: int, start_state: int, goal: int, goal_state: int) -> float:
    """Return the length that two passes in one line share, or 0 if the second needs its own run-in."""
    passes = model.passes
    if max(start, goal) >= len(passes):
        return 0.0
    leaving = model.poses[exit_node(model, start), start_state]
    entering = model.poses[entry_node(model, goal), goal_state]
    if abs(leaving[SINE] - entering[SINE]) + abs(leaving[COSINE] - entering[COSINE]) > _IN_LINE:
        return 0.0

    kind = model.obstacles.kind
    east = leaving[COSINE] + kind.drift_x
    north = leaving[SINE] + kind.drift_y
    dx = leaving[X] - entering[X]
    dy = leaving[Y] - entering[Y]
    if abs(dx * north - dy * east) > _IN_LINE:
        return 0.0

    overlap = (dx * east + dy * north) / (east * east + north * north)
    straight = min(passes[start, start_state, LAST_STRAIGHT], passes[goal, goal_state, FIRST_STRAIGHT])
    between_visits = passes[start, start_state, AFTER] + passes[goal, goal_state, BEFORE]
    if 0 < overlap <= min(straight, between_visits):
        return overlap
    return 0.0


@inline_kernel
def _add_passes(model: FlightModel, start: int, goal: int, width: int) -> None:
    """Turn the frontier's lengths from exits to entries into those from visit to visit."""
    lengths = model.frontier.lengths
    targets = len(model.passes)
    for row in range(width):
        for column in range(width):
            length = lengths[column, row]
            overlap = shared_straight(model, start, row, goal, column)
            if overlap > 0:
                length = -overlap
            if start < targets:
                length += model.passes[start, row, AFTER]
            if goal < targets:
                length += model.passes[goal, column, BEFORE]
            lengths[column, row] = length


@hot_kernel
def _take_detours(model: FlightModel, start: int, goal: int) -> None:
    """Lower the frontier's lengths between two nodes' states wherever gates give a quicker flight."""
    obstacles = model.obstacles
    roadmap = model.roadmap
    links = model.links
    frontier = model.frontier
    leaving = 2 * start
    arriving = 2 * goal + 1
    for link_set in (leaving, arriving):
        if not published(links.is_found, link_set):
            node = link_set // 2
            poses = model.poses[node]
            place = _place(model, node)
            is_leaving = link_set == leaving
            find_links(
                obstacles, roadmap, frontier.candidates, poses, place, is_leaving, NO_GATE, links, link_set
            )
    goal_place = _place(model, goal)
    shorten_by_gates(obstacles, roadmap, frontier, links, leaving, arriving, goal_place)


@hot_kernel
def fill_times(
    models: FlightModel, kind_index: int, start: int, goal: int, block: np.ndarray, width: int
) -> None:
    """Write a leg's block."""
    model = row_at(models, kind_index)
    lengths = model.frontier.lengths  # [goal state, start state], which is the block transposed
    is_open_end = model.places[goal, SPREAD] == np.inf  # such a route ends at its last target
    if is_open_end:
        lengths[:] = 0
    else:
        _find_lengths(model, exit_node(model, start), entry_node(model, goal), width)
    if len(model.passes):
        _add_passes(model, start, goal, width)

    for row in range(len(block) // width):
        for column in range(width):
            cost = lengths[column, row] * model.obstacles.kind.pace
            block[row * width + column] = min(cost, BLOCKED)


@inline_kernel
def _find_lengths(model: FlightModel, start: int, goal: int, width: int) -> None:
    """Write the lengths between two nodes' states to the frontier."""
    obstacles = model.obstacles
    start_x, start_y, start_spread = _place(model, start)
    goal_x, goal_y, goal_spread = _place(model, goal)
    spread = max(start_spread, goal_spread)
    focus_on(obstacles, (start_x, start_y), (goal_x, goal_y), spread)

    starts = model.poses[start]
    goals = model.poses[goal]
    lengths = model.frontier.lengths
    is_blocked = False
    for row in range(width):
        for column in range(width):
            if row > 0 and is_same(starts[row], starts[row - 1]):
                lengths[column, row] = lengths[column, row - 1]
            elif column > 0 and is_same(goals[column], goals[column - 1]):
                lengths[column, row] = lengths[column - 1, row]
            else:
                path = quickest_path(obstacles.kind, starts[row], goals[column])
                if not is_clear(obstacles, starts[row], goals[column], path):
                    path = clear_word(obstacles, starts[row], goals[column], np.inf)
                    is_blocked = True
                lengths[column, row] = path.length
    if is_blocked:
        _take_detours(model, start, goal)


def detour_gates(model: FlightModel, start: Stop, goal: Stop, limit: float) -> list[int]:
    """Return the gates of the quickest detour between two stops, or none unless it is below `limit`."""
    if model.roadmap.gate_count == 0:
        return []
    frontier = model.frontier
    to_beat = np.float32(limit)
    frontier.lengths[:] = 0  # no other pair of states can then gain
    frontier.lengths[goal.state, start.state] = to_beat
    _take_detours(model, start.node, goal.node)
    if frontier.lengths[goal.state, start.state] == to_beat:
        return []

    gates = []
    gate = _last_gate(model, start, goal)
    while gate != NO_GATE:
        gates.append(gate)
        gate = frontier.previous[gate]
    return gates[::-1]


def _last_gate(model: FlightModel, start: Stop, goal: Stop) -> int:
    """Return the gate from which the detour that was just found flies to its goal."""
    frontier = model.frontier
    arriving = 2 * goal.node + 1
    numbers = model.links.gates[arriving]  # counted from 1, and then zeros
    gates = numbers[numbers > 0] - 1
    to_gate = frontier.labels[gates, start.state]
    from_gate = model.links.lengths[arriving, : len(gates), goal.state]
    lengths = to_gate + from_gate
    lengths[frontier.status[gates] == UNSEEN] = np.inf
    return gates[lengths.argmin()]
