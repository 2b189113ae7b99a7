"""What the route policy knows about each waiting target, and about the open tour.

Lengths are in typical legs, and directions are measured from the vehicle's own bearing from the depot. So the
features are the same for any units, and for every rotation of the instance. A reflection reverses the sweep.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...core.compiled.jit import hot_kernel, inline_kernel
from .encoder import nearest_neighbours, sweep_positions
from .instance_features import FeatureNames, as_arrays, squashed, typical_leg

TARGET_FEATURES = FeatureNames(
    *("leg_cost", "above_cheapest", "distance", "turning", "reach", "share_of_farthest", "outward"),
    *("bearing_cosine", "bearing_sine", "leg_sine", "overshoot", "sweep_rank", "beyond_sector"),
    *("nearest", "second_nearest", "onward", "crowd", "crowd_ahead", "share_waiting"),
)
TOUR_FEATURES = FeatureNames(
    *("flown", "share_home", "turning_home", "surplus", "overshoot", "way_home", "closed_surplus"),
    *("farthest_surplus", "fleet_share", "is_last", "is_empty", "radius", "nearness_to_end"),
    *("size_surplus", "above_closed"),
)
_NEIGHBOURS = 12
_FAR = 4.0  # a neighbour beyond this is as good as none


class Choices(NamedTuple):
    """Copies with fewer waiting targets than others are padded with row 0 and zeros."""

    rows: Tensor  # [B, waiting], in the order of the sweep
    targets: Tensor  # [B, waiting, TARGET_FEATURES]
    tour: Tensor  # [B, TOUR_FEATURES]


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    points = observation["points"]
    leg = typical_leg(observation)
    places = points / leg[:, None, None]
    neighbours = nearest_neighbours(points, _NEIGHBOURS)
    offsets = places[torch.arange(len(points))[:, None, None], neighbours] - places[:, :, None]
    gaps = offsets.norm(dim=3, keepdim=True)
    edges = torch.cat([offsets / gaps.clamp(min=1e-6), gaps, torch.exp(-gaps.clamp(max=20))], dim=3)
    sweep = 1 + sweep_positions(points).argsort(dim=1)
    return {"leg": leg, "places": places, "neighbours": neighbours.int(), "edges": edges, "sweep": sweep}


@torch.compiler.disable
def describe_choices(observation: dict[str, Tensor]) -> Choices:
    seen = _Seen(*as_arrays(observation, *_Seen._fields))
    copies = len(seen.leg)
    most_waiting = max(1, int(seen.action_mask[:, 1:].sum(axis=1).max()))
    rows = np.zeros((copies, most_waiting), np.int64)
    targets = np.zeros((copies, most_waiting, len(TARGET_FEATURES)), np.float32)
    tour = np.empty((copies, len(TOUR_FEATURES)), np.float32)
    _describe(seen, rows, TARGET_FEATURES.records(targets), TOUR_FEATURES.records(tour))
    device = observation["leg"].device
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
    edges: np.ndarray  # to each of those: the direction's x and y, the distance, and the closeness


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
    """Return a unit vector, or zero, and the length."""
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
    places = seen.places[copy]
    per_leg = 1 / seen.leg[copy]
    vehicle = seen.vehicle[copy, 0]
    position = seen.position[copy, 0]
    flown = seen.flown[copy, 0] * per_leg
    way_home = seen.leg_costs[copy, 0] * per_leg
    vehicles_left = seen.tour_lengths.shape[1] - vehicle
    size = 0
    for owner in seen.assignment[copy]:
        if owner == vehicle:
            size += 1
    longest = 0.0
    for closed in range(vehicle):
        longest = max(longest, seen.tour_lengths[copy, closed] * per_leg)
    farthest = 1e-6
    for row in waiting:
        farthest = max(farthest, _direction(places[row, 0], places[row, 1])[2])
    fair_share = (flown + way_home + len(waiting) + farthest * (vehicles_left - 1)) / vehicles_left
    aim = max(fair_share, longest, 2 * farthest, 1.0)
    x, y = places[position, 0], places[position, 1]
    return _Tour(x, y, flown, way_home, vehicles_left, size, longest, farthest, fair_share, aim)


@inline_kernel
def _describe_targets(seen: _Seen, copy: int, waiting: np.ndarray, tour: _Tour, targets: np.ndarray) -> None:
    places = seen.places[copy]
    per_leg = 1 / seen.leg[copy]
    out_x, out_y, from_home = _direction(tour.x, tour.y)
    sector = (tour.size + len(waiting)) / tour.vehicles_left  # a fair number of targets
    cheapest = np.inf
    for row in waiting:
        cheapest = min(cheapest, seen.leg_costs[copy, row] * per_leg)
    for rank, row in enumerate(waiting):
        cost = seen.leg_costs[copy, row] * per_leg
        x, y, reach = _direction(places[row, 0], places[row, 1])
        ahead_x, ahead_y, distance = _direction(places[row, 0] - tour.x, places[row, 1] - tour.y)
        target = targets[rank]
        target.leg_cost = cost
        target.above_cheapest = cost - cheapest
        target.distance = distance
        target.turning = 2 * (cost - distance)
        target.reach = 3 * reach / tour.aim
        target.share_of_farthest = 3 * reach / tour.farthest
        target.outward = reach - from_home
        target.bearing_cosine = 2 * (x * out_x + y * out_y)
        target.bearing_sine = 4 * (out_x * y - out_y * x)
        target.leg_sine = 2 * (out_x * ahead_y - out_y * ahead_x)
        target.overshoot = 6 * ((tour.flown + cost + reach) / tour.aim - 1)
        target.sweep_rank = 4 * (rank + 0.5) / sector
        target.beyond_sector = 6 * ((tour.size + rank + 0.5) / sector - 1)
        _describe_neighbourhood(seen, copy, row, (ahead_x, ahead_y), seen.radius[copy, 0] * per_leg, target)


@inline_kernel
def _describe_tour(tour: _Tour, left: int, radius: float, features: Any) -> None:
    from_home = _direction(tour.x, tour.y)[2]
    length = tour.flown + tour.way_home
    features.flown = 4 * tour.flown / tour.aim
    features.share_home = 6 * tour.way_home / tour.aim
    features.turning_home = 2 * (tour.way_home - from_home)
    features.surplus = (length - tour.fair_share) / 2
    features.overshoot = 6 * (length / tour.aim - 1)
    features.way_home = tour.way_home
    features.farthest_surplus = 6 * (2 * tour.farthest - tour.fair_share) / tour.aim
    features.fleet_share = 3 / tour.vehicles_left
    features.is_last = 2.0 * (tour.vehicles_left == 1)
    features.is_empty = 2.0 * (tour.size == 0)
    features.radius = 3 * radius
    features.nearness_to_end = 6 / (2 + left / tour.vehicles_left)
    features.size_surplus = 6 * (tour.size * tour.vehicles_left / (tour.size + left + 1e-6) - 1)
    features.closed_surplus = features.above_closed = 0
    if tour.longest_closed > 0:
        features.closed_surplus = 6 * (tour.longest_closed - tour.fair_share) / tour.aim
        features.above_closed = 6 * (length - tour.longest_closed) / tour.aim


@inline_kernel
def _describe_neighbourhood(
    seen: _Seen, copy: int, row: int, ahead: tuple[float, float], radius: float, target: Any
) -> None:
    """Say how alone the target is among those that wait, and how well a tour could go on from it."""
    nearest = second = onward = _FAR
    crowd = crowd_ahead = everyone = 0.0
    for rank in range(seen.neighbours.shape[2]):
        neighbour = seen.neighbours[copy, row, rank]
        edge = seen.edges[copy, row, rank]
        gap = edge[2]
        closeness = edge[3]
        everyone += closeness
        if neighbour > 0 and seen.action_mask[copy, neighbour]:
            cosine = edge[0] * ahead[0] + edge[1] * ahead[1]
            second = min(second, max(nearest, gap))
            nearest = min(nearest, gap)
            onward = min(onward, gap + 2 * radius * (1 - cosine))
            crowd += closeness
            crowd_ahead += closeness * cosine
    target.nearest = nearest
    target.second_nearest = second
    target.onward = onward
    target.crowd = crowd
    target.crowd_ahead = 2 * crowd_ahead
    target.share_waiting = 3 * crowd / (everyone + 1e-3)
