"""How training and decoding begin the episodes of each environment."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import gymnasium
import numpy as np

from ..core.instance import Instance
from .assign import AssignEnv, AssignEpisodes
from .copies import CopiedEpisodes
from .custom import CustomEnvironment
from .datasets import DrawInstance
from .dispatch.env import DispatchEnv
from .episodes import Episodes
from .improve import ImproveEnv, ImproveEpisodes
from .insert import InsertEnv, InsertEpisodes
from .route import RouteEnv, RouteEpisodes


@dataclass(frozen=True)
class EpisodeFactory(ABC):
    """`effort` means what `hparams.effort` does for the environment, and `workers` are threads."""

    effort: int
    workers: int

    @abstractmethod
    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        """Begin `samples` episodes on each of these like instances."""

    @abstractmethod
    def env(self, draw: DrawInstance) -> gymnasium.Env:
        """Make a single environment, which draws an instance at each reset."""

    def control_effort(self, instance: Instance) -> int | None:
        """Return the router's steps per tour that an episode gets, or None if `sweep` is no control."""
        return None


class AssignFactory(EpisodeFactory):
    """The router spends `effort` steps on each tour."""

    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        return AssignEpisodes(instances, samples, self.effort, self.workers)

    def env(self, draw: DrawInstance) -> gymnasium.Env:
        return AssignEnv(draw, self.effort)

    def control_effort(self, instance: Instance) -> int:
        return self.effort


class InsertFactory(EpisodeFactory):
    """The router spends `effort` steps after each insertion."""

    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        return InsertEpisodes(instances, samples, self.effort, self.workers)

    def env(self, draw: DrawInstance) -> gymnasium.Env:
        return InsertEnv(draw, self.effort)

    def control_effort(self, instance: Instance) -> int:
        return self.effort * instance.target_count // instance.vehicles


class RouteFactory(EpisodeFactory):
    """There is no router, so `effort` is not used."""

    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        return RouteEpisodes(instances, samples, self.workers)

    def env(self, draw: DrawInstance) -> gymnasium.Env:
        return RouteEnv(draw)

    def control_effort(self, instance: Instance) -> int:
        return 0


class ImproveFactory(EpisodeFactory):
    """An episode lasts `effort` steps per target."""

    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        played = [instance for instance in instances for _ in range(samples)]
        steps = self.effort * instances[0].target_count
        return ImproveEpisodes(played, [random] * len(played), steps, self.workers)

    def env(self, draw: DrawInstance) -> gymnasium.Env:
        example = draw(np.random.default_rng(0))
        return ImproveEnv(draw, steps=self.effort * example.target_count)


@dataclass(frozen=True)
class CustomFactory(EpisodeFactory):
    """The environment's own arguments set its effort, and its copies take turns on one thread."""

    environment: CustomEnvironment

    def episodes(self, instances: Sequence[Instance], samples: int, random: np.random.Generator) -> Episodes:
        seeds = reset_seeds(random, len(instances))
        if self.environment.is_exactly(DispatchEnv):
            env = cast(DispatchEnv, self.environment.first_copy(instances[0]))
            return env._compiled_episodes(instances, samples, seeds)
        return CopiedEpisodes(self.environment, instances, samples, seeds)

    def env(self, draw: DrawInstance) -> gymnasium.Env:
        example = draw(np.random.default_rng(0))
        return _DrawInstances(self.environment.make(example), draw)


def reset_seeds(random: np.random.Generator, count: int) -> list[int]:
    """Return the seeds with which a custom environment is reset for so many instances."""
    return random.integers(2**32, size=count).tolist()


class _DrawInstances(gymnasium.Wrapper):
    """It gives an instance to each reset that names none."""

    def __init__(self, env: gymnasium.Env, draw: DrawInstance) -> None:
        super().__init__(env)
        self._draw = draw
        self._random = np.random.default_rng()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        if "instance" not in (options or {}):
            options = {**(options or {}), "instance": self._draw(self._random)}
        return self.env.reset(seed=seed, options=options)
