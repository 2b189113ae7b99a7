"""Many insertion episodes, stepped together by one kernel. Both insertion environments run on this."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel, kernel
from ..core.compiled.stacking import row_of, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, distance, stacked_costs
from ..core.engine.headings import plan_of
from ..core.engine.inserting import cheapest_place
from ..core.engine.router import Router, improve_tour, new_router
from ..core.engine.tours import NOWHERE, Tours, empty_tours, insert_after, orders_of
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from .source import Observation, checked_actions, observe_instances

MAX_PAIRS = 100_000
_EPISODES_PER_THREAD = 8


class _Offers(NamedTuple):
    """[episode, target, vehicle], in the instance's units; zero once the target is placed."""

    costs: np.ndarray
    distances: np.ndarray


class Episodes:
    """`samples` episodes on each instance. Episode e plays `instances[e // samples]`.

    After each insertion, the router spends `effort` steps on the tour that grew.
    """

    def __init__(
        self, instances: Sequence[Instance], samples: int = 1, effort: int = 0, workers: int = 1
    ) -> None:
        self.instances, self.samples, self.effort = list(instances), samples, effort
        self.targets, self.vehicles = instances[0].target_count, instances[0].vehicles
        if self.targets * self.vehicles > MAX_PAIRS:
            raise InputError(f"targets times vehicles is limited to {MAX_PAIRS:,} for insertion policies")
        self._fixed = {
            key: rows.repeat(samples, axis=0) for key, rows in observe_instances(instances).items()
        }
        # One episode reads only a third of the legs, so it computes them as it goes.
        self._all_costs: Any = stacked_costs(instances, samples > 1, workers)
        first = row_of(self._all_costs, 0)
        self.count = len(instances) * samples
        # Samples share their instance's costs, and a cache of costs serves one thread only.
        shareable = samples == 1 or first.dense
        self._workers = max(1, min(workers, self.count // _EPISODES_PER_THREAD)) if shareable else 1
        self._scales = np.repeat(self._all_costs.scale, samples)[:, None]
        self._tours = stacked([empty_tours(first)] * self.count)
        self._routers = stacked([new_router(first)] * self.count)
        self._offers = _Offers(*np.zeros((2, self.count, self.targets, self.vehicles), np.float32))
        self.placed = 0
        self._advance(np.full(self.count, NOWHERE))

    @property
    def done(self) -> bool:
        return self.placed == self.targets

    @property
    def lengths(self) -> np.ndarray:
        """[episode, vehicle], in the instance's units."""
        return np.maximum(self._tours.lengths, 0) * self._scales

    def observe(self) -> Observation:
        assignment = self._tours.vehicle[:, : self.targets].copy()
        return {
            **{key: rows.copy() for key, rows in self._fixed.items()},
            "assignment": assignment,
            "tour_lengths": self.lengths.astype(np.float32),
            "insertion_costs": self._offers.costs.copy(),
            "tour_distances": self._offers.distances.copy(),
            "action_mask": (assignment == NOWHERE).repeat(self.vehicles, axis=1).view(np.int8),
        }

    def step(self, actions: object) -> None:
        """In each episode, give target `action // vehicles` to vehicle `action % vehicles`."""
        pairs = self.targets * self.vehicles
        meaning = f"a whole number from 0 to {pairs - 1}, target * vehicles + vehicle"
        checked = checked_actions(actions, (self.count,), pairs, meaning)
        taken = checked[self._tours.vehicle[np.arange(self.count), checked // self.vehicles] != NOWHERE]
        if len(taken):
            raise InputError(
                f"action {taken[0]} is masked: target {taken[0] // self.vehicles} is already in a tour"
            )
        self._advance(checked)
        self.placed += 1

    def orders(self, episode: int) -> list[np.ndarray]:
        """Each vehicle's targets so far, counted from 0."""
        return orders_of(self._tours.after[episode], self.targets)

    def plan(self, episode: int) -> Plan:
        """The plan of a finished episode."""
        instance, costs = (
            self.instances[episode // self.samples],
            row_of(self._all_costs, episode // self.samples),
        )
        return plan_of(instance, costs, row_of(self._tours, episode), instance.grid_deg)

    def _advance(self, actions: np.ndarray) -> None:
        state = self._all_costs, self._tours, self._routers, self._offers
        shares = np.array_split(np.arange(self.count), self._workers)
        map_threads(lambda share: _advance(*state, actions, share, self.effort), shares, self._workers)


@kernel
def _costs_at(stack: Any, at: int) -> Costs:
    arrays = stack.points[at], stack.angles[at], stack.blocks[at], stack.owners[at]
    sizes = stack.dense[at], stack.targets[at], stack.nodes[at], stack.headings[at], stack.width[at]
    lengths = stack.radius[at], stack.scale[at]
    return Costs(*(arrays + sizes + lengths))


@kernel
def _tours_at(stack: Any, at: int) -> Tours:
    links = stack.after[at], stack.before[at], stack.vehicle[at]
    labels = stack.forward[at], stack.backward[at], stack.gain[at], stack.entry[at]
    rest = stack.lengths[at], stack.scratch[at], stack.is_edited[at], stack.edited[at]
    return Tours(*(links + labels + rest))


@kernel
def _router_at(stack: Any, at: int) -> Router:
    buffers = stack.members[at], stack.spare[at], stack.removed[at], stack.gaps[at]
    return Router(_tours_at(stack.saved, at), stack.stream[at], *buffers)


@hot_kernel
def _quote(costs: Costs, tours: Tours, offers: _Offers, episode: int, vehicle: int, newest: int) -> None:
    """Update the vehicle's offers, now that its tour holds the node `newest`."""
    for target in range(costs.targets):
        if tours.vehicle[target] == NOWHERE:
            cost = cheapest_place(costs, tours, vehicle, target)[1]
            offers.costs[episode, target, vehicle] = max(cost, 0.0) * costs.scale
            gap = distance(costs, newest, target) * costs.scale
            if newest >= costs.targets or gap < offers.distances[episode, target, vehicle]:
                offers.distances[episode, target, vehicle] = gap


@kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    routers: Any,
    offers: _Offers,
    actions: np.ndarray,
    share: np.ndarray,
    effort: int,
) -> None:
    """Take one action in each episode of `share`. NOWHERE makes the opening offers instead."""
    samples, vehicles = len(actions) // len(all_costs.scale), offers.costs.shape[2]
    for episode in share:
        costs, tours = _costs_at(all_costs, episode // samples), _tours_at(all_tours, episode)
        if actions[episode] == NOWHERE:
            for vehicle in range(vehicles):
                _quote(costs, tours, offers, episode, vehicle, costs.targets + vehicle)
            continue
        target, vehicle = divmod(actions[episode], vehicles)
        insert_after(costs, tours, cheapest_place(costs, tours, vehicle, target)[0], target)
        improve_tour(costs, tours, _router_at(routers, episode), vehicle, effort)
        for other in range(vehicles):
            offers.costs[episode, target, other] = offers.distances[episode, target, other] = 0
        _quote(costs, tours, offers, episode, vehicle, target)
