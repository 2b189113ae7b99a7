"""The optimum on the grid of headings, by dynamic programming over subsets of the targets."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.engine.exact_table import exact_table, modelled_table
from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs
from ..core.errors import TooLarge
from ..core.fleet import first_of_each_role
from ..core.instance import Instance
from ..core.plan import Plan, Tour
from ..core.run import Run
from .sweep import sweep

MAX_TARGETS = 20
MAX_BYTES = 1.5 * 2**30


def exact(instance: Instance, run: Run) -> Plan:
    """The least objective, and the least total for it. Stopped early, it returns `sweep`'s plan."""
    if (targets := instance.target_count) > MAX_TARGETS:
        raise TooLarge(f"exact takes up to {MAX_TARGETS} targets, not {targets:,}: use search with a bound")
    # Dubins lengths can be had in float64, which the search's costs are not.
    costs = None if instance.is_plain else reachable_costs(instance, workers=run.workers)
    headings = costs.headings if costs else len(instance.grid_deg)
    if (size := 8 * 2**targets * targets * headings) > MAX_BYTES:
        raise TooLarge(f"exact would need {size / 2**30:.1f} GiB for {headings} poses at a target: use fewer")
    leaders, paths = first_of_each_role(instance.aircraft).tolist(), np.empty((2**targets, targets, headings))

    @functools.lru_cache(1)
    def solved(vehicle: int) -> tuple[np.ndarray, np.ndarray]:
        """The vehicle's table and its best tour's cost for each subset. `paths` are then its own."""
        table = modelled_table(costs, vehicle) if costs else exact_table(instance)
        trips = np.full(2**targets, table[0, 0, 0, 0] if costs else 0.0)
        for first, stop in _slices(2**targets, max(1, 2**18 // headings**2), run):
            _extend_paths(table, paths, trips, first, stop)
        return table, trips

    try:
        by_leader = {leader: solved(leader)[1] for leader in set(leaders)}
        trips, status = [by_leader[leader] for leader in leaders], "optimal"
        limited = list(map(_up_to, trips, costs.limits)) if costs and len(costs.limits) else trips
        if (longest := _split(limited, run, add=False)[0]) == np.inf:
            limited, status = trips, "no plan is within every endurance; without them, optimal"
            longest = _split(trips, run, add=False)[0]
        allowed = {id(own): _up_to(own, longest * (1 + 1e-12)) for own in limited}
        subsets = _split([allowed[id(own)] for own in limited], run, add=True)[1]
        tours = [Tour()] * len(subsets)
        for vehicle in sorted(range(len(subsets)), key=leaders.__getitem__):
            tours[vehicle] = _tour(instance, solved(leaders[vehicle])[0], paths, subsets[vehicle])
    except TimeoutError:
        fallback = sweep(instance, Run(run.seed), effort=100)
        return replace(fallback, details={"status": "stopped early: not optimal"})
    orders = node_orders(tours)
    plan = plan_on_grid(instance, orders, instance.grid_deg, costs) if costs else Plan(instance, tours)
    return replace(plan, lower_bound=plan.objective, details={"status": status})


def _up_to(trips: np.ndarray, limit: float) -> np.ndarray:
    return np.where(trips <= limit, trips, np.inf)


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


def _split(trips: list[np.ndarray], run: Run, add: bool) -> tuple[float, list[int]]:
    """The least sum (`add`) or maximum of the vehicles' `trips` over all splits, and the split."""
    count, are_alike = len(trips[0]), all(own is trips[0] for own in trips) and bool(trips[0][0] == 0)
    useful = min(len(trips), count.bit_length() - 1) if are_alike else len(trips)
    values, choices = trips[0], [np.arange(count)]
    for fleet in range(2, useful + 1):
        fewer, values = values, np.zeros(count)
        choices.append(np.zeros(count, np.int64))
        for first, stop in _slices(count, 1024, run, count - 1 if fleet == useful else 0):
            _add_vehicle(trips[fleet - 1], fewer, values, choices[-1], add, are_alike, first, stop)
    left, subsets = count - 1, []
    for taken in reversed(choices):
        subsets.append(int(taken[left]))
        left ^= subsets[-1]
    return values[-1], subsets + [0] * (len(trips) - useful) if are_alike else subsets[::-1]


def _tour(instance: Instance, table: np.ndarray, paths: np.ndarray, subset: int) -> Tour:
    """Walk the subset's best path back from the depot. Its headings hold for a plain problem only."""
    rows, headings = [0], [0]
    while subset:
        members = np.flatnonzero(subset >> np.arange(instance.target_count) & 1)
        lengths = paths[subset, members] + table[members + 1, rows[-1], :, headings[-1]]
        index, heading = divmod(int(lengths.argmin()), lengths.shape[1])
        rows.append(members[index] + 1)
        headings.append(heading)
        subset ^= 1 << int(members[index])
    return Tour(rows[:0:-1], np.resize(instance.grid_deg, paths.shape[2])[headings[:0:-1]])
