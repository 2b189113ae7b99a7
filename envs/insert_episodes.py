"""Episodes in which each step inserts a target at its best place in a vehicle's tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.compiled.references import by_reference
from ..core.compiled.stacking import row_at
from ..core.engine.costs import Costs, distance
from ..core.engine.inserting import cheapest_place
from ..core.engine.leg_models import FEW_LEGS_PER_NODE
from ..core.engine.router import Router, improve_tour, new_router
from ..core.engine.tours import NOWHERE, Tours, insert_after
from ..core.errors import TooLarge
from ..core.instance import Instance
from .construction import BEGIN, Construction
from .source import Observation

MAX_PAIRS = 100_000


@by_reference
class _Insertions(NamedTuple):
    """The arrays are [target, vehicle], in the observation's units, and zero once the target is placed."""

    router: Router
    costs: np.ndarray
    distances: np.ndarray


class InsertEpisodes(Construction):
    """After each insertion, the router spends `effort` steps on the tour that grew."""

    _meaning = "target * vehicles + vehicle"

    def __init__(
        self, instances: Sequence[Instance], samples: int = 1, effort: int = 0, workers: int = 1
    ) -> None:
        self.choices, self.effort = (instances[0].target_count, instances[0].vehicles), effort
        if np.prod(self.choices) > MAX_PAIRS:
            raise TooLarge(f"targets times vehicles is limited to {MAX_PAIRS:,} for insertion policies")
        super().__init__(instances, samples, workers, FEW_LEGS_PER_NODE)

    def _new_state(self, costs: Costs) -> _Insertions:
        return _Insertions(new_router(costs), *np.zeros((2, *self.choices), np.float32))

    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        _advance(self._costs, self._tours, self._own, self._units, actions, episodes, self.effort)

    def _why_masked(self, action: int) -> str:
        return f"target {action // self.vehicles} is already in a tour"

    def action_mask(self) -> np.ndarray:
        return (self.assignment == NOWHERE).repeat(self.vehicles, axis=1)

    def hurried_assignment(self) -> np.ndarray:
        return np.where(self.assignment == NOWHERE, self._own.distances.argmin(axis=2), self.assignment)

    def observe_tours(self) -> Observation:
        own = {"insertion_costs": self._own.costs.copy(), "tour_distances": self._own.distances.copy()}
        return super().observe_tours() | own


@hot_kernel
def update_insertions(
    costs: Costs, tours: Tours, own: _Insertions, unit: float, vehicle: int, newest: int
) -> None:
    """Cost the insertions into the vehicle's tour, now that it holds the node `newest`."""
    for target in range(costs.targets):
        if tours.vehicle[target] == NOWHERE:
            own.costs[target, vehicle] = max(cheapest_place(costs, tours, vehicle, target)[1], 0.0) * unit
            gap = distance(costs, newest, target) * costs.scale
            if newest >= costs.targets or gap < own.distances[target, vehicle]:
                own.distances[target, vehicle] = gap


@hot_kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    states: Any,
    units: np.ndarray,
    actions: np.ndarray,
    share: np.ndarray,
    effort: int,
) -> None:
    samples, vehicles = len(actions) // len(all_costs.scale), states.costs.shape[2]
    for episode in share:
        costs, tours = row_at(all_costs, episode // samples), row_at(all_tours, episode)
        own = row_at(states, episode)
        if actions[episode] == BEGIN:
            for vehicle in range(vehicles):
                update_insertions(costs, tours, own, units[episode], vehicle, costs.targets + vehicle)
            continue
        target, vehicle = divmod(actions[episode], vehicles)
        insert_after(costs, tours, cheapest_place(costs, tours, vehicle, target)[0], target)
        improve_tour(costs, tours, own.router, vehicle, effort)
        for other in range(vehicles):
            own.costs[target, other] = own.distances[target, other] = 0
        update_insertions(costs, tours, own, units[episode], vehicle, target)
