"""A hand-written rule, with nothing to train.

python evaluate.py config=pr76 policy=examples/rule.py:SectorRule
"""

import torch


class SectorRule:
    """Take the insertion that leaves the shortest tour, and keep each vehicle near a sector of its own."""

    environment = "insert"

    def __init__(self, sector_weight: float = 0.1) -> None:
        self.sector_weight = sector_weight

    def __call__(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        costs = observation["insertion_costs"]
        _, target_count, vehicles = costs.shape
        lengths_after = observation["tour_lengths"][:, None] + costs

        # Each target's angle around the depot, from the direction of the targets' mean.
        targets = torch.view_as_complex(observation["points"][:, 1:].contiguous())
        mean = targets.mean(dim=1, keepdim=True)
        angles = (targets * mean.conj()).angle()

        # In the order of those angles, the targets run from 0 to `vehicles`. Vehicle v has v to v + 1.
        ranks = angles.argsort().argsort()
        positions = ranks[..., None] * vehicles / target_count
        from_middle = (positions - torch.arange(vehicles) - 0.5).abs()
        outside_sector = (from_middle - 0.5).clamp(min=0)

        return -100 * (lengths_after + self.sector_weight * outside_sector)
