"""The best way to share targets out, given each vehicle's cost for every subset. Subsets are bit masks."""

from collections.abc import Iterator

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.run import Run


def up_to(trips: np.ndarray, limit: float) -> np.ndarray:
    return np.where(trips <= limit, trips, np.inf)


def slices(count: int, size: int, run: Run, first: int = 1) -> Iterator[tuple[int, int]]:
    for start in range(first, count, size):
        if run.is_over():
            raise TimeoutError
        yield start, min(start + size, count)


@hot_kernel
def _add_vehicle(
    trips: np.ndarray,
    fewer: np.ndarray,
    values: np.ndarray,
    taken: np.ndarray,
    add: bool,
    are_alike: bool,
    first: int,
    stop: int,
) -> None:
    """Each subset's best value with one more vehicle. Among like ones, that takes the lowest target."""
    for subset in range(first, stop):
        others = left = subset & (subset - 1) if are_alike else subset
        best, choice = trips[subset] + fewer[0] if add else max(trips[subset], fewer[0]), subset
        while left:
            part = subset ^ left
            value = trips[part] + fewer[left] if add else max(trips[part], fewer[left])
            if value < best:
                best, choice = value, part
            left = (left - 1) & others
        values[subset], taken[subset] = best, choice


def best_split(trips: list[np.ndarray], run: Run, add: bool) -> tuple[float, list[int]]:
    """The least sum (`add`) or maximum of the vehicles' `trips` over all splits, and the split."""
    count, are_alike = len(trips[0]), all(own is trips[0] for own in trips) and bool(trips[0][0] == 0)
    useful = min(len(trips), count.bit_length() - 1) if are_alike else len(trips)
    values, choices = trips[0], [np.arange(count)]
    for fleet in range(2, useful + 1):
        fewer, values = values, np.zeros(count)
        choices.append(np.zeros(count, np.int64))
        for first, stop in slices(count, 1024, run, count - 1 if fleet == useful else 0):
            _add_vehicle(trips[fleet - 1], fewer, values, choices[-1], add, are_alike, first, stop)
    left, subsets = count - 1, []
    for taken in reversed(choices):
        subsets.append(int(taken[left]))
        left ^= subsets[-1]
    return values[-1], subsets + [0] * (len(trips) - useful) if are_alike else subsets[::-1]
