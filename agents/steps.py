"""The record of every step of some episodes, and its view as tensors."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..core.instance import Instance
from ..core.plan import Plan
from .actor import Actor, Decision, Seen, Tensors
from .policies.interface import Policy


class Step(NamedTuple):
    """One step of a batch of episodes. Each array has a row per episode."""

    seen: Seen
    actions: Tensor
    rewards: np.ndarray
    is_played: np.ndarray
    log_softmax: Tensor  # [episode, *choices]
    log_probabilities: Tensor  # of the actions; 0 where the episode had ended
    values: Tensor | None


def new_step(
    seen: Seen, decision: Decision, actions: Tensor, rewards: np.ndarray, is_played: np.ndarray
) -> Step:
    log_softmax = decision.logits.log_softmax(dim=-1)
    actions = actions.to(log_softmax.device)
    log_probabilities = _sum_over_parts(log_softmax.gather(-1, actions[..., None])[..., 0])
    log_probabilities = _where_played(log_probabilities, is_played)
    return Step(seen, actions, rewards, is_played, log_softmax, log_probabilities, decision.values)


def _sum_over_parts(values: Tensor) -> Tensor:
    """The parts of an action are drawn independently."""
    return values if values.ndim == 1 else values.sum(dim=-1)


def _where_played(values: Tensor, is_played: np.ndarray) -> Tensor:
    if is_played.all():
        return values
    has_ended = torch.from_numpy(~is_played).to(values.device)
    return values.masked_fill(has_ended.view(-1, *[1] * (values.ndim - 1)), 0)


class Trajectories(NamedTuple):
    """The steps of one batch of episodes. Its methods give a row to each `samples` episodes."""

    actor: Actor
    steps: list[Step]
    samples: int

    def log_probabilities(self) -> Tensor:
        by_step = torch.stack([step.log_probabilities for step in self.steps])
        return by_step.sum(dim=0).view(-1, self.samples)

    def returns(self) -> np.ndarray:
        return np.sum([step.rewards for step in self.steps], axis=0).reshape(-1, self.samples)

    def makespans(self) -> np.ndarray:
        return self.actor.episodes.makespans.reshape(-1, self.samples)

    def instances(self) -> list[Instance]:
        episodes = self.actor.episodes
        firsts = range(0, episodes.count, self.samples)
        return [episodes.instances[first // episodes.samples] for first in firsts]

    def plans(self) -> list[list[Plan]]:
        episodes = self.actor.episodes
        rows = np.arange(episodes.count).reshape(-1, self.samples).tolist()
        return [[episodes.plan(episode) for episode in row] for row in rows]

    def rescored(self, policy: Policy) -> "Trajectories":
        actor = self.actor.with_policy(policy)
        steps = []
        for step in self.steps:
            decision = actor.decide(step.seen)
            steps.append(new_step(step.seen, decision, step.actions, step.rewards, step.is_played))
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
        self._like = batches[0].steps[0].log_probabilities

    @property
    def has_critic(self) -> bool:
        return self._batches[0].steps[0].values is not None

    @cached_property
    def rewards(self) -> Tensor:
        return self._gathered(lambda step: torch.as_tensor(step.rewards).to(self._like))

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
        return self._gathered(lambda step: torch.as_tensor(step.is_played, device=self._like.device))

    @cached_property
    def actions(self) -> Tensor:
        return self._gathered(lambda step: step.actions)

    @cached_property
    def observations(self) -> Tensors:
        by_key: dict[str, list[Tensor]] = {}
        for batch in self._batches:
            seen = [batch.actor.observation(step.seen._replace(alike=1)) for step in batch.steps]
            for key in seen[0]:
                by_key.setdefault(key, []).append(_stacked(batch, [shown[key] for shown in seen]))
        # Only some instances may have wind, say.
        return {key: _joined(parts) for key, parts in by_key.items() if len(parts) == len(self._batches)}

    def rescored(self, policy: Policy) -> "Steps":
        return Steps([batch.rescored(policy) for batch in self._batches])

    def _gathered(self, of_step: Callable[[Step], Tensor]) -> Tensor:
        return _joined([_stacked(batch, list(map(of_step, batch.steps))) for batch in self._batches])


def _entropies(step: Step) -> Tensor:
    # A masked action has no chance, and its infinite logarithm would spoil the product and its gradient.
    finite = step.log_softmax.masked_fill(step.log_softmax.isinf(), 0)
    return _sum_over_parts(-(step.log_softmax.exp() * finite).sum(dim=-1))


def _stacked(batch: Trajectories, by_step: list[Tensor]) -> Tensor:
    """Arrange one tensor [episode, ...] for each step as [instance, sample, step, ...]."""
    played = [_where_played(rows, step.is_played) for rows, step in zip(by_step, batch.steps, strict=True)]
    return torch.stack(played, dim=1).unflatten(0, (-1, batch.samples))


def _joined(parts: list[Tensor]) -> Tensor:
    """Join tensors along the first axis, and pad the other axes with zeros."""
    sizes = np.max([part.shape for part in parts], axis=0)
    padded = []
    for part in parts:
        whole = part.new_zeros(len(part), *sizes[1:].tolist())
        whole[tuple(map(slice, part.shape))] = part
        padded.append(whole)
    return torch.cat(padded)
