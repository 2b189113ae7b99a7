"""How one kind of vehicle flies between the nodes' states, in wind and around zones.

Positions and lengths are in units of `Instance.scale`, from the depot. Nodes are the targets, then each
tour's start, then each tour's end.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES
from ..compiled.linking import published
from ..compiled.references import by_reference
from ..compiled.stacking import row_at, stacked
from ..fleet import Vehicle
from ..geometry.detours import UNSEEN, Frontier, new_frontiers, shorten_by_gates
from ..geometry.obstacles import (
    Focus,
    Obstacles,
    clear_word,
    complete_poses,
    focus_on,
    for_another_thread,
    is_clear,
    obstacles_of,
    pose_rows,
)
from ..geometry.roadmap import MOST_LINKS, NO_GATE, Links, Roadmap, find_links, is_same, no_links, roadmaps_of
from ..geometry.wind import VehicleKind, X, Y, quickest_path, straight_length
from ..instance import Instance
from ..zones import Zone
from .states import free_places

BLOCKED = 1e5  # what a leg costs that cannot be flown; infinity would spoil the labels
LONGEST_FLYABLE = BLOCKED / 2  # a longer flight has a blocked leg

_SPREAD = 2  # the column of `FlightModel.places` after X and Y

# The margin beyond the clearance, which lets exported chords keep it, is the largest of these.
_MARGIN_IN_RADII = 2e-3
_MARGIN_IN_SCALES = 1e-6
_MARGIN_ON_A_MAP = 0.05  # metres

_LEAST_RADIUS = 1e-9  # a turn that is smaller than the arithmetic can follow is flown on the spot

# Many nodes get fewer links to gates each, to bound the time.
_LINKS_IN_ALL = 24_000
_LEAST_LINKS = 16


class Stop(NamedTuple):
    """A node, and which of its states a tour takes there. A start or an end has only one."""

    node: int
    state: int = 0


@by_reference
class FlightModel(NamedTuple):
    """All that is needed to fly one kind of vehicle between any two nodes."""

    obstacles: Obstacles
    roadmap: Roadmap
    links: Links  # set 2k leads from node k to gates, and set 2k + 1 from gates to it
    frontier: Frontier
    poses: np.ndarray  # [node, padded state, pose]
    places: np.ndarray  # per node (x, y, spread): its states lie within the spread, infinite for no end


def distinct_kinds(instance: Instance) -> list[tuple[float, float]]:
    """Return each pair of speed and radius in the fleet, once."""
    kinds = [vehicle.kind for vehicle in instance.aircraft]
    return list(dict.fromkeys(kinds))


def kind_indices(instance: Instance) -> np.ndarray:
    """Return for each tour its vehicle's index among the `distinct_kinds`."""
    kinds = distinct_kinds(instance)
    return np.array([kinds.index(vehicle.kind) for vehicle in instance.aircraft])


def typical_speed(instance: Instance) -> float:
    """Return the median speed.

    A leg's cost is the distance that this speed covers in its time, which compares with a line.
    """
    speeds = [vehicle.speed for vehicle in instance.aircraft]
    return float(np.median(speeds))


def scaled(instance: Instance, rows: np.ndarray) -> np.ndarray:
    """Return a copy of rows that begin with x and y, with those two in the models' units."""
    depot = instance.sites.points[0]
    rows = np.array(rows, float)
    rows[..., :2] = (rows[..., :2] - depot) / instance.scale
    return rows


def _scaled_zones(instance: Instance) -> tuple[Zone, ...]:
    zones = []
    for zone in instance.airspace.zones:
        if zone.circle:
            x, y, radius = zone.circle
            x, y = scaled(instance, np.array([x, y]))
            zones.append(replace(zone, circle=(x, y, radius / instance.scale)))
        else:
            corners = scaled(instance, np.array(zone.polygon))
            zones.append(replace(zone, polygon=corners.tolist()))
    return tuple(zones)


def vehicle_kind(instance: Instance, speed: float, radius: float) -> VehicleKind:
    """Return what the legs depend on at this speed and radius, in the models' units."""
    scale = instance.scale
    drift_x, drift_y = np.divide(instance.airspace.wind, speed)
    margin = max(_MARGIN_IN_RADII * radius, _MARGIN_IN_SCALES * scale)
    if instance.sites.lat_lon is not None:
        margin = max(margin, _MARGIN_ON_A_MAP)
    if radius <= _LEAST_RADIUS * scale:
        radius = 0.0
    return VehicleKind.of(
        radius=radius / scale,
        drift_x=drift_x,
        drift_y=drift_y,
        upwind=1 / (1 - math.hypot(drift_x, drift_y)),
        clearance=(instance.airspace.clearance + margin) / scale,
        pace=typical_speed(instance) / speed,
    )


def obstacles_for(instance: Instance, vehicle: Vehicle) -> Obstacles:
    """Return the zones as this vehicle meets them."""
    kind = vehicle_kind(instance, vehicle.speed, vehicle.radius)
    return obstacles_of(_scaled_zones(instance), kind)


def flight_models(instance: Instance, states: np.ndarray, width: int) -> FlightModel:
    """Return a stack with a model for each kind of vehicle. `states` is [target, state, pose]."""
    aircraft = instance.aircraft
    starts = [vehicle.start for vehicle in aircraft]
    ends = [vehicle.end or vehicle.start for vehicle in aircraft]
    base_poses = np.array([base.pose for base in starts + ends])

    padded_columns = np.minimum(np.arange(width), states.shape[1] - 1)
    base_states = base_poses[:, None].repeat(width, axis=1)
    poses = scaled(instance, np.concatenate([states[:, padded_columns], base_states]))

    target_places, _ = free_places(instance)
    centres = scaled(instance, np.concatenate([target_places, base_poses[:, :2]]))
    offsets = poses[..., :2] - centres[:, None]
    spreads = np.linalg.norm(offsets, axis=2).max(axis=1)
    spreads[-len(ends) :] = [0 if vehicle.end else np.inf for vehicle in aircraft]
    places = np.column_stack([centres, spreads])

    kinds = [vehicle_kind(instance, speed, radius) for speed, radius in distinct_kinds(instance)]
    return _stacked_models(instance, kinds, poses, places)


def models_of_poses(instance: Instance, kind: VehicleKind, poses: np.ndarray) -> FlightModel:
    """Return a stack of one kind's model, for nodes that have one state each."""
    poses = scaled(instance, poses)
    states = poses[:, None].repeat(LANES, axis=1)
    spreads = np.zeros(len(poses))
    places = np.column_stack([poses[:, :2], spreads])
    return _stacked_models(instance, [kind], states, places)


def _stacked_models(
    instance: Instance, kinds: list[VehicleKind], poses: np.ndarray, places: np.ndarray
) -> FlightModel:
    """Return a model for each kind, all with the same poses [node, padded state, pose] and places."""
    zones = _scaled_zones(instance)
    nodes, width, _ = poses.shape
    obstacles_by_kind = [obstacles_of(zones, kind) for kind in kinds]
    roadmaps = roadmaps_of(zones, kinds)

    poses_by_kind = pose_rows(np.stack([poses] * len(kinds)))
    for obstacles, kind_poses in zip(obstacles_by_kind, poses_by_kind, strict=True):
        complete_poses(obstacles, kind_poses.reshape(nodes * width, -1))

    links_per_set = 0
    if zones:
        links_per_set = int(np.clip(_LINKS_IN_ALL // nodes, _LEAST_LINKS, MOST_LINKS))
    gate_count = roadmaps.gates.shape[1]
    return FlightModel(
        obstacles=stacked(obstacles_by_kind),
        roadmap=roadmaps,
        links=no_links((len(kinds), 2 * nodes), links_per_set, width),
        frontier=new_frontiers(len(kinds), gate_count, width),
        poses=poses_by_kind,
        places=np.stack([places] * len(kinds)),
    )


def _empty_stack(axes: int, dtype: Any = float) -> Any:
    """Return a stack of no arrays that would have this many axes each."""
    return np.empty((0,) * (1 + axes), dtype)


def _no_models() -> FlightModel:
    links = no_links((0, 0), 0, 0)
    obstacles = Obstacles(
        kind=_empty_stack(axes=0, dtype=VehicleKind.layout),
        focus=_empty_stack(axes=0, dtype=Focus.layout),
        edges=_empty_stack(axes=2),
        groups=_empty_stack(axes=2),
        near=_empty_stack(axes=2),
    )
    roadmap = Roadmap(
        gate_count=_empty_stack(axes=0, dtype=np.int64),
        links=links,
        gates=_empty_stack(axes=2),
        facing=_empty_stack(axes=2),
    )
    return FlightModel(
        obstacles=obstacles,
        roadmap=roadmap,
        links=links,
        frontier=new_frontiers(0, 0, 0),
        poses=_empty_stack(axes=3),
        places=_empty_stack(axes=2),
    )


NO_MODELS = _no_models()  # of the same type, so that the plain problem runs the same compiled search


def with_own_scratch(models: FlightModel) -> FlightModel:
    """Return the models for another thread, which shares all but their working memory."""
    obstacles = for_another_thread(models.obstacles)
    frontiers = new_frontiers(*models.frontier.labels.shape)
    return models._replace(obstacles=obstacles, frontier=frontiers)


@inline_kernel
def least_time(models: FlightModel, kind_index: int, start: int, goal: int) -> float:
    """Return what no leg between the nodes undercuts: a straight flight between their nearest places."""
    kind = models.obstacles.kind[kind_index]
    start_place = models.places[kind_index, start]
    goal_place = models.places[kind_index, goal]
    dx = goal_place[X] - start_place[X]
    dy = goal_place[Y] - start_place[Y]
    straight = straight_length(dx, dy, kind.drift_x, kind.drift_y)
    most_saved = (start_place[_SPREAD] + goal_place[_SPREAD]) * kind.upwind
    return max(0.0, straight - most_saved) * kind.pace


@inline_kernel
def _place(model: FlightModel, node: int) -> tuple[float, float, float]:
    places = model.places
    return places[node, X], places[node, Y], places[node, _SPREAD]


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
    obstacles = model.obstacles
    start_x, start_y, start_spread = _place(model, start)
    goal_x, goal_y, goal_spread = _place(model, goal)
    if goal_spread == np.inf:  # an open route ends at its last target
        block[:] = 0
        return
    spread = max(start_spread, goal_spread)
    focus_on(obstacles, (start_x, start_y), (goal_x, goal_y), spread)

    starts = model.poses[start]
    goals = model.poses[goal]
    lengths = model.frontier.lengths  # [goal state, start state], which is the block transposed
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

    for row in range(len(block) // width):
        for column in range(width):
            cost = lengths[column, row] * obstacles.kind.pace
            block[row * width + column] = min(cost, BLOCKED)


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
