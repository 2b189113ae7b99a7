"""A policy plays its environment, and a loss gets what happened."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from ..envs.episodes import Episodes
from ..envs.factories import EpisodeFactory
from ..envs.observations import batches_of
from .actor import Actor, choose
from .policies.interface import Policy
from .steps import Steps, Trajectories, new_step


def play(policy: Policy, episodes: Episodes, samples: int) -> Trajectories:
    """Sample actions until every episode has ended. Each `samples` episodes in a row share a baseline."""
    actor = Actor(policy, episodes)
    steps = []
    while not episodes.done:
        is_played = ~episodes.finished
        snapshot = actor.snapshot()
        decision = actor.decide(snapshot)
        actions = choose(decision.logits, greedy=False)
        rewards = episodes.step(actions.numpy())
        steps.append(new_step(snapshot, decision, actions, rewards, is_played))
    return Trajectories(actor, steps, samples)


def greedy_returns(policy: Policy, episodes: Episodes) -> np.ndarray:
    """Take the likeliest actions until every episode has ended, and return each one's sum of rewards."""
    actor = Actor(policy, episodes)
    returns = np.zeros(episodes.count)
    while not episodes.done:
        actions = choose(actor.logits(), greedy=True)
        returns += episodes.step(actions.numpy())
    return returns


def sample_rollout(
    policy: Policy,
    factory: EpisodeFactory,
    instances: Sequence[Instance],
    samples: int,
    random: np.random.Generator,
) -> "Rollout":
    """Play `samples` episodes on each instance. The rollout lists like instances together."""
    batches = []
    for alike in batches_of(instances):
        episodes = factory.episodes(alike, samples, random)
        batches.append(play(policy, episodes, samples))
    return rollout_of(batches)


def rollout_of(batches: list[Trajectories]) -> "Rollout":
    """Join batches of played episodes into one rollout."""
    log_probabilities = torch.cat([batch.log_probabilities() for batch in batches])
    returns = np.concatenate([batch.returns() for batch in batches])
    instances = []
    for batch in batches:
        instances += batch.instances()

    rewards = torch.as_tensor(returns).to(log_probabilities)
    rollout = Rollout(rewards, log_probabilities, instances)
    rollout._batches = batches
    return rollout


class _Fields(NamedTuple):
    """The tuple that a `Rollout` is. A named tuple can hold further attributes only in a subclass."""

    rewards: Tensor
    log_probabilities: Tensor
    instances: list[Instance]


class Rollout(_Fields):
    """Several sampled episodes on each instance of a batch, as `Learner.loss` gets them.

    It is a named tuple of the first three. One that you build yourself has only those.

    Attributes:
        rewards: [instance, sample]: each episode's return, which is the sum of its rewards.
        log_probabilities: [instance, sample]: of all its actions together.
        instances: The instances, in that order.
        steps: The same episodes step by step, as `Steps`.
        makespans: A NumPy array [instance, sample].
        plans: A list of each instance's plans. They are built when you first ask for them.

    Example:
        def loss(rollout: Rollout):
            advantages = rollout.rewards - rollout.rewards.mean(dim=1, keepdim=True)
            return -(advantages * rollout.log_probabilities).mean()
    """

    _batches: Sequence[Trajectories] = ()

    def _played(self) -> Sequence[Trajectories]:
        if not self._batches:
            raise InputError("a Rollout that is built from its three fields has no steps, makespans or plans")
        return self._batches

    @property
    def has_critic(self) -> bool:
        """Whether the policy returned values beside its logits."""
        return bool(self._batches) and self.steps.has_critic

    @cached_property
    def steps(self) -> Steps:
        """The same episodes, step by step."""
        return Steps(self._played())

    @cached_property
    def makespans(self) -> np.ndarray:
        """Each episode's makespan, as [instance, sample]."""
        return np.concatenate([batch.makespans() for batch in self._played()])

    @cached_property
    def plans(self) -> list[list[Plan]]:
        """Each instance's plans."""
        plans = []
        for batch in self._played():
            plans += batch.plans()
        return plans

    def _replace(self, **changes: Any) -> "Rollout":
        """Return a copy with these fields changed. It keeps the episodes."""
        changed = Rollout(**self._asdict() | changes)
        changed._batches = self._batches
        return changed
