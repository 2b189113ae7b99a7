"""A leg model says how vehicles get from one pose to the next. It is chosen here, where costs are built."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..instance import Instance
from ..plan import Plan, Tour
from . import airspace_legs, dubins_legs
from .costs import Costs, for_one_thread
from .tours import Tours

FEW_LEGS_PER_NODE = 64  # enough to build and route tours, though not for a whole search


class LegModel(Protocol):
    """A module of these. `candidates` are a grid of headings, or a row of headings or of poses per target."""

    IS_SLOW: bool  # preparing it and filling its blocks take much of a search's time

    def new_costs(self, instance: Instance, candidates: np.ndarray) -> Costs:
        """Return costs without blocks."""

    def centre_candidates(self, instance: Instance) -> np.ndarray:
        """Return the candidates on the instance's grid that make no use of ranges."""

    def with_blocks(self, costs: Costs, workers: int) -> Costs:
        """Return the costs with the table or the cache that suits a whole search."""

    def plan_of(self, instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
        """Return the plan that labelled tours stand for."""

    def plan_as_given(self, instance: Instance, tours: Sequence[Tour]) -> Plan | None:
        """Return the plan of tours that were made for other settings, if their poses still hold."""

    def refined(self, plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
        """Return the plan with its poses moved off the grid."""


def leg_model(instance: Instance) -> LegModel:
    """Return the leg model that the instance needs."""
    if instance.needs.flight_models:
        return airspace_legs
    return dubins_legs


def build_costs(instance: Instance, candidates: np.ndarray | None = None, workers: int = 1) -> Costs:
    """Return costs for a whole search: on the instance's grid, or else on these candidates."""
    if candidates is None:
        candidates = instance.grid_deg
    model = leg_model(instance)
    costs = model.new_costs(instance, candidates)
    return model.with_blocks(costs, workers)


def cached_costs(
    instance: Instance, candidates: np.ndarray, threads: int = 1, legs_per_node: int = FEW_LEGS_PER_NODE
) -> Costs:
    """Return costs that are computed on demand whatever the size, for work that reads few of them."""
    costs = leg_model(instance).new_costs(instance, candidates)
    return for_one_thread(costs, threads, legs_per_node)
