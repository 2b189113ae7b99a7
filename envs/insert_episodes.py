"""Many insertion episodes, stepped together by one kernel. Both insertion environments run on this."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.compiled.references import by_reference
from ..core.compiled.stacking import row_at, row_of, set_row, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, distance
from ..core.engine.headings import plan_of, plan_on_grid
from ..core.engine.inserting import cheapest_place
from ..core.engine.leg_models import restack_costs, stacked_costs
from ..core.engine.router import improve_tour, new_router
from ..core.engine.tours import NOWHERE, Tours, empty_tours, insert_after, orders_of
from ..core.errors import InputError, TooLarge
from ..core.instance import Instance
from ..core.plan import Plan
from .source import Observation, checked_actions, observe_instances

MAX_PAIRS = 100_000
_EPISODES_PER_THREAD = 8


@by_reference
class _Insertions(NamedTuple):
    """[episode, target, vehicle], in the instance's units; zero once the target is placed."""

    costs: np.ndarray
    distances: np.ndarray


class InsertEpisodes:
    """`samples` episodes on each instance. Episode e plays `instances[e // samples]`.

    After each insertion, the router spends `effort` steps on the tour that grew.
    """

    def __init__(
        self, instances: Sequence[Instance], samples: int = 1, effort: int = 0, workers: int = 1
    ) -> None:
        self.instances, self.samples, self.effort = list(instances), samples, effort
        self.targets, self.vehicles = instances[0].target_count, instances[0].vehicles
        if self.targets * self.vehicles > MAX_PAIRS:
            raise TooLarge(f"targets times vehicles is limited to {MAX_PAIRS:,} for insertion policies")
        seen = observe_instances(instances)
        self._fixed = {key: rows.repeat(samples, axis=0) for key, rows in seen.items()}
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
        self._insertions = _Insertions(*np.zeros((2, self.count, self.targets, self.vehicles), np.float32))
        self._advance(np.full(self.count, NOWHERE), np.arange(self.count))

    def restart(self, episode: int, instance: Instance) -> None:
        """Begin one episode again, where each has its own instance."""
        self._all_costs = restack_costs(self._all_costs, episode, instance)
        self.instances[episode], self._scales[episode] = instance, instance.scale
        self._fixed, costs = observe_instances(self.instances), row_of(self._all_costs, episode)
        set_row((self._tours, self._routers), episode, (empty_tours(costs), new_router(costs)))
        self._advance(np.full(self.count, NOWHERE), np.array([episode]))

    @property
    def finished(self) -> np.ndarray:
        return (self._tours.vehicle != NOWHERE).all(axis=1)

    @property
    def done(self) -> bool:
        return bool(self.finished.all())

    @property
    def makespans(self) -> np.ndarray:
        return self.lengths.max(axis=1)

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
            "insertion_costs": self._insertions.costs.copy(),
            "tour_distances": self._insertions.distances.copy(),
            "action_mask": (assignment == NOWHERE).repeat(self.vehicles, axis=1).view(np.int8),
        }

    def step(self, actions: object, playing: np.ndarray | None = None, repair: bool = False) -> np.ndarray:
        """In each episode that is `playing`, give target `action // vehicles` to vehicle `action % vehicles`.

        `repair` replaces a placed target by the next that waits. Returns the actions that were played.
        """
        pairs = self.targets * self.vehicles
        playing = np.ones(self.count, bool) if playing is None else playing
        meaning = f"a whole number from 0 to {pairs - 1}, target * vehicles + vehicle"
        checked = checked_actions(actions, (self.count,), pairs, meaning, playing)
        owners = self._tours.vehicle[:, : self.targets]
        is_placed = owners[np.arange(self.count), checked // self.vehicles] != NOWHERE
        for episode in np.flatnonzero(playing & is_placed):
            target, vehicle = divmod(checked[episode], self.vehicles)
            if not repair:
                raise InputError(
                    f"action {checked[episode]} is masked: target {target} is already in a tour. "
                    'For an agent that knows no masks, make the environment with masked_actions="repair"'
                )
            waiting = np.flatnonzero(owners[episode] == NOWHERE)
            checked[episode] = waiting[waiting.searchsorted(target) % len(waiting)] * self.vehicles + vehicle
        self._advance(checked, np.flatnonzero(playing))
        return checked

    def orders(self, episode: int) -> list[np.ndarray]:
        """Each vehicle's targets so far, counted from 0."""
        return orders_of(self._tours.after[episode], self.targets)

    def plan(self, episode: int) -> Plan:
        """The plan of a finished episode."""
        instance = self.instances[episode // self.samples]
        costs = row_of(self._all_costs, episode // self.samples)
        return plan_of(instance, costs, row_of(self._tours, episode))

    def tracks(self, episode: int) -> list[np.ndarray]:
        """The tracks of unfinished tours, drawn as a plan for the targets placed so far."""
        instance, orders = self.instances[episode // self.samples], self.orders(episode)
        placed = np.sort(np.concatenate(orders))
        if len(placed) == 0:
            return []
        part = instance.with_rows([0, *placed + 1])
        renumbered = [np.searchsorted(placed, order) for order in orders]
        return plan_on_grid(part, renumbered, part.grid_deg).tracks()

    def _advance(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        state = self._all_costs, self._tours, self._routers, self._insertions
        shares = np.array_split(episodes, self._workers)
        map_threads(lambda share: _advance(*state, actions, share, self.effort), shares, self._workers)


@hot_kernel
def _update_insertions(
    costs: Costs, tours: Tours, insertions: _Insertions, episode: int, vehicle: int, newest: int
) -> None:
    """Update the vehicle's insertions, now that its tour holds the node `newest`."""
    for target in range(costs.targets):
        if tours.vehicle[target] == NOWHERE:
            cost = cheapest_place(costs, tours, vehicle, target)[1]
            insertions.costs[episode, target, vehicle] = max(cost, 0.0) * costs.scale
            gap = distance(costs, newest, target) * costs.scale
            if newest >= costs.targets or gap < insertions.distances[episode, target, vehicle]:
                insertions.distances[episode, target, vehicle] = gap


@hot_kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    routers: Any,
    insertions: _Insertions,
    actions: np.ndarray,
    share: np.ndarray,
    effort: int,
) -> None:
    """Take one action in each episode of `share`. NOWHERE only costs the first insertions."""
    samples, vehicles = len(actions) // len(all_costs.scale), insertions.costs.shape[2]
    for episode in share:
        costs, tours = row_at(all_costs, episode // samples), row_at(all_tours, episode)
        if actions[episode] == NOWHERE:
            for vehicle in range(vehicles):
                _update_insertions(costs, tours, insertions, episode, vehicle, costs.targets + vehicle)
            continue
        target, vehicle = divmod(actions[episode], vehicles)
        insert_after(costs, tours, cheapest_place(costs, tours, vehicle, target)[0], target)
        improve_tour(costs, tours, row_at(routers, episode), vehicle, effort)
        for other in range(vehicles):
            insertions.costs[episode, target, other] = insertions.distances[episode, target, other] = 0
        _update_insertions(costs, tours, insertions, episode, vehicle, target)
