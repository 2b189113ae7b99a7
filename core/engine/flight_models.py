"""How one kind of vehicle flies between the nodes' states, in wind and around zones.

Positions and lengths are in units of `Instance.scale`, from the depot. Nodes are the targets, then each
tour's start, then each tour's end. With passes, the targets' entries and then their exits follow, as
nodes that legs arrive at and leave from.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import inline_kernel
from ..compiled.lanes import LANES
from ..compiled.references import by_reference
from ..compiled.stacking import stacked
from ..fleet import Vehicle
from ..geometry.detours import Frontier, new_frontiers
from ..geometry.obstacles import (
    Focus,
    Obstacles,
    complete_poses,
    for_another_thread,
    obstacles_of,
    pose_rows,
)
from ..geometry.roadmap import MOST_LINKS, Links, Roadmap, no_links, roadmaps_of
from ..geometry.wind import VehicleKind, X, Y, straight_length
from ..instance import Instance
from ..zones import Zone
from .passes import Passes, blocked_passes, passes_of
from .states import free_places

BLOCKED = 1e5  # what a leg costs that cannot be flown; infinity would spoil the labels
LONGEST_FLYABLE = BLOCKED / 2  # a longer flight has a blocked leg

SPREAD = 2  # the column of `FlightModel.places` after X and Y
# The columns of `FlightModel.passes`, which are those of `Passes`. A blocked pass is infinitely long before.
BEFORE, AFTER, FIRST_STRAIGHT, LAST_STRAIGHT = range(4)
_PASS_LENGTHS = 4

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
    passes: np.ndarray  # [target, padded state, length], and no rows if no target is flown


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
    padded_states = states[:, padded_columns]
    poses = scaled(instance, np.concatenate([padded_states, base_states]))

    target_places, _ = free_places(instance)
    centres = scaled(instance, np.concatenate([target_places, base_poses[:, :2]]))
    places = _places_around(centres, poses)
    places[-len(ends) :, SPREAD] = [0 if vehicle.end else np.inf for vehicle in aircraft]

    kinds = []
    nodes_by_kind = []
    for speed, radius in distinct_kinds(instance):
        kind = vehicle_kind(instance, speed, radius)
        nodes = _Nodes(poses, places)
        if instance.needs.passes:
            passes = passes_of(instance, range(1, len(instance.sites)), padded_states, speed, radius)
            is_blocked = blocked_passes(instance, passes, speed, radius, kind.clearance * instance.scale)
            nodes = _with_passes(instance, nodes, passes, is_blocked)
        kinds.append(kind)
        nodes_by_kind.append(nodes)
    return _stacked_models(instance, kinds, stacked(nodes_by_kind))


class _Nodes(NamedTuple):
    """The fields of a `FlightModel` that describe its nodes."""

    poses: np.ndarray
    places: np.ndarray
    passes: np.ndarray = np.empty((0, 0, _PASS_LENGTHS))


def _places_around(centres: np.ndarray, poses: np.ndarray) -> np.ndarray:
    offsets = poses[..., :2] - centres[:, None]
    spreads = np.linalg.norm(offsets, axis=2).max(axis=1)
    return np.column_stack([centres, spreads])


def _with_passes(instance: Instance, nodes: _Nodes, passes: Passes, is_blocked: np.ndarray) -> _Nodes:
    """Return the nodes with the passes' visits, followed by their entries and their exits."""
    targets = instance.target_count
    centres = nodes.places[:targets, :2]
    visits = scaled(instance, passes.visits)
    entries = scaled(instance, passes.entries)
    exits = scaled(instance, passes.exits)
    before = np.where(is_blocked, np.inf, passes.before)
    lengths = np.stack([before, passes.after, passes.first_straight, passes.last_straight], axis=-1)
    return _Nodes(
        poses=np.concatenate([visits, nodes.poses[targets:], entries, exits]),
        places=np.concatenate(
            [nodes.places, _places_around(centres, entries), _places_around(centres, exits)]
        ),
        passes=lengths / instance.scale,
    )


def models_of_poses(instance: Instance, kind: VehicleKind, poses: np.ndarray) -> FlightModel:
    """Return a stack of one kind's model, for nodes that have one state each."""
    poses = scaled(instance, poses)
    states = poses[:, None].repeat(LANES, axis=1)
    spreads = np.zeros(len(poses))
    places = np.column_stack([poses[:, :2], spreads])
    return _stacked_models(instance, [kind], stacked([_Nodes(states, places)]))


def _stacked_models(instance: Instance, kinds: list[VehicleKind], nodes: _Nodes) -> FlightModel:
    """Return a model for each kind, given a stack of their nodes."""
    zones = _scaled_zones(instance)
    _, node_count, width, _ = nodes.poses.shape
    obstacles_by_kind = [obstacles_of(zones, kind) for kind in kinds]
    roadmaps = roadmaps_of(zones, kinds)

    poses_by_kind = pose_rows(nodes.poses)
    for obstacles, kind_poses in zip(obstacles_by_kind, poses_by_kind, strict=True):
        complete_poses(obstacles, kind_poses.reshape(node_count * width, -1))

    links_per_set = 0
    if zones:
        linked_nodes = node_count - 2 * nodes.passes.shape[1]  # an entry and an exit stand for their target
        links_per_set = int(np.clip(_LINKS_IN_ALL // linked_nodes, _LEAST_LINKS, MOST_LINKS))
    gate_count = roadmaps.gates.shape[1]
    return FlightModel(
        obstacles=stacked(obstacles_by_kind),
        roadmap=roadmaps,
        links=no_links((len(kinds), 2 * node_count), links_per_set, width),
        frontier=new_frontiers(len(kinds), gate_count, width),
        poses=poses_by_kind,
        places=nodes.places,
        passes=nodes.passes,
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
        passes=_empty_stack(axes=3),
    )


NO_MODELS = _no_models()  # of the same type, so that the plain problem runs the same compiled search


def length_of_passes(models: FlightModel) -> float:
    """Return about how much of a plan's total cost goes into its passes, whatever their order."""
    if models.passes.size == 0:
        return 0.0
    lengths = models.passes[..., BEFORE] + models.passes[..., AFTER]  # [kind, target, state]
    costs = lengths * models.obstacles.kind["pace"][:, None, None]
    least = costs.min(axis=(0, 2))
    return float(least[np.isfinite(least)].sum())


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
    most_saved = (start_place[SPREAD] + goal_place[SPREAD]) * kind.upwind
    return max(0.0, straight - most_saved) * kind.pace
