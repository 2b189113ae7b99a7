"""Episodes of a custom environment, each in a copy of it that is stepped through Gymnasium's interface."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from .custom import CustomEnvironment
from .episodes import Episodes
from .observations import Observation, observed_makespan

_MOST_STEPS_PER_TARGET = 200  # unless the environment has a `max_steps`
_LEAST_STEP_LIMIT = 2000


class CopiedEpisodes(Episodes):
    """The samples of an instance are reset with its one seed, so they meet the same random events.

    A finished episode goes on showing the last observation that it acted on, which any policy can read.
    """

    def __init__(
        self,
        environment: CustomEnvironment,
        instances: Sequence[Instance],
        samples: int,
        seeds: Sequence[int],
    ) -> None:
        super().__init__(instances, samples)
        self.fixed = {}
        self._name = environment.name
        self._envs = environment.copies(instances[0], self.count)
        self._actions = _ActionLayout(self._envs[0].action_space)
        self.logits_shape = self.choices = self._actions.choices
        usual_limit = max(_LEAST_STEP_LIMIT, _MOST_STEPS_PER_TARGET * instances[0].target_count)
        self._most_steps = getattr(self._envs[0].unwrapped, "max_steps", None) or usual_limit
        self._steps = 0
        self._plans: list[Plan | None] = [None] * self.count
        self._rewards = np.zeros(self.count)
        self._observations = [self._reset(episode, seeds) for episode in range(self.count)]
        self._alike_at_start = samples if self._samples_are_alike() else 1

    def _reset(self, episode: int, seeds: Sequence[int]) -> Observation:
        index = episode // self.samples
        result = self._envs[episode].reset(seed=seeds[index], options={"instance": self.instances[index]})
        if not isinstance(result, tuple) or len(result) != 2:
            raise InputError(f"{self._name}: reset must return an observation and an info")
        return self._copy_of(result[0])

    def _copy_of(self, observation: object) -> Observation:
        """Copy the arrays, as an environment may write its next observation into the same ones."""
        if not isinstance(observation, Mapping):
            raise InputError(
                f"{self._name}: an observation must be a dict, not a {type(observation).__name__}"
            )
        return {key: np.array(values) for key, values in observation.items()}

    def _samples_are_alike(self) -> bool:
        for rows in self.observe_state().values():
            by_instance = rows.reshape(len(self.instances), self.samples, *rows.shape[1:])
            if not (by_instance == by_instance[:, :1]).all():
                return False
        return True

    @property
    def alike_at_start(self) -> int:
        return self._alike_at_start

    @property
    def alike_now(self) -> int:
        return self._alike_at_start if self._steps == 0 else 1

    @property
    def finished(self) -> np.ndarray:
        return np.array([plan is not None for plan in self._plans])

    @property
    def makespans(self) -> np.ndarray:
        return np.array([0.0 if plan is None else observed_makespan(plan) for plan in self._plans])

    def accepts_logits(self, shape: tuple[int, ...]) -> bool:
        is_one_part = len(self.choices) == 1
        if is_one_part or len(shape) == 1:
            return math.prod(shape) == math.prod(self.choices)
        return shape == self.choices

    def observe_state(self) -> Observation:
        keys = dict.fromkeys(key for observation in self._observations for key in observation)
        return {key: self._stacked(key) for key in keys}

    def _stacked(self, key: str) -> np.ndarray:
        try:
            rows = np.stack([observation[key] for observation in self._observations])
        except (KeyError, ValueError):
            raise InputError(f"{self._name}: every observation needs its {key}, in one shape") from None
        if rows.dtype.kind not in "biuf":
            raise InputError(f"{self._name}: the observation's {key} must hold numbers")
        return rows

    def action_mask(self) -> np.ndarray:
        mask = np.broadcast_to(self._actions.exists, (self.count, *self.choices)).copy()
        if "action_mask" not in self._observations[0]:
            return mask
        given = self._stacked("action_mask").reshape(self.count, -1) != 0
        if given.size == mask.size:
            mask &= given.reshape(mask.shape)
        elif given.size == mask.sum():  # parts of several sizes, one after another
            mask[:, self._actions.exists] = given
        else:
            raise InputError(f"{self._name}: the action_mask must have the shape {self.choices}")
        if not mask.any(axis=-1).all():
            raise InputError(f"{self._name}: the action_mask allows no action, but the episode has not ended")
        return mask

    def step(self, actions: object) -> np.ndarray:
        """Act, and return the environment's own rewards."""
        self.act(actions, ~self.finished)
        return self._rewards

    def act(self, actions: object, playing: np.ndarray) -> None:
        indices = np.asarray(actions)
        self._rewards = np.zeros(self.count)
        for episode in np.flatnonzero(playing).tolist():
            self._step_copy(episode, self._actions.action(indices[episode]))
        self._steps += 1
        if self._steps >= self._most_steps and not self.done:
            raise InputError(
                f"{self._name}: an episode has not ended after {self._steps:,} steps: "
                "end it, or give the environment a larger attribute max_steps"
            )

    def _step_copy(self, episode: int, action: Any) -> None:
        result = self._envs[episode].step(action)
        if not isinstance(result, tuple) or len(result) != 5:
            raise InputError(f"{self._name}: step must return Gymnasium's five values")
        observation, reward, terminated, truncated, info = result
        self._rewards[episode] = self._checked_reward(reward)
        if terminated or truncated:
            self._plans[episode] = self._checked_plan(episode, info)
        else:
            self._observations[episode] = self._copy_of(observation)

    def _checked_reward(self, reward: Any) -> float:
        try:
            number = float(reward)
        except (TypeError, ValueError):
            raise InputError(
                f"{self._name}: a reward must be one number, not {type(reward).__name__}"
            ) from None
        if not math.isfinite(number):
            shown = "NaN" if math.isnan(number) else number
            raise InputError(f"{self._name}: the reward of step {self._steps + 1} is {shown}")
        return number

    def _checked_plan(self, episode: int, info: object) -> Plan:
        plan = info.get("plan") if isinstance(info, Mapping) else None
        if not isinstance(plan, Plan):
            raise InputError(f'{self._name}: an episode has ended without a Plan in info["plan"]')
        instance = self.instances[episode // self.samples]
        if not np.array_equal(plan.instance.sites.points, instance.sites.points):
            raise InputError(f'{self._name}: the plan is for other points than reset\'s options["instance"]')
        return plan

    def plan(self, episode: int) -> Plan:
        plan = self._plans[episode]
        assert plan is not None
        return plan


class _ActionLayout:
    """It maps indices into a policy's logits to actions. Parts of several sizes are padded to the largest."""

    def __init__(self, space: Any) -> None:
        self._space = space
        self._has_parts = isinstance(space, spaces.MultiDiscrete)
        if self._has_parts:
            sizes = space.nvec.ravel()
            self.exists = np.arange(sizes.max()) < sizes[:, None]
        else:
            self.exists = np.ones(space.n, bool)
        self.choices: tuple[int, ...] = self.exists.shape

    def action(self, indices: np.ndarray) -> Any:
        if self._has_parts:
            return (self._space.start + indices.reshape(self._space.shape)).astype(self._space.dtype)
        return int(self._space.start + indices)
