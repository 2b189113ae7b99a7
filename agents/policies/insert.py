"""rl-insert, which picks the next target and its vehicle, and its control, which has no network."""

import torch
from torch import Tensor, nn

from .encoder import GraphEncoder
from .insert_features import PAIR_FEATURES, TOUR_FEATURES, Choices, describe_choices, describe_instance
from .instance_features import AIRSPACE_FEATURES, airspace_features

_LOGIT_SCALE = 4
# A good pair is cheap, cheaper than with any other vehicle, near the tour and among its targets.
_INITIAL_REGRET_WEIGHTS = {
    "cost": -0.5,
    "regret": -1.0,
    "reach": -0.25,
    "overshoot": -0.5,
    "settled": 0.5,
    "off_sector": -0.75,
}


class _PairScorer(nn.Module):
    """A policy that scores only the waiting targets, with one set of weights for all vehicles."""

    environment = "insert"

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return what stays the same through an episode."""
        return describe_instance(observation)

    def _scores(self, observation: dict[str, Tensor], choices: Choices) -> Tensor:
        """Return the scores [B, vehicles, waiting]."""
        raise NotImplementedError

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return the logits [batch, targets, vehicles]. They are zero for targets that are in a tour."""
        is_encoded = "leg" in observation
        if not is_encoded:
            observation = observation | self.encode(observation)

        # Copies that have equally many waiting targets go together.
        counts = (observation["assignment"] < 0).sum(dim=1)
        if counts[0] > 0 and (counts == counts[0]).all():
            return self._logits(observation)
        logits = torch.zeros_like(observation["insertion_costs"])
        for count in counts[counts > 0].unique():
            alike = counts == count
            group = {key: rows[alike] for key, rows in observation.items()}
            logits[alike] = self._logits(group)
        return logits

    def _logits(self, observation: dict[str, Tensor]) -> Tensor:
        choices = describe_choices(observation)
        scores = self._scores(observation, choices).mT
        rows = choices.waiting[..., None].expand_as(scores)
        logits = torch.zeros_like(observation["insertion_costs"])
        return logits.scatter_(1, rows, _LOGIT_SCALE * scores.float())


class _Exchange(nn.Module):
    """A layer in which each pair hears from those that share its vehicle, and those that share its target."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.same_target = nn.Linear(width, width, bias=False)
        self.same_vehicle = nn.Linear(2 * width, width)

    def forward(self, pairs: Tensor) -> Tensor:
        """Update the embeddings [B, vehicles, waiting, width]."""
        _, vehicle_count, waiting_count, _ = pairs.shape
        # These means are sums, as the gradient of torch's mean would be written out for every pair.
        tours = pairs.sum(dim=2, keepdim=True) / waiting_count
        fleet = tours.mean(dim=1, keepdim=True).expand_as(tours)
        target_sums = pairs.sum(dim=1, keepdim=True)

        # Adding in place spares the memory for each sum.
        updated = self.own(pairs)
        updated += self.same_vehicle(torch.cat([tours, fleet], dim=-1))
        updated += nn.functional.linear(target_sums, self.same_target.weight / vehicle_count)
        return updated.relu_()


class InsertPolicy(_PairScorer):
    """The network of `rl-insert`. It scores each pair of a waiting target and a vehicle.

    Args:
        width: The size of an embedding.
        layers: Those of its `GraphEncoder`.
        exchanges: The rounds in which the pairs pool what they know, over targets and over vehicles.
        airspace: Whether it also reads the wind and the ranges.

    Example:
        untrained = solve(bundled_instance("ulysses16"), "policy", policy=InsertPolicy(width=16))
    """

    def __init__(self, width: int = 32, layers: int = 2, exchanges: int = 2, airspace: bool = False) -> None:
        super().__init__()
        self.arguments = {"width": width, "layers": layers, "exchanges": exchanges, "airspace": airspace}
        self.encoder = GraphEncoder(width, layers)
        self.from_graph = nn.Linear(width, width, bias=False)
        self.from_pair = nn.Linear(len(PAIR_FEATURES), width, bias=False)
        self.from_tour = nn.Linear(len(TOUR_FEATURES), width)
        self.exchanges = nn.Sequential(*(_Exchange(width) for _ in range(exchanges)))
        self.score = nn.Linear(width, 1, bias=False)
        self.shortcut = nn.Linear(len(PAIR_FEATURES), 1, bias=False)
        self.from_airspace = nn.Parameter(torch.zeros(AIRSPACE_FEATURES, width)) if airspace else None

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return what stays the same through an episode, with each target's embedding."""
        described = describe_instance(observation)
        nodes = self.encoder(observation["points"])
        embeddings = self.from_graph(nodes[:, 1:])
        if self.from_airspace is not None:
            airspace = airspace_features(observation, described["leg"])
            embeddings = embeddings + airspace @ self.from_airspace
        return described | {"embeddings": embeddings}

    def _scores(self, observation: dict[str, Tensor], choices: Choices) -> Tensor:
        embeddings = observation["embeddings"]
        copies, targets, _ = embeddings.shape
        rows = choices.waiting + targets * torch.arange(copies, device=embeddings.device)[:, None]
        waiting_embeddings = nn.functional.embedding(rows, embeddings.flatten(0, 1))

        pairs = self.from_pair(choices.pairs)
        pairs += self.from_tour(choices.tours)[:, :, None]
        pairs += waiting_embeddings[:, None]

        pairs = self.exchanges(pairs.relu_())
        scores = self.score(pairs) + self.shortcut(choices.pairs)
        return scores[..., 0]


class RegretRule(_PairScorer):
    """Regret insertion with balance, written by hand. Training tunes its weights as it would a network's.

    It has one set of weights for when many targets wait and one for when few do, and blends them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._feature_indices = [PAIR_FEATURES.index(name) for name in _INITIAL_REGRET_WEIGHTS]
        initial = list(_INITIAL_REGRET_WEIGHTS.values())
        self.weights = nn.Parameter(torch.tensor([initial, initial]))
        self.balance = nn.Parameter(torch.full((2,), -0.5))

    def _scores(self, observation: dict[str, Tensor], choices: Choices) -> Tensor:
        share_waiting = choices.waiting.shape[1] / observation["assignment"].shape[1]
        weights = self.weights[0].lerp(self.weights[1], share_waiting)
        balance = self.balance[0].lerp(self.balance[1], share_waiting)

        every_weight = weights.new_zeros(len(PAIR_FEATURES))
        every_weight[self._feature_indices] = weights
        surplus = choices.tours[..., TOUR_FEATURES.index("weighted_expected_surplus"), None]
        return choices.pairs @ every_weight + balance * surplus
