"""The graph isomorphism network of section 6.1.1, on each point's nearest neighbours."""

import warnings

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor, nn

from ...core.engine.sectors import angular_ranks

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*torch.jit.script")  # torch-geometric's, and nothing a user can mend
    from torch_geometric.nn import GINConv

NEIGHBOURS = 10
_POLAR_FEATURES = 8


@torch.compiler.disable
def nearest_neighbours(points: Tensor, count: int = NEIGHBOURS) -> Tensor:
    """Return the rows [B, N, k] that are nearest to each of the points [B, N, 2]."""
    last_rank = min(count + 1, points.shape[1])
    ranks = list(range(2, last_rank + 1))  # the nearest of all is the point itself
    rows = []
    for cloud in points.cpu().numpy():
        _, neighbours = KDTree(cloud).query(cloud, ranks)
        rows.append(neighbours)
    return torch.as_tensor(np.stack(rows), device=points.device)


@torch.compiler.disable
def sweep_positions(points: Tensor) -> Tensor:
    """Return how far through a sweep around the depot each target comes, from 0 to 1: [B, targets]."""
    ranks = np.stack([angular_ranks(cloud) for cloud in points.cpu().numpy()])
    positions = (ranks + 0.5) / ranks.shape[1]
    return torch.as_tensor(positions, dtype=points.dtype, device=points.device)


def _polar_features(points: Tensor) -> Tensor:
    """Describe each point as seen from the depot, facing the middle of the targets."""
    middle = points.mean(dim=1, keepdim=True)
    facing = torch.atan2(middle[..., 1], middle[..., 0])
    angle = torch.atan2(points[..., 1], points[..., 0]) - facing
    distance = points.norm(dim=-1)
    farthest = distance.amax(dim=1, keepdim=True).clamp(min=1e-9)
    sweep_position = nn.functional.pad(sweep_positions(points) - 0.5, (1, 0))  # the depot has none
    is_target = torch.ones_like(distance)
    is_target[:, 0] = 0

    features = [
        distance * angle.cos(),
        distance * angle.sin(),
        distance,
        distance / farthest,
        angle.cos(),
        angle.sin(),
        4 * sweep_position,
        is_target,
    ]
    return torch.stack(features, dim=-1) * is_target[..., None]


class GraphEncoder(nn.Module):
    """A graph isomorphism network (GIN) on each point's ten nearest neighbours.

    It maps points [batch, point, xy], with the depot first and at the origin, to [batch, point, width].

    Args:
        width: The size of an embedding.
        layers: The rounds of messages between neighbours.
        polar: Whether it also sees polar coordinates around the depot, and each target's rank in a sweep.

    Example:
        assert GraphEncoder(width=16, layers=2)(torch.rand(4, 21, 2)).shape == (4, 21, 16)
    """

    def __init__(self, width: int, layers: int, polar: bool = True) -> None:
        super().__init__()
        self.polar = polar
        self.embed = nn.Linear(_POLAR_FEATURES if polar else 2, width)
        self.layers = nn.ModuleList(GINConv(_perceptron(width), train_eps=True) for _ in range(layers))

    def forward(self, points: Tensor) -> Tensor:
        """Return each point's embedding."""
        batch, count, _ = points.shape
        # The batch is one graph, with an edge to each node from each of its neighbours.
        nodes = torch.arange(batch * count, device=points.device).view(batch, count, 1)
        sources = nearest_neighbours(points) + nodes[:, :1]
        destinations = nodes.expand_as(sources)
        edges = torch.stack([sources.flatten(), destinations.flatten()])

        features = _polar_features(points) if self.polar else points
        embeddings = self.embed(features).flatten(0, 1)
        for layer in self.layers:
            embeddings = embeddings + layer(embeddings, edges)
        return embeddings.view(batch, count, -1)


def _perceptron(width: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, width), nn.LayerNorm(width), nn.ReLU(), nn.Linear(width, width))
