"""Starts for large instances and mixed fleets, where annealing is slow to shift load across many tours."""

from collections.abc import Iterator

import numpy as np

from ..core.compiled.jit import late_import
from ..core.engine.costs import Costs
from ..core.engine.sectors import sectors
from ..core.instance import Instance

_LEG_PER_SPACING = 0.9  # a good tour's mean leg, over the mean distance to the three nearest
_BLEND = 1.8  # the norm in which the flight out and the spacing add up
_NEAREST_PLACED = 5


def balanced_sectors(costs: Costs, neighbours: np.ndarray, line: np.ndarray) -> np.ndarray:
    """A vehicle for each target: runs of `line`, which goes round the depot, with equal estimated lengths.

    A narrow sector takes the flight to its far end and back, and a wide one the spacing of its targets.
    """
    points, vehicles = costs.points[line], costs.nodes - costs.targets
    spacing = np.linalg.norm(costs.points[neighbours[line, 1:4]] - points[:, None], axis=2).mean(axis=1)
    sums = np.cumsum([0, *(_LEG_PER_SPACING * np.hypot(spacing, 2 * costs.radius))])
    round_trips = 2 * np.hypot(*points.T)

    def stops(limit: float) -> list[int]:
        found = [0]
        while found[-1] < len(line) and len(found) <= vehicles:
            first = found[-1]
            within = sums[first + 1 : np.searchsorted(sums, sums[first] + limit, "right")] - sums[first]
            far = np.maximum.accumulate(round_trips[first : first + len(within)])
            found.append(first + max(1, int(np.searchsorted(far**_BLEND + within**_BLEND, limit**_BLEND))))
        return found[1:]

    low, high = 0.0, 1.01 * (sums[-1] + round_trips.max())
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (low, middle) if stops(middle)[-1] == len(line) else (middle, high)
    assignment = np.empty(len(line), np.int64)
    assignment[line] = np.searchsorted(stops(high)[:-1], np.arange(len(line)), "right")
    return assignment


def shares_of_a_fleet(instance: Instance, turned: int) -> np.ndarray:
    """A vehicle for each target: sectors around the fleet's middle, each for one that starts near it."""
    starts = np.array([vehicle.start.pose[:2] for vehicle in instance.aircraft])
    shares = sectors(np.vstack([starts.mean(axis=0), instance.sites.points[1:]]), len(starts), turned)
    seconds = np.zeros((len(starts), len(starts)))
    for index, vehicle in enumerate(instance.aircraft):
        distances = np.hypot(*(instance.sites.points[1:] - starts[index]).T)
        seconds[:, index] = np.bincount(shares, distances, len(starts)) / vehicle.speed
    return late_import("scipy.optimize").linear_sum_assignment(seconds)[1][shares]


def finer_batches(
    costs: Costs, assignment: np.ndarray, shuffled: np.ndarray, placed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The targets after the first `placed`, in growing batches, with their vehicle's nearest earlier ones."""
    apart = np.column_stack([costs.points[: costs.targets], 10.0 * assignment])
    nearest = np.zeros((costs.nodes, _NEAREST_PLACED), np.int64)
    while placed < len(shuffled):
        batch = shuffled[placed : placed + placed // 2]
        tree = late_import("scipy.spatial").KDTree(apart[shuffled[:placed]])
        nearest[batch] = shuffled[tree.query(apart[batch], _NEAREST_PLACED)[1]]
        yield batch, nearest
        placed += len(batch)
