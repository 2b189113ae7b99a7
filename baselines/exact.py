"""The optimum on the grid of headings, by dynamic programming over subsets of the targets.

A subset is a bit mask, in which bit 0 stands for row 1.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.engine.costs import Costs
from ..core.engine.exact_table import exact_table, modelled_table
from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs
from ..core.engine.sorties import first_sorties
from ..core.errors import TooLarge
from ..core.fleet import first_of_each_role
from ..core.instance import Instance
from ..core.instance_variants import with_sorties
from ..core.plan import Plan, Tour
from ..core.run import Run
from .exact_sorties import Flight, best_sorties, plan_of_sorties
from .options import SweepOptions
from .splits import cheapest_split, least_makespan, slices, up_to
from .sweep import sweep

MAX_TARGETS = 20
MAX_TARGETS_WITH_LAUNCHES = 8
MAX_BYTES = 1.5 * 2**30

_BYTES_PER_PATH = 8
_HEADING_PAIRS_PER_SLICE = 2**18
_SAME_MAKESPAN = 1 + 1e-12
_QUICK_EFFORT = 100
_DEPOT = 0  # its row, and its only heading


def exact(instance: Instance, run: Run) -> Plan:
    """Return the plan with the least objective and, with no launch times, the least total.

    If the run ends first, it returns a quick plan.
    """
    _check_target_count(instance)
    best_tours = _BestTours(instance, run)
    if instance.turnaround is not None:
        first_sorties(instance)  # which names a target that is out of reach

    find_optimum = _optimum_with_launches if instance.needs.launch_times else _optimum
    try:
        plan, keeps_endurance = find_optimum(instance, best_tours, run)
    except TimeoutError:
        plan = _quick_plan(instance, run.seed)
        return replace(plan, details={"status": "stopped early: not optimal"})

    status = "optimal" if keeps_endurance else "no plan is within every endurance; without them, optimal"
    return replace(plan, lower_bound=plan.objective, details={"status": status})


def _check_target_count(instance: Instance) -> None:
    most = MAX_TARGETS
    scope = ""
    if instance.needs.launch_times:
        most = MAX_TARGETS_WITH_LAUNCHES
        scope = " with launch times"
    if instance.target_count > most:
        remedy = "use search with a bound" if instance.is_plain else "use search"
        raise TooLarge(f"exact takes up to {most} targets{scope}, not {instance.target_count:,}: {remedy}")


class _BestTours:
    """Each vehicle's best tour of every subset, by the algorithm of Held and Karp.

    Vehicles with the same role share that work. The paths are large, so it holds one role's at a time.
    """

    def __init__(self, instance: Instance, run: Run) -> None:
        self._instance = instance
        self._run = run
        self._roles = first_of_each_role(instance.aircraft).tolist()

        # Dubins lengths can be had in float64, which the search's costs are not.
        self.costs: Costs | None = None
        self._headings = len(instance.grid_deg)
        if instance.needs.flight_models:
            self.costs = reachable_costs(instance, workers=run.workers)
            self._headings = self.costs.headings

        self._paths = self._empty_paths()
        self._role_of_paths: int | None = None
        self._table = np.empty(0)  # that role's legs: [start row, goal row, start heading, goal heading]

    def trips(self) -> list[np.ndarray]:
        """Return each vehicle's cost for every subset. Vehicles with the same role get the same array."""
        by_role = {role: self._fill_paths(role) for role in set(self._roles)}
        return [by_role[role] for role in self._roles]

    def tours(self, flights: list[Flight]) -> list[Tour]:
        """Return the best tour for each flight."""
        tours = [Tour()] * len(flights)
        roles = [self._roles[flight.vehicle] for flight in flights]
        for index in np.argsort(roles, kind="stable").tolist():
            if roles[index] != self._role_of_paths:
                self._fill_paths(roles[index])
            tours[index] = self._tour(flights[index].subset)
        return tours

    def _empty_paths(self) -> np.ndarray:
        targets = self._instance.target_count
        size = _BYTES_PER_PATH * 2**targets * targets * self._headings
        if size > MAX_BYTES:
            raise TooLarge(
                f"exact would need {size / 2**30:.1f} GiB for {self._headings} poses at a target: use fewer"
            )
        return np.empty((2**targets, targets, self._headings))

    def _fill_paths(self, role: int) -> np.ndarray:
        """Make the paths those of this role, and return its best tour's cost for each subset."""
        if self.costs is None:
            self._table = exact_table(self._instance)
            idle_cost = 0.0
        else:
            self._table = modelled_table(self.costs, role)
            idle_cost = self._table[_DEPOT, _DEPOT, _DEPOT, _DEPOT]

        subset_count = len(self._paths)
        round_trips = np.full(subset_count, idle_cost)
        slice_size = max(1, _HEADING_PAIRS_PER_SLICE // self._headings**2)
        for first, stop in slices(1, subset_count, slice_size, self._run):
            _extend_paths(self._table, self._paths, round_trips, first, stop)
        self._role_of_paths = role
        return round_trips

    def _tour(self, subset: int) -> Tour:
        """Walk the subset's best path back from the depot. Its headings hold for a plain problem only."""
        rows: list[int] = []
        headings: list[int] = []
        row = _DEPOT
        heading = _DEPOT
        while subset:
            members = np.flatnonzero((subset >> np.arange(self._instance.target_count)) & 1)
            lengths = self._paths[subset, members] + self._table[members + 1, row, :, heading]
            index, heading = divmod(int(lengths.argmin()), self._headings)
            target = int(members[index])
            row = target + 1
            rows.insert(0, row)
            headings.insert(0, heading)
            subset ^= 1 << target

        degrees = np.resize(self._instance.grid_deg, self._headings)
        return Tour(rows, degrees[headings])


def _optimum(instance: Instance, best_tours: _BestTours, run: Run) -> tuple[Plan, bool]:
    """Return the optimal plan, and whether it keeps the endurances."""
    costs = best_tours.costs
    limits = np.empty(0) if costs is None else costs.limits
    subsets, keeps_endurance = _best_subsets(best_tours.trips(), limits, run)

    flights = [Flight(vehicle, subset) for vehicle, subset in enumerate(subsets)]
    tours = best_tours.tours(flights)
    if costs is None:
        return Plan(instance, tours), keeps_endurance
    return plan_on_grid(instance, node_orders(tours), instance.grid_deg, costs), keeps_endurance


def _optimum_with_launches(instance: Instance, best_tours: _BestTours, run: Run) -> tuple[Plan, bool]:
    """Return the optimal plan with its launch times, and whether it keeps the endurances."""
    costs = best_tours.costs
    seconds_per_unit = 1 / instance.objective.speeds[0] if costs is None else costs.unit
    seconds = [trips * seconds_per_unit for trips in best_tours.trips()]
    flights, keeps_endurance = best_sorties(instance, seconds, run)

    vehicles = [flight.vehicle for flight in flights]
    return plan_of_sorties(instance, vehicles, best_tours.tours(flights)), keeps_endurance


def _best_subsets(trips: list[np.ndarray], limits: np.ndarray, run: Run) -> tuple[list[int], bool]:
    """Return a subset for each vehicle, and whether they keep the endurances, which are the `limits`."""
    allowed = trips
    if len(limits):
        allowed = [up_to(costs, limit) for costs, limit in zip(trips, limits, strict=True)]
    makespan = least_makespan(allowed, run)
    keeps_endurance = bool(makespan < np.inf)
    if not keeps_endurance:
        allowed = trips
        makespan = least_makespan(trips, run)

    # Of the splits with that makespan, take the least total. Like vehicles must go on sharing one array.
    capped_by_id = {id(costs): up_to(costs, makespan * _SAME_MAKESPAN) for costs in allowed}
    capped = [capped_by_id[id(costs)] for costs in allowed]
    return cheapest_split(capped, run), keeps_endurance


def _quick_plan(instance: Instance, seed: int) -> Plan:
    if instance.turnaround is None:
        return sweep(instance, Run(seed), SweepOptions(effort=_QUICK_EFFORT))

    idle = [np.empty(0, np.int64)]
    orders_by_vehicle = [orders or idle for orders in first_sorties(instance)]
    sorties = [len(orders) for orders in orders_by_vehicle]
    orders = list(chain(*orders_by_vehicle))
    left_out = np.setdiff1d(np.arange(instance.target_count), np.concatenate(orders))
    orders[0] = np.append(orders[0], left_out)
    return plan_on_grid(with_sorties(instance, sorties), orders, instance.grid_deg)


@hot_kernel
def _extend_paths(
    table: np.ndarray, paths: np.ndarray, round_trips: np.ndarray, first: int, stop: int
) -> None:
    """Fill in the paths and the round trips of the subsets from `first` to before `stop`.

    paths[subset, last, heading] is the shortest way from the depot through the subset to that pose.
    """
    _, targets, headings = paths.shape
    for subset in range(first, stop):
        round_trips[subset] = np.inf
        for last in range(targets):
            if not (subset >> last) & 1:
                continue
            rest = subset ^ (1 << last)
            best = paths[subset, last]
            for heading in range(headings):
                best[heading] = np.inf if rest else table[_DEPOT, last + 1, _DEPOT, heading]

            for previous in range(targets):
                if (rest >> previous) & 1:
                    for previous_heading in range(headings):
                        so_far = paths[rest, previous, previous_heading]
                        legs = table[previous + 1, last + 1, previous_heading]
                        for heading in range(headings):
                            best[heading] = min(best[heading], so_far + legs[heading])

            for heading in range(headings):
                round_trip = best[heading] + table[last + 1, _DEPOT, heading, _DEPOT]
                round_trips[subset] = min(round_trips[subset], round_trip)
