"""The two ways to learn: from rewards, and from a teacher's plans."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ...core.engine.nodes import node_orders
from ...core.engine.sectors import angular_ranks
from ...core.plan import Plan
from ...envs.insert_episodes import InsertEpisodes
from ..policies.interface import Policy
from ..rollout import assignment_logits, choose, insertion_logits


def reinforce_loss(rewards: Tensor, log_probabilities: Tensor, standardise: bool) -> Tensor:
    """S-sample REINFORCE on [instance, sample]: each sample is judged against its instance's mean.

    Unless standardised, its gradient is (S - 1) / S of the true gradient of the expected makespan.
    """
    advantages = rewards - rewards.mean(dim=1, keepdim=True)
    if standardise:
        # The floor keeps rounding noise from being magnified when all samples score alike.
        advantages = advantages / (rewards.std(dim=1, keepdim=True) + 1e-4 * rewards.abs().mean() + 1e-30)
    return -(advantages * log_probabilities).mean()


def imitation_loss(policy: Policy, plans: Sequence[Plan], effort: int, workers: int) -> Tensor:
    """Cross-entropy against the vehicles of `plans`. An insertion policy may place targets in any order."""
    instances = [plan.instance for plan in plans]
    vehicles = torch.as_tensor(np.stack([_vehicles_in_sweep_order(plan) for plan in plans]))
    agrees = vehicles[..., None] == torch.arange(instances[0].vehicles)
    if policy.environment == "assign":
        return -assignment_logits(policy, instances).log_softmax(dim=-1)[agrees].mean()
    episodes, losses = InsertEpisodes(instances, 1, effort, workers), []
    for logits in insertion_logits(policy, episodes):
        agrees, waiting = agrees.to(logits.device), logits[..., 0].isfinite()
        allowed = logits.masked_fill(~agrees, -torch.inf).flatten(1)
        next_pair = logits.flatten(1).logsumexp(dim=1) - allowed.logsumexp(dim=1)
        every_target = -logits[waiting].log_softmax(dim=-1)[agrees[waiting]]
        losses.append(next_pair.mean() + every_target.mean())
        episodes.step(choose(allowed, greedy=False).numpy())
    return torch.stack(losses).mean()


def _vehicles_in_sweep_order(plan: Plan) -> np.ndarray:
    """Each target's vehicle. Vehicles are interchangeable, so they are renumbered in a learnable way."""
    ranks = angular_ranks(plan.instance.sites.points)
    vehicles = np.empty_like(ranks)
    orders = sorted(node_orders(plan.tours), key=lambda order: ranks[order].mean() if len(order) else np.inf)
    for vehicle, order in enumerate(orders):
        vehicles[order] = vehicle
    return vehicles
