"""What the policies that build tours know about an instance, which stays the same through an episode.

Lengths are in typical legs, so the features mean the same for any units and number of targets.
"""

import numpy as np
import torch
from torch import Tensor

from .encoder import nearest_neighbours

AIRSPACE_FEATURES = 5


def typical_leg(observation: dict[str, Tensor]) -> Tensor:
    """[B]: about how long a leg of a good plan is, from the spacing of the points and the radius."""
    points = observation["points"]
    neighbours = points[torch.arange(len(points))[:, None, None], nearest_neighbours(points, 4)[:, 1:]]
    spacing = (neighbours - points[:, 1:, None]).norm(dim=-1).mean(dim=(1, 2))
    return (0.6 * spacing + observation["radius"][:, 0]).clamp(min=1e-6)


def airspace_features(observation: dict[str, Tensor], leg: Tensor) -> Tensor:
    """[B, targets, AIRSPACE_FEATURES]: the wind on the way out from the depot, and the ranges, or zeros."""
    targets = observation["points"][:, 1:]
    if "wind" not in observation:
        return targets.new_zeros(*targets.shape[:2], AIRSPACE_FEATURES)
    outward, wind = torch.nn.functional.normalize(targets, dim=2), observation["wind"][:, None]
    tailwind = (outward * wind).sum(dim=2)
    crosswind = (outward[..., 0] * wind[..., 1] - outward[..., 1] * wind[..., 0]).abs()
    ranges = (observation["ranges"][:, 1:] / leg[:, None]).log1p()
    features = tailwind, crosswind, wind.norm(dim=2), ranges, ranges.mean(dim=1, keepdim=True)
    return 3 * torch.stack(torch.broadcast_tensors(*features), dim=2)


def as_arrays(observation: dict[str, Tensor], *keys: str) -> list[np.ndarray]:
    """For a kernel. Features need no gradient, and a loop computes them several times as fast as torch."""
    return [observation[key].contiguous().cpu().numpy() for key in keys]


def squashed(features: np.ndarray, device: torch.device) -> Tensor:
    """A signed logarithm, so that sizes beyond those of training stay near them."""
    values = torch.from_numpy(features).to(device)
    return values.abs().add_(1).log_().copysign_(values)
