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
        costs, targets = observation["insertion_costs"], observation["points"][:, 1:]
        _, count, vehicles = costs.shape
        offsets = torch.view_as_complex(targets.contiguous())
        bearings = (offsets * offsets.mean(dim=1, keepdim=True).conj()).angle()
        sectors = bearings.argsort().argsort()[..., None] * vehicles / count
        astray = ((sectors - torch.arange(vehicles) - 0.5).abs() - 0.5).clamp(min=0)
        return -100 * (observation["tour_lengths"][:, None] + costs + self.sector_weight * astray)
