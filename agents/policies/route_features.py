"""What the route policy knows about each waiting target, and about the open tour.

Lengths are in typical legs, and directions are measured from the vehicle's own bearing from the depot. So the
features are the same for any units, and for every rotation of the instance. A reflection reverses the sweep.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...core.compiled.jit import hot_kernel, inline_kernel
from .encoder import nearest_neighbours, sweep_positions
from .instance_features import as_arrays, squashed, typical_leg

TARGET_FEATURES = 19
TOUR_FEATURES = 15
LEG_COST = 0  # its place among a target's features
_NEIGHBOURS = 12
_FAR = 4.0  # a neighbour beyond this is as good as none


class Choices(NamedTuple):
    """Copies with fewer waiting targets than others are padded with row 0 and zeros."""

    rows: Tensor  # [B, waiting], in the order of the sweep
    targets: Tensor  # [B, waiting, TARGET_FEATURES]
    tour: Tensor  # [B, TOUR_FEATURES]


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    points, leg = observation["points"], typical_leg(observation)
    places, neighbours = points / leg[:, None, None], nearest_neighbours(points, _NEIGHBOURS)
    offsets = places[torch.arange(len(points))[:, None, None], neighbours] - places[:, :, None]
    gaps = offsets.norm(dim=3, keepdim=True)
    ways = torch.cat([offsets / gaps.clamp(min=1e-6), gaps, torch.exp(-gaps.clamp(max=20))], dim=3)
    sweep = 1 + sweep_positions(points).argsort(dim=1)
    return {"leg": leg, "places": places, "neighbours": neighbours.int(), "ways": ways, "sweep": sweep}


def describe_choices(observation: dict[str, Tensor]) -> Choices:
    seen, device = _Seen(*as_arrays(observation, *_Seen._fields)), observation["leg"].device
    copies, most = len(seen.leg), max(1, int(seen.action_mask[:, 1:].sum(axis=1).max()))
    rows, targets = np.zeros((copies, most), np.int64), np.zeros((copies, most, TARGET_FEATURES), np.float32)
    tour = np.empty((copies, TOUR_FEATURES), np.float32)
    _describe(seen, rows, targets, tour)
    return Choices(torch.from_numpy(rows).to(device), squashed(targets, device), squashed(tour, device))


class _Seen(NamedTuple):
    """Entries of the observation."""

    action_mask: np.ndarray
    assignment: np.ndarray
    leg_costs: np.ndarray
    tour_lengths: np.ndarray
    vehicle: np.ndarray
    position: np.ndarray
    flown: np.ndarray
    radius: np.ndarray
    leg: np.ndarray
    sweep: np.ndarray  # the targets' rows, counter-clockwise around the depot
    places: np.ndarray  # the points, in legs
    neighbours: np.ndarray  # [copy, row, nearest first]
    ways: np.ndarray  # to each of those: the direction's x and y, the distance, and the closeness


@hot_kernel
def _describe(seen: _Seen, rows: np.ndarray, targets: np.ndarray, tours: np.ndarray) -> None:
    for copy in range(len(rows)):
        left = 0
        for row in seen.sweep[copy]:
            if seen.action_mask[copy, row]:
                rows[copy, left] = row
                left += 1
        tour = _open_tour(seen, copy, rows[copy, :left])
        _describe_targets(seen, copy, rows[copy, :left], tour, targets[copy])
        _describe_tour(tour, left, seen.radius[copy, 0] / seen.leg[copy], tours[copy])


@inline_kernel
def _direction(x: float, y: float) -> tuple[float, float, float]:
    """A unit vector, or zero, and the length."""
    length = math.sqrt(x * x + y * y)
    inverse = 1 / max(length, 1e-6)
    return x * inverse, y * inverse, length


class _Tour(NamedTuple):
    """The open tour, in legs."""

    x: float
    y: float
    flown: float
    way_home: float
    vehicles_left: int
    size: int
    longest_closed: float
    farthest: float  # of the waiting targets, from the depot
    fair_share: float  # of the length to come, if each leg is a typical one
    aim: float  # a guess of the makespan


@inline_kernel
def _open_tour(seen: _Seen, copy: int, waiting: np.ndarray) -> _Tour:
    places, per_leg, vehicle = seen.places[copy], 1 / seen.leg[copy], seen.vehicle[copy, 0]
    x, y = places[seen.position[copy, 0], 0], places[seen.position[copy, 0], 1]
    flown, way_home = seen.flown[copy, 0] * per_leg, seen.leg_costs[copy, 0] * per_leg
    vehicles_left, size, longest, farthest = seen.tour_lengths.shape[1] - vehicle, 0, 0.0, 1e-6
    for owner in seen.assignment[copy]:
        size += owner == vehicle
    for closed in range(vehicle):
        longest = max(longest, seen.tour_lengths[copy, closed] * per_leg)
    for row in waiting:
        farthest = max(farthest, _direction(places[row, 0], places[row, 1])[2])
    fair_share = (flown + way_home + len(waiting) + farthest * (vehicles_left - 1)) / vehicles_left
    aim = max(fair_share, longest, 2 * farthest, 1.0)
    return _Tour(x, y, flown, way_home, vehicles_left, size, longest, farthest, fair_share, aim)


@inline_kernel
def _describe_targets(seen: _Seen, copy: int, waiting: np.ndarray, tour: _Tour, targets: np.ndarray) -> None:
    places, per_leg, cheapest = seen.places[copy], 1 / seen.leg[copy], np.inf
    out_x, out_y, from_home = _direction(tour.x, tour.y)
    sector = (tour.size + len(waiting)) / tour.vehicles_left  # a fair number of targets
    for row in waiting:
        cheapest = min(cheapest, seen.leg_costs[copy, row] * per_leg)
    for rank, row in enumerate(waiting):
        own, cost = targets[rank], seen.leg_costs[copy, row] * per_leg
        x, y, reach = _direction(places[row, 0], places[row, 1])
        ahead_x, ahead_y, distance = _direction(places[row, 0] - tour.x, places[row, 1] - tour.y)
        own[LEG_COST], own[1], own[2], own[3] = cost, cost - cheapest, distance, 2 * (cost - distance)
        own[4], own[5], own[6] = 3 * reach / tour.aim, 3 * reach / tour.farthest, reach - from_home
        own[7], own[8] = 2 * (x * out_x + y * out_y), 4 * (out_x * y - out_y * x)
        own[9] = 2 * (out_x * ahead_y - out_y * ahead_x)
        own[10] = 6 * ((tour.flown + cost + reach) / tour.aim - 1)
        own[11], own[12] = 4 * (rank + 0.5) / sector, 6 * ((tour.size + rank + 0.5) / sector - 1)
        _describe_neighbourhood(seen, copy, row, (ahead_x, ahead_y), seen.radius[copy, 0] * per_leg, own[13:])


@inline_kernel
def _describe_tour(tour: _Tour, left: int, radius: float, own: np.ndarray) -> None:
    from_home, length, aim = _direction(tour.x, tour.y)[2], tour.flown + tour.way_home, tour.aim
    own[0], own[1], own[2] = 4 * tour.flown / aim, 6 * tour.way_home / aim, 2 * (tour.way_home - from_home)
    own[3], own[4], own[5] = (length - tour.fair_share) / 2, 6 * (length / aim - 1), tour.way_home
    own[6] = 6 * (tour.longest_closed - tour.fair_share) / aim * (tour.longest_closed > 0)
    own[7], own[8] = 6 * (2 * tour.farthest - tour.fair_share) / aim, 3 / tour.vehicles_left
    own[9], own[10], own[11] = 2.0 * (tour.vehicles_left == 1), 2.0 * (tour.size == 0), 3 * radius
    own[12] = 6 / (2 + left / tour.vehicles_left)
    own[13] = 6 * (tour.size * tour.vehicles_left / (tour.size + left + 1e-6) - 1)
    own[14] = 6 * (length - tour.longest_closed) / aim * (tour.longest_closed > 0)


@inline_kernel
def _describe_neighbourhood(
    seen: _Seen, copy: int, row: int, ahead: tuple[float, float], radius: float, features: np.ndarray
) -> None:
    """How alone the target is among those that wait, and how well a tour could go on from it."""
    nearest = second = onward = _FAR
    crowd = crowd_ahead = everyone = 0.0
    for rank in range(seen.neighbours.shape[2]):
        neighbour, way = seen.neighbours[copy, row, rank], seen.ways[copy, row, rank]
        everyone += way[3]
        if neighbour > 0 and seen.action_mask[copy, neighbour]:
            cosine, gap = way[0] * ahead[0] + way[1] * ahead[1], way[2]
            nearest, second = min(nearest, gap), min(second, max(nearest, gap))
            onward = min(onward, gap + 2 * radius * (1 - cosine))
            crowd, crowd_ahead = crowd + way[3], crowd_ahead + way[3] * cosine
    features[0], features[1], features[2] = nearest, second, onward
    features[3], features[4], features[5] = crowd, 2 * crowd_ahead, 3 * crowd / (everyone + 1e-3)
