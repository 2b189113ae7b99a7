"""A torch module, trained by the built-in REINFORCE.

python train.py config=random policy=examples/torch_policy.py:PairScorer minutes=1
python evaluate.py config=pr76 policy=examples/torch_policy.py:PairScorer
"""

import torch
from torch import nn


class PairScorer(nn.Module):
    """Scores each pair of a target and a vehicle from four numbers."""

    environment = "insert"

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.network = nn.Sequential(nn.Linear(4, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        costs = observation["insertion_costs"]  # [instance, target, vehicle]
        lengths = observation["tour_lengths"][:, None, :]

        longest = lengths.amax(dim=2, keepdim=True)
        slack = (longest - lengths).expand_as(costs)
        regret = costs.mean(dim=2, keepdim=True) - costs

        features = torch.stack([costs, regret, slack, observation["tour_distances"]], dim=-1)
        return 5 * self.network(5 * features)[..., 0]
