"""Proximal policy optimisation (PPO), with a critic and generalised advantage estimation.

python train.py config=random policy=examples/ppo.py:ActorCritic learner=examples/ppo.py:PpoLearner steps=100
python evaluate.py test_set=uniform20 policy=examples/ppo.py:ActorCritic "methods=[policy,sweep]"
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from dubins_mtsp.agents import Learner, Steps

EPOCHS = 3
CLIP = 0.2
TRACE_DECAY = 0.95
ENTROPY_WEIGHT = 0.003


class ActorCritic(nn.Module):
    """The actor scores each pair of a target and a vehicle. The critic pools the pairs that are left."""

    environment = "insert"

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(5, width), nn.ReLU(), nn.Linear(width, 1))
        self.critic = nn.Sequential(nn.Linear(6, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        costs = observation["insertion_costs"]
        lengths = observation["tour_lengths"][:, None, :]
        features = torch.broadcast_tensors(
            costs,
            costs - costs.amin(dim=2, keepdim=True),
            lengths - lengths.amax(dim=2, keepdim=True),
            observation["tour_distances"],
            observation["points"][:, 1:].norm(dim=2, keepdim=True),
        )
        pairs = 5 * torch.stack(features, dim=-1)
        logits = 5 * self.actor(pairs)[..., 0]

        is_waiting = (observation["assignment"] < 0).float()
        pooled = (pairs.mean(dim=2) * is_waiting[..., None]).mean(dim=1)
        share_waiting = is_waiting.mean(dim=1, keepdim=True)
        value = self.critic(torch.cat([pooled, share_waiting], dim=1))[:, 0]
        return logits, value


def advantages_of(rewards: Tensor, values: Tensor) -> Tensor:
    """Return the generalised advantages. All are [instance, sample, step], and 0 after an episode's end."""
    next_values = nn.functional.pad(values[..., 1:], (0, 1))
    advantages = rewards + next_values - values
    for step in reversed(range(rewards.shape[-1] - 1)):
        advantages[..., step] += TRACE_DECAY * advantages[..., step + 1]
    return advantages


class PpoLearner(Learner):
    """It takes several steps of the optimiser on each rollout, so it optimises by hand."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.automatic_optimization = False

    def training_step(self, batch: int, batch_index: int) -> None:
        with torch.no_grad():
            rollout = self.sample_rollout(batch)
        old = rollout.steps

        # Rewards are in the instance's unit, and the critic sees none.
        extents = [np.ptp(instance.points, axis=0).max() for instance in rollout.instances]
        rewards = old.rewards / old.rewards.new_tensor(extents)[:, None, None]
        advantages = advantages_of(rewards, old.values)

        optimizer: Any = self.optimizers()
        for _ in range(EPOCHS):
            loss = ppo_loss(old, old.rescored(self.policy), advantages)
            optimizer.zero_grad()
            self.manual_backward(loss)
            self.clip_gradients(optimizer, self.settings.gradient_norm)
            optimizer.step()
        self.log("loss", loss, batch_size=1)


def ppo_loss(old: Steps, new: Steps, advantages: Tensor) -> Tensor:
    """Return the clipped surrogate's loss, with the critic's and a bonus for entropy."""
    played = old.is_played
    returns = (advantages + old.values)[played]
    advantages = (advantages - advantages.mean(dim=1, keepdim=True))[played]  # the samples share an instance
    advantages = advantages / (advantages.std() + 1e-8)

    ratios = (new.log_probabilities - old.log_probabilities)[played].exp()
    clipped_ratios = ratios.clamp(1 - CLIP, 1 + CLIP)
    actor_loss = -torch.minimum(ratios * advantages, clipped_ratios * advantages).mean()
    critic_loss = nn.functional.mse_loss(new.values[played], returns)
    entropy = new.entropies[played].mean()
    return actor_loss + critic_loss - ENTROPY_WEIGHT * entropy
