"""A lower bound on the makespan, for the instance's own headings."""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..core.engine.inserting import longest_round_trip
from ..core.engine.leg_models import build_costs, cached_costs
from ..core.engine.tours import empty_tours
from ..core.errors import Refusal
from ..core.instance import CONTINUOUS, Instance
from ..core.run import Run
from .relaxation import least_total_length

MAX_STRAIGHT_LINE_TARGETS = 2000
_ROUNDING = 1 - 3e-7  # covers the float32 lengths
_AT_THE_DEPOT = 1e-4  # of the radius: a target this near may need no flight


def bound_within(instance: Instance, run: Run) -> float:
    """Return the larger of the longest single-target flight and the fleet's least mean length.

    It is valid however early `run` ends. With continuous headings it rests on straight lines,
    since a bound for any grid could exceed the continuous optimum.
    """
    check_boundable(instance)
    # By the triangle inequality some optimum uses every vehicle, or one per target.
    vehicles = min(instance.vehicles, instance.target_count)

    total = _nearest_neighbour_total(instance.sites.points)
    table = None if run.is_over() else _leg_table(instance)
    if table is not None:
        relaxed_total = least_total_length(table, vehicles, run) * instance.scale
        total = max(total, relaxed_total)

    bound = max(_longest_single_flight(instance), total / vehicles)
    return float(bound * _ROUNDING)


def check_boundable(instance: Instance) -> None:
    """Raise unless the instance is a plain problem."""
    if instance.demands:
        demands = " or ".join(instance.demands)
        raise Refusal(f"the lower bound cannot honour {demands}: do without it, or use exact")


def _nearest_neighbour_total(points: np.ndarray) -> float:
    """Return the sum of each point's distance from the nearest other."""
    distances, _ = KDTree(points).query(points, 2)
    return distances[:, 1].sum()  # the nearest of all is the point itself


def _longest_single_flight(instance: Instance) -> float:
    """Return a lower bound on the longest of the flights that each visit one target."""
    if instance.headings != CONTINUOUS:
        costs = cached_costs(instance, instance.grid_deg, legs_per_node=1)
        return longest_round_trip(costs, empty_tours(costs)) * costs.scale

    points = instance.sites.points
    radius = instance.radius
    farthest = np.linalg.norm(points - points[0], axis=1).max()
    if farthest <= _AT_THE_DEPOT * radius:
        return 0.0
    # A closed flight's convex hull bends no tighter than the radius, so it is at least a stadium.
    straight = max(0.0, farthest - 2 * radius)
    return math.tau * radius + 2 * straight


def _leg_table(instance: Instance) -> np.ndarray | None:
    """Return the lengths [start, goal, start heading, goal heading], if they are affordable.

    They are in units of the scale, and the depot is the last point.
    """
    points = instance.sites.points
    if instance.headings != CONTINUOUS:
        costs = build_costs(instance)
        if costs.is_dense:
            blocks = costs.blocks.reshape(costs.nodes, costs.nodes, costs.headings, costs.width)
            count = len(points)
            return blocks[:count, :count, :, : costs.headings].astype(float)

    if instance.target_count > MAX_STRAIGHT_LINE_TARGETS:
        return None
    depot_last = np.roll(points - points[0], -1, axis=0) / instance.scale
    return cdist(depot_last, depot_last)[..., None, None]
