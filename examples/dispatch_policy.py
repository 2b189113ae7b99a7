"""A policy for the problem in flight, which learns what to add to the nearest target's pull.

python train.py config=dispatch env=DubinsDispatch-v0 policy=examples/dispatch_policy.py:Dispatcher minutes=5
python evaluate.py test_set=dispatch60 env=DubinsDispatch-v0 policy=examples/dispatch_policy.py:Dispatcher
"""

import math

import torch
from torch import nn

HIDDEN = 0
WAITING = 1
LOST = 3
FAR = 2.0  # in widths of the field
SHARPNESS = 30.0  # of the logits, per unit of length

Observation = dict[str, torch.Tensor]


class Dispatcher(nn.Module):
    """Scores each pair of a waiting target and a heading, and the two ways of doing nothing."""

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.pose_network = _network(15, width, 1)
        self.idle_network = _network(7, width, 2)

    def forward(self, observation: Observation) -> torch.Tensor:
        costs = observation["leg_costs"]  # [episode, target, heading]
        is_waiting = observation["statuses"] == WAITING
        least_cost = costs.amin(dim=2).masked_fill(~is_waiting, FAR).amin(dim=1)
        situation = _situation(observation, least_cost)

        # Few targets wait at a time, so only those are scored.
        episodes, targets = is_waiting.nonzero(as_tuple=True)
        features = _pose_features(observation, episodes, targets, situation)
        scores = torch.zeros_like(costs)
        scores[episodes, targets] = self.pose_network(features)[..., 0] - costs[episodes, targets]

        # At first, it does nothing only if no target waits.
        idle_scores = (
            self.idle_network(situation) - least_cost[:, None].clamp(max=0.5) - costs.new_tensor([0.2, 0.4])
        )
        return SHARPNESS * torch.cat([scores.flatten(1), idle_scores], dim=1)


def _network(inputs: int, width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU(), last)


def _others(observation: Observation) -> torch.Tensor:
    """Tell for [episode, vehicle] whether it is one of the others that remain."""
    modes = observation["modes"]
    numbers = torch.arange(modes.shape[1], device=modes.device)
    return (modes != LOST) & (numbers != observation["vehicle"])


def _situation(observation: Observation, least_cost: torch.Tensor) -> torch.Tensor:
    """Return [episode, 7]: how far the day has got, and how the deciding vehicle is placed."""
    statuses = observation["statuses"]
    hidden_share = (statuses == HIDDEN).float().mean(dim=1)
    columns = [
        hidden_share,
        (hidden_share == 0).float(),
        (statuses == WAITING).sum(dim=1) / 10,
        _others(observation).sum(dim=1) / 2,
        observation["home_cost"][:, 0],
        observation["busy_for"].amax(dim=1),
        least_cost,
    ]
    return torch.stack(columns, dim=1)


def _pose_features(
    observation: Observation, episodes: torch.Tensor, targets: torch.Tensor, situation: torch.Tensor
) -> torch.Tensor:
    """Return [pair of an episode and a target, heading, 15]."""
    points = observation["points"].float()[episodes]
    costs = observation["leg_costs"][episodes, targets]
    pairs = torch.arange(len(targets), device=targets.device)
    place = points[pairs, targets + 1][:, None]

    # How easy it is to go on from each heading: the distance, plus a charge for the turn.
    angles = torch.arange(costs.shape[1], device=costs.device) * math.tau / costs.shape[1]
    directions = torch.stack([angles.cos(), angles.sin()])
    offsets = points - place
    distances = offsets.norm(dim=2, keepdim=True)
    alignments = offsets @ directions / distances.clamp(min=1e-6)
    radius = observation["radius"].float()[episodes][:, None]
    onward = distances + radius * (1 - alignments) * (1.5 + 4 * torch.exp(-distances / (2 * radius + 1e-9)))

    is_other_target = observation["statuses"][episodes] == WAITING
    is_other_target[pairs, targets] = False
    to_targets = onward[:, 1:].masked_fill(~is_other_target[..., None], FAR)
    crowding = torch.exp(-to_targets / 0.25).sum(dim=1)

    # How soon another vehicle could be there.
    rivals = (observation["poses"].float()[episodes][..., :2] - place).norm(dim=2) + observation["busy_for"][
        episodes
    ]
    rival = rivals.masked_fill(~_others(observation)[episodes], FAR).amin(dim=1, keepdim=True)

    centre = (points.amin(dim=1) + points.amax(dim=1)) / 2
    to_centre = centre - place[:, 0]
    columns = [
        3 * costs,
        3 * to_targets.amin(dim=1).clamp(max=1),
        crowding / 2,
        2 * onward[:, 0],
        2 * rival.clamp(max=1),
        observation["ages"][episodes, targets][:, None],
        3 * to_centre.abs().amax(dim=1, keepdim=True),
        3 * to_centre @ directions,
    ]
    of_pose = torch.stack(torch.broadcast_tensors(*columns), dim=2)
    return torch.cat([of_pose, situation[episodes][:, None].expand(-1, costs.shape[1], -1)], dim=2)
