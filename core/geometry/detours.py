"""The quickest ways through gates between two sets of poses: A*, with a label for every start pose at once.

A gate is queued again whenever one of its labels falls, and passed over once none of them can gain.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.heap import pop, push
from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, differ, greater, item, lesser, load, smallest, store
from ..compiled.references import by_reference
from .obstacles import Obstacles
from .roadmap import NO_GATE, Candidates, Links, Place, Roadmap, link_gate
from .wind import X, Y, crossing

UNSEEN, _QUEUED, _EXPANDED = 0, 1, 2
# Gates to expand after the goal is first reached. A pose that only a dead end leads to would take them all.
_PATIENCE = 600


@by_reference
class Frontier(NamedTuple):
    """One thread's scratch for `shorten_by_gates`."""

    candidates: Candidates
    ways: np.ndarray  # [goal pose, start pose]: the lengths to shorten
    bounds: np.ndarray  # per start pose, its longest way that might yet be shortened
    is_linked: np.ndarray  # per goal pose
    labels: np.ndarray  # [gate, start pose]
    estimates: np.ndarray  # per gate, the straight flight to the goal
    status: np.ndarray
    previous: np.ndarray  # per gate, the one that last lowered a label
    heap: np.ndarray


def new_frontiers(count: int, gates: int, poses: int) -> Frontier:
    """A stack of them."""

    def zeros(*shape: int, dtype: type = np.float32) -> np.ndarray:
        return np.zeros((count, *shape), dtype)

    return Frontier(
        candidates=Candidates(zeros(2, gates + 1, dtype=np.int64), zeros(poses)),
        ways=zeros(poses, poses),
        bounds=zeros(poses),
        is_linked=zeros(poses, dtype=bool),
        labels=zeros(gates, poses),
        estimates=zeros(gates),
        status=zeros(gates, dtype=np.uint8),
        previous=zeros(gates, dtype=np.int32),
        heap=zeros(gates + 1, dtype=np.int64),
    )


@inline_kernel
def _can_gain(frontier: Frontier, gate: int) -> bool:
    width, can_gain = len(frontier.bounds), False
    for lane in range(0, width, LANES):
        bound = load(frontier.bounds, lane)
        least = load(frontier.labels, gate * width + lane) + item(frontier.estimates, gate)
        can_gain |= differ(lesser(least, bound), bound)
    return can_gain


@inline_kernel
def _see(obstacles: Obstacles, roadmap: Roadmap, frontier: Frontier, gate: int, goal: Place) -> None:
    kind, (x, y, spread) = obstacles.kind, goal
    line = crossing(x - roadmap.gates[gate, X], y - roadmap.gates[gate, Y], kind.drift_x, kind.drift_y)
    frontier.estimates[gate], frontier.status[gate] = max(0.0, line - spread * kind.upwind), _EXPANDED
    for pose in range(len(frontier.bounds)):
        frontier.labels[gate, pose] = np.inf


@inline_kernel
def _relax(frontier: Frontier, gate: int, source: np.ndarray, added: float, previous: int) -> None:
    """Lower the gate's labels to those of `source` and a link, if one of them can then gain."""
    width, estimate, is_lower = len(frontier.bounds), item(frontier.estimates, gate), False
    for lane in range(0, width, LANES):
        useful = lesser(load(frontier.labels, gate * width + lane), load(frontier.bounds, lane) - estimate)
        is_lower |= differ(lesser(load(source, lane) + added, useful), useful)
    if not is_lower:
        return
    least = np.inf
    for lane in range(0, width, LANES):
        label = lesser(load(frontier.labels, gate * width + lane), load(source, lane) + added)
        store(frontier.labels, gate * width + lane, label)
        least = min(least, smallest(label))
    frontier.previous[gate] = previous
    if frontier.status[gate] != _QUEUED:
        frontier.status[gate] = _QUEUED
        push(frontier.heap, least + estimate, gate)


@hot_kernel
def _update_bounds(frontier: Frontier) -> None:
    width, bounds = len(frontier.bounds), frontier.bounds
    bounds[:] = 0
    for pose in range(width):
        for lane in range(0, width * frontier.is_linked[pose], LANES):
            store(bounds, lane, greater(load(bounds, lane), load(frontier.ways, pose * width + lane)))


@inline_kernel
def _arrive(frontier: Frontier, gate: int, lengths: np.ndarray) -> None:
    width = len(frontier.bounds)
    for pose in range(width):
        for lane in range(0, width, LANES):
            way = load(frontier.labels, gate * width + lane) + lengths[pose]
            store(frontier.ways, pose * width + lane, lesser(way, load(frontier.ways, pose * width + lane)))
    _update_bounds(frontier)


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
    """Lower `frontier.ways`, between two sets of poses whose links have been found."""
    entries, entry_lengths = links.gates[arriving], links.lengths[arriving]
    frontier.status[:], frontier.is_linked[:], frontier.heap[0] = UNSEEN, False, 0
    for link in range(len(entries)):
        for pose in range(len(frontier.bounds) * (entries[link] > 0)):
            frontier.is_linked[pose] |= entry_lengths[link, pose] < np.inf
    _update_bounds(frontier)
    for link, number in enumerate(links.gates[leaving]):
        if number:
            _see(obstacles, roadmap, frontier, number - 1, goal)
            _relax(frontier, number - 1, links.lengths[leaving, link], 0.0, NO_GATE)
    has_arrived, patience = False, _PATIENCE
    while frontier.heap[0] and patience:
        gate = pop(frontier.heap)
        frontier.status[gate] = _EXPANDED
        if not _can_gain(frontier, gate):
            continue
        for link in range(len(entries)):
            if entries[link] == gate + 1:
                _arrive(frontier, gate, entry_lengths[link])
                has_arrived = True
        patience -= has_arrived
        link_gate(obstacles, roadmap, frontier.candidates, gate)
        for link, number in enumerate(roadmap.links.gates[gate]):
            if number == 0:
                break
            if frontier.status[number - 1] == UNSEEN:
                _see(obstacles, roadmap, frontier, number - 1, goal)
            _relax(frontier, number - 1, frontier.labels[gate], roadmap.links.lengths[gate, link, 0], gate)
