"""What the compiled vector environments share: seeding, resets, rewards and rendering."""

import copy
from collections.abc import Sequence
from typing import Any, Protocol

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..core.compiled.threads import available_cores
from ..core.errors import InputError, check_names, one_of, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from .source import (
    LIMIT,
    METADATA,
    InstanceSource,
    Observation,
    checked_render_mode,
    first_row,
    observed_speeds,
)

Info = dict[str, Any]


class Batch(Protocol):
    """Episodes that one kernel steps together."""

    instances: list[Instance]

    @property
    def finished(self) -> np.ndarray: ...

    @property
    def makespans(self) -> np.ndarray: ...

    def observe(self) -> Observation: ...

    def plan(self, episode: int) -> Plan: ...

    def tracks(self, episode: int) -> list[np.ndarray]: ...


class CompiledVectorEnv(VectorEnv):
    """A step's reward is the fall in its batch's `makespans`. `autoreset_mode` is Gymnasium's:

    "NextStep": the step after an episode's end resets it, and ignores its action.
    "SameStep": the last step resets it, and reports `info["final_obs"]` and `info["final_info"]`.
    "Disabled": the caller resets it, with `options={"reset_mask": ...}`.
    """

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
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
        self.render_mode = checked_render_mode(render_mode)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        known = [one.value for one in AutoresetMode]
        self.autoreset_mode = AutoresetMode(one_of("autoreset_mode", mode, known))
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._source, self._workers = source, whole_number("workers", workers or available_cores(), 1)
        self._randoms: dict[int, np.random.Generator] = {}  # the other copies share `np_random`
        self.episodes: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Ray hands over arrays that are read-only.
        vars(self).update(copy.deepcopy(state))

    def _set_spaces(self, observations: dict[str, gymnasium.Space], actions: int) -> None:
        self.single_observation_space = gymnasium.spaces.Dict(self._source.spaces() | observations)
        self.single_action_space = gymnasium.spaces.Discrete(actions)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def _begin(self, which: list[int], options: dict[str, Any]) -> Info:
        """Start these episodes, or a new batch if they are all."""
        raise NotImplementedError

    def _play(self, actions: Any, playing: np.ndarray) -> Info:
        raise NotImplementedError

    def _random(self, episode: int) -> np.random.Generator:
        return self._randoms.get(episode, self.np_random)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """One seed starts a stream that all copies draw from. With a list, each copy has its own."""
        options = dict(options or {})
        check_names("option", options, self._options)
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one for each environment")
        if not mask.all():
            self._started()
        which = np.flatnonzero(mask).tolist()
        seeds = np.asarray(seed, object).tolist()
        if isinstance(seeds, list):
            if len(seeds) != self.num_envs:
                raise InputError(f"there are {len(seeds)} seeds for {self.num_envs} environments")
            self._randoms |= {at: _stream(seeds[at]) for at in which if seeds[at] is not None}
        elif seeds is not None and mask.all():
            super().reset(seed=whole_number("the seed", seeds, 0))
            self._randoms.clear()
        elif seeds is not None:  # the copies that play on keep their stream
            self._randoms |= dict.fromkeys(which, _stream(seeds))
        info = self._begin(which, options)
        return self.episodes.observe(), info

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]:
        episodes, count = self._started(), self.num_envs
        playing, before = ~episodes.finished, episodes.makespans
        if self.autoreset_mode == AutoresetMode.DISABLED and not playing.all():
            raise gymnasium.error.ResetNeeded("an episode has ended: call reset")
        info = self._play(actions, playing) if playing.any() else {}
        ended, after = playing & episodes.finished, episodes.makespans
        results: Info = {}
        if ended.any():
            plans = np.full(count, None)
            for episode in np.flatnonzero(ended).tolist():
                plans[episode] = episodes.plan(episode)
                after[episode] = max(plans[episode].lengths / observed_speeds(plans[episode].instance))
            results = reported(ended, plan=plans, makespan=after * ended)
        restarting = ~playing
        if self.autoreset_mode == AutoresetMode.SAME_STEP and ended.any():
            finals = _rows_as_objects(episodes.observe(), ended)
            results = reported(ended, final_obs=finals, final_info=_about(info, ended) | results)
            restarting, info = ended, _about(info, ~ended)
        info |= results
        if restarting.any():
            info |= self._begin(np.flatnonzero(restarting).tolist(), {})
        rewards = np.where(playing, before - after, 0.0)
        return self.episodes.observe(), rewards, ended, np.zeros(count, bool), info

    def render(self) -> Any:
        if self.render_mode is None or self.episodes is None:
            return None
        from ..core.helpers.drawing import frame  # matplotlib is slow to import

        return tuple(frame(one, self.episodes.tracks(at)) for at, one in enumerate(self.episodes.instances))

    def _started(self) -> Batch:
        if self.episodes is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self.episodes


class ConstructionVectorEnv(CompiledVectorEnv):
    """What the environments share whose tours grow a target at a time, and whose actions are masked."""

    def _set_masked_spaces(self, own: dict[str, gymnasium.Space], actions: int, masked_actions: str) -> None:
        self._repairs = one_of("masked_actions", masked_actions, ["raise", "repair"]) == "repair"
        targets, vehicles = self._source.targets, self._source.vehicles
        shared: dict[str, gymnasium.Space] = {
            "assignment": gymnasium.spaces.Box(-1, vehicles - 1, (targets,), np.int64),
            "tour_lengths": gymnasium.spaces.Box(0, LIMIT, (vehicles,), np.float32),
            "action_mask": gymnasium.spaces.MultiBinary(actions),
        }
        self._set_spaces(shared | own, actions)

    def _new_episodes(self, instances: list[Instance]) -> Batch:
        raise NotImplementedError

    def _begin(self, which: list[int], options: dict[str, Any]) -> Info:
        instances = [self._source.draw(self._random(episode), options) for episode in which]
        if len(which) == self.num_envs:
            self.episodes = self._new_episodes(instances)
        elif which:
            self.episodes.restart(which, instances)
        return {}

    def _play(self, actions: Any, playing: np.ndarray) -> Info:
        played = self.episodes.step(actions, playing, self._repairs)
        if not self._repairs:
            return {}
        return reported(playing, repaired=playing & (played != actions), action=played)

    def action_masks(self) -> np.ndarray:
        self._started()
        return self.episodes.action_mask()


def _stream(seed: object) -> np.random.Generator:
    return seeding.np_random(whole_number("a seed", seed, 0))[0]


def reported(mask: np.ndarray, **values: Any) -> Info:
    """Gymnasium's form for the info of a vector environment: `_key` says which copies have a `key`."""
    return values | {f"_{key}": mask.copy() for key in values}


def _about(info: Info, copies: np.ndarray) -> Info:
    """What an info of numbers and masks says of these copies."""
    return {key: values * copies for key, values in info.items()}


def _rows_as_objects(observation: Observation, copies: np.ndarray) -> np.ndarray:
    objects = np.full(len(copies), None)
    for index in np.flatnonzero(copies).tolist():
        objects[index] = {key: rows[index] for key, rows in observation.items()}
    return objects


class OneOfABatch(gymnasium.Env):
    """A plain environment that runs on a vector environment of one copy, which never resets by itself."""

    metadata = METADATA

    def __init__(self, batch: CompiledVectorEnv) -> None:
        self._batch, self.render_mode = batch, batch.render_mode
        self.observation_space, self.action_space = batch.single_observation_space, batch.single_action_space

    @property
    def instance(self) -> Instance | None:
        return self._batch.episodes.instances[0] if self._batch.episodes else None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._batch.np_random = self.np_random
        observation, info = self._batch.reset(options=options)
        return first_row(observation), _own(info)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        observation, rewards, ended, _, info = self._batch.step([action])
        return first_row(observation), float(rewards[0]), bool(ended[0]), False, _own(info)

    def render(self) -> Any:
        frames = self._batch.render()
        return frames and frames[0]


class OneOfAMaskedBatch(OneOfABatch):
    _batch: ConstructionVectorEnv

    def action_masks(self) -> np.ndarray:
        """The mask as booleans, under the name that sb3-contrib looks for."""
        return self._batch.action_masks()[0]


def _own(info: Info) -> Info:
    return {key: values.item(0) for key, values in info.items() if not key.startswith("_")}
