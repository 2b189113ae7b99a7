"""rl-route: appends a target to the open tour, or closes it."""

import torch
from torch import Tensor, nn

from .instance_features import AIRSPACE_FEATURES, airspace_features
from .route_features import TARGET_FEATURES, TOUR_FEATURES, describe_choices, describe_instance

_POOL_WEIGHTS = (0.0, -2.0, -6.0)  # of the leg's cost: for all waiting targets, near ones, and the next


class _Exchange(nn.Module):
    """It updates the tour from means over the waiting targets, and then each target from the tour."""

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
    """It scores each waiting target from the exact cost of the leg to it, and from what waits around it."""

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
        described = describe_instance(observation)
        return described | {"airspace": airspace_features(observation, described["leg"])}

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        if "leg" not in observation:
            observation = observation | self.encode(observation)
        rows, features, tour_features = describe_choices(observation)
        costs = features[..., TARGET_FEATURES.index("leg_cost")]
        pools = costs.new_tensor(_POOL_WEIGHTS)[:, None] * costs[:, None]
        pools = pools.masked_fill(rows[:, None] == 0, -50).softmax(dim=2)
        tour = self.from_tour(tour_features)
        airspace = observation["airspace"][torch.arange(len(rows))[:, None], rows - 1]
        weights = torch.cat([self.from_target.weight.T, self.from_airspace])
        targets = (torch.cat([features, airspace], dim=2) @ weights + tour[:, None]).relu_()
        for exchange in self.exchanges:
            targets, tour = exchange(targets, tour, pools)
        # With no training, it takes the cheapest leg.
        scores = 4 * self.score(targets)[..., 0] - 8 * costs
        logits = torch.zeros_like(observation["leg_costs"]).scatter(1, rows, scores)
        closing = 4 * self.close(torch.cat([tour, tour_features], dim=1)) - 12
        return torch.cat([closing, logits[:, 1:]], dim=1)
