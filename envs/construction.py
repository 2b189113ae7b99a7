"""Many episodes in which tours grow a target at a time, stepped together by one kernel."""

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.compiled.stacking import row_of, rows_of, set_row, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs
from ..core.engine.headings import plan_of, plan_on_grid
from ..core.engine.leg_models import restack_costs, stacked_costs
from ..core.engine.tours import NOWHERE, empty_tours, orders_of
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from .source import Observation, checked_actions, observe_instances, observed_speeds

BEGIN = -1  # as an action, it only costs the first choices
_EPISODES_PER_THREAD = 8


class Construction:
    """`samples` episodes on each instance. Episode e plays `instances[e // samples]`.

    A subclass says what an action is, and keeps a named tuple of its own for each episode.
    """

    choices: tuple[int, ...]  # the shape of one episode's actions
    _meaning: str  # of an action, for errors

    def __init__(self, instances: Sequence[Instance], samples: int, workers: int, legs_per_node: int) -> None:
        self.instances, self.samples, self.count = list(instances), samples, len(instances) * samples
        self.targets, self.vehicles = instances[0].target_count, instances[0].vehicles
        self._fixed = {
            key: rows.repeat(samples, axis=0) for key, rows in observe_instances(instances).items()
        }
        # One episode reads few of the legs, so it computes them as it goes.
        self._costs: Any = stacked_costs(instances, samples > 1, workers, legs_per_node)
        # Samples share their instance's costs, and a cache of costs serves one thread only.
        is_shareable = samples == 1 or np.all(self._costs.dense)
        self._workers = workers if is_shareable else 1
        self._units = np.repeat(list(map(_unit, instances)), samples)
        costs = [row_of(self._costs, index) for index in range(len(instances))]
        played = np.arange(len(instances)).repeat(samples)
        self._tours = rows_of(stacked(list(map(empty_tours, costs))), played)
        self._own = rows_of(stacked([self._new_state(costs[0])]), np.zeros(self.count, int))
        self._has_begun = np.zeros(self.count, bool)
        self._advance(np.full(self.count, BEGIN), np.arange(self.count))

    def _new_state(self, costs: Costs) -> tuple:
        raise NotImplementedError

    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        raise NotImplementedError

    def _why_masked(self, action: int) -> str:
        raise NotImplementedError

    def action_mask(self) -> np.ndarray:
        """Booleans [episode, action]."""
        raise NotImplementedError

    def hurried_assignment(self) -> np.ndarray:
        """A vehicle for every target of each episode, for when there is no time to play on."""
        raise NotImplementedError

    def restart(self, episodes: list[int], instances: list[Instance]) -> None:
        """Begin these episodes again, where each has its own instance."""
        for episode, instance in zip(episodes, instances, strict=True):
            self._costs = restack_costs(self._costs, episode, instance)
            self.instances[episode], self._units[episode] = instance, _unit(instance)
            costs = row_of(self._costs, episode)
            set_row((self._tours, self._own), episode, (empty_tours(costs), self._new_state(costs)))
        for key, rows in observe_instances(instances).items():
            self._fixed[key][episodes] = rows
        self._has_begun[episodes] = False
        self._advance(np.full(self.count, BEGIN), np.array(episodes))

    def branch(self, parents: np.ndarray) -> None:
        """Replace the episodes by copies of these, which are equally many for each instance."""
        self._tours, self._own = rows_of(self._tours, parents), rows_of(self._own, parents)
        if len(parents) != self.count:
            self.count, self.samples = len(parents), len(parents) // len(self.instances)
            self._units, self._has_begun = self._units[parents], self._has_begun[parents]
            self._fixed = {key: rows[parents] for key, rows in self._fixed.items()}

    @property
    def assignment(self) -> np.ndarray:
        return self._tours.vehicle[:, : self.targets]

    def states(self) -> list[bytes]:
        """Equal for episodes that can go on in the same ways."""
        return [links.tobytes() for links in self._tours.after]

    @property
    def most_waiting(self) -> int:
        """The number of targets that are left in the episode that has most."""
        return int((self.assignment == NOWHERE).sum(axis=1).max())

    @property
    def finished(self) -> np.ndarray:
        return (self.assignment != NOWHERE).all(axis=1)

    @property
    def done(self) -> bool:
        return bool(self.finished.all())

    @property
    def lengths(self) -> np.ndarray:
        """[episode, vehicle], in the instance's units, or for a fleet in seconds."""
        return np.maximum(self._tours.lengths, 0) * self._units[:, None]

    @property
    def makespans(self) -> np.ndarray:
        """0 at first, so that the first step pays for the vehicles that fly even if idle."""
        return self.lengths.max(axis=1) * self._has_begun

    def observe(self) -> Observation:
        return {key: rows.copy() for key, rows in self._fixed.items()} | self.observe_tours()

    def observe_tours(self) -> Observation:
        """The part of the observation that a step changes."""
        return {
            "assignment": self.assignment.copy(),
            "tour_lengths": self.lengths.astype(np.float32),
            "action_mask": self.action_mask().view(np.int8),
        }

    def step(self, actions: object, playing: np.ndarray | None = None, repair: bool = False) -> np.ndarray:
        """Act in each episode that is `playing`, or else unfinished. Returns the actions that were played.

        `repair` replaces a masked action by the next row that is allowed, counting up and around.
        """
        playing, mask = ~self.finished if playing is None else playing, self.action_mask()
        meaning = f"a whole number from 0 to {mask.shape[1] - 1}, {self._meaning}"
        checked = checked_actions(actions, (self.count,), mask.shape[1], meaning, playing)
        for episode in np.flatnonzero(playing & ~mask[np.arange(self.count), checked]):
            if not repair:
                raise InputError(
                    f"action {checked[episode]} is masked: {self._why_masked(checked[episode])}. "
                    'For an agent that knows no masks, make the environment with masked_actions="repair"'
                )
            row, *rest = np.unravel_index(checked[episode], self.choices)
            allowed = np.flatnonzero(mask[episode].reshape(self.choices)[:, *rest])
            row = allowed[allowed.searchsorted(row) % len(allowed)]
            checked[episode] = np.ravel_multi_index((row, *rest), self.choices)
        self._has_begun |= playing
        self._advance(checked, np.flatnonzero(playing))
        return checked

    def orders(self, episode: int) -> list[np.ndarray]:
        """Each vehicle's targets so far, counted from 0."""
        return orders_of(self._tours.after[episode], self.targets)

    def plan(self, episode: int) -> Plan:
        """The plan of a finished episode."""
        index = episode // self.samples
        return plan_of(self.instances[index], row_of(self._costs, index), row_of(self._tours, episode))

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
        threads = max(1, min(self._workers, len(episodes) // _EPISODES_PER_THREAD))
        shares = np.array_split(episodes, threads)
        map_threads(lambda share: self._run_kernel(actions, share), shares, self._workers)


def _unit(instance: Instance) -> float:
    """What a cost of 1 stands for."""
    return instance.scale / statistics.median(observed_speeds(instance).tolist())
