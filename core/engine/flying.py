"""Tours in wind and around zones as explicit paths: from chosen states, and then pulled taut."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..compiled.stacking import row_of
from ..compiled.threads import map_threads
from ..errors import InputError
from ..geometry.smoothing import flown_paths, smoothed
from ..geometry.track import Piece, Pose, piece_of_turn
from ..instance import Instance
from ..plan import Plan, Tour
from .costs import Costs
from .leg_models import ARRIVING, LEAVING, LegModel, airspace_for, model_of_poses, scaled

Stop = tuple[int, int]  # a node of the leg model, and its state


def flown_plan(instance: Instance, costs: Costs, orders: list[np.ndarray], chosen: np.ndarray) -> Plan:
    """The plan in which each target has the chosen one of its states in `costs`."""
    tours = []
    for index, (vehicle, order) in enumerate(zip(instance.aircraft, orders, strict=True)):
        model = row_of(costs.models, costs.kinds[index])
        stops = [(costs.targets + index, 0), *zip(order.tolist(), chosen[order].tolist(), strict=True)]
        stops += [(costs.nodes + index, 0)] * bool(vehicle.end)
        legs = _legs_through(model, stops, instance.scale)
        if not all(legs):
            ids = [
                vehicle.start.id,
                *(instance.ids[node + 1] for node in order),
                (vehicle.end or vehicle.start).id,
            ]
            start, goal = ids[legs.index([]) :][:2]
            raise InputError(
                f"no way was found between the zones from {start!r} to {goal!r}: "
                "allow more time or more headings, or a tighter turn or less clearance"
            )
        tours.append(Tour(order + 1, _degrees(model.poses[order, chosen[order]]), legs))
    return Plan(instance, tours)


def way_between(instance: Instance, kind: tuple[float, float], start: Pose, goal: Pose) -> list[Piece]:
    """A quick path in the instance's wind and around its zones, at this speed and radius. Empty if none."""
    model = model_of_poses(instance, kind, np.array([start, goal]))
    return _legs_through(model, [(0, 0), (1, 0)], instance.scale)[0]


def _legs_through(model: LegModel, stops: list[Stop], scale: float) -> list[list[Piece]]:
    """A leg that the zones block is empty."""
    poses, legs = model.poses[tuple(np.transpose(stops))], []
    for leg, direct in enumerate(flown_paths(model.air, poses)):
        length, gates = _detour(model, *stops[leg : leg + 2])
        through = np.concatenate([poses[leg : leg + 1], model.gates[gates], poses[leg + 1 : leg + 2]])
        paths = flown_paths(model.air, through) if length < direct[0] else direct[None]
        legs.append(_pieces(paths, scale) if np.isfinite(paths).all() else [])
    return legs


def _detour(model: LegModel, start: Stop, goal: Stop) -> tuple[float, list[int]]:
    """The length of the quickest way through gates, and those gates."""
    exits, entries = (
        own[own > 0] - 1 for own in (model.linked[start[0], LEAVING], model.linked[goal[0], ARRIVING])
    )
    if len(exits) == 0 or len(entries) == 0:
        return math.inf, []
    lengths = (
        model.between[exits[:, None], entries]
        + model.link_lengths[start[0], LEAVING, : len(exits), start[1], None]
    )
    lengths += model.link_lengths[goal[0], ARRIVING, : len(entries), goal[1]]
    row, column = divmod(int(lengths.argmin()), len(entries))
    gates = [entries[column]]
    while lengths[row, column] < np.inf and gates[-1] != exits[row]:
        gates.append(model.previous[exits[row], gates[-1]])
    return float(lengths[row, column]), gates[::-1]


def _pieces(paths: np.ndarray, scale: float) -> list[Piece]:
    """Three for each path, whether or not they have a length."""
    pieces = []
    for _, first, straight, middle, last in paths.tolist():
        pieces += [
            piece_of_turn(first),
            piece_of_turn(middle) if middle else ("S", straight * scale),
            piece_of_turn(last),
        ]
    return pieces


def _degrees(poses: np.ndarray) -> np.ndarray:
    # Rounding gives a grid's headings back as they were.
    return np.degrees(poses[:, 2]).round(11) % 360


def taut_plan(plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
    """The plan with its positions, headings and gates moved off the grid, and never slower."""
    indices = range(len(plan.tours))
    taut = replace(plan, tours=map_threads(lambda index: _taut_tour(plan, index, is_over), indices, workers))
    return replace(
        plan, tours=[(taut if taut.lengths[at] < plan.lengths[at] else plan).tours[at] for at in indices]
    )


def _taut_tour(plan: Plan, index: int, is_over: Callable[[], bool]) -> Tour:
    instance, tour = plan.instance, plan.tours[index]
    vehicle, rows = instance.aircraft[index], list(tour.targets)
    if not tour.legs or any(len(leg) % 3 for leg in tour.legs):
        return tour
    stops = np.cumsum([0, *map(len, tour.legs)]) // 3
    poses = plan.flight(index).joints[::3].copy()
    if vehicle.end:
        poses[-1] = vehicle.end.pose
    discs = np.column_stack([poses[:, :2], np.full(len(poses), np.inf)])
    discs[stops, 2], visits = 0, stops[1 : len(rows) + 1]
    discs[visits, :2] = instance.points[rows]
    if instance.ranges is not None:
        discs[visits, 2] = instance.ranges[rows] / instance.scale
    air = airspace_for(instance, vehicle.kind)
    poses, kept = smoothed(air, scaled(instance, poses), scaled(instance, discs), not vehicle.end, is_over)
    paths, stops = flown_paths(air, poses), kept.searchsorted(stops)
    if np.isinf(paths).any():
        return tour
    legs = [_pieces(paths[first:stop], instance.scale) for first, stop in pairwise(stops)]
    return Tour(rows, _degrees(poses[stops[1 : len(rows) + 1]]), legs)
