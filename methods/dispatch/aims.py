"""What replanning minimises while targets are still to come, which need not be the objective itself."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...baselines.release_times import ReleaseProblem
from ...core.engine.dubins_legs import dense_table
from ...core.instance import Instance, heading_grid
from ...envs.observations import Observation
from .options import Aim

_FARTHEST_NEIGHBOUR = 0.5  # in widths of the field


class _Features(NamedTuple):
    """Each waiting target's distances, in widths of the field."""

    to_centre: np.ndarray
    to_depot: np.ndarray
    to_neighbour: np.ndarray


def aim_at(schedule: Mapping[str, Sequence[float]], appeared_share: float) -> Aim:
    """Return the weights when this share of the late targets has appeared. Each has a first and a last."""
    weights = {}
    for name, (first, last) in schedule.items():
        weights[name] = first + appeared_share * (last - first)
    return Aim(**weights)


def aimed_problem(
    observation: Observation, targets: np.ndarray, vehicles: list[int], aim: Aim
) -> ReleaseProblem:
    """Return the problem of these waiting targets and these vehicles, in widths of the field."""
    width = np.ptp(observation["points"], axis=0).max() or 1.0
    features = _features_of(observation["points"] / width, targets)
    target_rows = slice(1, 1 + len(targets))

    legs = _legs_of(observation, targets, vehicles) / width
    legs[:, 0] *= max(0.0, aim.home)
    surcharges = aim.outward * (features.to_centre - features.to_centre.mean())
    legs[:, target_rows] += surcharges[:, None, None]

    log_prices = aim.centre * features.to_centre
    log_prices += aim.depot * features.to_depot
    log_prices += aim.neighbour * features.to_neighbour
    prices = np.zeros(len(legs))
    prices[target_rows] = np.exp(log_prices)

    ready = observation["busy_for"][vehicles] / width
    return ReleaseProblem(
        legs=np.maximum(legs, 0),
        releases=np.append(np.zeros(1 + len(targets)), ready),
        losses=np.full(len(vehicles), np.inf),
        circle=0.0,
        prices=prices / prices.sum(),
        discount=max(0.0, aim.discount),
        makespan_weight=max(0.0, aim.makespan),
        finish_weight=max(0.0, aim.finish),
    )


def _features_of(points: np.ndarray, targets: np.ndarray) -> _Features:
    places = points[targets + 1]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(distances, _FARTHEST_NEIGHBOUR)
    return _Features(
        to_centre=np.linalg.norm(places - centre, axis=1),
        to_depot=np.linalg.norm(places - points[0], axis=1),
        to_neighbour=distances.min(axis=1),
    )


def _legs_of(observation: Observation, targets: np.ndarray, vehicles: list[int]) -> np.ndarray:
    """Return the `legs` of a `ReleaseProblem`. A vehicle's start is a point that has only its own heading."""
    poses = observation["poses"][vehicles]
    rows = np.append(0, targets + 1)
    points = np.concatenate([observation["points"][rows], poses[:, :2]])
    headings = observation["leg_costs"].shape[1]
    candidates = np.tile(heading_grid(headings), (len(points) - 1, 1))
    candidates[len(targets) :] = np.degrees(poses[:, 2:])
    instance = Instance(
        points,
        vehicles=1,
        radius=observation["radius"].item(),
        headings=headings,
        depot_heading_deg=math.degrees(observation["depot_heading"].item()),
    )
    return dense_table(instance, candidates)
