"""How one kind of vehicle flies between the nodes' states, in wind and around zones.

Positions and lengths are in units of `Instance.scale`, from the depot. Nodes are the targets, then each
vehicle's start, then each vehicle's end.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, lesser, load, store
from ..compiled.references import by_reference
from ..compiled.stacking import row_at, stacked
from ..compiled.threads import map_threads
from ..fleet import Vehicle
from ..geometry.obstacles import Focus, Obstacles, clear_word, complete_poses, focus_on, is_clear, pose_rows
from ..geometry.roadmap import MOST_LINKS, for_another_thread, is_same, link, obstacles_of, roadmap_of
from ..geometry.wind import VehicleKind, X, Y, crossing, quickest_path
from ..instance import Instance
from ..zones import Zone
from .states import free_places

BLOCKED = 1e5  # what a leg costs that cannot be flown; infinity would spoil the labels
SPREAD = 2
LEAVING, ARRIVING = 0, 1
# Room beyond the clearance, which lets exported chords keep it: in radii, and in metres on a map.
_MARGIN, _MARGIN_ON_A_MAP = 2e-3, 0.05
_LEAST_RADIUS = 1e-9  # a turn that is smaller than the arithmetic can follow takes no room
_LINKS_IN_ALL, _LEAST_LINKS = 24_000, 16  # to gates: many nodes get fewer each, to bound the time


@by_reference
class FlightModel(NamedTuple):
    obstacles: Obstacles
    poses: np.ndarray  # [node, padded state, pose]
    places: np.ndarray  # per node (x, y, spread): its states lie within the spread, infinite for no end
    linked: np.ndarray  # [node, leaving or arriving, link]: gates counted from 1, and then zeros
    link_lengths: np.ndarray  # [node, leaving or arriving, link, padded state]
    gates: np.ndarray
    between: np.ndarray
    previous: np.ndarray
    via: np.ndarray  # one thread's scratch: [arriving link, the start's padded state]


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


def flight_models(instance: Instance, states: np.ndarray, width: int, workers: int) -> FlightModel:
    """A stack with a model for each kind of vehicle. `states` is [target, state, pose]."""
    fleet, zones = instance.aircraft, _scaled_zones(instance)
    bases = [vehicle.start for vehicle in fleet] + [vehicle.end or vehicle.start for vehicle in fleet]
    padded = states[:, np.minimum(np.arange(width), states.shape[1] - 1)]
    ends = np.array([base.pose for base in bases])[:, None]
    poses = scaled(instance, np.concatenate([padded, ends.repeat(width, axis=1)]))
    anchors = scaled(instance, np.concatenate([free_places(instance)[0], ends[:, 0, :2]]))
    places = np.column_stack([anchors, np.linalg.norm(poses[..., :2] - anchors[:, None], axis=2).max(axis=1)])
    kinds = kinds_of(instance)[0]
    map_threads(lambda kind: roadmap_of(zones, kind), kinds, workers)
    models = stacked([_model(zones, kind, poses, places, workers) for kind in kinds])
    models.places[:, len(poses) - len(fleet) :, SPREAD] = [0 if vehicle.end else np.inf for vehicle in fleet]
    return models


def model_of_poses(instance: Instance, kind: VehicleKind, poses: np.ndarray) -> FlightModel:
    """One kind's model for nodes that have one state each."""
    poses = scaled(instance, poses)
    return _model(_scaled_zones(instance), kind, poses[:, None], poses * [1, 1, 0], 1)


def _model(
    zones: tuple[Zone, ...], kind: VehicleKind, poses: np.ndarray, places: np.ndarray, workers: int
) -> FlightModel:
    obstacles, roadmap, poses = obstacles_of(zones, kind), roadmap_of(zones, kind), pose_rows(poses)
    nodes, width, size = poses.shape
    links = int(np.clip(_LINKS_IN_ALL // nodes, _LEAST_LINKS, MOST_LINKS)) if zones else 0
    linked, lengths = np.zeros((nodes, 2, links), np.int64), np.zeros((nodes, 2, links, width), np.float32)

    def prepare(first: int) -> None:
        own = for_another_thread(obstacles)
        for node in range(first, nodes, workers):
            complete_poses(own, poses[node])
            for side in (LEAVING, ARRIVING):
                found = linked[node, side], lengths[node, side]
                place, spread = places[node, :2], places[node, SPREAD]
                link(own, roadmap, poses[node], place, spread, side == LEAVING, *found)

    if zones:
        map_threads(prepare, range(workers), workers)
    else:
        complete_poses(obstacles, poses.reshape(-1, size))
    ways = roadmap.gates, roadmap.between, roadmap.previous
    return FlightModel(obstacles, poses, places, linked, lengths, *ways, np.zeros((links, width), np.float32))


def _no_models() -> FlightModel:
    def empty(axes: int, dtype: Any = float) -> Any:
        return np.empty((0,) * (1 + axes), dtype)

    obstacles = Obstacles(empty(0, VehicleKind.layout), empty(0, Focus.layout), empty(2), empty(2))
    links = empty(3, np.int64), empty(4, np.float32)
    ways = empty(2), empty(2, np.float32), empty(2, np.int32)
    return FlightModel(obstacles, empty(3), empty(2), *links, *ways, empty(2, np.float32))


NO_MODELS = _no_models()  # of the same type, so that the plain problem runs the same compiled search


def with_own_scratch(models: FlightModel) -> FlightModel:
    return models._replace(obstacles=for_another_thread(models.obstacles), via=models.via.copy())


@inline_kernel
def least_time(models: FlightModel, kind_index: int, start: int, goal: int) -> float:
    """What no leg between the nodes undercuts: a straight flight between their nearest places."""
    kind = models.obstacles.kind[kind_index]
    one, two = models.places[kind_index, start], models.places[kind_index, goal]
    line = crossing(two[X] - one[X], two[Y] - one[Y], kind.drift_x, kind.drift_y)
    return max(0.0, line - (one[SPREAD] + two[SPREAD]) * kind.upwind) * kind.pace


@hot_kernel
def _reach_gates(model: FlightModel, start: int, goal: int) -> None:
    """Fill `via` with the quickest way from each of the start's states to each of the goal's gates."""
    exits = model.linked[start, LEAVING]
    lengths = model.link_lengths[start, LEAVING]
    width = model.poses.shape[1]
    for entry, last in enumerate(model.linked[goal, ARRIVING]):
        via = model.via[entry]
        via[:] = np.inf
        for index, first in enumerate(exits):
            if first == 0 or last == 0:
                break
            between = model.between[first - 1, last - 1]
            for lane in range(0, width, LANES):
                store(via, lane, lesser(load(via, lane), load(lengths[index], lane) + between))


@hot_kernel
def fill_times(
    models: FlightModel, kind_index: int, start: int, goal: int, block: np.ndarray, width: int
) -> None:
    """Write a leg's block. Only final values go there, since another thread may be filling it too."""
    model = row_at(models, kind_index)
    obstacles, one, two, has_gates = model.obstacles, model.places[start], model.places[goal], False
    if two[SPREAD] == np.inf:
        block[:] = 0
        return
    focus_on(obstacles, (one[X], one[Y]), (two[X], two[Y]), max(one[SPREAD], two[SPREAD]))
    starts, goals = model.poses[start], model.poses[goal]
    for row in range(len(block) // width):
        for column in range(width):
            at = row * width + column
            if row and is_same(starts[row], starts[row - 1]):
                block[at] = block[at - width]
                continue
            if column and is_same(goals[column], goals[column - 1]):
                block[at] = block[at - 1]
                continue
            path = quickest_path(obstacles.kind, starts[row], goals[column])
            length = path.length
            if not is_clear(obstacles, starts[row], goals[column], path):
                if not has_gates:
                    _reach_gates(model, start, goal)
                length, has_gates = np.inf, True
                for entry in range(len(model.via)):
                    rest = model.link_lengths[goal, ARRIVING, entry, column]
                    length = min(length, model.via[entry, row] + rest)
                length = min(length, clear_word(obstacles, starts[row], goals[column], length).length)
            block[at] = min(length * obstacles.kind.pace, BLOCKED)
