"""What the insertion policy knows about each pair of a waiting target and a vehicle.

Lengths are in typical legs and vehicles are compared only with each other, so the features mean
the same for any units, number of targets and fleet size.
"""

import torch
from torch import Tensor

from .encoder import nearest_neighbours, sweep_positions

PAIR_FEATURES = 13
TOUR_FEATURES = 11
_FAR = 20.0


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    """The inputs that stay the same through an episode."""
    targets = observation["points"][:, 1:]
    between = torch.cdist(targets, targets, compute_mode="donot_use_mm_for_euclid_dist")
    nearest = nearest_neighbours(observation["points"], 4)[:, 1:]
    neighbours = observation["points"][torch.arange(len(targets))[:, None, None], nearest]
    spacing = (neighbours - targets[:, :, None]).norm(dim=-1).mean(dim=(1, 2))
    leg = (0.6 * spacing + observation["radius"][:, 0]).clamp(min=1e-6)[:, None, None]
    closeness = torch.exp(-between / leg) * (1 - torch.eye(targets.shape[1], device=targets.device))
    return {
        "leg": leg,
        "closeness": closeness / (closeness.sum(dim=1, keepdim=True) + 1e-3),
        "sweep": sweep_positions(observation["points"]),
    }


def describe_choices(observation: dict[str, Tensor], waiting: Tensor) -> tuple[Tensor, Tensor]:
    """Features of pairs [B, vehicles, waiting, PAIR_FEATURES] and of tours [B, vehicles, TOUR_FEATURES]."""
    leg, assignment = observation["leg"], observation["assignment"]
    targets, vehicles = observation["insertion_costs"].shape[1:]
    left = waiting.shape[1]
    columns = waiting[:, None].expand(-1, vehicles, -1)
    cost = observation["insertion_costs"].mT.gather(2, columns) / leg
    reach = observation["tour_distances"].mT.gather(2, columns) / leg
    length = observation["tour_lengths"][..., None] / leg
    numbers = torch.arange(vehicles, device=cost.device)[:, None]
    holds = (assignment[:, None] == numbers).float()
    size = holds.sum(dim=2, keepdim=True)

    # Where the waiting targets are likely to go, and the lengths that this would lead to.
    likely = torch.softmax(-2 * (cost + reach), dim=1)
    expected = length + (likely * cost.clamp(max=1.0)).sum(dim=2, keepdim=True)
    nearby = holds.scatter(2, columns, likely) @ observation["closeness"]
    settled = holds @ observation["closeness"]
    sweep = observation["sweep"][:, None]
    middle = ((holds * sweep).sum(dim=2, keepdim=True) + (numbers + 0.5) / vehicles) / (size + 1)
    off_sector = (sweep.gather(2, columns[:, :1]) - middle).abs() * vehicles
    longest, still_to_come = length.amax(dim=1, keepdim=True), 1 + left / vehicles
    other_cost = _best_of_the_others(cost)
    pairs = [
        cost,
        other_cost,
        cost - other_cost,
        reach,
        reach - _best_of_the_others(reach),
        length + cost - longest,
        (length + cost - longest) / still_to_come,
        cost - cost.amin(dim=2, keepdim=True),
        2 * likely,
        3 * nearby.gather(2, columns),
        3 * settled.gather(2, columns),
        2 * off_sector,
        2 * (off_sector - _best_of_the_others(off_sector)).clamp(min=-2),
    ]
    surplus, expected_surplus = (x - x.mean(dim=1, keepdim=True) for x in (length, expected))
    tours = [
        surplus,
        surplus / still_to_come**0.5,
        expected_surplus,
        expected_surplus / still_to_come**0.5,
        2 * (size == 0),
        4 * size * vehicles / targets,
        2 * likely.mean(dim=2, keepdim=True) * vehicles,
        3 * observation["radius"][..., None] / leg,
        *(torch.full_like(size, value) for value in (3 * left / targets, 3 / still_to_come, 3 / vehicles)),
    ]
    of_tours = torch.cat(torch.broadcast_tensors(*tours), dim=-1)
    return _squashed(torch.stack(pairs, dim=-1)), _squashed(of_tours)


def _best_of_the_others(values: Tensor) -> Tensor:
    """For each vehicle, the least value among the other vehicles."""
    least = values.amin(dim=1, keepdim=True)
    is_least = values == least
    tied = is_least.sum(dim=1, keepdim=True) > 1
    second = torch.where(is_least, least + _FAR, values).amin(dim=1, keepdim=True)
    return torch.where(is_least & ~tied, second, least)


def _squashed(values: Tensor) -> Tensor:
    return values.sign() * values.abs().log1p()
