"""The quickest paths through gates between two sets of poses: A*, with a label for every start pose at once.

A gate is queued again whenever one of its labels falls, and passed over once none of them can gain.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.heap import SIZE, pop, push
from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, differ, greater, item, lesser, load, smallest, store
from ..compiled.references import by_reference
from .obstacles import Obstacles
from .roadmap import NO_GATE, NO_LINK, Candidates, Links, Place, Roadmap, link_gate
from .wind import X, Y, straight_length

UNSEEN, _QUEUED, _EXPANDED = range(3)  # a gate's status
# Gates to expand after the goal is first reached. A pose that only a dead end leads to would take them all.
_PATIENCE = 600


@by_reference
class Frontier(NamedTuple):
    """One thread's scratch for `shorten_by_gates`."""

    candidates: Candidates
    lengths: np.ndarray  # [goal pose, start pose]: the lengths to shorten
    bounds: np.ndarray  # per start pose, the greatest of its lengths that might yet be shortened
    is_linked: np.ndarray  # per goal pose, whether a link arrives there
    labels: np.ndarray  # [gate, start pose]: the shortest known length from the pose to the gate
    estimates: np.ndarray  # per gate, the straight flight to the goal
    status: np.ndarray  # per gate
    previous: np.ndarray  # per gate, the one that last lowered a label
    heap: np.ndarray


def new_frontiers(count: int, gates: int, poses: int) -> Frontier:
    """Return a stack of `count` frontiers, for this many gates and this many poses in a set."""

    def zeros(*shape: int, dtype: type = np.float32) -> np.ndarray:
        return np.zeros((count, *shape), dtype)

    candidates = Candidates(
        heaps=zeros(2, gates + 1, dtype=np.int64),
        lengths=zeros(poses),
    )
    return Frontier(
        candidates=candidates,
        lengths=zeros(poses, poses),
        bounds=zeros(poses),
        is_linked=zeros(poses, dtype=bool),
        labels=zeros(gates, poses),
        estimates=zeros(gates),
        status=zeros(gates, dtype=np.uint8),
        previous=zeros(gates, dtype=np.int32),
        heap=zeros(gates + 1, dtype=np.int64),
    )


@hot_kernel
def shorten_by_gates(
    obstacles: Obstacles,
    roadmap: Roadmap,
    frontier: Frontier,
    links: Links,
    leaving: int,
    arriving: int,
    goal: Place,
) -> None:
    """Lower `frontier.lengths`, between the sets of poses `leaving` and `arriving`, whose links are found."""
    last_gates = links.gates[arriving]
    last_lengths = links.lengths[arriving]
    frontier.status[:] = UNSEEN
    frontier.is_linked[:] = False
    frontier.heap[SIZE] = 0
    for link in range(len(last_gates)):
        if last_gates[link] != NO_LINK:
            for pose in range(len(frontier.bounds)):
                frontier.is_linked[pose] |= last_lengths[link, pose] < np.inf
    _update_bounds(frontier)

    for link, gate_number in enumerate(links.gates[leaving]):
        if gate_number != NO_LINK:
            first_gate = gate_number - 1
            _discover(obstacles, roadmap, frontier, first_gate, goal)
            _relax(frontier, first_gate, links.lengths[leaving, link], 0.0, NO_GATE)

    has_arrived = False
    patience = _PATIENCE
    while frontier.heap[SIZE] > 0 and patience > 0:
        gate = pop(frontier.heap)
        frontier.status[gate] = _EXPANDED
        if not _can_gain(frontier, gate):
            continue

        for link in range(len(last_gates)):
            if last_gates[link] == gate + 1:
                _arrive(frontier, gate, last_lengths[link])
                has_arrived = True
        if has_arrived:
            patience -= 1

        link_gate(obstacles, roadmap, frontier.candidates, gate)
        for link, gate_number in enumerate(roadmap.links.gates[gate]):
            if gate_number == NO_LINK:
                break
            next_gate = gate_number - 1
            if frontier.status[next_gate] == UNSEEN:
                _discover(obstacles, roadmap, frontier, next_gate, goal)
            link_length = roadmap.links.lengths[gate, link, 0]
            _relax(frontier, next_gate, frontier.labels[gate], link_length, gate)


@inline_kernel
def _discover(obstacles: Obstacles, roadmap: Roadmap, frontier: Frontier, gate: int, goal: Place) -> None:
    """Give a gate that is seen for the first time its estimate, and infinite labels."""
    kind = obstacles.kind
    x, y, spread = goal
    dx = x - roadmap.gates[gate, X]
    dy = y - roadmap.gates[gate, Y]
    straight = straight_length(dx, dy, kind.drift_x, kind.drift_y)
    frontier.estimates[gate] = max(0.0, straight - spread * kind.upwind)
    frontier.status[gate] = _EXPANDED
    for pose in range(len(frontier.bounds)):
        frontier.labels[gate, pose] = np.inf


@inline_kernel
def _can_gain(frontier: Frontier, gate: int) -> bool:
    """Tell whether any of the gate's labels, with its estimate, is below the bound of that start pose."""
    width = len(frontier.bounds)
    can_gain = False
    for lane in range(0, width, LANES):
        bounds = load(frontier.bounds, lane)
        labels = load(frontier.labels, gate * width + lane)
        totals = labels + item(frontier.estimates, gate)
        can_gain |= differ(lesser(totals, bounds), bounds)
    return can_gain


@inline_kernel
def _relax(frontier: Frontier, gate: int, source: np.ndarray, link_length: float, previous: int) -> None:
    """Lower the gate's labels to those of `source` plus a link, if one of them can then gain."""
    width = len(frontier.bounds)
    estimate = item(frontier.estimates, gate)
    is_lower = False
    for lane in range(0, width, LANES):
        labels = load(frontier.labels, gate * width + lane)
        to_beat = lesser(labels, load(frontier.bounds, lane) - estimate)
        offered = load(source, lane) + link_length
        is_lower |= differ(lesser(offered, to_beat), to_beat)
    if not is_lower:
        return

    least_label = np.inf
    for lane in range(0, width, LANES):
        offset = gate * width + lane
        labels = load(frontier.labels, offset)
        lowered = lesser(labels, load(source, lane) + link_length)
        store(frontier.labels, offset, lowered)
        least_label = min(least_label, smallest(lowered))

    frontier.previous[gate] = previous
    if frontier.status[gate] != _QUEUED:
        frontier.status[gate] = _QUEUED
        push(frontier.heap, least_label + estimate, gate)


@inline_kernel
def _arrive(frontier: Frontier, gate: int, link_lengths: np.ndarray) -> None:
    """Lower `frontier.lengths` to the gate's labels plus its link to each goal pose."""
    width = len(frontier.bounds)
    for pose in range(width):
        for lane in range(0, width, LANES):
            offset = pose * width + lane
            labels = load(frontier.labels, gate * width + lane)
            offered = labels + link_lengths[pose]
            known = load(frontier.lengths, offset)
            store(frontier.lengths, offset, lesser(offered, known))
    _update_bounds(frontier)


@hot_kernel
def _update_bounds(frontier: Frontier) -> None:
    """Set each start pose's bound to its greatest length to a goal pose that has a link."""
    bounds = frontier.bounds
    width = len(bounds)
    bounds[:] = 0
    for pose in range(width):
        if frontier.is_linked[pose]:
            for lane in range(0, width, LANES):
                lengths = load(frontier.lengths, pose * width + lane)
                store(bounds, lane, greater(load(bounds, lane), lengths))
