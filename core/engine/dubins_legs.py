"""The leg model of the plain problem: shortest Dubins paths, whose lengths the kernels compute in line."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ..compiled.threads import map_threads
from ..errors import TooLarge
from ..geometry.dubins import shortest_path
from ..instance import CONTINUOUS, Instance, heading_grid
from ..plan import Plan, Tour
from .costs import Costs, bare_costs, fill_table, for_one_thread, new_blocks, table_fits, timed_costs
from .exact_table import exact_table
from .nodes import node_orders, target_headings
from .tours import Tours, chosen_headings, labelled_tours, orders_of

IS_SLOW = False

# Offsets from each target's present heading: two sweeps of the whole circle, then ever finer fans.
_SWEEPS = [heading_grid(16), heading_grid(24)]
_WIDEST_FAN = np.array([0, -1, 1, -2, 2, -3, 3, 0.5]) / 3 * 20  # degrees
_FAN_SHRINKAGE = 0.55
_FANS = [_WIDEST_FAN * _FAN_SHRINKAGE**level for level in range(14)]


def new_costs(instance: Instance, candidates: np.ndarray) -> Costs:
    """Return costs without blocks, for one grid of headings or a row of them per target."""
    costs = bare_costs(instance, candidates.shape[-1])
    costs = timed_costs(instance, costs, instance.objective.speeds[0])

    _, _, depot_heading = instance.aircraft[0].start.pose
    radians = np.full((costs.nodes, costs.width), depot_heading)
    padded_columns = np.minimum(np.arange(costs.width), costs.headings - 1)
    radians[: costs.targets] = np.radians(candidates[..., padded_columns])
    angles = np.stack([radians, np.sin(radians), np.cos(radians)], axis=1)

    is_one_grid = candidates.ndim == 1
    is_symmetric = is_one_grid and costs.headings % 2 == 0
    return costs._replace(angles=np.ascontiguousarray(angles), is_symmetric=is_symmetric)


def centre_candidates(instance: Instance) -> np.ndarray:
    """Return the instance's grid, as there are no ranges to leave out."""
    return instance.grid_deg


def with_blocks(costs: Costs, workers: int) -> Costs:
    """Return the costs with a full table if that fits, and else with a cache."""
    if not table_fits(costs):
        return for_one_thread(costs)
    costs = costs._replace(blocks=new_blocks(costs, costs.legs), is_dense=True)
    map_threads(lambda first: fill_table(costs, first, workers), range(workers), workers)
    return costs


def dense_table(instance: Instance, candidates: np.ndarray) -> np.ndarray:
    """Return the search's lengths for one vehicle, as [from row, to row, heading at one, at the other].

    They are rounded, but far quicker than those of `exact_table`. Straight lines have one heading.
    """
    costs = new_costs(instance, candidates)
    if not table_fits(costs._replace(is_euclidean=False)):
        raise TooLarge(f"a table of the legs between {costs.targets:,} points takes too much memory")
    if costs.is_euclidean:
        return exact_table(instance)
    costs = with_blocks(costs, workers=1)
    blocks = costs.blocks.reshape(costs.nodes, costs.nodes, costs.headings, costs.width)
    nodes = [costs.targets, *range(costs.targets)]
    return costs.scale * blocks[np.ix_(nodes, nodes)][..., : costs.headings].astype(float)


def plan_of(instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
    """Return the plan that labelled tours stand for."""
    orders = orders_of(tours.after, costs.targets)
    headings_deg = _chosen_degrees(costs, tours, candidates)
    return plan_with_headings(instance, orders, headings_deg)


def plan_as_given(instance: Instance, tours: Sequence[Tour]) -> Plan | None:
    """Return the plan with these tours' orders and headings, if the instance allows those headings."""
    flown = [_tour(instance, tour.targets, tour.headings_deg) for tour in tours]
    plan = Plan(instance, flown)
    if instance.headings == CONTINUOUS:
        return plan
    is_on_grid = np.isin(target_headings(plan), instance.grid_deg).all()
    return plan if is_on_grid else None


def refined(plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
    """Return the plan with its headings moved off the grid."""
    instance = plan.instance
    orders = node_orders(plan.tours)
    headings_deg = target_headings(plan)
    for offsets in _SWEEPS + _FANS:
        candidates = (headings_deg[:, None] + offsets) % 360
        costs = for_one_thread(new_costs(instance, candidates), legs_per_node=2)
        tours = labelled_tours(costs, orders)
        headings_deg = _chosen_degrees(costs, tours, candidates)
    return plan_with_headings(instance, orders, headings_deg)


def _chosen_degrees(costs: Costs, tours: Tours, candidates: np.ndarray) -> np.ndarray:
    """Return the heading that each target takes."""
    by_target = np.broadcast_to(candidates, (costs.targets, costs.headings))
    chosen = chosen_headings(costs, tours)
    return by_target[np.arange(costs.targets), chosen]


def plan_with_headings(instance: Instance, orders: list[np.ndarray], headings_deg: np.ndarray) -> Plan:
    """Return the plan with these node orders, and this heading at each target."""
    tours = []
    for order in orders:
        rows = (order + 1).tolist()
        tours.append(_tour(instance, rows, headings_deg[order].tolist()))
    return Plan(instance, tours)


def _tour(instance: Instance, rows: Sequence[int], headings_deg: Sequence[float]) -> Tour:
    """Return the tour, with its legs if it has to state them. Only launch times call for that here."""
    if not rows or not instance.needs.stored_paths:
        return Tour(rows, headings_deg)

    depot = instance.aircraft[0].start.pose
    places = instance.sites.points[list(rows)]
    visits = np.column_stack([places, np.radians(headings_deg)]).tolist()
    legs = []
    for start, goal in pairwise([depot, *visits, depot]):
        path = shortest_path(start, goal, instance.radius)
        legs.append(path.track.pieces)
    return Tour(rows, headings_deg, legs)
