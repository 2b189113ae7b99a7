"""The two ways to learn: from rewards, and from a teacher's plans."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ...core.engine.nodes import node_orders
from ...core.engine.sectors import angular_ranks
from ...core.fleet import first_of_each_role
from ...core.plan import Plan
from ...envs.insert_episodes import InsertEpisodes
from ...envs.route_episodes import RouteEpisodes
from ..policies.interface import Policy
from ..rollout import Actor, assignment_logits, choose


def reinforce_loss(
    rewards: Tensor, log_probabilities: Tensor, standardise: bool, entropy: float = 0
) -> Tensor:
    """S-sample REINFORCE on [instance, sample]: each sample is judged against its instance's mean.

    Unless standardised, its gradient is (S - 1) / S of the true gradient of the expected makespan.
    `entropy` weighs a bonus for unlikely episodes, without which a policy soon stops exploring.
    """
    advantages = rewards - rewards.mean(dim=1, keepdim=True)
    if standardise:
        # The floor keeps rounding noise from being magnified when all samples score alike.
        advantages = advantages / (rewards.std(dim=1, keepdim=True) + 1e-4 * rewards.abs().mean() + 1e-30)
    surprises = (log_probabilities.mean(dim=1, keepdim=True) - log_probabilities).detach()
    return -((advantages + entropy * surprises) * log_probabilities).mean()


def imitation_loss(policy: Policy, plans: Sequence[Plan], effort: int, workers: int) -> Tensor:
    """Cross-entropy against `plans` of like instances. Insertions may come in any order."""
    instances, orders = [plan.instance for plan in plans], list(map(_orders_by_sweep, plans))
    if policy.environment == "route":
        return _route_imitation_loss(policy, RouteEpisodes(instances, 1, workers), orders)
    agrees = torch.zeros(len(plans), instances[0].target_count, instances[0].vehicles, dtype=torch.bool)
    for index, own in enumerate(orders):
        for vehicle, order in enumerate(own):
            agrees[index, order, vehicle] = True
    if policy.environment == "assign":
        return -assignment_logits(policy, instances).log_softmax(dim=-1)[agrees].mean()
    episodes, losses = InsertEpisodes(instances, 1, effort, workers), []
    for flat in Actor(policy, episodes).step_logits():
        logits, agrees = flat.view_as(agrees), agrees.to(flat.device)
        allowed, waiting = logits.masked_fill(~agrees, -torch.inf).flatten(1), logits[..., 0].isfinite()
        next_pair = flat.logsumexp(dim=1) - allowed.logsumexp(dim=1)
        every_target = -logits[waiting].log_softmax(dim=-1)[agrees[waiting]]
        losses.append(next_pair.mean() + every_target.mean())
        episodes.step(choose(allowed, greedy=False).numpy())
    return torch.stack(losses).mean()


def _route_imitation_loss(policy: Policy, episodes: RouteEpisodes, orders: list[list[np.ndarray]]) -> Tensor:
    rows = np.array([np.concatenate([np.append(order + 1, 0) for order in own]) for own in orders])
    losses = []
    for logits, actions in zip(Actor(policy, episodes).step_logits(), rows.T, strict=False):
        losses.append(nn.functional.cross_entropy(logits, torch.as_tensor(actions, device=logits.device)))
        episodes.step(actions)
    return torch.stack(losses).mean()


def _orders_by_sweep(plan: Plan) -> list[np.ndarray]:
    """Vehicles that are interchangeable are renumbered in a way that can be learned."""
    ranks, orders = angular_ranks(plan.instance.sites.points), node_orders(plan.tours)
    if first_of_each_role(plan.instance.aircraft).any():
        return orders
    return sorted(orders, key=lambda order: ranks[order].mean() if len(order) else np.inf)
