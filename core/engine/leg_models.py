"""A leg model says how vehicles get from one pose to the next. It is chosen here, where costs are built."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from ..compiled.stacking import row_of, stacked, with_row
from ..compiled.threads import map_threads
from ..errors import InputError
from ..instance import Instance
from ..plan import Plan, Tour
from . import airspace_legs, dubins_legs
from .costs import Costs, aligned_floats, cache_slots, fill_table, for_one_thread, has_blocks, table_fits
from .tours import Tours

FEW_LEGS_PER_NODE = 64  # enough to build and route tours, though not for a whole search


class LegModel(Protocol):
    """A module of these. `candidates` are a grid of headings, or a row of headings or of poses per target."""

    IS_SLOW: bool  # preparing it and filling its blocks take much of a search's time

    def new_costs(self, instance: Instance, candidates: np.ndarray) -> Costs:
        """Without blocks."""

    def with_blocks(self, costs: Costs, workers: int) -> Costs:
        """With the table or the cache that suits a whole search."""

    def plan_of(self, instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
        """The plan that labelled tours stand for."""

    def plan_as_given(self, instance: Instance, tours: Sequence[Tour]) -> Plan | None:
        """Tours that were made for other settings, if their poses still hold."""

    def refined(self, plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
        """The plan with its poses moved off the grid."""


def leg_model(instance: Instance) -> LegModel:
    return dubins_legs if instance.has_plain_legs else airspace_legs


def build_costs(instance: Instance, candidates: np.ndarray | None = None, workers: int = 1) -> Costs:
    """Costs for a whole search: on the instance's grid, or else on these candidates."""
    model, candidates = leg_model(instance), instance.grid_deg if candidates is None else candidates
    return model.with_blocks(model.new_costs(instance, candidates), workers)


def cached_costs(
    instance: Instance, candidates: np.ndarray, threads: int = 1, legs_per_node: int = FEW_LEGS_PER_NODE
) -> Costs:
    """Costs that are computed on demand whatever the size, for work that reads few of them."""
    return for_one_thread(leg_model(instance).new_costs(instance, candidates), threads, legs_per_node)


def stacked_costs(
    instances: Sequence[Instance], dense: bool, workers: int, legs_per_node: int = FEW_LEGS_PER_NODE
) -> Costs:
    """Costs of like instances, with a leading axis on every field. `dense` asks for tables where they fit."""
    rows = [leg_model(instance).new_costs(instance, instance.grid_deg) for instance in instances]
    _check_alike(rows)
    first, count = rows[0], len(rows)
    dense = dense and table_fits(first) and not any(row.kinds.any() for row in rows)  # it is for one kind
    slots = first.legs if dense else cache_slots(first, 1, legs_per_node)
    blocks = aligned_floats(count * slots * first.headings * first.width).reshape(count, -1)
    owners = np.full((count, 0 if dense else slots), -1)
    costs = stacked(rows)._replace(blocks=blocks, owners=owners, dense=np.full(count, dense))
    if dense:
        map_threads(lambda at: fill_table(row_of(costs, at), 0, 1), range(count), workers)
    return costs


def restack_costs(stack: Any, index: int, instance: Instance) -> Costs:
    """The stack of caches, with one row given to another instance."""
    new = leg_model(instance).new_costs(instance, instance.grid_deg)
    _check_alike([new, row_of(stack, index)])
    return with_row(
        stack, index, new._replace(blocks=stack.blocks[index], owners=np.full_like(stack.owners[index], -1))
    )


def _check_alike(rows: list[Costs]) -> None:
    if len({(row.headings, has_blocks(row)) for row in rows}) > 1:
        raise InputError("one batch cannot mix numbers of headings, or radius 0 with other radii")
