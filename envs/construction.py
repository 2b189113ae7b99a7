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
from ..core.engine.costs import Costs
from ..core.engine.headings import plan_of, plan_on_grid
from ..core.engine.leg_models import restack_costs, stacked_costs
from ..core.engine.tours import NOWHERE, empty_tours, orders_of
from ..core.errors import InputError, one_of
from ..core.instance import Instance
from ..core.plan import Plan
from .adapters import EnvAdapter, Info, VectorAdapter, reported
from .episodes import Episodes, checked_actions
from .observations import LIMIT, Observation, observe_instances, observed_speeds

BEGIN = -1  # as an action, it only costs the first choices
_EPISODES_PER_THREAD = 8


class ConstructionEpisodes(Episodes):
    """A subclass says what an action is, and keeps a named tuple of further state for each episode."""

    _action_meaning: str  # for errors

    def __init__(self, instances: Sequence[Instance], samples: int, workers: int, legs_per_node: int) -> None:
        super().__init__(instances, samples)
        self.targets = instances[0].target_count
        self.vehicles = instances[0].vehicles
        self.choices = (math.prod(self.logits_shape),)
        self.fixed = observe_instances(instances)
        # One episode reads few of the legs, so it computes them as it goes.
        self._costs: Any = stacked_costs(instances, samples > 1, workers, legs_per_node)
        # Samples share their instance's costs, and a cache of costs serves one thread only.
        is_shareable = samples == 1 or np.all(self._costs.is_dense)
        self._workers = workers if is_shareable else 1
        self._units = np.repeat([_cost_unit(instance) for instance in instances], samples)
        costs = [row_of(self._costs, index) for index in range(len(instances))]
        tours_by_instance = stacked([empty_tours(row) for row in costs])
        instance_of_episode = np.arange(len(instances)).repeat(samples)
        self._tours = rows_of(tours_by_instance, instance_of_episode)
        first_state = stacked([self._new_state(costs[0])])
        self._state = rows_of(first_state, np.zeros(self.count, int))
        self._has_begun = np.zeros(self.count, bool)
        self._advance(np.full(self.count, BEGIN), np.arange(self.count))

    @abstractmethod
    def _new_state(self, costs: Costs) -> tuple:
        """Return the further state of an episode that has not begun."""

    @abstractmethod
    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        """Take the actions of these episodes, and cost their next choices."""

    @abstractmethod
    def _why_masked(self, action: int) -> str:
        """Return the reason, for an error."""

    @abstractmethod
    def action_mask(self) -> np.ndarray:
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
        waiting = (self.assignment == NOWHERE).sum(axis=1)
        return int(waiting.max())

    @property
    def finished(self) -> np.ndarray:
        return (self.assignment != NOWHERE).all(axis=1)

    @property
    def lengths(self) -> np.ndarray:
        """[episode, vehicle], in the instance's units, or for a fleet in seconds."""
        return np.maximum(self._tours.lengths, 0) * self._units[:, None]

    @property
    def makespans(self) -> np.ndarray:
        """Each episode's makespan. It is 0 at first, so the first step pays for idle vehicles too."""
        return np.where(self._has_begun, self.lengths.max(axis=1), 0.0)

    def observe_state(self) -> Observation:
        return {
            "assignment": self.assignment.copy(),
            "tour_lengths": self.lengths.astype(np.float32),
            "action_mask": self.action_mask().view(np.int8),
        }

    def act(self, actions: object, playing: np.ndarray) -> None:
        checked = self._checked(actions, playing)
        masked = self._masked_episodes(checked, playing)
        if len(masked):
            action = checked[masked[0]]
            raise InputError(
                f"action {action} is masked: {self._why_masked(action)}. "
                'For an agent that knows no masks, make the environment with masked_actions="repair"'
            )
        self._has_begun |= playing
        self._advance(checked, np.flatnonzero(playing))

    def allowed_instead(self, actions: object, playing: np.ndarray) -> np.ndarray:
        """Replace each masked action by the next row that is allowed, counting up and around."""
        checked = self._checked(actions, playing)
        masks = self.action_mask().reshape(self.count, *self.logits_shape)
        for episode in self._masked_episodes(checked, playing):
            row, *column = np.unravel_index(checked[episode], self.logits_shape)
            allowed = np.flatnonzero(masks[episode][:, *column])
            row = allowed[allowed.searchsorted(row) % len(allowed)]
            checked[episode] = np.ravel_multi_index((row, *column), self.logits_shape)
        return checked

    def _checked(self, actions: object, playing: np.ndarray) -> np.ndarray:
        (limit,) = self.choices
        meaning = f"a whole number from 0 to {limit - 1}, {self._action_meaning}"
        return checked_actions(actions, (self.count,), limit, meaning, playing)

    def _masked_episodes(self, actions: np.ndarray, playing: np.ndarray) -> np.ndarray:
        is_allowed = self.action_mask()[np.arange(self.count), actions]
        return np.flatnonzero(playing & ~is_allowed)

    def _advance(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        threads = max(1, min(self._workers, len(episodes) // _EPISODES_PER_THREAD))
        shares = np.array_split(episodes, threads)
        map_threads(lambda share: self._run_kernel(actions, share), shares, self._workers)

    def restart(self, episodes: list[int], instances: list[Instance]) -> None:
        """Begin these episodes again, where each has its own instance."""
        for episode, instance in zip(episodes, instances, strict=True):
            self.instances[episode] = instance
            self._units[episode] = _cost_unit(instance)
            self._costs = restack_costs(self._costs, episode, instance)
            costs = row_of(self._costs, episode)
            set_row(self._tours, episode, empty_tours(costs))
            set_row(self._state, episode, self._new_state(costs))
        for key, rows in observe_instances(instances).items():
            self.fixed[key][episodes] = rows
        self._has_begun[episodes] = False
        self._advance(np.full(self.count, BEGIN), np.array(episodes))

    def branch(self, parents: np.ndarray) -> None:
        """Replace the episodes by copies of these, which are equally many for each instance."""
        self.samples = len(parents) // len(self.instances)
        self._tours = rows_of(self._tours, parents)
        self._state = rows_of(self._state, parents)
        self._units = self._units[parents]
        self._has_begun = self._has_begun[parents]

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


def _cost_unit(instance: Instance) -> float:
    """Return what a cost of 1 stands for."""
    return instance.scale / statistics.median(observed_speeds(instance).tolist())


class ConstructionVectorEnv(VectorAdapter[ConstructionEpisodes]):
    """A vector environment whose episodes construct tours, and whose actions are masked."""

    def _set_masked_spaces(self, state: dict[str, spaces.Space], actions: int, masked_actions: str) -> None:
        one_of("masked_actions", masked_actions, ["raise", "repair"])
        self._repairs = masked_actions == "repair"
        source = self._source
        shared: dict[str, spaces.Space] = {
            "assignment": spaces.Box(-1, source.vehicles - 1, (source.targets,), np.int64),
            "tour_lengths": spaces.Box(0, LIMIT, (source.vehicles,), np.float32),
            "action_mask": spaces.MultiBinary(actions),
        }
        self._set_spaces(shared | state, spaces.Discrete(actions))

    def _new_episodes(self, instances: list[Instance]) -> ConstructionEpisodes:
        raise NotImplementedError

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        instances = self._draw(copies, options)
        if len(copies) == self.num_envs:
            self.episodes = self._new_episodes(instances)
        elif copies:
            self._started().restart(copies, instances)
        return {}

    def _play(self, actions: Any, playing: np.ndarray) -> tuple[np.ndarray, Info]:
        episodes = self._started()
        if not self._repairs:
            return episodes.step(actions), {}
        allowed = episodes.allowed_instead(actions, playing)
        info = reported(playing, repaired=playing & (allowed != actions), action=allowed)
        return episodes.step(allowed), info

    def action_masks(self) -> np.ndarray:
        return self._started().action_mask()


class ConstructionEnv(EnvAdapter):
    """A single environment whose episodes construct tours, and whose actions are masked."""

    _vector: ConstructionVectorEnv

    def action_masks(self) -> np.ndarray:
        """Return the mask as booleans, under the name that sb3-contrib looks for."""
        return self._vector.action_masks()[0]
