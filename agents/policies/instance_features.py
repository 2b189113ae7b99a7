"""What the policies that build tours know about an instance, which stays the same through an episode.

Lengths are in typical legs, so the features mean the same for any units and number of targets.
"""

import numpy as np
import torch
from torch import Tensor

from .encoder import nearest_neighbours

AIRSPACE_FEATURES = 5


class FeatureNames:
    """The names of some features, in the order that checkpoints depend on."""

    def __init__(self, *names: str) -> None:
        self._names = names
        self._record = np.dtype([(name, np.float32) for name in names])

    def __len__(self) -> int:
        return len(self._names)

    def index(self, name: str) -> int:
        """Return the feature's position on the last axis."""
        return self._names.index(name)

    def records(self, features: np.ndarray) -> np.ndarray:
        """View an array's last axis as records, so that a kernel writes each feature by its name."""
        return features.view(self._record)[..., 0]


def typical_leg(observation: dict[str, Tensor]) -> Tensor:
    """Estimate how long a leg of a good plan is, [B], from the spacing of the points and the radius."""
    points = observation["points"]
    targets = points[:, 1:]
    neighbour_rows = nearest_neighbours(points, count=4)[:, 1:]
    offsets = points_at(points, neighbour_rows) - targets[:, :, None]
    spacing = offsets.norm(dim=-1).mean(dim=(1, 2))
    radius = observation["radius"][:, 0]
    return (0.6 * spacing + radius).clamp(min=1e-6)


def points_at(points: Tensor, rows: Tensor) -> Tensor:
    """Look up the rows [B, N, k] among each copy's own points, and return [B, N, k, xy]."""
    copies = torch.arange(len(points))[:, None, None]
    return points[copies, rows]


def airspace_features(observation: dict[str, Tensor], leg: Tensor) -> Tensor:
    """Describe the wind on the way out from the depot, and the ranges: [B, targets, AIRSPACE_FEATURES]."""
    targets = observation["points"][:, 1:]
    if "wind" not in observation:
        return targets.new_zeros(*targets.shape[:2], AIRSPACE_FEATURES)

    outward = torch.nn.functional.normalize(targets, dim=2)
    wind = observation["wind"][:, None]
    tailwind = (outward * wind).sum(dim=2)
    crosswind = (outward[..., 0] * wind[..., 1] - outward[..., 1] * wind[..., 0]).abs()
    ranges = (observation["ranges"][:, 1:] / leg[:, None]).log1p()
    wind_speed = wind.norm(dim=2)
    mean_range = ranges.mean(dim=1, keepdim=True)
    features = [tailwind, crosswind, wind_speed, ranges, mean_range]
    return 3 * torch.stack(torch.broadcast_tensors(*features), dim=2)


def as_arrays(observation: dict[str, Tensor], *keys: str) -> list[np.ndarray]:
    """Hand entries to a kernel. Features need no gradient, and a loop is several times as fast as torch."""
    return [observation[key].contiguous().cpu().numpy() for key in keys]


def squashed(features: np.ndarray, device: torch.device) -> Tensor:
    """Take a signed logarithm, so that sizes beyond those of training stay near them."""
    values = torch.from_numpy(features).to(device)
    return values.abs().add_(1).log_().copysign_(values)
