"""Insertion episodes that begin from a whole plan, the incumbent, less some strings of neighbouring targets.

Many such repairs run side by side. The promising ones are then replayed on the incumbent, one after another,
so that gains in different places add up.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import below, uniform
from ..core.compiled.stacking import row_at, row_of, rows_of, stacked
from ..core.engine.costs import Costs, distance
from ..core.engine.inserting import cheapest_place
from ..core.engine.router import Router, improve_tour, new_router
from ..core.engine.tours import (
    NOWHERE,
    Tours,
    copy_edits,
    insert_after,
    labelled_tours,
    orders_of,
    remove_around,
    remove_string,
)
from ..core.instance import Instance
from .insert import InsertEpisodes, update_insertions

_LONGEST_STRING = 5
_REWARD_POWER = 16.0


class RepairEpisodes(InsertEpisodes):
    """`orders` are each instance's incumbent. Call `ruin` before playing, and again after each end."""

    def __init__(
        self, instances: Sequence[Instance], orders: Sequence[list[np.ndarray]], samples: int, workers: int
    ) -> None:
        super().__init__(instances, samples, 0, workers)
        costs = [row_of(self._costs, index) for index in range(len(instances))]
        self._incumbents = stacked(list(map(labelled_tours, costs, orders)))
        self._routers = stacked(list(map(new_router, costs)))
        self._actions: list[np.ndarray] = []

    def ruin(self, size: int, random: np.random.Generator, alike: int = 1) -> None:
        """Begin from the incumbents, less `size` targets. Each `alike` episodes in a row lose the same."""
        self._tours = rows_of(self._incumbents, np.arange(self.count) // self.samples)
        self._actions = []
        self._has_begun[:] = True
        seeds = random.integers(2**64, size=(self.count // alike, 1), dtype=np.uint64)
        streams = seeds.repeat(alike, axis=0)
        _ruin(self._costs, self._tours, self._state, self._units, streams, min(size, self.targets))
        self._read_tours()

    def act(self, actions: object, playing: np.ndarray) -> None:
        super().act(actions, playing)
        self._actions.append(np.array(actions, np.int64))

    def step(self, actions: object) -> np.ndarray:
        """Act, and return the rewards. The only one comes at the end, and is minus the soft makespan."""
        self.act(actions, ~self.finished)
        if not self.done:
            return np.zeros(self.count)
        soft_makespans = [_soft_makespan(lengths, _REWARD_POWER) for lengths in self._tours.lengths]
        return -np.array(soft_makespans) * self._units

    def merge(
        self, index: int, power: float, temperature: float, effort: int
    ) -> tuple[float, list[np.ndarray]]:
        """Anneal an instance's incumbent by the finished repairs, and give each tour `effort` router steps.

        `temperature` is a share of the makespan. Returns the least makespan on the way, and its orders.
        """
        costs = row_of(self._costs, index)
        tours = row_of(self._incumbents, index)
        router = row_of(self._routers, index)
        episodes = slice(index * self.samples, (index + 1) * self.samples)
        actions = np.column_stack(self._actions)[episodes]
        lengths = self._tours.lengths[episodes]
        best = tours.after.copy()
        makespan = _merge(costs, tours, router, actions, lengths, power, temperature, effort, best)
        return makespan * self._units[episodes][0], orders_of(best, self.targets)


@hot_kernel
def _soft_makespan(lengths: np.ndarray, power: float) -> float:
    """Return the power mean of the lengths. Unlike the longest, it also rewards shortening the others."""
    longest = max(_longest(lengths), 1e-30)
    total = 0.0
    for length in lengths:
        total += (max(length, 0.0) / longest) ** power
    return longest * (total / len(lengths)) ** (1 / power)


@inline_kernel
def _longest(lengths: np.ndarray) -> float:
    longest = 0.0
    for length in lengths:
        longest = max(longest, length)
    return longest


@inline_kernel
def _nearest_placed(costs: Costs, tours: Tours, centre: int) -> int:
    """Return the target nearest to the centre that is still in a tour."""
    nearest = 0
    least = np.inf
    for target in range(costs.targets):
        if tours.tour_of[target] != NOWHERE and distance(costs, centre, target) < least:
            nearest = target
            least = distance(costs, centre, target)
    return nearest


@hot_kernel
def _ruin(
    all_costs: Any, all_tours: Any, states: Any, units: np.ndarray, streams: np.ndarray, size: int
) -> None:
    """Remove `size` targets around a random centre from each episode, and cost their insertions."""
    samples = len(streams) // len(all_costs.scale)
    for episode in range(len(streams)):
        costs = row_at(all_costs, episode // samples)
        tours = row_at(all_tours, episode)
        insertions = row_at(states, episode)
        stream = streams[episode]
        centre = below(stream, costs.targets)
        removed = insertions.router.removed
        count = 0
        while count < size:
            length = 1 + below(stream, min(_LONGEST_STRING, size - count))
            nearest = _nearest_placed(costs, tours, centre)
            count = remove_around(costs, tours, nearest, length, stream, removed, count)
        for vehicle in range(len(tours.lengths)):
            update_insertions(costs, tours, insertions, units[episode], vehicle, costs.targets + vehicle)
        for other in range(costs.targets):
            if tours.tour_of[other] != NOWHERE:
                gaps = insertions.distances[:, tours.tour_of[other]]
                for target in removed[:size]:
                    gaps[target] = min(gaps[target], distance(costs, other, target) * costs.scale)


@hot_kernel
def _note_if_best(tours: Tours, least: float, best: np.ndarray) -> float:
    """Copy the tours to `best` if they beat the `least` makespan, and return the new least."""
    if _longest(tours.lengths) >= least:
        return least
    for node in range(len(best)):
        best[node] = tours.after[node]
    return _longest(tours.lengths)


@hot_kernel
def _merge(
    costs: Costs,
    tours: Tours,
    router: Router,
    actions: np.ndarray,
    lengths: np.ndarray,
    power: float,
    temperature: float,
    effort: int,
    best: np.ndarray,
) -> float:
    """Replay each promising repair on the tours, keep it if annealing does, and return the least makespan."""
    vehicles = len(tours.lengths)
    initial = _soft_makespan(tours.lengths, power)
    least = _longest(tours.lengths)
    copy_edits(costs, tours, tours, router.saved)
    for episode in range(len(actions)):
        allowance = -temperature * initial * math.log(uniform(router.stream))
        # Balance may differ on the incumbent as it is by now, so near misses are tried too.
        if _soft_makespan(lengths[episode], power) > initial * (1 + 0.5 / costs.targets) + allowance:
            continue
        limit = _soft_makespan(tours.lengths, power) + allowance
        for action in actions[episode]:
            remove_string(costs, tours, action // vehicles, 1, router.removed, 0)
        for action in actions[episode]:
            target, vehicle = divmod(action, vehicles)
            place, _ = cheapest_place(costs, tours, vehicle, target)
            insert_after(costs, tours, place, target)
        if _soft_makespan(tours.lengths, power) < limit:
            copy_edits(costs, tours, tours, router.saved)
            least = _note_if_best(tours, least, best)
        else:
            copy_edits(costs, tours, router.saved, tours)
    for vehicle in range(vehicles):
        improve_tour(costs, tours, router, vehicle, effort)
    return _note_if_best(tours, least, best)
