"""An attention model (Kool and others, 2019), with the shared baseline of POMO (Kwon and others, 2020).

python train.py config=random policy=examples/attention_model.py:AttentionModel \\
    learner=examples/attention_model.py:PomoLearner minutes=8
python evaluate.py test_set=uniform20 policy=examples/attention_model.py:AttentionModel methods=[policy,sweep]
"""

import torch
from torch import Tensor, nn

from dubins_mtsp.agents import Learner, Rollout

STATE_FEATURES = 5


class AttentionModel(nn.Module):
    """A Transformer embeds the points once. At each step, the open tour attends to the rows it may take."""

    environment = "route"

    def __init__(self, width: int = 64, heads: int = 4, layers: int = 2) -> None:
        super().__init__()
        self.heads = heads
        self.embed_depot = nn.Linear(2, width)
        self.embed_target = nn.Linear(3, width)
        layer = nn.TransformerEncoderLayer(width, heads, 2 * width, dropout=0.0, batch_first=True)
        self.encoder = nn.TransformerEncoder(layer, layers)
        self.project = nn.Linear(width, 3 * width, bias=False)
        self.query = nn.Linear(width + STATE_FEATURES, width)
        self.combine = nn.Linear(width, width + 1)

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """Embed the points. This runs once per instance, and what it returns joins every observation."""
        heading = observation["depot_heading"]
        depot_features = torch.cat([heading.cos(), heading.sin()], dim=1)
        depot = self.embed_depot(depot_features)

        points = observation["points"][:, 1:]
        distances = points.norm(dim=2, keepdim=True)
        target_features = torch.cat([points, distances], dim=2)
        targets = self.embed_target(3 * target_features)

        nodes = self.encoder(torch.cat([depot[:, None], targets], dim=1))
        keys, values, pointers = self.project(nodes).chunk(3, dim=2)
        return {
            "nodes": nodes,
            "keys": self._by_head(keys),
            "values": self._by_head(values),
            "pointers": pointers,
        }

    def _by_head(self, rows: Tensor) -> Tensor:
        """Turn [instance, row, width] into [instance, head, row, width / heads]."""
        return rows.unflatten(2, (self.heads, -1)).transpose(1, 2)

    def _open_tour(self, observation: dict[str, Tensor]) -> Tensor:
        """Return the embedding of the vehicle's position, followed by the `STATE_FEATURES`."""
        nodes = observation["nodes"]
        position = nodes[torch.arange(len(nodes)), observation["position"][:, 0]]

        lengths = observation["tour_lengths"]
        longest = lengths.amax(dim=1, keepdim=True)
        cost_to_depot = observation["leg_costs"][:, :1]
        vehicles_left = lengths.shape[1] - observation["vehicle"]
        is_waiting = observation["action_mask"][:, 1:].bool()
        share_waiting = is_waiting.float().mean(dim=1, keepdim=True)

        state = [observation["flown"], cost_to_depot, longest, 1 / vehicles_left, 3 * share_waiting]
        return torch.cat([position, *state], dim=1)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return a logit for each row that the open tour could take next."""
        query = self.query(self._open_tour(observation))
        is_allowed = observation["action_mask"].bool()
        glimpse = nn.functional.scaled_dot_product_attention(
            query=self._by_head(query[:, None]),
            key=observation["keys"],
            value=observation["values"],
            attn_mask=is_allowed[:, None, None],
        )

        combined = self.combine(glimpse.flatten(1) + query)
        pointer = combined[:, :-1]
        cost_weight = 1 + combined[:, -1:]
        compatibility = torch.einsum("bnd,bd->bn", observation["pointers"], pointer)
        compatibility = compatibility / pointer.shape[1] ** 0.5

        # The exact costs say which way the vehicle is heading, which the points cannot.
        return 10 * torch.tanh(compatibility / 3) - 10 * cost_weight * observation["leg_costs"]


class PomoLearner(Learner):
    """REINFORCE with a shared baseline."""

    def loss(self, rollout: Rollout) -> Tensor:
        """Judge each rollout against the mean of those on the same instance."""
        baseline = rollout.rewards.mean(dim=1, keepdim=True)
        advantages = rollout.rewards - baseline
        return -(advantages * rollout.log_probabilities).mean()
