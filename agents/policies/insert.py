"""rl-insert: picks the next target and its vehicle, with one set of weights for all vehicles."""

import torch
from torch import Tensor, nn

from .encoder import GraphEncoder
from .insert_features import PAIR_FEATURES, TOUR_FEATURES, describe_choices, describe_instance


class _Exchange(nn.Module):
    """Lets each pair hear from the pairs that share its vehicle, and from those that share its target."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.same_target = nn.Linear(width, width, bias=False)
        self.same_vehicle = nn.Linear(2 * width, width)

    def forward(self, pairs: Tensor) -> Tensor:
        tours = pairs.mean(dim=2, keepdim=True)
        fleet = tours.mean(dim=1, keepdim=True).expand_as(tours)
        heard = self.own(pairs)
        heard += self.same_vehicle(torch.cat([tours, fleet], dim=-1))
        heard += self.same_target(pairs.mean(dim=1, keepdim=True))
        return heard.relu_()


class InsertPolicy(nn.Module):
    """Scores each pair from its insertion features and the GIN embedding of its target."""

    environment = "insert"

    def __init__(self, width: int = 32, layers: int = 2, exchanges: int = 2) -> None:
        super().__init__()
        self.encoder = GraphEncoder(width, layers)
        self.from_graph = nn.Linear(width, width, bias=False)
        self.from_pair = nn.Linear(PAIR_FEATURES, width, bias=False)
        self.from_tour = nn.Linear(TOUR_FEATURES, width)
        self.exchanges = nn.Sequential(*(_Exchange(width) for _ in range(exchanges)))
        self.score = nn.Linear(width, 1, bias=False)
        self.shortcut = nn.Linear(PAIR_FEATURES, 1, bias=False)

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        embeddings = self.from_graph(self.encoder(observation["points"])[:, 1:])
        return {"embeddings": embeddings, **describe_instance(observation)}

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        if "embeddings" not in observation:
            observation = observation | self.encode(observation)
        # Only waiting targets are scored, so copies that have equally many go together.
        counts = (observation["assignment"] < 0).sum(dim=1)
        if counts[0] > 0 and (counts == counts[0]).all():
            return self._logits(observation)
        logits = torch.zeros_like(observation["insertion_costs"])
        for count in counts[counts > 0].unique():
            alike = counts == count
            logits[alike] = self._logits({key: rows[alike] for key, rows in observation.items()})
        return logits

    def _logits(self, observation: dict[str, Tensor]) -> Tensor:
        batch, _, vehicles = observation["insertion_costs"].shape
        waiting = (observation["assignment"] < 0).nonzero()[:, 1].view(batch, -1)
        pair_features, tour_features = describe_choices(observation, waiting)
        embeddings = observation["embeddings"]
        pairs = self.from_pair(pair_features)
        pairs += self.from_tour(tour_features)[:, :, None]
        pairs += embeddings.gather(1, waiting[..., None].expand(-1, -1, embeddings.shape[2]))[:, None]
        scores = 4 * (self.score(self.exchanges(pairs.relu_())) + self.shortcut(pair_features))[..., 0]
        rows = waiting[..., None].expand(-1, -1, vehicles)
        return torch.zeros_like(observation["insertion_costs"]).scatter(1, rows, scores.mT)
