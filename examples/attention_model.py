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
        self.embed_depot, self.embed_target = nn.Linear(2, width), nn.Linear(3, width)
        layer = nn.TransformerEncoderLayer(width, heads, 2 * width, dropout=0.0, batch_first=True)
        self.encoder = nn.TransformerEncoder(layer, layers)
        self.project = nn.Linear(width, 3 * width, bias=False)
        self.query = nn.Linear(width + STATE_FEATURES, width)
        self.combine = nn.Linear(width, width + 1)

    def encode(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """It runs once per instance, and what it returns joins every observation."""
        targets, heading = observation["points"][:, 1:], observation["depot_heading"]
        depot = self.embed_depot(torch.cat([heading.cos(), heading.sin()], dim=1))
        features = torch.cat([targets, targets.norm(dim=2, keepdim=True)], dim=2)
        nodes = self.encoder(torch.cat([depot[:, None], self.embed_target(3 * features)], dim=1))
        keys, values, pointers = self.project(nodes).chunk(3, dim=2)
        return {
            "nodes": nodes,
            "keys": self._by_head(keys),
            "values": self._by_head(values),
            "pointers": pointers,
        }

    def _by_head(self, rows: Tensor) -> Tensor:
        return rows.unflatten(2, (self.heads, -1)).transpose(1, 2)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        nodes, lengths, legs = observation["nodes"], observation["tour_lengths"], observation["leg_costs"]
        allowed = observation["action_mask"].bool()
        vehicles_left = lengths.shape[1] - observation["vehicle"]
        targets_left = allowed[:, 1:].float().mean(dim=1, keepdim=True)
        state = [observation["flown"], legs[:, :1], lengths.amax(dim=1, keepdim=True), 1 / vehicles_left]
        here = nodes[torch.arange(len(nodes)), observation["position"][:, 0]]
        query = self.query(torch.cat([here, *state, 3 * targets_left], dim=1))

        glimpse = nn.functional.scaled_dot_product_attention(
            self._by_head(query[:, None]), observation["keys"], observation["values"], allowed[:, None, None]
        )
        combined = self.combine(glimpse.flatten(1) + query)
        pointer, haste = combined[:, :-1], combined[:, -1:]
        interest = torch.einsum("bnd,bd->bn", observation["pointers"], pointer) / pointer.shape[1] ** 0.5
        # The exact costs say which way the vehicle is heading, which the points cannot.
        return 10 * torch.tanh(interest / 3) - 10 * (1 + haste) * legs


class PomoLearner(Learner):
    def loss(self, rollout: Rollout) -> Tensor:
        """Each rollout is judged against the mean of those on the same instance."""
        advantages = rollout.rewards - rollout.rewards.mean(dim=1, keepdim=True)
        return -(advantages * rollout.log_probabilities).mean()
