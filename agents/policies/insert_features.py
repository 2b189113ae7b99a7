"""What an insertion policy knows about each pair of a vehicle and a waiting target.

Lengths are in typical legs, and vehicles are compared only with each other, so any fleet size looks alike.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from .encoder import sweep_positions
from .instance_features import FeatureNames, as_arrays, squashed, typical_leg

PAIR_FEATURES = FeatureNames(
    *("cost", "others_cost", "regret", "reach", "reach_regret", "overshoot", "overshoot_per_target"),
    *("above_cheapest", "likely", "nearby", "settled", "off_sector", "sector_regret"),
)
TOUR_FEATURES = FeatureNames(
    *("surplus", "weighted_surplus", "expected_surplus", "weighted_expected_surplus", "is_idle", "size"),
    *("likely_size", "radius", "share_waiting", "nearness_to_end", "fleet_share"),
)
_FAR = 20.0


class Choices(NamedTuple):
    waiting: Tensor  # [B, waiting]: the targets
    pairs: Tensor  # [B, vehicles, waiting, PAIR_FEATURES]
    tours: Tensor  # [B, vehicles, TOUR_FEATURES]


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    targets = observation["points"][:, 1:]
    leg = typical_leg(observation)
    between = torch.cdist(targets, targets, compute_mode="donot_use_mm_for_euclid_dist")
    others = 1 - torch.eye(targets.shape[1], device=targets.device)
    closeness = torch.exp(-(between / leg[:, None, None]).clamp(max=_FAR)) * others
    return {
        "leg": leg,
        "closeness": closeness / (closeness.sum(dim=2, keepdim=True) + 1e-3),
        "sweep": sweep_positions(observation["points"]),
    }


@torch.compiler.disable
def describe_choices(observation: dict[str, Tensor]) -> Choices:
    """The copies must have equally many waiting targets."""
    copies, _, vehicles = observation["insertion_costs"].shape
    waiting = (observation["assignment"] < 0).nonzero()[:, 1].view(copies, -1)
    left = waiting.shape[1]
    seen = _Seen(*as_arrays(observation | {"waiting": waiting}, *_Seen._fields))
    pairs = np.empty((copies, vehicles, left, len(PAIR_FEATURES)), np.float32)
    tours = np.empty((copies, vehicles, len(TOUR_FEATURES)), np.float32)
    work = _Work(*np.empty((6, left, vehicles), np.float32), *np.empty((5, vehicles), np.float32))
    _describe(seen, work, PAIR_FEATURES.records(pairs), TOUR_FEATURES.records(tours))
    return Choices(waiting, squashed(pairs, waiting.device), squashed(tours, waiting.device))


class _Seen(NamedTuple):
    """Entries of the observation."""

    waiting: np.ndarray
    insertion_costs: np.ndarray
    tour_distances: np.ndarray
    tour_lengths: np.ndarray
    assignment: np.ndarray
    radius: np.ndarray
    leg: np.ndarray
    closeness: np.ndarray
    sweep: np.ndarray


class _Work(NamedTuple):
    """About one copy. The first six are [waiting, vehicle], and the others [vehicle]."""

    cost: np.ndarray
    reach: np.ndarray  # the straight line to the tour
    off_sector: np.ndarray  # how far around the depot the target is from the tour's middle, in sectors
    likely: np.ndarray  # a rough chance that the vehicle gets the target
    settled: np.ndarray  # the share of the target's neighbourhood that the vehicle has
    nearby: np.ndarray  # and that it is likely to have in the end
    length: np.ndarray
    expected: np.ndarray  # the length with the targets that it is likely to get
    likely_size: np.ndarray  # how many those are
    size: np.ndarray
    middle: np.ndarray  # of its targets' places in the sweep


@hot_kernel
def _describe(seen: _Seen, work: _Work, pairs: np.ndarray, tours: np.ndarray) -> None:
    for copy in range(len(pairs)):
        _weigh_tours(seen, copy, work)
        _weigh_waiting(seen, copy, work)
        _weigh_neighbourhoods(seen, copy, work)
        _describe_pairs(work, pairs[copy])
        _describe_tours(seen, copy, work, tours[copy])


@inline_kernel
def _weigh_tours(seen: _Seen, copy: int, work: _Work) -> None:
    vehicles = len(work.size)
    for vehicle in range(vehicles):
        work.length[vehicle] = work.expected[vehicle] = seen.tour_lengths[copy, vehicle] / seen.leg[copy]
        work.size[vehicle] = work.likely_size[vehicle] = 0
        work.middle[vehicle] = (vehicle + 0.5) / vehicles  # so that idle vehicles differ
    for target, owner in enumerate(seen.assignment[copy]):
        if owner >= 0:
            work.size[owner] += 1
            work.middle[owner] += seen.sweep[copy, target]
    for vehicle in range(vehicles):
        work.middle[vehicle] /= work.size[vehicle] + 1


@inline_kernel
def _weigh_waiting(seen: _Seen, copy: int, work: _Work) -> None:
    """Each target is shared out by a softmax that favours cheap and near tours."""
    vehicles = len(work.size)
    per_leg = 1 / seen.leg[copy]
    for row, target in enumerate(seen.waiting[copy]):
        cost = work.cost[row]
        reach = work.reach[row]
        likely = work.likely[row]
        least = np.inf
        total = 0.0
        for vehicle in range(vehicles):
            cost[vehicle] = seen.insertion_costs[copy, target, vehicle] * per_leg
            reach[vehicle] = seen.tour_distances[copy, target, vehicle] * per_leg
            work.off_sector[row, vehicle] = abs(seen.sweep[copy, target] - work.middle[vehicle]) * vehicles
            least = min(least, cost[vehicle] + reach[vehicle])
        for vehicle in range(vehicles):
            likely[vehicle] = math.exp(np.float32(-2 * min(cost[vehicle] + reach[vehicle] - least, _FAR)))
            total += likely[vehicle]
        for vehicle in range(vehicles):
            likely[vehicle] /= total
            work.likely_size[vehicle] += likely[vehicle]
            work.expected[vehicle] += likely[vehicle] * min(cost[vehicle], 1.0)


@inline_kernel
def _weigh_neighbourhoods(seen: _Seen, copy: int, work: _Work) -> None:
    waiting = seen.waiting[copy]
    owners = seen.assignment[copy]
    for row, target in enumerate(waiting):
        closeness = seen.closeness[copy, target]
        settled = work.settled[row]
        for vehicle in range(len(settled)):
            settled[vehicle] = 0
        for other in range(len(owners)):
            if owners[other] >= 0:
                settled[np.uint64(owners[other])] += closeness[other]
        for vehicle in range(len(settled)):
            nearby = settled[vehicle]
            for other in range(len(waiting)):
                nearby += work.likely[other, vehicle] * item(closeness, waiting[other])
            work.nearby[row, vehicle] = nearby


@inline_kernel
def _least_of_the_others(values: np.ndarray, vehicle: int) -> float:
    least = values[vehicle] + _FAR
    for other in range(len(values)):
        if other != vehicle:
            least = min(least, values[other])
    return least


@inline_kernel
def _describe_pairs(work: _Work, pairs: np.ndarray) -> None:
    left, vehicles = work.cost.shape
    longest = 0.0
    for length in work.length:
        longest = max(longest, length)
    for vehicle in range(vehicles):
        cheapest = np.inf
        for row in range(left):
            cheapest = min(cheapest, work.cost[row, vehicle])
        for row in range(left):
            cost = work.cost[row, vehicle]
            others_cost = _least_of_the_others(work.cost[row], vehicle)
            reach = work.reach[row, vehicle]
            off_sector = work.off_sector[row, vehicle]
            overshoot = work.length[vehicle] + cost - longest
            pair = pairs[vehicle, row]
            pair.cost = cost
            pair.others_cost = others_cost
            pair.regret = cost - others_cost
            pair.reach = reach
            pair.reach_regret = reach - _least_of_the_others(work.reach[row], vehicle)
            pair.overshoot = overshoot
            pair.overshoot_per_target = overshoot / (1 + left / vehicles)
            pair.above_cheapest = cost - cheapest
            pair.likely = 2 * work.likely[row, vehicle]
            pair.nearby = 3 * work.nearby[row, vehicle]
            pair.settled = 3 * work.settled[row, vehicle]
            pair.off_sector = 2 * off_sector
            pair.sector_regret = 2 * max(off_sector - _least_of_the_others(work.off_sector[row], vehicle), -2)


@inline_kernel
def _describe_tours(seen: _Seen, copy: int, work: _Work, tours: np.ndarray) -> None:
    left, vehicles = work.cost.shape
    targets = seen.assignment.shape[1]
    still_to_come = 1 + left / vehicles
    mean_length = 0.0
    mean_expected = 0.0
    for vehicle in range(vehicles):
        mean_length += work.length[vehicle] / vehicles
        mean_expected += work.expected[vehicle] / vehicles
    for vehicle in range(vehicles):
        surplus = work.length[vehicle] - mean_length
        expected_surplus = work.expected[vehicle] - mean_expected
        size = work.size[vehicle]
        tour = tours[vehicle]
        tour.surplus = surplus
        tour.weighted_surplus = surplus / math.sqrt(still_to_come)
        tour.expected_surplus = expected_surplus
        tour.weighted_expected_surplus = expected_surplus / math.sqrt(still_to_come)
        tour.is_idle = 2 * (size == 0)
        tour.size = 4 * size * vehicles / targets
        tour.likely_size = 2 * work.likely_size[vehicle] * vehicles / left
        tour.radius = 3 * seen.radius[copy, 0] / seen.leg[copy]
        tour.share_waiting = 3 * left / targets
        tour.nearness_to_end = 3 / still_to_come
        tour.fleet_share = 3 / vehicles
