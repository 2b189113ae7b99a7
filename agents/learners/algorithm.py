"""What every algorithm offers the `Learner`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from torch import Tensor

from ...core.instance import Instance
from ...envs.factories import EpisodeFactory
from ..rollout import Rollout, greedy_returns
from .hyperparameters import Hyperparameters


class Scores(NamedTuple):
    """The mean return and the mean makespan of some episodes."""

    mean_return: float
    makespan: float


class Update(NamedTuple):
    """The result of one training step."""

    loss: Tensor
    scores: Scores | None = None  # of the episodes that it was computed from


@dataclass(frozen=True)
class Algorithm:
    """An algorithm turns a batch of instances into a loss.

    `rollout_loss` is the learner's `loss`, which a user may have replaced.
    """

    policy: Any
    factory: EpisodeFactory
    settings: Hyperparameters
    rollout_loss: Callable[[Rollout], Tensor]

    learns_from_rollouts: ClassVar[bool] = False

    def check(self) -> None:
        """Raise for settings that this algorithm cannot work with."""

    def update(self, instances: Sequence[Instance], random: np.random.Generator) -> Update:
        """Return the loss of one training step."""
        raise NotImplementedError

    def validate(
        self, instances: Sequence[Instance], random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the greedy policy's return and its makespan on each of these like instances."""
        episodes = self.factory.episodes(instances, 1, random)
        returns = greedy_returns(self.policy, episodes)
        return returns, episodes.makespans


def scores_of(rollout: Rollout) -> Scores:
    """Return the means over all of the rollout's episodes."""
    return Scores(rollout.rewards.mean().item(), rollout.makespans.mean())
