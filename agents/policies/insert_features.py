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
    "cost",  # of inserting the target into the vehicle's tour
    "others_cost",  # the least with any other vehicle
    "regret",  # the difference of those two
    "reach",  # the straight line to the tour
    "reach_regret",
    "overshoot",  # by how much the tour would then exceed the longest
    "overshoot_per_target",  # that the vehicle can still expect
    "above_cheapest",  # of the vehicle's insertions
    "likely",  # `_Scratch` explains this and the next three
    "nearby",
    "settled",
    "off_sector",
    "sector_regret",
)
TOUR_FEATURES = FeatureNames(
    "surplus",  # of its length over the mean
    "weighted_surplus",  # which counts more as fewer targets wait
    "expected_surplus",  # with the targets that each tour is likely to get
    "weighted_expected_surplus",
    "is_idle",
    "size",
    "likely_size",
    "radius",
    "share_waiting",
    "nearness_to_end",
    "fleet_share",
)
_FAR = 20.0  # in typical legs; any greater distance counts as this


class Choices(NamedTuple):
    """The features of one step's insertions."""

    waiting: Tensor  # [B, waiting]: the targets
    pairs: Tensor  # [B, vehicles, waiting, PAIR_FEATURES]
    tours: Tensor  # [B, vehicles, TOUR_FEATURES]


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return the typical leg, each target's closeness to every other, and its position in a sweep."""
    targets = observation["points"][:, 1:]
    leg = typical_leg(observation)
    distances = torch.cdist(targets, targets, compute_mode="donot_use_mm_for_euclid_dist")
    in_legs = (distances / leg[:, None, None]).clamp(max=_FAR)
    is_other = 1 - torch.eye(targets.shape[1], device=targets.device)
    closeness = torch.exp(-in_legs) * is_other
    return {
        "leg": leg,
        "closeness": closeness / (closeness.sum(dim=2, keepdim=True) + 1e-3),
        "sweep": sweep_positions(observation["points"]),
    }


@torch.compiler.disable
def describe_choices(observation: dict[str, Tensor]) -> Choices:
    """Return the features of the present step. The copies must have equally many waiting targets."""
    copies, _, vehicles = observation["insertion_costs"].shape
    is_waiting = observation["assignment"] < 0
    waiting = is_waiting.nonzero()[:, 1].view(copies, -1)
    waiting_count = waiting.shape[1]
    arrays = as_arrays(observation | {"waiting": waiting}, *_Observation._fields)

    by_pair = np.empty((_PAIR_ARRAYS, waiting_count, vehicles), np.float32)
    by_vehicle = np.empty((_VEHICLE_ARRAYS, vehicles), np.float32)
    scratch = _Scratch(*by_pair, *by_vehicle)

    pairs = np.empty((copies, vehicles, waiting_count, len(PAIR_FEATURES)), np.float32)
    tours = np.empty((copies, vehicles, len(TOUR_FEATURES)), np.float32)
    _describe(_Observation(*arrays), scratch, PAIR_FEATURES.records(pairs), TOUR_FEATURES.records(tours))
    return Choices(waiting, squashed(pairs, waiting.device), squashed(tours, waiting.device))


class _Observation(NamedTuple):
    """The entries of the observation that the kernel reads."""

    waiting: np.ndarray
    insertion_costs: np.ndarray
    tour_distances: np.ndarray
    tour_lengths: np.ndarray
    assignment: np.ndarray
    radius: np.ndarray
    leg: np.ndarray
    closeness: np.ndarray
    sweep: np.ndarray


class _Scratch(NamedTuple):
    """What the kernel works out about one copy: first arrays [waiting, vehicle], then arrays [vehicle]."""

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


_PAIR_ARRAYS = _Scratch._fields.index("length")
_VEHICLE_ARRAYS = len(_Scratch._fields) - _PAIR_ARRAYS


@hot_kernel
def _describe(observed: _Observation, scratch: _Scratch, pairs: np.ndarray, tours: np.ndarray) -> None:
    for copy in range(len(pairs)):
        _weigh_tours(observed, copy, scratch)
        _weigh_waiting(observed, copy, scratch)
        _weigh_neighbourhoods(observed, copy, scratch)
        _describe_pairs(scratch, pairs[copy])
        _describe_tours(observed, copy, scratch, tours[copy])


@inline_kernel
def _weigh_tours(observed: _Observation, copy: int, scratch: _Scratch) -> None:
    """Find each tour's length, size and middle."""
    vehicles = len(scratch.size)
    for vehicle in range(vehicles):
        length = observed.tour_lengths[copy, vehicle] / observed.leg[copy]
        scratch.length[vehicle] = length
        scratch.expected[vehicle] = length
        scratch.size[vehicle] = 0
        scratch.likely_size[vehicle] = 0
        scratch.middle[vehicle] = (vehicle + 0.5) / vehicles  # so that idle vehicles differ

    for target, assigned_to in enumerate(observed.assignment[copy]):
        if assigned_to >= 0:
            scratch.size[assigned_to] += 1
            scratch.middle[assigned_to] += observed.sweep[copy, target]
    for vehicle in range(vehicles):
        scratch.middle[vehicle] /= scratch.size[vehicle] + 1


@inline_kernel
def _weigh_waiting(observed: _Observation, copy: int, scratch: _Scratch) -> None:
    """Share each waiting target out among the tours, by a softmax that favours cheap and near ones."""
    vehicles = len(scratch.size)
    per_leg = 1 / observed.leg[copy]
    for row, target in enumerate(observed.waiting[copy]):
        cost = scratch.cost[row]
        reach = scratch.reach[row]
        likely = scratch.likely[row]

        least = np.inf
        for vehicle in range(vehicles):
            cost[vehicle] = observed.insertion_costs[copy, target, vehicle] * per_leg
            reach[vehicle] = observed.tour_distances[copy, target, vehicle] * per_leg
            from_middle = abs(observed.sweep[copy, target] - scratch.middle[vehicle])
            scratch.off_sector[row, vehicle] = from_middle * vehicles
            least = min(least, cost[vehicle] + reach[vehicle])

        total = 0.0
        for vehicle in range(vehicles):
            above_least = min(cost[vehicle] + reach[vehicle] - least, _FAR)
            likely[vehicle] = math.exp(np.float32(-2 * above_least))
            total += likely[vehicle]

        for vehicle in range(vehicles):
            likely[vehicle] /= total
            scratch.likely_size[vehicle] += likely[vehicle]
            scratch.expected[vehicle] += likely[vehicle] * min(cost[vehicle], 1.0)


@inline_kernel
def _weigh_neighbourhoods(observed: _Observation, copy: int, scratch: _Scratch) -> None:
    """Find the share of each waiting target's neighbourhood that each vehicle has, and is likely to get."""
    waiting = observed.waiting[copy]
    assignment = observed.assignment[copy]
    for row, target in enumerate(waiting):
        closeness = observed.closeness[copy, target]
        settled = scratch.settled[row]
        for vehicle in range(len(settled)):
            settled[vehicle] = 0
        for other in range(len(assignment)):
            if assignment[other] >= 0:
                # An unsigned index spares numba's check for a negative one.
                settled[np.uint64(assignment[other])] += closeness[other]

        for vehicle in range(len(settled)):
            nearby = settled[vehicle]
            for other in range(len(waiting)):
                nearby += scratch.likely[other, vehicle] * item(closeness, waiting[other])
            scratch.nearby[row, vehicle] = nearby


@inline_kernel
def _least_of_the_others(values: np.ndarray, vehicle: int) -> float:
    least = values[vehicle] + _FAR
    for other in range(len(values)):
        if other != vehicle:
            least = min(least, values[other])
    return least


@inline_kernel
def _describe_pairs(scratch: _Scratch, pairs: np.ndarray) -> None:
    waiting_count, vehicles = scratch.cost.shape
    longest = 0.0
    for length in scratch.length:
        longest = max(longest, length)

    for vehicle in range(vehicles):
        cheapest = np.inf
        for row in range(waiting_count):
            cheapest = min(cheapest, scratch.cost[row, vehicle])
        for row in range(waiting_count):
            cost = scratch.cost[row, vehicle]
            others_cost = _least_of_the_others(scratch.cost[row], vehicle)
            reach = scratch.reach[row, vehicle]
            off_sector = scratch.off_sector[row, vehicle]
            overshoot = scratch.length[vehicle] + cost - longest
            others_reach = _least_of_the_others(scratch.reach[row], vehicle)
            others_off_sector = _least_of_the_others(scratch.off_sector[row], vehicle)

            pair = pairs[vehicle, row]
            pair.cost = cost
            pair.others_cost = others_cost
            pair.regret = cost - others_cost
            pair.reach = reach
            pair.reach_regret = reach - others_reach
            pair.overshoot = overshoot
            pair.overshoot_per_target = overshoot / (1 + waiting_count / vehicles)
            pair.above_cheapest = cost - cheapest
            pair.likely = 2 * scratch.likely[row, vehicle]
            pair.nearby = 3 * scratch.nearby[row, vehicle]
            pair.settled = 3 * scratch.settled[row, vehicle]
            pair.off_sector = 2 * off_sector
            pair.sector_regret = 2 * max(off_sector - others_off_sector, -2)


@inline_kernel
def _describe_tours(observed: _Observation, copy: int, scratch: _Scratch, tours: np.ndarray) -> None:
    waiting_count, vehicles = scratch.cost.shape
    targets = observed.assignment.shape[1]
    still_to_come = 1 + waiting_count / vehicles
    mean_length = 0.0
    mean_expected = 0.0
    for vehicle in range(vehicles):
        mean_length += scratch.length[vehicle] / vehicles
        mean_expected += scratch.expected[vehicle] / vehicles

    for vehicle in range(vehicles):
        surplus = scratch.length[vehicle] - mean_length
        expected_surplus = scratch.expected[vehicle] - mean_expected
        size = scratch.size[vehicle]
        tour = tours[vehicle]
        tour.surplus = surplus
        tour.weighted_surplus = surplus / math.sqrt(still_to_come)
        tour.expected_surplus = expected_surplus
        tour.weighted_expected_surplus = expected_surplus / math.sqrt(still_to_come)
        tour.is_idle = 2 if size == 0 else 0
        tour.size = 4 * size * vehicles / targets
        tour.likely_size = 2 * scratch.likely_size[vehicle] * vehicles / waiting_count
        tour.radius = 3 * observed.radius[copy, 0] / observed.leg[copy]
        tour.share_waiting = 3 * waiting_count / targets
        tour.nearness_to_end = 3 / still_to_come
        tour.fleet_share = 3 / vehicles
