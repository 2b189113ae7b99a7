"""Many insertion episodes, stepped together by one kernel. Both insertion environments run on this."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel, kernel
from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, aligned_floats, build_costs, cached_costs, distance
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
        if samples == 1:
            self._costs = [cached_costs(instance, instance.grid_deg) for instance in instances]
        else:
            self._costs = map_threads(build_costs, instances, workers)
        if len({costs.blocks.shape for costs in self._costs}) > 1:
            raise InputError("one batch cannot mix numbers of headings, or radius 0 with other radii")
        self.count = len(instances) * samples
        # Samples share their instance's costs, and a cache of costs serves one thread only.
        shareable = samples == 1 or self._costs[0].dense
        self._workers = max(1, min(workers, self.count // _EPISODES_PER_THREAD)) if shareable else 1
        if self._costs[0].dense:
            self._all_costs = _stacked(self._costs)
        else:  # empty caches are not worth copying
            self._all_costs = _stacked([costs._replace(blocks=costs.blocks[:0]) for costs in self._costs])
            blocks = aligned_floats(len(instances) * len(self._costs[0].blocks)).reshape(len(instances), -1)
            self._all_costs = self._all_costs._replace(blocks=blocks)
        self._costs = [_row(self._all_costs, index) for index in range(len(instances))]
        self._scales = self._all_costs.scale.repeat(samples)[:, None]
        self._tours = _stacked([empty_tours(self._costs[0])] * self.count)
        self._routers = _stacked([new_router(self._costs[0])] * self.count)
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
        instance, costs = self.instances[episode // self.samples], self._costs[episode // self.samples]
        return plan_of(instance, costs, _row(self._tours, episode), instance.grid_deg)

    def _advance(self, actions: np.ndarray) -> None:
        state = self._all_costs, self._tours, self._routers, self._offers
        shares = np.array_split(np.arange(self.count), self._workers)
        map_threads(lambda share: _advance(*state, actions, share, self.effort), shares, self._workers)


def _stacked(rows: Sequence[Any]) -> Any:
    """One named tuple whose fields hold the rows' fields along a new first axis."""
    if isinstance(rows[0], tuple):
        return type(rows[0])(*map(_stacked, zip(*rows, strict=True)))
    return np.stack(rows)


def _row(stacked: Any, index: int) -> Any:
    return type(stacked)(*(field[index] if field.ndim > 1 else field[index].item() for field in stacked))


@kernel
def _costs_at(stacked: Any, at: int) -> Costs:
    arrays = stacked.points[at], stacked.angles[at], stacked.blocks[at], stacked.owners[at]
    sizes = stacked.dense[at], stacked.targets[at], stacked.nodes[at], stacked.headings[at], stacked.width[at]
    lengths = stacked.radius[at], stacked.scale[at]
    return Costs(*(arrays + sizes + lengths))


@kernel
def _tours_at(stacked: Any, at: int) -> Tours:
    links = stacked.after[at], stacked.before[at], stacked.vehicle[at]
    labels = stacked.forward[at], stacked.backward[at], stacked.gain[at], stacked.entry[at]
    rest = stacked.lengths[at], stacked.scratch[at], stacked.is_edited[at], stacked.edited[at]
    return Tours(*(links + labels + rest))


@kernel
def _router_at(stacked: Any, at: int) -> Router:
    buffers = stacked.members[at], stacked.spare[at], stacked.removed[at], stacked.gaps[at]
    return Router(_tours_at(stacked.saved, at), stacked.stream[at], *buffers)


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
