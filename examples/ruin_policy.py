"""A linear policy that picks the search's ruins.

python train.py config=random policy=examples/ruin_policy.py:LinearRuin minutes=1
python evaluate.py config=pr76 policy=examples/ruin_policy.py:LinearRuin iterations=5000
"""

import torch
from torch import nn

from dubins_mtsp.envs import ImproveEnv


class LinearRuin(nn.Module):
    """Scores each ruin by a weighted sum of its features."""

    environment = "improve"

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(len(ImproveEnv.feature_names)))

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        return observation["features"] @ self.weights
