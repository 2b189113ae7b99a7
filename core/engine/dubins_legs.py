"""The leg model of the plain problem: shortest Dubins paths, whose lengths the kernels compute in line."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ..compiled.threads import map_threads
from ..geometry.dubins import shortest_path
from ..instance import CONTINUOUS, Instance, heading_grid
from ..plan import Plan, Tour
from .costs import Costs, aligned_floats, bare_costs, fill_table, for_one_thread, table_fits, timed_costs
from .nodes import node_orders, target_headings
from .tours import Tours, chosen_headings, labelled_tours, orders_of

IS_SLOW = False
# Offsets from each target's present heading: two sweeps of the whole circle, then ever finer fans.
_FAN = np.array([0, -1, 1, -2, 2, -3, 3, 0.5]) / 3
_REFINEMENTS = (heading_grid(16), heading_grid(24), *(_FAN * 20 * 0.55**level for level in range(14)))


def new_costs(instance: Instance, candidates: np.ndarray) -> Costs:
    costs = bare_costs(instance, candidates.shape[-1])
    costs = timed_costs(instance, costs, instance.objective.speeds[0])
    radians = np.full((costs.nodes, costs.width), instance.aircraft[0].start.pose[2])
    padded = np.minimum(np.arange(costs.width), costs.headings - 1)
    radians[: costs.targets] = np.radians(candidates[..., padded])
    angles = np.ascontiguousarray(np.stack([radians, np.sin(radians), np.cos(radians)], axis=1))
    return costs._replace(angles=angles, is_symmetric=candidates.ndim == 1 and costs.headings % 2 == 0)


def with_blocks(costs: Costs, workers: int) -> Costs:
    if not table_fits(costs):
        return for_one_thread(costs)
    costs = costs._replace(blocks=aligned_floats(costs.legs * costs.headings * costs.width), dense=True)
    map_threads(lambda first: fill_table(costs, first, workers), range(workers), workers)
    return costs


def plan_of(instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
    return _plan(instance, orders_of(tours.after, costs.targets), _degrees(costs, tours, candidates))


def plan_as_given(instance: Instance, tours: Sequence[Tour]) -> Plan | None:
    plan = Plan(instance, [_tour(instance, tour.targets, tour.headings_deg) for tour in tours])
    is_allowed = instance.headings == CONTINUOUS or np.isin(target_headings(plan), instance.grid_deg).all()
    return plan if is_allowed else None


def refined(plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
    instance, orders, headings = plan.instance, node_orders(plan.tours), target_headings(plan)
    for offsets in _REFINEMENTS:
        candidates = (headings[:, None] + offsets) % 360
        costs = for_one_thread(new_costs(instance, candidates), legs_per_node=2)
        headings = _degrees(costs, labelled_tours(costs, orders), candidates)
    return _plan(instance, orders, headings)


def _degrees(costs: Costs, tours: Tours, candidates: np.ndarray) -> np.ndarray:
    rows = np.broadcast_to(candidates, (costs.targets, costs.headings))
    return rows[np.arange(costs.targets), chosen_headings(costs, tours)]


def _plan(instance: Instance, orders: list[np.ndarray], headings_deg: np.ndarray) -> Plan:
    return Plan(
        instance, [_tour(instance, (order + 1).tolist(), headings_deg[order].tolist()) for order in orders]
    )


def _tour(instance: Instance, rows: Sequence[int], headings_deg: Sequence[float]) -> Tour:
    """Only with launch times does it have to state its legs."""
    if instance.is_plain or not rows:
        return Tour(rows, headings_deg)
    depot = instance.aircraft[0].start.pose
    visits = np.column_stack([instance.sites.points[list(rows)], np.radians(headings_deg)]).tolist()
    paths = (shortest_path(start, goal, instance.radius) for start, goal in pairwise([depot, *visits, depot]))
    return Tour(rows, headings_deg, [path.track.pieces for path in paths])
