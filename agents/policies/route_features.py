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
from .instance_features import FeatureNames, as_arrays, points_at, squashed, typical_leg

TARGET_FEATURES = FeatureNames(
    "leg_cost",
    "above_cheapest",  # of the legs to the waiting targets
    "distance",  # the straight line from the vehicle
    "turning",  # what the leg adds to that
    "reach",  # the straight line from the depot
    "share_of_farthest",
    "outward",  # how much further from the depot it is than the vehicle
    "bearing_cosine",  # of the angle at the depot between the vehicle and the target
    "bearing_sine",
    "leg_sine",
    "overshoot",  # of the guessed makespan, if the tour went home from there
    "sweep_rank",
    "beyond_sector",  # which is the vehicle's fair part of the sweep
    "nearest",  # the distance to a neighbour that waits
    "second_nearest",
    "onward",  # a guess of the best next leg, with its turn
    "crowd",  # the closeness of the neighbours that wait
    "crowd_ahead",
    "share_waiting",  # of its neighbourhood
)
TOUR_FEATURES = FeatureNames(
    "flown",
    "share_home",  # the leg home, as a share of the guessed makespan
    "turning_home",
    "surplus",  # of its length over its fair share
    "overshoot",  # of the guessed makespan
    "leg_home",
    "closed_surplus",  # of the longest closed tour over the fair share
    "farthest_surplus",  # of a flight to the farthest waiting target and back
    "fleet_share",
    "is_last",
    "is_empty",
    "radius",
    "nearness_to_end",
    "size_surplus",  # of its number of targets over a fair one
    "above_closed",  # its length over that of the longest closed tour
)
_NEIGHBOURS = 12
_FAR = 4.0  # a neighbour beyond this is as good as none
_EDGE_X, _EDGE_Y, _EDGE_DISTANCE, _EDGE_CLOSENESS = range(4)


class Choices(NamedTuple):
    """The features of one step. Copies with fewer waiting targets are padded with row 0 and zeros."""

    rows: Tensor  # [B, waiting], in the order of the sweep
    targets: Tensor  # [B, waiting, TARGET_FEATURES]
    tour: Tensor  # [B, TOUR_FEATURES]


def describe_instance(observation: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return the entries of `_Observation` that stay the same through an episode."""
    points = observation["points"]
    leg = typical_leg(observation)
    places = points / leg[:, None, None]

    neighbours = nearest_neighbours(points, _NEIGHBOURS)
    offsets = points_at(places, neighbours) - places[:, :, None]
    distances = offsets.norm(dim=3, keepdim=True)
    directions = offsets / distances.clamp(min=1e-6)
    closeness = torch.exp(-distances.clamp(max=20))
    return {
        "leg": leg,
        "places": places,
        "neighbours": neighbours.int(),
        "edges": torch.cat([directions, distances, closeness], dim=3),
        "sweep": 1 + sweep_positions(points).argsort(dim=1),
    }


@torch.compiler.disable
def describe_choices(observation: dict[str, Tensor]) -> Choices:
    """Return the features of the present step."""
    observed = _Observation(*as_arrays(observation, *_Observation._fields))
    copies = len(observed.leg)
    waiting_counts = observed.action_mask[:, 1:].sum(axis=1)
    most_waiting = max(1, int(waiting_counts.max()))

    rows = np.zeros((copies, most_waiting), np.int64)
    targets = np.zeros((copies, most_waiting, len(TARGET_FEATURES)), np.float32)
    tour = np.empty((copies, len(TOUR_FEATURES)), np.float32)
    _describe(observed, rows, TARGET_FEATURES.records(targets), TOUR_FEATURES.records(tour))

    device = observation["leg"].device
    return Choices(torch.from_numpy(rows).to(device), squashed(targets, device), squashed(tour, device))


class _Observation(NamedTuple):
    """The entries of the observation that the kernel reads."""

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
def _describe(observed: _Observation, rows: np.ndarray, targets: np.ndarray, tours: np.ndarray) -> None:
    for copy in range(len(rows)):
        waiting_count = 0
        for row in observed.sweep[copy]:
            if observed.action_mask[copy, row]:
                rows[copy, waiting_count] = row
                waiting_count += 1
        waiting = rows[copy, :waiting_count]

        tour = _open_tour(observed, copy, waiting)
        _describe_targets(observed, copy, waiting, tour, targets[copy])
        radius = observed.radius[copy, 0] / observed.leg[copy]
        _describe_tour(tour, waiting_count, radius, tours[copy])


@inline_kernel
def _direction(x: float, y: float) -> tuple[float, float, float]:
    """Return a unit vector, or zero, and the length."""
    length = math.sqrt(x * x + y * y)
    inverse = 1 / max(length, 1e-6)
    return x * inverse, y * inverse, length


class _OpenTour(NamedTuple):
    """The open tour, in legs."""

    x: float
    y: float
    flown: float
    leg_home: float
    vehicles_left: int
    size: int
    longest_closed: float
    farthest: float  # of the waiting targets, from the depot
    fair_share: float  # of the length to come, if each leg is a typical one
    guessed_makespan: float


@inline_kernel
def _open_tour(observed: _Observation, copy: int, waiting: np.ndarray) -> _OpenTour:
    places = observed.places[copy]
    per_leg = 1 / observed.leg[copy]
    vehicle = observed.vehicle[copy, 0]
    position = observed.position[copy, 0]
    flown = observed.flown[copy, 0] * per_leg
    leg_home = observed.leg_costs[copy, 0] * per_leg
    vehicles_left = observed.tour_lengths.shape[1] - vehicle

    size = 0
    for assigned_to in observed.assignment[copy]:
        if assigned_to == vehicle:
            size += 1
    longest = 0.0
    for closed in range(vehicle):
        longest = max(longest, observed.tour_lengths[copy, closed] * per_leg)
    farthest = 1e-6
    for row in waiting:
        _, _, reach = _direction(places[row, 0], places[row, 1])
        farthest = max(farthest, reach)

    fair_share = (flown + leg_home + len(waiting) + farthest * (vehicles_left - 1)) / vehicles_left
    guessed_makespan = max(fair_share, longest, 2 * farthest, 1.0)
    x, y = places[position, 0], places[position, 1]
    return _OpenTour(
        x, y, flown, leg_home, vehicles_left, size, longest, farthest, fair_share, guessed_makespan
    )


@inline_kernel
def _describe_targets(
    observed: _Observation, copy: int, waiting: np.ndarray, tour: _OpenTour, targets: np.ndarray
) -> None:
    places = observed.places[copy]
    per_leg = 1 / observed.leg[copy]
    out_x, out_y, from_home = _direction(tour.x, tour.y)
    sector = (tour.size + len(waiting)) / tour.vehicles_left  # a fair number of targets
    cheapest = np.inf
    for row in waiting:
        cheapest = min(cheapest, observed.leg_costs[copy, row] * per_leg)

    for rank, row in enumerate(waiting):
        cost = observed.leg_costs[copy, row] * per_leg
        x, y, reach = _direction(places[row, 0], places[row, 1])
        ahead_x, ahead_y, distance = _direction(places[row, 0] - tour.x, places[row, 1] - tour.y)

        target = targets[rank]
        target.leg_cost = cost
        target.above_cheapest = cost - cheapest
        target.distance = distance
        target.turning = 2 * (cost - distance)
        target.reach = 3 * reach / tour.guessed_makespan
        target.share_of_farthest = 3 * reach / tour.farthest
        target.outward = reach - from_home
        target.bearing_cosine = 2 * (x * out_x + y * out_y)
        target.bearing_sine = 4 * (out_x * y - out_y * x)
        target.leg_sine = 2 * (out_x * ahead_y - out_y * ahead_x)
        target.overshoot = 6 * ((tour.flown + cost + reach) / tour.guessed_makespan - 1)
        target.sweep_rank = 4 * (rank + 0.5) / sector
        target.beyond_sector = 6 * ((tour.size + rank + 0.5) / sector - 1)
        radius = observed.radius[copy, 0] * per_leg
        _describe_neighbourhood(observed, copy, row, (ahead_x, ahead_y), radius, target)


@inline_kernel
def _describe_tour(tour: _OpenTour, waiting_count: int, radius: float, features: Any) -> None:
    _, _, from_home = _direction(tour.x, tour.y)
    length = tour.flown + tour.leg_home
    features.flown = 4 * tour.flown / tour.guessed_makespan
    features.share_home = 6 * tour.leg_home / tour.guessed_makespan
    features.turning_home = 2 * (tour.leg_home - from_home)
    features.surplus = (length - tour.fair_share) / 2
    features.overshoot = 6 * (length / tour.guessed_makespan - 1)
    features.leg_home = tour.leg_home
    features.farthest_surplus = 6 * (2 * tour.farthest - tour.fair_share) / tour.guessed_makespan
    features.fleet_share = 3 / tour.vehicles_left
    features.is_last = 2.0 if tour.vehicles_left == 1 else 0.0
    features.is_empty = 2.0 if tour.size == 0 else 0.0
    features.radius = 3 * radius
    features.nearness_to_end = 6 / (2 + waiting_count / tour.vehicles_left)
    features.size_surplus = 6 * (tour.size * tour.vehicles_left / (tour.size + waiting_count + 1e-6) - 1)

    features.closed_surplus = 0
    features.above_closed = 0
    if tour.longest_closed > 0:
        features.closed_surplus = 6 * (tour.longest_closed - tour.fair_share) / tour.guessed_makespan
        features.above_closed = 6 * (length - tour.longest_closed) / tour.guessed_makespan


@inline_kernel
def _describe_neighbourhood(
    observed: _Observation, copy: int, row: int, ahead: tuple[float, float], radius: float, target: Any
) -> None:
    """Say how alone the target is among those that wait, and how well a tour could go on from it."""
    nearest = _FAR
    second_nearest = _FAR
    onward = _FAR
    crowd = 0.0
    crowd_ahead = 0.0
    total_closeness = 0.0
    for rank in range(observed.neighbours.shape[2]):
        neighbour = observed.neighbours[copy, row, rank]
        edge = observed.edges[copy, row, rank]
        distance = edge[_EDGE_DISTANCE]
        closeness = edge[_EDGE_CLOSENESS]
        total_closeness += closeness
        if neighbour > 0 and observed.action_mask[copy, neighbour]:
            cosine = edge[_EDGE_X] * ahead[0] + edge[_EDGE_Y] * ahead[1]
            second_nearest = min(second_nearest, max(nearest, distance))
            nearest = min(nearest, distance)
            onward = min(onward, distance + 2 * radius * (1 - cosine))
            crowd += closeness
            crowd_ahead += closeness * cosine

    target.nearest = nearest
    target.second_nearest = second_nearest
    target.onward = onward
    target.crowd = crowd
    target.crowd_ahead = 2 * crowd_ahead
    target.share_waiting = 3 * crowd / (total_closeness + 1e-3)
