"""What the insert and route environments share: tours that grow a target at a time, with masked actions."""

import math
import statistics
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..core.compiled.stacking import row_of, rows_of, set_row, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.batches import InstanceBatch
from ..core.engine.costs import Costs
from ..core.engine.headings import plan_of, plan_on_grid
from ..core.engine.stacked_costs import restack_costs, stacked_costs
from ..core.engine.tours import NOWHERE, blank_tours, fly_idle_vehicles, orders_of
from ..core.instance import Instance
from ..core.plan import Plan
from .adapters import Info
from .deferred_plans import plain_results
from .masking import MaskedEpisodes, MaskedVectorEnv
from .observations import LIMIT, Observation, observe_instances, observed_speeds

BEGIN = -1  # as an action, it only costs the first choices
_EPISODES_PER_THREAD = 8


class ConstructionEpisodes(MaskedEpisodes):
    """A subclass says what an action is, and keeps a named tuple of further state for each episode."""

    def __init__(self, instances: Sequence[Instance], samples: int, workers: int, legs_per_node: int) -> None:
        super().__init__(instances, samples)
        self.targets = self.instances.target_count
        self.vehicles = self.instances.vehicles
        self.choices = (math.prod(self.logits_shape),)
        self.fixed = observe_instances(self.instances)
        # One episode reads few of the legs, so it computes them as it goes.
        self._costs: Any = stacked_costs(self.instances, samples > 1, workers, legs_per_node)
        # Samples share their instance's costs, and a cache of costs serves one thread only.
        is_shareable = samples == 1 or np.all(self._costs.is_dense)
        self._workers = workers if is_shareable else 1
        self._units = _cost_units(self.instances).repeat(samples)

        first_costs = row_of(self._costs, 0)
        self._blank_tours = blank_tours(first_costs)
        self._first_state = self._new_state(first_costs)
        first_rows = np.zeros(self.count, int)
        self._tours = rows_of(stacked([self._blank_tours]), first_rows)
        self._state = rows_of(stacked([self._first_state]), first_rows)
        self._has_begun = np.zeros(self.count, bool)
        self._begin(np.arange(self.count))

    @abstractmethod
    def _new_state(self, costs: Costs) -> tuple:
        """Return the further state of an episode that has not begun."""

    @abstractmethod
    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        """Take the actions of these episodes, and cost their next choices."""

    @abstractmethod
    def _new_action_mask(self) -> np.ndarray:
        """Return booleans [episode, action] that say which actions are allowed."""

    @abstractmethod
    def hurried_assignment(self) -> np.ndarray:
        """Return a vehicle for every target of each episode, for when there is no time to play on."""

    @property
    def assignment(self) -> np.ndarray:
        """[episode, target]: each target's vehicle, or NOWHERE while it waits."""
        return self._tours.tour_of[:, : self.targets]

    @property
    def most_waiting(self) -> int:
        """The number of targets that are left in the episode that has most."""
        return int(self._is_waiting.sum(axis=1).max())

    @property
    def finished(self) -> np.ndarray:
        return self._finished.copy()

    @property
    def lengths(self) -> np.ndarray:
        """[episode, vehicle], in the instance's units, or for a fleet in seconds."""
        return self._lengths.copy()

    @property
    def makespans(self) -> np.ndarray:
        """Each episode's makespan. It is 0 at first, so the first step pays for idle vehicles too."""
        return self._makespans.copy()

    def observe_state(self) -> Observation:
        return {
            "assignment": self.assignment.copy(),
            "tour_lengths": self._lengths.astype(np.float32),
            "action_mask": self.action_mask().view(np.int8),
        }

    def act(self, actions: object, playing: np.ndarray) -> None:
        checked = self._unmasked(actions, playing)
        self._has_begun |= playing
        self._advance(checked, np.flatnonzero(playing))

    def _advance(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        threads = min(self._workers, len(episodes) // _EPISODES_PER_THREAD)
        if threads > 1:
            shares = np.array_split(episodes, threads)
            map_threads(lambda share: self._run_kernel(actions, share), shares, self._workers)
        else:
            self._run_kernel(actions, episodes)
        self._read_tours()

    def _read_tours(self) -> None:
        """Work out, once after each change to the tours, all that is read of them several times a step."""
        self._lengths = np.maximum(self._tours.lengths, 0) * self._units[:, None]
        longest = np.asfortranarray(self._lengths).max(axis=1)  # NumPy is slow on short rows
        self._makespans = np.where(self._has_begun, longest, 0.0)
        self._is_waiting = self.assignment == NOWHERE
        self._finished = ~self._is_waiting.any(axis=1)
        self._action_mask = self._new_action_mask()

    def _begin(self, episodes: np.ndarray) -> None:
        """Cost the first choices of these episodes, whose tours are blank."""
        must_fly = self._costs.must_fly[episodes // self.samples].any(axis=1)
        for episode in episodes[must_fly].tolist():
            costs = row_of(self._costs, episode // self.samples)
            fly_idle_vehicles(costs, row_of(self._tours, episode))
        self._advance(np.full(self.count, BEGIN), episodes)

    def restart(self, episodes: np.ndarray, instances: InstanceBatch) -> None:
        """Begin these episodes again, where each has its own instance."""
        self._costs = restack_costs(self._costs, episodes, instances)
        self.instances.put(episodes, instances)
        for key, rows in observe_instances(instances).items():
            self.fixed[key][episodes] = rows
        self._units[episodes] = _cost_units(instances)
        set_row(self._tours, episodes, self._blank_tours)
        set_row(self._state, episodes, self._first_state)
        self._has_begun[episodes] = False
        self._begin(episodes)

    def can_restart_with(self, instances: InstanceBatch) -> bool:
        """Tell whether the present arrays suit these instances as well."""
        if not (self.instances.is_plain and instances.is_plain):
            return False
        has_same_grids = np.array_equal(self.instances.grid_sizes, instances.grid_sizes)
        return has_same_grids and np.array_equal(self.instances.radii == 0, instances.radii == 0)

    def branch(self, parents: np.ndarray) -> None:
        """Replace the episodes by copies of these, which are equally many for each instance."""
        self.samples = len(parents) // len(self.instances)
        self._tours = rows_of(self._tours, parents)
        self._state = rows_of(self._state, parents)
        self._units = self._units[parents]
        self._has_begun = self._has_begun[parents]
        self._read_tours()

    def state_keys(self) -> list[bytes]:
        """Return a key for each episode. Those with equal keys can go on in the same ways."""
        return [successors.tobytes() for successors in self._tours.after]

    def orders(self, episode: int) -> list[np.ndarray]:
        """Return each vehicle's targets so far, counted from 0."""
        return orders_of(self._tours.after[episode], self.targets)

    def plan(self, episode: int) -> Plan:
        index = episode // self.samples
        costs = row_of(self._costs, index)
        tours = row_of(self._tours, episode)
        return plan_of(self.instances[index], costs, tours)

    def results(self, episodes: np.ndarray) -> tuple[list[Plan], np.ndarray]:
        if self.instances.is_plain:
            return plain_results(self.instances, self._costs, self._tours, episodes)
        return super().results(episodes)

    def tracks(self, episode: int) -> list[np.ndarray]:
        """Return the tracks of a plan for the targets that are placed so far."""
        orders = self.orders(episode)
        placed = np.sort(np.concatenate(orders))
        if len(placed) == 0:
            return []
        instance = self.instances[episode // self.samples]
        part = instance.with_rows([0, *placed + 1])
        renumbered = [np.searchsorted(placed, order) for order in orders]
        return plan_on_grid(part, renumbered, part.grid_deg).tracks()


def _cost_units(instances: InstanceBatch) -> np.ndarray:
    """Return what a cost of 1 stands for in each instance."""
    if instances.is_plain:
        return instances.plain_scales
    units = []
    for instance in instances:
        speed = statistics.median(observed_speeds(instance).tolist())
        units.append(instance.scale / speed)
    return np.array(units)


class ConstructionVectorEnv(MaskedVectorEnv[ConstructionEpisodes]):
    """A vector environment whose episodes construct tours, and whose actions are masked."""

    def _set_masked_spaces(self, state: dict[str, spaces.Space], actions: int, masked_actions: str) -> None:
        self._set_masked_actions(masked_actions)
        source = self._source
        shared: dict[str, spaces.Space] = {
            "assignment": spaces.Box(-1, source.vehicles - 1, (source.targets,), np.int64),
            "tour_lengths": spaces.Box(0, LIMIT, (source.vehicles,), np.float32),
            "action_mask": spaces.MultiBinary(actions),
        }
        self._set_spaces(shared | state, spaces.Discrete(actions))

    def _new_episodes(self, instances: InstanceBatch) -> ConstructionEpisodes:
        raise NotImplementedError

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        instances = self._draw(copies, options)
        # New arrays would cost more than the episodes, as the system clears every page of them.
        can_restart = self.episodes is not None and self.episodes.can_restart_with(instances)
        if len(copies) < self.num_envs or can_restart:
            self._started().restart(np.array(copies), instances)
        else:
            self.episodes = self._new_episodes(instances)
        return {}
