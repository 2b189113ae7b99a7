"""Detours: the links from poses to nearby gates, and the quickest ways between all gates."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel
from ..zones import Zone, edge_rows
from .gates import free_border, gates_along, nose_for
from .obstacles import (
    EDGE_RADIUS,
    EDGE_SIDE,
    Focus,
    Obstacles,
    clear_path,
    complete_poses,
    focus_on,
    pose_rows,
)
from .wind import VehicleKind, X, Y

MOST_LINKS = 48
_LEEWAY = math.radians(8)
_NEAR = 5.0  # radii, within which a gate may face more than a radian away
_GATE_MARGIN = 2e-3  # radii


class Roadmap(NamedTuple):
    gates: np.ndarray  # completed poses
    facing: np.ndarray  # rows (course, half of the border's bend)
    between: np.ndarray  # [gate, gate]: the quickest way's length
    previous: np.ndarray  # [first gate, gate]: the gate before it on that way


def obstacles_of(zones: Sequence[Zone], kind: VehicleKind) -> Obstacles:
    edges = edge_rows(zones)
    edges[edges[:, EDGE_RADIUS] == 0, EDGE_SIDE] = 1  # a polygon's edge is kept away from on either side
    return Obstacles(kind, Focus.of(), edges, np.zeros((len(edges), 2)))


def for_another_thread(obstacles: Obstacles) -> Obstacles:
    return obstacles._replace(focus=obstacles.focus.copy(), near=obstacles.near.copy())


def roadmap_of(zones: tuple[Zone, ...], kind: VehicleKind) -> Roadmap:
    return _cached_roadmap(zones, kind.tobytes())


@functools.lru_cache(32)
def _cached_roadmap(zones: tuple[Zone, ...], kind_bytes: bytes) -> Roadmap:
    from scipy.sparse import csgraph, csr_matrix

    kind = np.frombuffer(kind_bytes, VehicleKind.layout).copy()[0]
    rings = free_border(zones, 1.001 * kind.clearance + _GATE_MARGIN * kind.radius)[0] if zones else []
    places, obstacles = gates_along(rings, kind.radius), obstacles_of(zones, kind)
    gates = pose_rows(np.column_stack([places[:, :2], nose_for(places[:, 2], (kind.drift_x, kind.drift_y))]))
    complete_poses(obstacles, gates)
    count, facing = len(gates), np.ascontiguousarray(places[:, 2:])
    roadmap = Roadmap(gates, facing, np.empty((0, 0), np.float32), np.empty((0, 0), np.int32))
    if count == 0:
        return roadmap
    linked, lengths = np.zeros((count, MOST_LINKS), np.int64), np.zeros((count, MOST_LINKS, 1), np.float32)
    for gate in range(count):
        link(obstacles, roadmap, gates[gate : gate + 1], places[gate], 0.0, True, linked[gate], lengths[gate])
    # A link of no length would be no entry of the matrix.
    entries = lengths[linked > 0, 0] + 1e-12, (np.nonzero(linked)[0], linked[linked > 0] - 1)
    between, previous = csgraph.dijkstra(csr_matrix(entries, (count, count)), return_predecessors=True)
    return roadmap._replace(between=between.astype(np.float32), previous=previous)


def link(
    obstacles: Obstacles,
    roadmap: Roadmap,
    poses: np.ndarray,
    place: np.ndarray,
    spread: float,
    is_leaving: bool,
    linked: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """Choose gates for poses within `spread` of a free place, which is (x, y) or else a gate's own row.

    Writes each gate's number from 1 to `linked`, and its length for each pose to `lengths`.
    Gates that a taut line would pass alternate with gates that turning might, each kind nearest first.
    """
    steps = (roadmap.gates[:, :2] - place[:2]) * (1 if is_leaving else -1)
    distances, bearings = np.hypot(*steps.T), np.arctan2(steps[:, 1], steps[:, 0])

    def askew(course: np.ndarray, half_bend: np.ndarray) -> np.ndarray:
        return np.abs((bearings - course + math.pi) % math.tau - math.pi) - half_bend - _LEEWAY

    angles = askew(*roadmap.facing.T)
    if len(place) > 2:
        angles = np.maximum(angles, askew(*place[2:]))
    is_near = angles * distances < _NEAR * obstacles.kind.radius + spread
    kinds = [np.flatnonzero(chosen) for chosen in (angles <= 0, (angles > 0) & is_near)]
    ranks = np.concatenate([distances[gates].argsort().argsort() for gates in kinds])
    order = np.concatenate(kinds)[ranks.argsort(kind="stable")]
    _link(obstacles, roadmap.gates, order, poses, place[X], place[Y], spread, is_leaving, linked, lengths)


@hot_kernel
def _link(
    obstacles: Obstacles,
    gates: np.ndarray,
    order: np.ndarray,
    poses: np.ndarray,
    x: float,
    y: float,
    spread: float,
    is_leaving: bool,
    linked: np.ndarray,
    lengths: np.ndarray,
) -> None:
    count, radius = 0, obstacles.kind.radius
    for index in order:
        gate = gates[index]
        room = focus_on(obstacles, (x, y), (gate[X], gate[Y]), spread)
        is_hidden = room <= max(0.0, obstacles.kind.clearance - radius)
        if is_hidden and math.hypot(gate[X] - x, gate[Y] - y) > 3 * radius + 2 * spread:
            continue
        least = np.inf
        for row, pose in enumerate(poses):
            if row and is_same(pose, poses[row - 1]):
                lengths[count, row] = lengths[count, row - 1]
                continue
            start, goal = (pose, gate) if is_leaving else (gate, pose)
            length = clear_path(obstacles, start, goal).length
            lengths[count, row], least = length, min(least, length)
        if least < np.inf:
            linked[count], count = index + 1, count + 1
            if count == len(linked):
                return


@hot_kernel
def is_same(one: np.ndarray, other: np.ndarray) -> bool:
    return one[0] == other[0] and one[1] == other[1] and one[2] == other[2]
