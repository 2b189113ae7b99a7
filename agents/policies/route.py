"""rl-route, which appends a target to the open tour, or closes that tour."""

import torch
from torch import Tensor, nn

from .instance_features import AIRSPACE_FEATURES, airspace_features
from .route_features import TARGET_FEATURES, TOUR_FEATURES, Choices, describe_choices, describe_instance

_POOL_WEIGHTS = (0.0, -2.0, -6.0)  # of the leg's cost: for all waiting targets, near ones, and the next
_PADDING_LOGIT = -50  # keeps the rows that pad a copy's waiting targets out of the pools


class _Exchange(nn.Module):
    """A layer that updates the tour from means over the waiting targets, and then each target from it."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.tour = nn.Linear((1 + len(_POOL_WEIGHTS)) * width, width)
        self.own = nn.Linear(width, width, bias=False)
        self.from_tour = nn.Linear(width, width)

    def forward(self, targets: Tensor, tour: Tensor, pools: Tensor) -> tuple[Tensor, Tensor]:
        pooled = (pools @ targets).flatten(1)
        tour = tour + self.tour(torch.cat([tour, pooled], dim=1)).relu()
        targets = self.own(targets) + self.from_tour(tour)[:, None]
        return targets.relu_(), tour


class RoutePolicy(nn.Module):
    """The network of `rl-route`. It scores a target by the exact leg to it, and by what waits around it."""

    environment = "route"

    def __init__(self, width: int = 32, exchanges: int = 2) -> None:
        super().__init__()
        self.arguments = {"width": width, "exchanges": exchanges}
        self.from_target = nn.Linear(len(TARGET_FEATURES), width, bias=False)
        self.from_airspace = nn.Parameter(torch.zeros(AIRSPACE_FEATURES, width))
        self.from_tour = nn.Sequential(
            nn.Linear(len(TOUR_FEATURES), width), nn.ReLU(), nn.Linear(width, width)
        )
        self.exchanges = nn.ModuleList(_Exchange(width) for _ in range(exchanges))
        self.score = nn.Linear(width, 1, bias=False)
        self.close = nn.Linear(width + len(TOUR_FEATURES), 1)

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return what stays the same through an episode."""
        described = describe_instance(observation)
        return described | {"airspace": airspace_features(observation, described["leg"])}

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return the logits [batch, targets + 1], of which the first is for closing the tour."""
        is_encoded = "leg" in observation
        if not is_encoded:
            observation = observation | self.encode(observation)
        choices = describe_choices(observation)
        costs = choices.targets[..., TARGET_FEATURES.index("leg_cost")]
        pools = _pools(choices.rows, costs)

        tour = self.from_tour(choices.tour)
        targets = self._embed_targets(observation, choices, tour)
        for exchange in self.exchanges:
            targets, tour = exchange(targets, tour, pools)

        # With no training, it takes the cheapest leg.
        scores = 4 * self.score(targets)[..., 0] - 8 * costs
        logits = torch.zeros_like(observation["leg_costs"]).scatter(1, choices.rows, scores)
        closing = 4 * self.close(torch.cat([tour, choices.tour], dim=1)) - 12
        return torch.cat([closing, logits[:, 1:]], dim=1)

    def _embed_targets(self, observation: dict[str, Tensor], choices: Choices, tour: Tensor) -> Tensor:
        copies = torch.arange(len(choices.rows))[:, None]
        airspace = observation["airspace"][copies, choices.rows - 1]
        weights = torch.cat([self.from_target.weight.T, self.from_airspace])
        features = torch.cat([choices.targets, airspace], dim=2)
        return (features @ weights + tour[:, None]).relu_()


def _pools(rows: Tensor, costs: Tensor) -> Tensor:
    """Return the weights [B, pools, waiting] of the means that are taken over the waiting targets."""
    logits = costs.new_tensor(_POOL_WEIGHTS)[:, None] * costs[:, None]
    is_padding = rows[:, None] == 0
    return logits.masked_fill(is_padding, _PADDING_LOGIT).softmax(dim=2)
