"""The optimum on the grid of headings, by dynamic programming over subsets of the targets."""

import functools
from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.engine.exact_table import exact_table, modelled_table
from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs
from ..core.engine.sorties import first_sorties
from ..core.errors import TooLarge
from ..core.fleet import first_of_each_role
from ..core.instance import Instance, with_sorties
from ..core.plan import Plan, Tour
from ..core.run import Run
from .exact_sorties import best_sorties, plan_of_sorties
from .splits import best_split, slices, up_to
from .sweep import sweep

MAX_TARGETS, MAX_TARGETS_WITH_LAUNCHES = 20, 8
MAX_BYTES = 1.5 * 2**30


def exact(instance: Instance, run: Run) -> Plan:
    """The least objective and, with no launch times, the least total. Stopped, it gives a quick plan."""
    most = MAX_TARGETS_WITH_LAUNCHES if instance.is_scheduled else MAX_TARGETS
    if (targets := instance.target_count) > most:
        remedy = "use search with a bound" if instance.is_plain else "use search"
        scope = " with launch times" * instance.is_scheduled
        raise TooLarge(f"exact takes up to {most} targets{scope}, not {targets:,}: {remedy}")
    # Dubins lengths can be had in float64, which the search's costs are not.
    costs = None if instance.has_plain_legs else reachable_costs(instance, workers=run.workers)
    headings = costs.headings if costs else len(instance.grid_deg)
    if (size := 8 * 2**targets * targets * headings) > MAX_BYTES:
        raise TooLarge(f"exact would need {size / 2**30:.1f} GiB for {headings} poses at a target: use fewer")
    if instance.turnaround is not None:
        first_sorties(instance)  # which names a target that is out of reach
    leaders, paths = first_of_each_role(instance.aircraft).tolist(), np.empty((2**targets, targets, headings))

    @functools.lru_cache(1)
    def solved(vehicle: int) -> tuple[np.ndarray, np.ndarray]:
        """The vehicle's table and its best tour's cost for each subset. `paths` are then its own."""
        table = modelled_table(costs, vehicle) if costs else exact_table(instance)
        trips = np.full(2**targets, table[0, 0, 0, 0] if costs else 0.0)
        for first, stop in slices(2**targets, max(1, 2**18 // headings**2), run):
            _extend_paths(table, paths, trips, first, stop)
        return table, trips

    def tours_of(flights: list[tuple[int, int]]) -> list[Tour]:
        """For pairs of a vehicle and a subset."""
        tours = [Tour()] * len(flights)
        for index, (vehicle, subset) in sorted(enumerate(flights), key=lambda row: leaders[row[1][0]]):
            tours[index] = _tour(instance, solved(leaders[vehicle])[0], paths, subset)
        return tours

    try:
        by_leader = {leader: solved(leader)[1] for leader in set(leaders)}
        trips = [by_leader[leader] for leader in leaders]
        if instance.is_scheduled:
            unit = costs.unit if costs else 1 / instance.objective.speeds[0]
            flights, is_within = best_sorties(instance, [own * unit for own in trips], run)
            plan = plan_of_sorties(instance, [vehicle for vehicle, _ in flights], tours_of(flights))
        else:
            subsets, is_within = _best_subsets(trips, costs.limits if costs else np.empty(0), run)
            tours = tours_of(list(enumerate(subsets)))
            orders = node_orders(tours)
            plan = (
                plan_on_grid(instance, orders, instance.grid_deg, costs) if costs else Plan(instance, tours)
            )
    except TimeoutError:
        return replace(_quick_plan(instance, run.seed), details={"status": "stopped early: not optimal"})
    status = "optimal" if is_within else "no plan is within every endurance; without them, optimal"
    return replace(plan, lower_bound=plan.objective, details={"status": status})


def _best_subsets(trips: list[np.ndarray], limits: np.ndarray, run: Run) -> tuple[list[int], bool]:
    """One for each vehicle, and whether they keep the endurances."""
    limited = list(map(up_to, trips, limits)) if len(limits) else trips
    longest = best_split(limited, run, add=False)[0]
    if not (is_within := bool(longest < np.inf)):
        limited, longest = trips, best_split(trips, run, add=False)[0]
    allowed = {id(own): up_to(own, longest * (1 + 1e-12)) for own in limited}
    return best_split([allowed[id(own)] for own in limited], run, add=True)[1], is_within


def _quick_plan(instance: Instance, seed: int) -> Plan:
    if instance.turnaround is None:
        return sweep(instance, Run(seed), effort=100)
    days = [day or [np.empty(0, np.int64)] for day in first_sorties(instance)]
    orders, left_out = list(chain(*days)), np.arange(instance.target_count)
    orders[0] = np.append(orders[0], np.setdiff1d(left_out, np.concatenate(orders)))
    return plan_on_grid(with_sorties(instance, list(map(len, days))), orders, instance.grid_deg)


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
