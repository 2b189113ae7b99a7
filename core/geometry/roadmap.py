"""The roadmap around the zones: gates, and the links that lead from a pose to the gates in its sight.

Links are found when they are first needed. Threads may find the same ones at once, so only final values
are written, and a flag is published after them.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.heap import pop, push
from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.linking import publish, published
from ..compiled.references import by_reference
from ..compiled.stacking import stacked
from ..zones import Zone
from .gates import free_border, gates_along, nose_for
from .obstacles import Obstacles, clear_path, complete_poses, focus_on, is_hidden, obstacles_of, pose_rows
from .wind import VehicleKind, X, Y

MOST_LINKS = 48
NO_GATE = -1
_LEEWAY = math.radians(8)
_NEAR = 5.0  # radii, within which a gate may face more than a radian away
_GATE_MARGIN = 2e-3  # radii
_TAUT, _TURNING = 0, 1  # a gate that a taut line would pass, and one that a turn might

Place = tuple[float, float, float]  # (x, y, spread): some poses lie within the spread


@by_reference
class Links(NamedTuple):
    """For each of some sets of poses, its links to gates or from them."""

    is_found: np.ndarray
    gates: np.ndarray  # [set, link]: counted from 1, and then zeros
    lengths: np.ndarray  # [set, link, pose]


@by_reference
class Roadmap(NamedTuple):
    gate_count: int  # arrays may be padded beyond it
    links: Links  # from each gate
    gates: np.ndarray  # completed poses
    facing: np.ndarray  # the cosine and sine of each gate's course, and of how far a taut line may differ


@by_reference
class Candidates(NamedTuple):
    """One thread's scratch for `find_links`."""

    heaps: np.ndarray  # [taut or turning, heap]
    lengths: np.ndarray  # per pose


def no_links(sets: tuple[int, ...], links: int, poses: int) -> Links:
    gates, lengths = np.zeros((*sets, links), np.int32), np.zeros((*sets, links, poses), np.float32)
    return Links(np.zeros(sets, np.int64), gates, lengths)


def roadmaps_of(zones: tuple[Zone, ...], kinds: Sequence[VehicleKind]) -> Roadmap:
    """A stack with one for each kind, which all who ask for it share."""
    return _cached_roadmaps(zones, b"".join(kind.tobytes() for kind in kinds))


@functools.lru_cache(32)
def _cached_roadmaps(zones: tuple[Zone, ...], kinds: bytes) -> Roadmap:
    return stacked([_roadmap(zones, kind) for kind in np.frombuffer(kinds, VehicleKind.layout).copy()])


def _roadmap(zones: tuple[Zone, ...], kind: VehicleKind) -> Roadmap:
    rings = free_border(zones, 1.001 * kind.clearance + _GATE_MARGIN * kind.radius)[0] if zones else []
    x, y, courses, half_bends = gates_along(rings, kind.radius).T
    gates = pose_rows(np.column_stack([x, y, nose_for(courses, (kind.drift_x, kind.drift_y))]))
    complete_poses(obstacles_of(zones, kind), gates)
    leeway = half_bends + _LEEWAY
    facing = np.column_stack([np.cos(courses), np.sin(courses), np.cos(leeway), np.sin(leeway)])
    return Roadmap(len(gates), no_links((len(gates),), MOST_LINKS, 1), gates, facing)


@inline_kernel
def _squared_miss(facing: np.ndarray, gate: int, across: float, up: float, distance: float) -> float:
    """How far the end of a step has to move for the step to be on a taut line through the gate."""
    ahead = across * facing[gate, 0] + up * facing[gate, 1]
    if ahead >= distance * facing[gate, 2]:
        return 0.0
    aside = abs(across * facing[gate, 1] - up * facing[gate, 0])
    return 2 * distance * (distance - ahead * facing[gate, 2] - aside * facing[gate, 3])


@inline_kernel
def _queue_candidates(
    roadmap: Roadmap, heaps: np.ndarray, place: Place, reach: float, is_leaving: bool, own_gate: int
) -> None:
    gates, facing, sign = roadmap.gates, roadmap.facing, 1.0 if is_leaving else -1.0
    heaps[_TAUT, 0] = heaps[_TURNING, 0] = 0
    for gate in range(roadmap.gate_count):
        across, up = sign * (gates[gate, X] - place[X]), sign * (gates[gate, Y] - place[Y])
        distance = math.sqrt(across * across + up * up)
        miss = _squared_miss(facing, gate, across, up, distance)
        if miss <= reach**2 and own_gate != NO_GATE:
            miss = max(miss, _squared_miss(facing, own_gate, across, up, distance))
        if miss <= reach**2 and gate != own_gate:
            push(heaps[_TURNING if miss > 0 else _TAUT], distance, gate)


@hot_kernel
def find_links(
    obstacles: Obstacles,
    roadmap: Roadmap,
    candidates: Candidates,
    poses: np.ndarray,
    place: Place,
    is_leaving: bool,
    own_gate: int,
    links: Links,
    index: int,
) -> None:
    """Fill in set `index` of the links, for poses at a free place. Taut and turning gates alternate, and
    the nearest of each come first."""
    kind, heaps, lengths, (x, y, spread) = obstacles.kind, candidates.heaps, candidates.lengths, place
    _queue_candidates(roadmap, heaps, place, _NEAR * kind.radius + spread, is_leaving, own_gate)
    count, turn = 0, _TURNING
    while count < links.gates.shape[1] and heaps[_TAUT, 0] + heaps[_TURNING, 0]:
        turn = 1 - turn if heaps[1 - turn, 0] else turn
        number = pop(heaps[turn])
        gate = roadmap.gates[number]
        is_far = (gate[X] - x) ** 2 + (gate[Y] - y) ** 2 > (3 * kind.radius + 2 * spread) ** 2
        if is_far and is_hidden(
            obstacles, (x, y), (gate[X], gate[Y]), max(0.0, kind.clearance - kind.radius)
        ):
            continue
        focus_on(obstacles, (x, y), (gate[X], gate[Y]), spread)
        length = least = np.inf
        for row, pose in enumerate(poses):
            if not (row and is_same(pose, poses[row - 1])):
                start, goal = (pose, gate) if is_leaving else (gate, pose)
                length = clear_path(obstacles, start, goal).length
            lengths[row], least = length, min(least, length)
        if least < np.inf:
            for row in range(len(poses)):
                links.lengths[index, count, row] = lengths[row]
            links.gates[index, count] = number + 1
            count += 1
    publish(links.is_found, index, 1)


@inline_kernel
def link_gate(obstacles: Obstacles, roadmap: Roadmap, candidates: Candidates, gate: int) -> None:
    if not published(roadmap.links.is_found, gate):
        poses, place = roadmap.gates[gate : gate + 1], (roadmap.gates[gate, X], roadmap.gates[gate, Y], 0.0)
        find_links(obstacles, roadmap, candidates, poses, place, True, gate, roadmap.links, gate)


@hot_kernel
def is_same(one: np.ndarray, other: np.ndarray) -> bool:
    return one[0] == other[0] and one[1] == other[1] and one[2] == other[2]
