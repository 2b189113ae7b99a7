"""The results of plain episodes: exact makespans at once, and each plan when it is first read."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.stacking import row_at
from ..core.engine.batches import InstanceBatch, LazyInstance, instance_of
from ..core.engine.costs import Costs
from ..core.engine.dubins_legs import plan_with_headings
from ..core.engine.tours import Tours, orders_of, read_headings
from ..core.geometry.dubins import leg_length
from ..core.instance import Instance
from ..core.plan import Plan

_PLAN_FIELDS = frozenset(field.name for field in fields(Plan))


class DeferredPlan(Plan):
    """A plan that is made and checked when one of its fields is first read. Most trainers read none."""

    @classmethod
    def made_by(cls, make: Callable[[], Plan]) -> "DeferredPlan":
        """Return the plan that `make` will return."""
        plan = cls.__new__(cls)
        vars(plan)["_make"] = make
        return plan

    def __getattr__(self, name: str) -> Any:
        if name not in _PLAN_FIELDS:
            raise AttributeError(f"a plan has no attribute {name!r}", name=name, obj=self)
        vars(self).update(vars(self._make()))
        return vars(self)[name]


def plain_results(
    instances: InstanceBatch, all_costs: Any, all_tours: Any, episodes: np.ndarray
) -> tuple[list[Plan], np.ndarray]:
    """Return the plans of these finished episodes, and the makespans that those will have."""
    chosen = np.zeros((len(episodes), instances.target_count), np.int64)
    makespans = np.zeros(len(episodes))
    _measure(all_costs, all_tours, instances.points, instances.radii, episodes, chosen, makespans)

    samples = len(all_tours.after) // len(instances)
    successors = all_tours.after[episodes]  # a copy, as the episodes will begin again
    plans: list[Plan] = []
    for index, episode in enumerate(episodes.tolist()):
        member = instances.members[episode // samples]
        plans.append(DeferredPlan.made_by(partial(_plan, member, successors[index], chosen[index])))
    return plans, makespans


def _plan(member: Instance | LazyInstance, successors: np.ndarray, chosen: np.ndarray) -> Plan:
    instance = instance_of(member)
    orders = orders_of(successors, instance.target_count)
    return plan_with_headings(instance, orders, instance.grid_deg[chosen])


@hot_kernel
def _measure(
    all_costs: Any,
    all_tours: Any,
    points: np.ndarray,
    radii: np.ndarray,
    episodes: np.ndarray,
    chosen: np.ndarray,
    makespans: np.ndarray,
) -> None:
    """Write each episode's chosen headings, and its makespan in the instance's units."""
    samples = len(all_tours.after) // len(radii)
    for index, episode in enumerate(episodes):
        instance = episode // samples
        costs = row_at(all_costs, instance)
        tours = row_at(all_tours, episode)
        if not costs.is_euclidean:
            read_headings(costs, tours, chosen[index])
        for depot in range(costs.targets, costs.nodes):
            length = _exact_length(costs, tours, depot, chosen[index], points[instance], radii[instance])
            makespans[index] = max(makespans[index], length)


@inline_kernel
def _exact_length(
    costs: Costs, tours: Tours, depot: int, chosen: np.ndarray, points: np.ndarray, radius: float
) -> float:
    """Return the tour's length as a plan adds it up, to the last digit."""
    depot_heading = costs.angles[depot, 0, 0]
    length = 0.0
    row = 0
    heading = depot_heading
    node = depot
    while True:
        node = tours.after[node]
        next_row = 0
        next_heading = depot_heading
        if node != depot:
            next_row = node + 1
            next_heading = costs.angles[0, 0, chosen[node]]  # all targets have one grid
        dx = points[next_row, 0] - points[row, 0]
        dy = points[next_row, 1] - points[row, 1]
        length += leg_length(dx, dy, heading, next_heading, radius)
        if node == depot:
            return length
        row = next_row
        heading = next_heading
