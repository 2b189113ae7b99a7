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
    first = Constants(
        hot=1.7,
        cold=0.08,
        hot_by_size=1,
        cold_by_size=1,
        heat_by_radius=1,
        most_removed=15,
        most_removed_at_a_joint=5,
        reconnect_share=0.25,
        second_reconnect_share=0.2,
        reconnect_draws=8,
    )

    def __init__(self) -> None:
        super().__init__()
        self.constants = nn.Parameter(torch.zeros(len(self.first)))

    def rule(self, shift: np.ndarray | float = 0.0) -> Rule:
        """Return what the compiled search runs, with `shift` added to the constants' logarithms."""
        logarithms = self.constants.detach().cpu().double().numpy()
        values = self.first * np.exp(logarithms + shift)
        allowed = np.clip(values, LEAST, MOST)
        return Rule(Constants(*allowed.tolist()), self._weights())

    def _weights(self) -> np.ndarray | None:
        return None

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return the same logit for every ruin."""
        return torch.zeros_like(observation["features"][..., 0])


class RuinPolicy(StringsRule):
    """The network of `rl-ruin`. One hidden layer scores each ruin of `ImproveEnv`. `search` runs it compiled.

    Example:
        assert RuinPolicy()({"features": torch.rand(2, 6, 48)}).shape == (2, 6)
    """

    first = Constants(
        hot=2.2,
        cold=0.15,
        hot_by_size=1,
        cold_by_size=1,
        heat_by_radius=1,
        most_removed=15,
        most_removed_at_a_joint=4,
        reconnect_share=0.5,
        second_reconnect_share=0,
        reconnect_draws=3,
    )

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.Linear(FEATURES, HIDDEN)
        self.score = nn.Linear(HIDDEN, 1, bias=False)

    def _weights(self) -> np.ndarray:
        """Return the network as the one array that the compiled search reads."""
        rows = self.hidden.weight.T, self.hidden.bias[None], self.score.weight
        return np.ascontiguousarray(torch.cat(rows).detach().cpu().numpy())

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return each ruin's logit."""
        hidden = self.hidden(observation["features"]).relu()
        return self.score(hidden)[..., 0]
