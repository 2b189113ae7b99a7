"""The plans that chains start from: a tour for each target, and then its place in that tour.

They matter most for large instances and mixed fleets, where annealing is slow to shift load between tours.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core.compiled.jit import hot_kernel, late_import
from ..core.engine.costs import Costs
from ..core.engine.inserting import insert_in_order
from ..core.engine.sectors import angular_ranks, sectors
from ..core.engine.tours import NOWHERE, Tours, orders_of, remove_all, set_tours
from ..core.instance import Instance
from .moves.rebuild import recreate
from .objective import LARGE, Stage
from .settings import has_unlike_vehicles
from .workspace import Workspace

_LEG_PER_SPACING = 0.9  # a good tour's mean leg, over the mean distance to the three nearest
_BLEND = 1.8  # the norm in which the flight out and the spacing add up
_BISECTIONS = 16

_SAMPLED_PER_TOUR = 20  # targets beyond LARGE that are tried at every place
_NEAREST_PLACED = 5  # targets, beside which each of the others is tried
_TOUR_SEPARATION = 10.0  # far more than the field's width, so that the nearest targets are of the same tour
_CAUTIOUS_ENDURANCE = 0.9  # insertion takes a slight overrun for a large saving, so it is told of less


def sector_assignment(instance: Instance, costs: Costs, neighbours: np.ndarray, turned: int) -> np.ndarray:
    """Return a tour for each target, by sectors whose borders are turned by `turned` targets."""
    if has_unlike_vehicles(costs):
        return _sectors_of_a_fleet(instance, turned)
    points = instance.sites.points
    if instance.target_count < LARGE:
        return sectors(points, len(instance.aircraft), turned)
    by_angle = np.argsort(angular_ranks(points))
    return _balanced_sectors(costs, neighbours, np.roll(by_angle, turned))


def _sectors_of_a_fleet(instance: Instance, turned: int) -> np.ndarray:
    """Return a tour for each target: sectors around the fleet's middle, each for a vehicle near it."""
    fleet = instance.aircraft
    targets = instance.sites.points[1:]
    starts = np.array([vehicle.start.pose[:2] for vehicle in fleet])
    around_the_middle = np.vstack([starts.mean(axis=0), targets])
    sector_of_target = sectors(around_the_middle, len(fleet), turned)

    seconds = np.zeros((len(fleet), len(fleet)))  # [sector, tour]
    for tour, vehicle in enumerate(fleet):
        distances = np.hypot(*(targets - starts[tour]).T)
        seconds[:, tour] = np.bincount(sector_of_target, distances, len(fleet)) / vehicle.speed
    _, tour_of_sector = late_import("scipy.optimize").linear_sum_assignment(seconds)
    return tour_of_sector[sector_of_target]


def _balanced_sectors(costs: Costs, neighbours: np.ndarray, by_angle: np.ndarray) -> np.ndarray:
    """Return a tour for each target: stretches of `by_angle` that have equal estimated lengths."""
    tour_count = costs.nodes - costs.targets
    points = costs.points[by_angle]
    three_nearest = costs.points[neighbours[by_angle, 1:4]]
    spacing = np.linalg.norm(three_nearest - points[:, None], axis=2).mean(axis=1)
    legs = _LEG_PER_SPACING * np.hypot(spacing, 2 * costs.radius)
    flown = np.cumsum([0, *legs])
    round_trips = 2 * np.hypot(*points.T)

    too_short = 0.0
    long_enough = 1.01 * (flown[-1] + round_trips.max())
    for _ in range(_BISECTIONS):
        length = (too_short + long_enough) / 2
        if _sector_ends(flown, round_trips, tour_count, length)[-1] == len(by_angle):
            long_enough = length
        else:
            too_short = length

    ends = _sector_ends(flown, round_trips, tour_count, long_enough)
    assignment = np.empty(len(by_angle), np.int64)
    assignment[by_angle] = np.searchsorted(ends[:-1], np.arange(len(by_angle)), "right")
    return assignment


def _sector_ends(flown: np.ndarray, round_trips: np.ndarray, tour_count: int, length: float) -> list[int]:
    """Return the index at which each sector ends, if each takes targets up to this estimated length.

    A narrow sector takes the flight to its far end and back, and a wide one the spacing of its targets.
    """
    ends: list[int] = []
    first = 0
    while first < len(round_trips) and len(ends) < tour_count:
        last = np.searchsorted(flown, flown[first] + length, "right")
        within = flown[first + 1 : last] - flown[first]
        out_and_back = np.maximum.accumulate(round_trips[first : first + len(within)])
        size = np.searchsorted(out_and_back**_BLEND + within**_BLEND, length**_BLEND)
        first += max(1, int(size))
        ends.append(first)
    return ends


def insert_as_assigned(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    assignment: np.ndarray,
    floor: float,
    random: np.random.Generator,
) -> None:
    """Build the tours anew by cheapest insertion, where `assignment` gives each target's tour."""
    shuffled = random.permutation(costs.targets)
    remove_all(costs, tours)

    # Trying every place takes time in the square of a tour's size.
    sampled = LARGE + _SAMPLED_PER_TOUR * len(tours.lengths)
    insert_in_order(costs, tours, shuffled[:sampled], assignment)
    for batch, nearest in _finer_batches(costs, assignment, shuffled, sampled):
        _insert(costs, tours, work._replace(neighbours=nearest), batch, cap=math.inf)

    _share_out_overruns(costs, tours, work, floor)


def insert_missing(costs: Costs, tours: Tours, work: Workspace, floor: float) -> None:
    """Insert each target that is in no tour where it fits best."""
    missing = np.flatnonzero(tours.tour_of == NOWHERE)
    _insert(costs, tours, work, missing, cap=max(floor, tours.lengths.max()))


def _insert(costs: Costs, tours: Tours, work: Workspace, targets: np.ndarray, cap: float) -> None:
    work.removed[: len(targets)] = targets
    _insert_removed(costs, tours, work, len(targets), cap, Stage(temperature=0.0, floor=0.0))


@hot_kernel
def _insert_removed(
    costs: Costs, tours: Tours, work: Workspace, count: int, cap: float, stage: Stage
) -> None:
    """Call `recreate` from a kernel, and so share its machine code with the search's steps."""
    recreate(costs, tours, work, count, cap, stage, np.inf)


def _share_out_overruns(costs: Costs, tours: Tours, work: Workspace, floor: float) -> None:
    """Insert the targets of overlong tours anew, so that even a run with no time keeps the endurances."""
    overlong = np.flatnonzero(tours.lengths[: len(costs.limits)] > costs.limits)
    if len(overlong) == 0:
        return

    orders = orders_of(tours.after, costs.targets)
    for tour in overlong:
        orders[tour] = np.empty(0, np.int64)
    set_tours(costs, tours, orders)
    cautious_costs = costs._replace(limits=_CAUTIOUS_ENDURANCE * costs.limits)
    insert_missing(cautious_costs, tours, work, floor)


def _finer_batches(
    costs: Costs, assignment: np.ndarray, shuffled: np.ndarray, placed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the targets after the first `placed` in growing batches, with their tours' nearest so far."""
    points = np.column_stack([costs.points[: costs.targets], _TOUR_SEPARATION * assignment])
    nearest = np.zeros((costs.nodes, _NEAREST_PLACED), np.int64)
    while placed < len(shuffled):
        batch = shuffled[placed : placed + placed // 2]
        tree = late_import("scipy.spatial").KDTree(points[shuffled[:placed]])
        _, indices = tree.query(points[batch], _NEAREST_PLACED)
        nearest[batch] = shuffled[indices]
        yield batch, nearest
        placed += len(batch)
