"""The record of every step of some episodes, and its view as tensors."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..core.instance import Instance
from ..core.plan import Plan
from .actor import Actor, Decision, Snapshot, Tensors
from .policies.interface import Policy


class Step(NamedTuple):
    """One step of a batch of episodes. Each array has a row per episode."""

    snapshot: Snapshot
    actions: Tensor
    rewards: np.ndarray
    is_played: np.ndarray
    log_softmax: Tensor  # [episode, *choices]
    log_probabilities: Tensor  # of the actions; 0 where the episode had ended
    values: Tensor | None


def new_step(
    snapshot: Snapshot, decision: Decision, actions: Tensor, rewards: np.ndarray, is_played: np.ndarray
) -> Step:
    """Return the record of a step, with the log-probabilities that the decision gives its actions."""
    log_softmax = decision.logits.log_softmax(dim=-1)
    actions = actions.to(log_softmax.device)
    of_each_part = log_softmax.gather(-1, actions[..., None])[..., 0]
    log_probabilities = _sum_over_parts(of_each_part)
    return Step(
        snapshot=snapshot,
        actions=actions,
        rewards=rewards,
        is_played=is_played,
        log_softmax=log_softmax,
        log_probabilities=_zero_after_end(log_probabilities, is_played),
        values=decision.values,
    )


def _sum_over_parts(values: Tensor) -> Tensor:
    """Return one value for each episode. The parts of an action are drawn independently, so they add up."""
    return values if values.ndim == 1 else values.sum(dim=-1)


def _zero_after_end(values: Tensor, is_played: np.ndarray) -> Tensor:
    if is_played.all():
        return values
    has_ended = torch.from_numpy(~is_played).to(values.device)
    further_axes = [1] * (values.ndim - 1)
    return values.masked_fill(has_ended.view(-1, *further_axes), 0)


class Trajectories(NamedTuple):
    """The steps of one batch of episodes. Its methods give a row to each `samples` episodes."""

    actor: Actor
    steps: list[Step]
    samples: int

    def log_probabilities(self) -> Tensor:
        """Return the log-probability of all of each episode's actions together."""
        by_step = torch.stack([step.log_probabilities for step in self.steps])
        return by_step.sum(dim=0).view(-1, self.samples)

    def returns(self) -> np.ndarray:
        """Return each episode's sum of rewards."""
        by_step = [step.rewards for step in self.steps]
        return np.sum(by_step, axis=0).reshape(-1, self.samples)

    def makespans(self) -> np.ndarray:
        """Return each episode's makespan."""
        return self.actor.episodes.makespans.reshape(-1, self.samples)

    def instances(self) -> list[Instance]:
        """Return each row's instance."""
        episodes = self.actor.episodes
        firsts = range(0, episodes.count, self.samples)
        return [episodes.instances[first // episodes.samples] for first in firsts]

    def plans(self) -> list[list[Plan]]:
        """Return each episode's plan."""
        episodes = self.actor.episodes
        plans = []
        for first in range(0, episodes.count, self.samples):
            row = range(first, first + self.samples)
            plans.append([episodes.plan(episode) for episode in row])
        return plans

    def rescored(self, policy: Policy) -> "Trajectories":
        """Return the same actions and rewards, with this policy's log-probabilities and values."""
        actor = self.actor.with_policy(policy)
        steps = []
        for step in self.steps:
            decision = actor.decide(step.snapshot)
            steps.append(new_step(step.snapshot, decision, step.actions, step.rewards, step.is_played))
        return Trajectories(actor, steps, self.samples)


class Steps:
    """A rollout's episodes step by step, as `rollout.steps` gives them.

    Each attribute is a tensor [instance, sample, step], which is zero after an episode's end.
    `rescored(policy)` gives the same steps with the log-probabilities, entropies and values of the policy's
    present weights, as PPO needs.

    Args:
        batches: The episodes that were played. The rollout supplies them.

    Attributes:
        rewards: The environment's, in its own units.
        log_probabilities: Of the actions that were taken.
        entropies: Of the distributions that they were drawn from.
        values: The critic's, before the action. They are zero for a policy that has none.
        is_played: True until the episode has ended.
        actions: Indices into the logits. A `MultiDiscrete` action adds an axis for its parts.
        observations: A dictionary of what the policy saw, each with its own further axes.

    Example:
        def rewards_to_go(steps: Steps):
            return steps.rewards.flip(-1).cumsum(-1).flip(-1)
    """

    def __init__(self, batches: Sequence[Trajectories]) -> None:
        self._batches = batches
        self._reference = batches[0].steps[0].log_probabilities  # for its device and its dtype

    @property
    def has_critic(self) -> bool:
        """Whether the policy returned values beside its logits."""
        return self._batches[0].steps[0].values is not None

    @cached_property
    def rewards(self) -> Tensor:
        return self._gathered(lambda step: torch.as_tensor(step.rewards).to(self._reference))

    @cached_property
    def log_probabilities(self) -> Tensor:
        return self._gathered(lambda step: step.log_probabilities)

    @cached_property
    def entropies(self) -> Tensor:
        return self._gathered(_entropies)

    @cached_property
    def values(self) -> Tensor:
        if not self.has_critic:
            return torch.zeros_like(self.rewards)
        return self._gathered(lambda step: torch.as_tensor(step.values))

    @cached_property
    def is_played(self) -> Tensor:
        return self._gathered(lambda step: torch.as_tensor(step.is_played, device=self._reference.device))

    @cached_property
    def actions(self) -> Tensor:
        return self._gathered(lambda step: step.actions)

    @cached_property
    def observations(self) -> Tensors:
        by_batch = [_observations(batch) for batch in self._batches]
        joined = {}
        for key in by_batch[0]:
            # Only some instances may have wind, say.
            if all(key in observations for observations in by_batch):
                joined[key] = _joined([observations[key] for observations in by_batch])
        return joined

    def rescored(self, policy: Policy) -> "Steps":
        """Return the same steps with the log-probabilities, entropies and values of the policy's weights."""
        return Steps([batch.rescored(policy) for batch in self._batches])

    def _gathered(self, tensor_of: Callable[[Step], Tensor]) -> Tensor:
        """Return what the function gives for every step, as [instance, sample, step, ...]."""
        by_batch = []
        for batch in self._batches:
            by_step = [tensor_of(step) for step in batch.steps]
            by_batch.append(_stacked(batch, by_step))
        return _joined(by_batch)


def _observations(batch: Trajectories) -> Tensors:
    """Return what the policy saw in a batch, with a row for every episode, even where some were alike."""
    by_step = []
    for step in batch.steps:
        ungrouped = step.snapshot._replace(alike=1)
        by_step.append(batch.actor.observation(ungrouped))

    stacked = {}
    for key in by_step[0]:
        stacked[key] = _stacked(batch, [observation[key] for observation in by_step])
    return stacked


def _entropies(step: Step) -> Tensor:
    # A masked action has no chance, and its infinite logarithm would spoil the product and its gradient.
    finite = step.log_softmax.masked_fill(step.log_softmax.isinf(), 0)
    probabilities = step.log_softmax.exp()
    return _sum_over_parts(-(probabilities * finite).sum(dim=-1))


def _stacked(batch: Trajectories, by_step: list[Tensor]) -> Tensor:
    """Arrange one tensor [episode, ...] for each step as [instance, sample, step, ...]."""
    played = []
    for values, step in zip(by_step, batch.steps, strict=True):
        played.append(_zero_after_end(values, step.is_played))
    return torch.stack(played, dim=1).unflatten(0, (-1, batch.samples))


def _joined(parts: list[Tensor]) -> Tensor:
    """Join tensors along the first axis, and pad the other axes with zeros."""
    sizes = np.max([part.shape for part in parts], axis=0)
    padded = []
    for part in parts:
        whole = part.new_zeros(len(part), *sizes[1:].tolist())
        corner = tuple(slice(size) for size in part.shape)
        whole[corner] = part
        padded.append(whole)
    return torch.cat(padded)
