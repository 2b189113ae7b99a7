"""Gymnasium's `VectorEnv` and `Env` over `Episodes`. They add seeding, resets, infos and rendering."""

import copy
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..core.compiled.threads import available_cores
from ..core.engine.batches import InstanceBatch
from ..core.errors import InputError, check_names, one_of, whole_number
from ..core.instance import Instance
from .conversion import register_pass_through
from .episodes import Episodes
from .observations import Observation, instance_spaces, row_of_observation
from .source import InstanceSource

Info = dict[str, Any]
Seeds = int | Sequence[int | None] | None
EpisodesType = TypeVar("EpisodesType", bound=Episodes)
_METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


class VectorAdapter(VectorEnv, Generic[EpisodesType]):
    """A vector environment whose copies are one `Episodes`. `autoreset_mode` is Gymnasium's:

    "NextStep": the step after an episode's end resets it, and ignores its action.
    "SameStep": the last step resets it, and reports `info["final_obs"]` and `info["final_info"]`.
    "Disabled": the caller resets it, with `options={"reset_mask": ...}`.
    """

    metadata = {**_METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _options: tuple[str, ...] = ("instance", "reset_mask")

    def __init__(
        self,
        num_envs: int,
        source: InstanceSource,
        render_mode: str | None,
        workers: int | None,
        autoreset_mode: AutoresetMode | str,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1)
        if render_mode:
            one_of("render_mode", render_mode, ["rgb_array"])
        self.render_mode = render_mode
        mode_name = getattr(autoreset_mode, "value", autoreset_mode)
        known_modes = [mode.value for mode in AutoresetMode]
        self.autoreset_mode = AutoresetMode(one_of("autoreset_mode", mode_name, known_modes))
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.episodes: EpisodesType | None = None
        self._source = source
        self._workers = whole_number("workers", workers or available_cores(), 1)
        self._randoms: dict[int, np.random.Generator] = {}  # the other copies share `np_random`
        register_pass_through()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Ray hands over arrays that are read-only.
        vars(self).update(copy.deepcopy(state))
        register_pass_through()

    def _set_spaces(self, state: dict[str, gymnasium.Space], actions: gymnasium.Space) -> None:
        fixed = instance_spaces(self._source.example)
        self.single_observation_space = gymnasium.spaces.Dict(fixed | state)
        self.single_action_space = actions
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        """Start the episodes of these copies."""
        raise NotImplementedError

    def _play(self, actions: Any, playing: np.ndarray) -> tuple[np.ndarray, Info]:
        """Step the episodes, and return their rewards and what there is to say of the step."""
        return self._started().step(actions), {}

    def _random(self, index: int) -> np.random.Generator:
        return self._randoms.get(index, self.np_random)

    def _draw(self, copies: list[int], options: dict[str, Any]) -> InstanceBatch:
        randoms = [self._random(index) for index in copies]
        return self._source.draw_batch(randoms, options)

    def _started(self) -> EpisodesType:
        if self.episodes is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self.episodes

    def reset(self, *, seed: Seeds = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """Begin new episodes. All copies draw from the stream of one seed, or each from its own in a list."""
        options = dict(options or {})
        check_names("option", options, self._options)
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one for each environment")
        if not mask.all():
            self._started()
        copies = np.flatnonzero(mask).tolist()
        if seed is not None:
            self._seed(copies, seed)
        info = self._begin(copies, options) if copies else {}
        return self._started().observe(), info

    def _seed(self, copies: list[int], seed: Seeds) -> None:
        seeds = np.asarray(seed, object).tolist()
        if isinstance(seeds, list):
            if len(seeds) != self.num_envs:
                raise InputError(f"there are {len(seeds)} seeds for {self.num_envs} environments")
            for index in copies:
                if seeds[index] is not None:
                    self._randoms[index] = _stream(seeds[index])
        elif len(copies) == self.num_envs:
            super().reset(seed=whole_number("the seed", seeds, 0))
            self._randoms.clear()
        else:  # the copies that play on keep their stream
            self._randoms |= dict.fromkeys(copies, _stream(seeds))

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]:
        """Take an action in each copy, and reset those that the autoreset mode says to."""
        episodes = self._started()
        playing = ~episodes.finished
        if self.autoreset_mode == AutoresetMode.DISABLED and not playing.all():
            raise gymnasium.error.ResetNeeded("an episode has ended: call reset")
        rewards = np.zeros(self.num_envs)
        info: Info = {}
        if playing.any():
            rewards, info = self._play(actions, playing)
        ended = playing & episodes.finished
        restarting = ~playing
        if ended.any():
            results = self._results(ended)
            # Kernels work in float32. With this, the rewards sum to the plan's makespan to the last digit.
            rewards[ended] += (episodes.makespans - results["makespan"])[ended]
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                final_info = _about(info, ended) | results
                results = reported(ended, final_obs=self._final_observations(ended), final_info=final_info)
                info = _about(info, ~ended)
                restarting = ended
            info |= results
        if restarting.any():
            info |= self._begin(np.flatnonzero(restarting).tolist(), {})
        truncated = np.zeros(self.num_envs, bool)
        return self._started().observe(), rewards, ended, truncated, info

    def _results(self, ended: np.ndarray) -> Info:
        """Return the info with the plans and the makespans of the copies that have ended."""
        plans = np.full(self.num_envs, None)
        makespans = np.zeros(self.num_envs)
        episodes = np.flatnonzero(ended)
        finished_plans, makespans[episodes] = self._started().results(episodes)
        for episode, plan in zip(episodes.tolist(), finished_plans, strict=True):
            plans[episode] = plan
        return reported(ended, plan=plans, makespan=makespans)

    def _final_observations(self, ended: np.ndarray) -> np.ndarray:
        observation = self._started().observe()
        finals = np.full(self.num_envs, None)
        for index in np.flatnonzero(ended).tolist():
            finals[index] = row_of_observation(observation, index)
        return finals

    def render(self) -> Any:
        if self.render_mode is None or self.episodes is None:
            return None
        from ..core.helpers.drawing import frame  # matplotlib is slow to import

        frames = []
        for index, instance in enumerate(self.episodes.instances):
            frames.append(frame(instance, self.episodes.tracks(index)))
        return tuple(frames)


class EnvAdapter(gymnasium.Env):
    """A plain environment that runs on a vector environment of one copy, which never resets by itself."""

    metadata = _METADATA
    _steps_again = False  # whether a step after the end plays the same instance anew

    def __init__(self, vector: VectorAdapter) -> None:
        self._vector = vector
        self.render_mode = vector.render_mode
        self.observation_space = vector.single_observation_space
        self.action_space = vector.single_action_space

    @property
    def instance(self) -> Instance | None:
        """The instance of the present episode."""
        episodes = self._vector.episodes
        return episodes.instances[0] if episodes else None

    @instance.setter
    def instance(self, instance: Instance | None) -> None:
        self._vector.episodes = None
        if instance is not None:
            self._vector.reset(options={"instance": instance})

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._vector.np_random = self.np_random
        observation, info = self._vector.reset(options=options)
        return row_of_observation(observation, 0), _of_the_only_copy(info)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        if self._steps_again and self._vector.episodes and self._vector.episodes.done:
            self._vector.reset(options={"instance": self.instance})
        observations, rewards, ended, _, info = self._vector.step([action])
        observation = row_of_observation(observations, 0)
        reward = float(rewards[0])
        terminated = bool(ended[0])
        return observation, reward, terminated, False, _of_the_only_copy(info)

    def render(self) -> Any:
        frames = self._vector.render()
        return None if frames is None else frames[0]


def reported(mask: np.ndarray, **values: Any) -> Info:
    """Return an info in the form of Gymnasium's vector environments: `_key` says which copies have `key`."""
    return values | {f"_{key}": mask.copy() for key in values}


def _stream(seed: object) -> np.random.Generator:
    random, _ = seeding.np_random(whole_number("a seed", seed, 0))
    return random


def _about(info: Info, copies: np.ndarray) -> Info:
    """Return what an info of numbers and masks says of these copies, with zeros for the others."""
    return {key: values * copies for key, values in info.items()}


def _of_the_only_copy(info: Info) -> Info:
    return {key: values.item(0) for key, values in info.items() if not key.startswith("_")}
