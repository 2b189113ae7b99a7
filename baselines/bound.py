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


def bound_within(instance: Instance, run: Run) -> float:
    """The larger of the longest single-target flight and the fleet's least mean length.

    It is valid however early `run` ends. With continuous headings it rests on straight lines,
    since a bound for any grid could exceed the continuous optimum.
    """
    check_boundable(instance)
    # By the triangle inequality some optimum uses every vehicle, or one per target.
    fleet = min(instance.vehicles, instance.target_count)
    total = KDTree(instance.sites.points).query(instance.sites.points, 2)[0][:, 1].sum()
    table = None if run.is_over() else _table(instance)
    if table is not None:
        total = max(total, least_total_length(table, fleet, run) * instance.scale)
    return float(max(_longest_single_flight(instance), total / fleet) * _ROUNDING)


def check_boundable(instance: Instance) -> None:
    if demands := " or ".join(instance.demands):
        raise Refusal(f"the lower bound cannot honour {demands}: do without it, or use exact")


def _longest_single_flight(instance: Instance) -> float:
    if instance.headings != CONTINUOUS:
        costs = cached_costs(instance, instance.grid_deg, legs_per_node=1)
        return longest_round_trip(costs, empty_tours(costs)) * costs.scale
    # A closed flight's convex hull bends no tighter than the radius, so it is at least a stadium.
    reach = np.linalg.norm(instance.sites.points - instance.sites.points[0], axis=1).max()
    radius = instance.radius
    return math.tau * radius + 2 * max(0.0, reach - 2 * radius) if reach > 1e-4 * radius else 0.0


def _table(instance: Instance) -> np.ndarray | None:
    """[start, goal, heading, heading] in units of the scale, with the depot last, if one is affordable."""
    count = len(instance.sites.points)
    if instance.headings != CONTINUOUS and (costs := build_costs(instance)).dense:
        blocks = costs.blocks.reshape(costs.nodes, costs.nodes, costs.headings, costs.width)
        return blocks[:count, :count, :, : costs.headings].astype(float)
    if instance.target_count > MAX_STRAIGHT_LINE_TARGETS:
        return None
    points = np.roll(instance.sites.points - instance.sites.points[0], -1, axis=0) / instance.scale
    return cdist(points, points)[..., None, None]
