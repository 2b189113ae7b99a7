"""rl-ruin, which picks the search's ruins, and its control, which has the same constants and no network."""

import numpy as np
import torch
from torch import Tensor, nn

from ...search.learned.features import FEATURES
from ...search.learned.network import HIDDEN
from ...search.rules import LEAST, MOST, Constants, Rule


class StringsRule(nn.Module):
    """The search's constants as weights: the logarithm of each one's ratio to its first value."""

    environment = "improve"
    first = Constants(1.7, 0.08, 1, 1, 1, 15, 5, 0.25, 0.2, 8)

    def __init__(self) -> None:
        super().__init__()
        self.constants = nn.Parameter(torch.zeros(len(self.first)))

    def rule(self, shift: np.ndarray | float = 0.0) -> Rule:
        """Return what the compiled search runs, with `shift` added to the constants' logarithms."""
        values = self.first * np.exp(self.constants.detach().cpu().double().numpy() + shift)
        return Rule(Constants(*np.clip(values, LEAST, MOST).tolist()), self._weights())

    def _weights(self) -> np.ndarray | None:
        return None

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        return torch.zeros_like(observation["features"][..., 0])


class RuinPolicy(StringsRule):
    """The network of `rl-ruin`. One hidden layer scores each ruin of `ImproveEnv`. `search` runs it compiled.

    Example:
        assert RuinPolicy()({"features": torch.rand(2, 6, 48)}).shape == (2, 6)
    """

    first = Constants(2.2, 0.15, 1, 1, 1, 15, 4, 0.5, 0, 3)

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.Linear(FEATURES, HIDDEN)
        self.score = nn.Linear(HIDDEN, 1, bias=False)

    def _weights(self) -> np.ndarray:
        rows = self.hidden.weight.T, self.hidden.bias[None], self.score.weight
        return np.ascontiguousarray(torch.cat(rows).detach().cpu().numpy())

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        return self.score(self.hidden(observation["features"]).relu())[..., 0]
