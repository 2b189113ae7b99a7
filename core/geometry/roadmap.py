"""The roadmap around the zones: gates, and the links that lead from a pose to the gates in its sight.

Links are found when they are first needed. Threads may find the same ones at once, so only final values
are written, and a flag is published after them.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.heap import SIZE, pop, push
from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.linking import publish, published
from ..compiled.references import by_reference
from ..compiled.stacking import stacked
from ..zones import Zone
from .gates import free_border, gates_along, heading_for
from .obstacles import Obstacles, clear_path, complete_poses, focus_on, is_hidden, obstacles_of, pose_rows
from .wind import HEADING, VehicleKind, X, Y

MOST_LINKS = 48
NO_GATE = -1
NO_LINK = 0  # in `Links.gates`, which therefore counts gates from 1

_LEEWAY = math.radians(8)  # of a taut line's course at a gate, beyond half of the border's bend
_NEAR = 5.0  # radii, within which a gate may face more than a radian away
_GATE_MARGIN = 2e-3  # radii
_TAUT, _TURNING = range(2)  # a gate that a taut line would pass, and one that a turn might
_COURSE_COS, _COURSE_SIN, _LEEWAY_COS, _LEEWAY_SIN = range(4)  # the columns of `Roadmap.facing`

Place = tuple[float, float, float]  # (x, y, spread): some poses lie within the spread


@by_reference
class Links(NamedTuple):
    """For each of some sets of poses, its links to gates or from them."""

    is_found: np.ndarray  # per set
    gates: np.ndarray  # [set, link]: counted from 1, and then NO_LINK
    lengths: np.ndarray  # [set, link, pose]


@by_reference
class Roadmap(NamedTuple):
    """The gates for one kind of vehicle, and the links between them."""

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
    """Return space for this many links of each set, of which none is found yet. `sets` is a shape."""
    return Links(
        is_found=np.zeros(sets, np.int64),
        gates=np.zeros((*sets, links), np.int32),
        lengths=np.zeros((*sets, links, poses), np.float32),
    )


def roadmaps_of(zones: tuple[Zone, ...], kinds: Sequence[VehicleKind]) -> Roadmap:
    """Return a stack with a roadmap for each kind, which all who ask for it share."""
    packed_kinds = b"".join(kind.tobytes() for kind in kinds)  # as a key for the cache
    return _cached_roadmaps(zones, packed_kinds)


@functools.lru_cache(32)
def _cached_roadmaps(zones: tuple[Zone, ...], packed_kinds: bytes) -> Roadmap:
    kinds = np.frombuffer(packed_kinds, VehicleKind.layout).copy()
    return stacked([_new_roadmap(zones, kind) for kind in kinds])


def _new_roadmap(zones: tuple[Zone, ...], kind: VehicleKind) -> Roadmap:
    rings: list[np.ndarray] = []
    if zones:
        clearance = 1.001 * kind.clearance + _GATE_MARGIN * kind.radius
        rings, _ = free_border(zones, clearance)

    x, y, courses, half_bends = gates_along(rings, kind.radius).T
    headings = heading_for(courses, (kind.drift_x, kind.drift_y))
    gates = pose_rows(np.column_stack([x, y, headings]))
    complete_poses(obstacles_of(zones, kind), gates)

    leeways = half_bends + _LEEWAY
    facing = [np.cos(courses), np.sin(courses), np.cos(leeways), np.sin(leeways)]
    return Roadmap(
        gate_count=len(gates),
        links=no_links(sets=(len(gates),), links=MOST_LINKS, poses=1),
        gates=gates,
        facing=np.column_stack(facing),
    )


@inline_kernel
def _squared_miss(facing: np.ndarray, gate: int, dx: float, dy: float, distance: float) -> float:
    """Return the square of how far the end of a step must move, for it to be a taut line through the gate."""
    course_cos = facing[gate, _COURSE_COS]
    course_sin = facing[gate, _COURSE_SIN]
    leeway_cos = facing[gate, _LEEWAY_COS]
    ahead = dx * course_cos + dy * course_sin
    if ahead >= distance * leeway_cos:
        return 0.0
    # The law of cosines gives the chord to the nearer limit of the leeway.
    aside = abs(dx * course_sin - dy * course_cos)
    leeway_sin = facing[gate, _LEEWAY_SIN]
    return 2 * distance * (distance - ahead * leeway_cos - aside * leeway_sin)


@inline_kernel
def _queue_candidates(
    roadmap: Roadmap, heaps: np.ndarray, place: Place, reach: float, is_leaving: bool, own_gate: int
) -> None:
    """Queue, by their distance, the gates whose taut lines miss the place by no more than `reach`."""
    gates = roadmap.gates
    facing = roadmap.facing
    sign = 1.0 if is_leaving else -1.0
    heaps[_TAUT, SIZE] = 0
    heaps[_TURNING, SIZE] = 0
    for gate in range(roadmap.gate_count):
        dx = sign * (gates[gate, X] - place[X])
        dy = sign * (gates[gate, Y] - place[Y])
        distance = math.sqrt(dx * dx + dy * dy)
        squared_miss = _squared_miss(facing, gate, dx, dy, distance)
        if squared_miss <= reach**2 and own_gate != NO_GATE:
            squared_miss = max(squared_miss, _squared_miss(facing, own_gate, dx, dy, distance))
        if squared_miss <= reach**2 and gate != own_gate:
            queue = _TURNING if squared_miss > 0 else _TAUT
            push(heaps[queue], distance, gate)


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
    """Fill in set `index` of the links, for poses at a free place. `own_gate` is the gate there, or NO_GATE.

    Taut and turning gates alternate, and the nearest of each come first.
    """
    kind = obstacles.kind
    heaps = candidates.heaps
    lengths = candidates.lengths
    x, y, spread = place
    _queue_candidates(roadmap, heaps, place, _NEAR * kind.radius + spread, is_leaving, own_gate)

    # To a gate that is this far away, no path is tried if the line of sight is blocked.
    far = 3 * kind.radius + 2 * spread
    sight_clearance = max(0.0, kind.clearance - kind.radius)

    link_count = 0
    queue = _TURNING
    while link_count < links.gates.shape[1] and heaps[_TAUT, SIZE] + heaps[_TURNING, SIZE] > 0:
        other_queue = 1 - queue
        if heaps[other_queue, SIZE] > 0:
            queue = other_queue
        gate = pop(heaps[queue])
        gate_pose = roadmap.gates[gate]
        gate_x, gate_y = gate_pose[X], gate_pose[Y]
        is_far = (gate_x - x) ** 2 + (gate_y - y) ** 2 > far**2
        if is_far and is_hidden(obstacles, (x, y), (gate_x, gate_y), sight_clearance):
            continue

        focus_on(obstacles, (x, y), (gate_x, gate_y), spread)
        length = np.inf
        least_length = np.inf
        for row, pose in enumerate(poses):
            is_repeated = row > 0 and is_same(pose, poses[row - 1])
            if not is_repeated:
                start, goal = (pose, gate_pose) if is_leaving else (gate_pose, pose)
                length = clear_path(obstacles, start, goal).length
            lengths[row] = length
            least_length = min(least_length, length)

        if least_length < np.inf:
            for row in range(len(poses)):
                links.lengths[index, link_count, row] = lengths[row]
            links.gates[index, link_count] = gate + 1
            link_count += 1
    publish(links.is_found, index, 1)


@inline_kernel
def link_gate(obstacles: Obstacles, roadmap: Roadmap, candidates: Candidates, gate: int) -> None:
    """Find the links that leave a gate, unless they are known."""
    if published(roadmap.links.is_found, gate):
        return
    poses = roadmap.gates[gate : gate + 1]
    place = roadmap.gates[gate, X], roadmap.gates[gate, Y], 0.0
    is_leaving = True
    find_links(obstacles, roadmap, candidates, poses, place, is_leaving, gate, roadmap.links, gate)


@hot_kernel
def is_same(pose: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether two poses have the same position and heading."""
    return pose[X] == other[X] and pose[Y] == other[Y] and pose[HEADING] == other[HEADING]
