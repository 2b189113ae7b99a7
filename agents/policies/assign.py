"""The paper's policy (section 6): every target picks a vehicle, all at once."""

import math

import torch
from torch import Tensor, nn

from .encoder import GraphEncoder

LOGIT_CLIP = 10.0


class _Agent(nn.Module):
    """One vehicle's two rounds of attention, with weights of its own."""

    def __init__(self, width: int, keys: int) -> None:
        super().__init__()
        self.query = nn.Linear(2 * width, keys, bias=False)
        self.key = nn.Linear(width, keys, bias=False)
        self.value = nn.Linear(width, keys, bias=False)
        self.final_key = nn.Linear(width, keys, bias=False)
        self.final_query = nn.Linear(keys, keys, bias=False)
        self.key_scale = math.sqrt(keys)

    def forward(self, context: Tensor, targets: Tensor) -> Tensor:
        """Return how much this vehicle wants each target: [B, targets]."""
        query = self.query(context)
        keys = self.key(targets)
        compatibility = torch.einsum("bk,bnk->bn", query, keys) / self.key_scale
        attention = compatibility.softmax(dim=1)
        embedding = torch.einsum("bn,bnk->bk", attention, self.value(targets))

        final_query = self.final_query(embedding)
        final_keys = self.final_key(targets)
        interest = torch.einsum("bk,bnk->bn", final_query, final_keys)
        return LOGIT_CLIP * torch.tanh(interest / self.key_scale)


class AssignPolicy(nn.Module):
    """The paper's policy, `rl`: a shared `GraphEncoder`, and one attention head per vehicle.

    Args:
        vehicles: The fleet's size, to which the weights are tied.
        width: The size of an embedding.
        layers: The encoder's.
        keys: The size of the attention's keys.
        polar: As in `GraphEncoder`.

    Example:
        assert AssignPolicy(vehicles=3)({"points": torch.rand(2, 11, 2)}).shape == (2, 10, 3)
    """

    environment = "assign"

    def __init__(
        self, vehicles: int, width: int = 64, layers: int = 2, keys: int = 32, polar: bool = True
    ) -> None:
        super().__init__()
        self.arguments = {
            "vehicles": vehicles,
            "width": width,
            "layers": layers,
            "keys": keys,
            "polar": polar,
        }
        self.encoder = GraphEncoder(width, layers, polar)
        self.agents = nn.ModuleList(_Agent(width, keys) for _ in range(vehicles))

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        """Return the logits [batch, targets, vehicles]."""
        nodes = self.encoder(observation["points"])
        graph = nodes.amax(dim=1)
        depot = nodes[:, 0]
        context = torch.cat([graph, depot], dim=-1)
        by_vehicle = [agent(context, nodes[:, 1:]) for agent in self.agents]
        return torch.stack(by_vehicle, dim=-1)
