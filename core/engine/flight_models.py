"""How one kind of vehicle flies between the nodes' states, in wind and around zones.

Positions and lengths are in units of `Instance.scale`, from the depot. Nodes are the targets, then each
vehicle's start, then each vehicle's end.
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
from ..geometry.wind import VehicleKind, X, Y, crossing, quickest_path
from ..instance import Instance
from ..zones import Zone
from .states import free_places

BLOCKED = 1e5  # what a leg costs that cannot be flown; infinity would spoil the labels
SPREAD = 2
# Room beyond the clearance, which lets exported chords keep it: in radii, and in metres on a map.
_MARGIN, _MARGIN_ON_A_MAP = 2e-3, 0.05
_LEAST_RADIUS = 1e-9  # a turn that is smaller than the arithmetic can follow takes no room
_LINKS_IN_ALL, _LEAST_LINKS = 24_000, 16  # to gates: many nodes get fewer each, to bound the time
Stop = tuple[int, int]  # a node, and its state


@by_reference
class FlightModel(NamedTuple):
    obstacles: Obstacles
    roadmap: Roadmap
    links: Links  # two sets for each node: to gates, and from them
    frontier: Frontier
    poses: np.ndarray  # [node, padded state, pose]
    places: np.ndarray  # per node (x, y, spread): its states lie within the spread, infinite for no end


def kinds_of(instance: Instance) -> tuple[list[VehicleKind], np.ndarray]:
    """The distinct kinds, and each vehicle's index among them."""
    pairs = list(dict.fromkeys(vehicle.kind for vehicle in instance.aircraft))
    indices = np.array([pairs.index(vehicle.kind) for vehicle in instance.aircraft])
    return [vehicle_kind(instance, speed, radius) for speed, radius in pairs], indices


def typical_speed(instance: Instance) -> float:
    """A leg's cost is the distance that this speed covers in its time, which compares with a line."""
    return float(np.median([vehicle.speed for vehicle in instance.aircraft]))


def scaled(instance: Instance, rows: np.ndarray) -> np.ndarray:
    """Rows that begin with x and y, in the models' units."""
    rows = np.array(rows, float)
    rows[..., :2] = (rows[..., :2] - instance.sites.points[0]) / instance.scale
    return rows


def _scaled_zones(instance: Instance) -> tuple[Zone, ...]:
    return tuple(
        replace(zone, circle=(*scaled(instance, np.array(zone.circle[:2])), zone.circle[2] / instance.scale))
        if zone.circle
        else replace(zone, polygon=scaled(instance, np.array(zone.polygon)).tolist())
        for zone in instance.airspace.zones
    )


def vehicle_kind(instance: Instance, speed: float, radius: float) -> VehicleKind:
    scale, drift = instance.scale, np.divide(instance.airspace.wind, speed)
    margin = max(_MARGIN * radius, 1e-6 * scale, 0 if instance.sites.lat_lon is None else _MARGIN_ON_A_MAP)
    return VehicleKind.of(
        radius=radius / scale if radius > _LEAST_RADIUS * scale else 0.0,
        drift_x=drift[0],
        drift_y=drift[1],
        upwind=1 / (1 - math.hypot(*drift)),
        clearance=(instance.airspace.clearance + margin) / scale,
        pace=typical_speed(instance) / speed,
    )


def obstacles_for(instance: Instance, vehicle: Vehicle) -> Obstacles:
    return obstacles_of(_scaled_zones(instance), vehicle_kind(instance, vehicle.speed, vehicle.radius))


def flight_models(instance: Instance, states: np.ndarray, width: int) -> FlightModel:
    """A stack with a model for each kind of vehicle. `states` is [target, state, pose]."""
    fleet = instance.aircraft
    bases = [vehicle.start for vehicle in fleet] + [vehicle.end or vehicle.start for vehicle in fleet]
    padded = states[:, np.minimum(np.arange(width), states.shape[1] - 1)]
    ends = np.array([base.pose for base in bases])[:, None]
    poses = scaled(instance, np.concatenate([padded, ends.repeat(width, axis=1)]))
    anchors = scaled(instance, np.concatenate([free_places(instance)[0], ends[:, 0, :2]]))
    places = np.column_stack([anchors, np.linalg.norm(poses[..., :2] - anchors[:, None], axis=2).max(axis=1)])
    places[len(poses) - len(fleet) :, SPREAD] = [0 if vehicle.end else np.inf for vehicle in fleet]
    return _models(_scaled_zones(instance), kinds_of(instance)[0], poses, places)


def models_of_poses(instance: Instance, kind: VehicleKind, poses: np.ndarray) -> FlightModel:
    """A stack of one kind's model, for nodes that have one state each."""
    poses = scaled(instance, poses)
    return _models(_scaled_zones(instance), [kind], poses[:, None].repeat(LANES, axis=1), poses * [1, 1, 0])


def _models(
    zones: tuple[Zone, ...], kinds: list[VehicleKind], poses: np.ndarray, places: np.ndarray
) -> FlightModel:
    obstacles, roadmaps = [obstacles_of(zones, kind) for kind in kinds], roadmaps_of(zones, kinds)
    count, (nodes, width, _) = len(kinds), poses.shape
    poses = pose_rows(np.stack([poses] * count))
    for own_obstacles, own_poses in zip(obstacles, poses, strict=True):
        complete_poses(own_obstacles, own_poses.reshape(nodes * width, -1))
    each = int(np.clip(_LINKS_IN_ALL // nodes, _LEAST_LINKS, MOST_LINKS)) if zones else 0
    links, frontiers = (
        no_links((count, 2 * nodes), each, width),
        new_frontiers(count, roadmaps.gates.shape[1], width),
    )
    return FlightModel(stacked(obstacles), roadmaps, links, frontiers, poses, np.stack([places] * count))


def _no_models() -> FlightModel:
    def empty(axes: int, dtype: Any = float) -> Any:
        return np.empty((0,) * (1 + axes), dtype)

    obstacles = Obstacles(empty(0, VehicleKind.layout), empty(0, Focus.layout), empty(2), empty(2), empty(2))
    links = no_links((0, 0), 0, 0)
    roadmaps = Roadmap(empty(0, np.int64), links, empty(2), empty(2))
    return FlightModel(obstacles, roadmaps, links, new_frontiers(0, 0, 0), empty(3), empty(2))


NO_MODELS = _no_models()  # of the same type, so that the plain problem runs the same compiled search


def with_own_scratch(models: FlightModel) -> FlightModel:
    frontiers = new_frontiers(*models.frontier.labels.shape)
    return models._replace(obstacles=for_another_thread(models.obstacles), frontier=frontiers)


@inline_kernel
def least_time(models: FlightModel, kind_index: int, start: int, goal: int) -> float:
    """What no leg between the nodes undercuts: a straight flight between their nearest places."""
    kind = models.obstacles.kind[kind_index]
    one, two = models.places[kind_index, start], models.places[kind_index, goal]
    line = crossing(two[X] - one[X], two[Y] - one[Y], kind.drift_x, kind.drift_y)
    return max(0.0, line - (one[SPREAD] + two[SPREAD]) * kind.upwind) * kind.pace


@inline_kernel
def _place(model: FlightModel, node: int) -> tuple[float, float, float]:
    return model.places[node, X], model.places[node, Y], model.places[node, SPREAD]


@hot_kernel
def _take_detours(model: FlightModel, start: int, goal: int) -> None:
    """Lower the frontier's ways between two nodes' states wherever gates give quicker ones."""
    obstacles, roadmap, links, frontier = model.obstacles, model.roadmap, model.links, model.frontier
    for index in (2 * start, 2 * goal + 1):
        if not published(links.is_found, index):
            poses, place, is_leaving = model.poses[index // 2], _place(model, index // 2), index % 2 == 0
            find_links(
                obstacles, roadmap, frontier.candidates, poses, place, is_leaving, NO_GATE, links, index
            )
    shorten_by_gates(obstacles, roadmap, frontier, links, 2 * start, 2 * goal + 1, _place(model, goal))


@hot_kernel
def fill_times(
    models: FlightModel, kind_index: int, start: int, goal: int, block: np.ndarray, width: int
) -> None:
    """Write a leg's block."""
    model = row_at(models, kind_index)
    obstacles, one, two = model.obstacles, _place(model, start), _place(model, goal)
    if two[SPREAD] == np.inf:
        block[:] = 0
        return
    focus_on(obstacles, one[:2], two[:2], max(one[SPREAD], two[SPREAD]))
    starts, goals, ways, is_blocked = model.poses[start], model.poses[goal], model.frontier.ways, False
    for row in range(width):
        for column in range(width):
            if row and is_same(starts[row], starts[row - 1]):
                ways[column, row] = ways[column, row - 1]
            elif column and is_same(goals[column], goals[column - 1]):
                ways[column, row] = ways[column - 1, row]
            else:
                path = quickest_path(obstacles.kind, starts[row], goals[column])
                if not is_clear(obstacles, starts[row], goals[column], path):
                    path, is_blocked = clear_word(obstacles, starts[row], goals[column], np.inf), True
                ways[column, row] = path.length
    if is_blocked:
        _take_detours(model, start, goal)
    for row in range(len(block) // width):
        for column in range(width):
            block[row * width + column] = min(ways[column, row] * obstacles.kind.pace, BLOCKED)


def detour(model: FlightModel, start: Stop, goal: Stop, limit: float) -> list[int]:
    """The gates of the quickest way between two stops, or none if that is no shorter than `limit`."""
    frontier, links, arriving = model.frontier, model.links, 2 * goal[0] + 1
    frontier.ways[:] = 0
    before = frontier.ways[goal[1], start[1]] = np.float32(limit)
    _take_detours(model, start[0], goal[0])
    if frontier.ways[goal[1], start[1]] == before:
        return []
    entries = links.gates[arriving][links.gates[arriving] > 0] - 1
    lengths = frontier.labels[entries, start[1]] + links.lengths[arriving, : len(entries), goal[1]]
    gates = [entries[np.where(frontier.status[entries] == UNSEEN, np.inf, lengths).argmin()]]
    while frontier.previous[gates[-1]] != NO_GATE:
        gates.append(frontier.previous[gates[-1]])
    return gates[::-1]
