"""The leg model for wind, zones, ranges and fleets: flight models fill blocks, and tours hold their paths."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..compiled.stacking import row_of
from ..compiled.threads import map_threads
from ..errors import InputError
from ..fleet import Vehicle
from ..geometry.smoothing import flown_paths, smoothed
from ..geometry.track import SIDES, Piece, Pose, piece_of_turn
from ..instance import CONTINUOUS, Instance
from ..plan import Plan, Tour
from .costs import (
    Costs,
    bare_costs,
    for_one_thread,
    link_flight_models,
    table_bytes,
    timed_costs,
    with_shared_cache,
)
from .flight_models import (
    FlightModel,
    Stop,
    detour,
    flight_models,
    kinds_of,
    models_of_poses,
    obstacles_for,
    scaled,
    typical_speed,
    vehicle_kind,
)
from .states import target_states
from .tours import Tours, chosen_headings, orders_of

IS_SLOW = True
SHARED_BYTES = 2**30  # of which only the blocks that are read take memory


def new_costs(instance: Instance, candidates: np.ndarray) -> Costs:
    link_flight_models()
    states = candidates if candidates.ndim == 3 else target_states(instance, candidates)
    costs = fleet_costs(instance, bare_costs(instance, states.shape[1]))
    models = flight_models(instance, states, costs.width)
    return costs._replace(models=models, is_modelled=True)


def fleet_costs(instance: Instance, bare: Costs) -> Costs:
    distinct, kinds = kinds_of(instance)
    costs = timed_costs(instance, bare, typical_speed(instance))
    return costs._replace(legs=len(distinct) * bare.legs, kinds=kinds)


def with_blocks(costs: Costs, workers: int) -> Costs:
    is_shared = not costs.is_euclidean and table_bytes(costs) <= SHARED_BYTES
    return with_shared_cache(costs) if is_shared else for_one_thread(costs)


def plan_of(instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
    chosen, flown = chosen_headings(costs, tours), []
    for index, order in enumerate(orders_of(tours.after, costs.targets)):
        vehicle, model = instance.aircraft[index], row_of(costs.models, costs.kinds[index])
        stops = [(costs.targets + index, 0), *zip(order.tolist(), chosen[order].tolist(), strict=True)]
        if vehicle.end:
            stops.append((costs.nodes + index, 0))
        legs = _legs_through(model, stops, instance.scale)
        if not all(legs):
            targets = [instance.sites.ids[node + 1] for node in order]
            ids = [vehicle.start.id, *targets, (vehicle.end or vehicle.start).id]
            start, goal = ids[legs.index([]) :][:2]
            raise InputError(
                f"no way was found between the zones from {start!r} to {goal!r}: "
                "allow more time or more headings, or a tighter turn or less clearance"
            )
        flown.append(Tour(order + 1, _degrees(model.poses[order, chosen[order]]), legs))
    return Plan(instance, flown)


def plan_as_given(instance: Instance, tours: Sequence[Tour]) -> Plan | None:
    if instance.headings == CONTINUOUS:
        with suppress(InputError):
            return Plan(instance, tours)
    return None


def refined(plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
    """Positions, headings and gates are pulled taut together."""
    indices = range(len(plan.tours))
    return replace(plan, tours=map_threads(lambda index: _taut_tour(plan, index, is_over), indices, workers))


def way_between(instance: Instance, speed: float, radius: float, start: Pose, goal: Pose) -> list[Piece]:
    """A quick path in the instance's wind and around its zones. Empty if there is none."""
    models = models_of_poses(instance, vehicle_kind(instance, speed, radius), np.array([start, goal]))
    return _legs_through(row_of(models, 0), [(0, 0), (1, 0)], instance.scale)[0]


def cut_tour(
    instance: Instance, vehicle: Vehicle, paths: np.ndarray, rows: np.ndarray, stations: np.ndarray
) -> Tour:
    """The tour that flies `paths`, and visits the targets `rows` at stations that count its pieces."""
    if len(rows) == 0 and not paths[:, 0].any():
        return Tour()
    order, legs = stations.argsort(kind="stable"), []
    cuts = np.minimum([0, *stations[order], *[np.inf] * bool(vehicle.end)], 3 * len(paths))
    paths = np.vstack([paths, np.zeros(5)])  # for a leg that begins where they end
    for begin, end in pairwise(cuts.tolist()):
        first = int(begin // 3)
        pieces = np.arange(3 * first, 3 * max(math.ceil(end / 3), first + 1))
        shares = (np.clip(end - pieces, 0, 1) - np.clip(begin - pieces, 0, 1)).reshape(-1, 3)
        legs.append(_pieces(paths[first : first + len(shares)] * shares[:, [0, 0, 1, 1, 2]], instance.scale))
    turns = [sum(SIDES[letter] * degrees for letter, degrees in leg) for leg in legs[: len(rows)]]
    return Tour(rows[order], (vehicle.start.heading_deg + np.cumsum(turns)) % 360, legs)


def _legs_through(model: FlightModel, stops: list[Stop], scale: float) -> list[list[Piece]]:
    """A leg that the zones block is empty."""
    poses, legs = model.poses[tuple(np.transpose(stops))], []
    for leg, direct in enumerate(flown_paths(model.obstacles, poses)):
        gates = detour(model, stops[leg], stops[leg + 1], direct[0]) if model.roadmap.gate_count else []
        through = np.concatenate([poses[leg : leg + 1], model.roadmap.gates[gates], poses[leg + 1 : leg + 2]])
        paths = flown_paths(model.obstacles, through) if gates else direct[None]
        legs.append(_pieces(paths, scale) if np.isfinite(paths).all() else [])
    return legs


def _pieces(paths: np.ndarray, scale: float) -> list[Piece]:
    """Three for each path, whether or not they have a length."""
    pieces = []
    for _, first, straight, middle, last in paths.tolist():
        between = piece_of_turn(middle) if middle else ("S", straight * scale)
        pieces += [piece_of_turn(first), between, piece_of_turn(last)]
    return pieces


def _degrees(poses: np.ndarray) -> np.ndarray:
    # Rounding gives a grid's headings back as they were.
    return np.degrees(poses[:, 2]).round(11) % 360


def has_whole_paths(tour: Tour) -> bool:
    """Whether its legs are made of three pieces at a time, as a file from elsewhere need not be."""
    return all(leg and len(leg) % 3 == 0 for leg in tour.legs)


def _taut_tour(plan: Plan, index: int, is_over: Callable[[], bool]) -> Tour:
    instance, tour = plan.instance, plan.tours[index]
    vehicle, rows = instance.aircraft[index], list(tour.targets)
    if not tour.legs or not has_whole_paths(tour):
        return tour
    stops = np.cumsum([0, *map(len, tour.legs)]) // 3
    poses = plan.flight(index).joints[::3].copy()
    if vehicle.end:
        poses[-1] = vehicle.end.pose
    discs = np.column_stack([poses[:, :2], np.full(len(poses), np.inf)])
    discs[stops, 2], visits = 0, stops[1 : len(rows) + 1]
    discs[visits, :2] = instance.sites.points[rows]
    discs[visits, 2] = instance.sites.ranges[rows] / instance.scale
    obstacles = obstacles_for(instance, vehicle)
    poses, discs = scaled(instance, poses), scaled(instance, discs)
    poses, kept = smoothed(obstacles, poses, discs, not vehicle.end, is_over)
    paths, stops = flown_paths(obstacles, poses), kept.searchsorted(stops)
    if np.isinf(paths).any():
        return tour
    legs = [_pieces(paths[first:stop], instance.scale) for first, stop in pairwise(stops)]
    return Tour(rows, _degrees(poses[stops[1 : len(rows) + 1]]), legs)
