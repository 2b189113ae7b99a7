"""The best way to share targets out, given each vehicle's cost for every subset. Subsets are bit masks.

`trips[vehicle][subset]` is the cost of the vehicle's best tour of that subset. Vehicles that are given the
very same array count as alike, which saves most of the work.
"""

from collections.abc import Iterator

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.run import Run

_SUBSETS_PER_SLICE = 1024


def up_to(costs: np.ndarray, limit: float) -> np.ndarray:
    """Return the costs, with infinity in place of those above the limit."""
    return np.where(costs <= limit, costs, np.inf)


def slices(first: int, stop: int, size: int, run: Run) -> Iterator[tuple[int, int]]:
    """Yield the range in pieces of this size. Raise `TimeoutError` if the run is over before the last."""
    for start in range(first, stop, size):
        if run.is_over():
            raise TimeoutError
        yield start, min(start + size, stop)


def least_makespan(trips: list[np.ndarray], run: Run) -> float:
    """Return the least that the dearest tour costs, over all splits of the targets."""
    makespan, _ = _best_split(trips, run, is_sum=False)
    return makespan


def cheapest_split(trips: list[np.ndarray], run: Run) -> list[int]:
    """Return each vehicle's subset in the split with the least total cost."""
    _, subsets = _best_split(trips, run, is_sum=True)
    return subsets


def _best_split(trips: list[np.ndarray], run: Run, is_sum: bool) -> tuple[float, list[int]]:
    """Return the least sum or maximum of the vehicles' costs over all splits, and that split."""
    subset_count = len(trips[0])
    all_targets = subset_count - 1
    is_free_to_idle = bool(trips[0][0] == 0)
    are_alike = is_free_to_idle and all(costs is trips[0] for costs in trips)
    vehicles = len(trips)
    if are_alike:  # more vehicles than targets are of no use
        vehicles = min(vehicles, all_targets.bit_length())

    # Add one vehicle after another. The first takes whichever subset is left to it.
    values = trips[0]
    taken_by_vehicle = [np.arange(subset_count)]
    for vehicle in range(1, vehicles):
        with_fewer = values
        values = np.zeros(subset_count)
        taken = np.zeros(subset_count, np.int64)
        first_needed = all_targets if vehicle == vehicles - 1 else 0
        for first, stop in slices(first_needed, subset_count, _SUBSETS_PER_SLICE, run):
            _add_vehicle(trips[vehicle], with_fewer, values, taken, is_sum, are_alike, first, stop)
        taken_by_vehicle.append(taken)

    last_first = _walk_back(taken_by_vehicle, all_targets)
    if are_alike:
        idle = [0] * (len(trips) - vehicles)
        return values[all_targets], last_first + idle
    return values[all_targets], last_first[::-1]


def _walk_back(taken_by_vehicle: list[np.ndarray], all_targets: int) -> list[int]:
    """Return the subset that each vehicle takes, from the last to the first."""
    subsets = []
    left = all_targets
    for taken in reversed(taken_by_vehicle):
        subset = int(taken[left])
        subsets.append(subset)
        left ^= subset
    return subsets


@hot_kernel
def _add_vehicle(
    costs: np.ndarray,
    with_fewer: np.ndarray,
    values: np.ndarray,
    taken: np.ndarray,
    is_sum: bool,
    are_alike: bool,
    first: int,
    stop: int,
) -> None:
    """Fill in each subset's best value with one more vehicle, and the part that this vehicle takes."""
    for subset in range(first, stop):
        # Among like vehicles, the new one can be the one that takes the lowest target.
        optional = subset & (subset - 1) if are_alike else subset
        best = costs[subset] + with_fewer[0] if is_sum else max(costs[subset], with_fewer[0])
        best_part = subset

        left = optional  # to the other vehicles
        while left:
            part = subset ^ left
            value = costs[part] + with_fewer[left] if is_sum else max(costs[part], with_fewer[left])
            if value < best:
                best = value
                best_part = part
            left = (left - 1) & optional  # the next smaller subset of those
        values[subset] = best
        taken[subset] = best_part
