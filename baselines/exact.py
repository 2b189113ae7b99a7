"""The optimum on the grid of headings, by dynamic programming over subsets of the targets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.engine.exact_table import exact_table
from ..core.errors import TooLarge
from ..core.instance import Instance
from ..core.plan import Plan, Tour
from ..core.run import Run
from .sweep import sweep

MAX_TARGETS = 18
MAX_BYTES = 1.5 * 2**30


def exact(instance: Instance, run: Run) -> Plan:
    """The least makespan, and the least total length for it. Stopped early, it returns `sweep`'s plan."""
    targets, headings = instance.target_count, len(instance.grid_deg)
    if targets > MAX_TARGETS:
        raise TooLarge(f"exact takes up to {MAX_TARGETS} targets, not {targets:,}: use search with a bound")
    if (size := 8 * 2**targets * targets * headings) > MAX_BYTES:
        raise TooLarge(f"exact would need {size / 2**30:.1f} GiB for {headings} headings: use fewer")
    try:
        table = exact_table(instance)
        paths, round_trips = np.empty((2**targets, targets, headings)), np.zeros(2**targets)
        for first, stop in _slices(2**targets, 2**18 // headings**2, run):
            _extend_paths(table, paths, round_trips, first, stop)
        makespan = _split(round_trips, instance.vehicles, run, add=False)[0]
        allowed = np.where(round_trips <= makespan * (1 + 1e-12), round_trips, np.inf)
        subsets = _split(allowed, instance.vehicles, run, add=True)[1]
    except TimeoutError:
        return replace(
            sweep(instance, Run(run.seed), effort=100), details={"status": "stopped early: not optimal"}
        )
    plan = Plan(instance, [_tour(instance, table, paths, subset) for subset in subsets])
    return replace(plan, lower_bound=plan.makespan, details={"status": "optimal"})


def _slices(count: int, size: int, run: Run, first: int = 1) -> Iterator[tuple[int, int]]:
    for start in range(first, count, size):
        if run.is_over():
            raise TimeoutError
        yield start, min(start + size, count)


@hot_kernel
def _extend_paths(
    table: np.ndarray, paths: np.ndarray, round_trips: np.ndarray, first: int, stop: int
) -> None:
    """paths[subset, last, heading]: the shortest way from the depot through the subset to that pose."""
    _, targets, headings = paths.shape
    for subset in range(first, stop):
        round_trips[subset] = np.inf
        for last in range(targets):
            if not subset >> last & 1:
                continue
            rest, best = subset ^ (1 << last), paths[subset, last]
            for b in range(headings):
                best[b] = np.inf if rest else table[0, last + 1, 0, b]
            for previous in range(targets):
                if rest >> previous & 1:
                    for a in range(headings):
                        reach, legs = paths[rest, previous, a], table[previous + 1, last + 1, a]
                        for b in range(headings):
                            best[b] = min(best[b], reach + legs[b])
            for b in range(headings):
                round_trips[subset] = min(round_trips[subset], best[b] + table[last + 1, 0, b, 0])


@hot_kernel
def _add_vehicle(
    trips: np.ndarray,
    fewer: np.ndarray,
    values: np.ndarray,
    taken: np.ndarray,
    add: bool,
    first: int,
    stop: int,
) -> None:
    """Each subset's best value with one more vehicle, which takes the part with the lowest target."""
    for subset in range(first, stop):
        others = left = subset & (subset - 1)
        best, choice = trips[subset], subset
        while left:
            part = subset ^ left
            value = trips[part] + fewer[left] if add else max(trips[part], fewer[left])
            if value < best:
                best, choice = value, part
            left = (left - 1) & others
        values[subset], taken[subset] = best, choice


def _split(trips: np.ndarray, vehicles: int, run: Run, add: bool) -> tuple[float, list[int]]:
    """The least sum (`add`) or maximum of `trips` over all ways to share the targets, and the shares."""
    count, useful = len(trips), min(vehicles, len(trips).bit_length() - 1)
    values, choices = trips, [np.arange(count)]
    for fleet in range(2, useful + 1):
        fewer, values = values, np.zeros(count)
        choices.append(np.zeros(count, np.int64))
        for first, stop in _slices(count, 1024, run, count - 1 if fleet == useful else 1):
            _add_vehicle(trips, fewer, values, choices[-1], add, first, stop)
    left, subsets = count - 1, []
    for taken in reversed(choices):
        subsets.append(int(taken[left]))
        left ^= subsets[-1]
    return values[-1], subsets + [0] * (vehicles - useful)


def _tour(instance: Instance, table: np.ndarray, paths: np.ndarray, subset: int) -> Tour:
    """Walk the subset's best path back from the depot."""
    rows, headings = [0], [0]
    while subset:
        members = np.flatnonzero(subset >> np.arange(instance.target_count) & 1)
        lengths = paths[subset, members] + table[members + 1, rows[-1], :, headings[-1]]
        index, heading = divmod(int(lengths.argmin()), lengths.shape[1])
        rows.append(members[index] + 1)
        headings.append(heading)
        subset ^= 1 << int(members[index])
    return Tour(rows[:0:-1], instance.grid_deg[headings[:0:-1]])
