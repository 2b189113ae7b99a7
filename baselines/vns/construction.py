"""Greedy and cheapest k-insertion (Algorithms 1 and 2).

Each step inserts one target into the shortest tour, choosing anew its heading and those of k stops
on either side. That is a shortest path between two fixed stops. As in such algorithms, a node's label is
the least length from the fixed stop to it, for each of its headings.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, kernel
from ...core.engine.costs import Costs, distance
from ...core.engine.leg_models import build_costs
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..options import InsertionOptions, InsertionRule
from .routes import (
    Routes,
    check_size,
    empty_routes,
    leg,
    length_between,
    node_of,
    open_gap,
    plan_of_routes,
    stop_at,
)


class _Windows(NamedTuple):
    """For the leg after each position: its ends' labels, from the fixed stops k further out."""

    into: np.ndarray  # [position, heading] of the leg's start, less its minimum
    onward: np.ndarray  # the same of its goal
    replaced: np.ndarray  # the present length between those fixed stops, less the two minima


def insertion(instance: Instance, run: Run, options: InsertionOptions) -> Plan:
    """Return the plan that the insertion rule builds."""
    check_size(instance)
    costs = build_costs(instance, workers=run.workers)
    return plan_of_routes(instance, construct(costs, run, options))


def construct(costs: Costs, run: Run, options: InsertionOptions) -> Routes:
    """Return the routes that the insertion rule builds. If the run ends first, the rest go in quickly."""
    rule = InsertionRule(options.rule)
    k = min(int(options.k), costs.targets)
    vehicles = costs.nodes - costs.targets
    routes = empty_routes(costs, vehicles)
    waiting = np.random.default_rng(run.seed).permutation(costs.targets)

    # Each target's distance from each tour, which at first is only the depot.
    gaps = np.full((vehicles, costs.targets), np.inf)
    depot_stop = routes.stops[0, 0]
    for vehicle_gaps in gaps:
        _narrow_gaps(costs, depot_stop, waiting, vehicle_gaps)

    while len(waiting):
        if run.is_over():  # this is the quickest way to a whole plan
            rule = InsertionRule.RANDOM
            k = 0
        vehicle = int(routes.lengths.argmin())
        offered = _offered(rule, waiting, gaps[vehicle])
        stop = _insert_cheapest(costs, routes, vehicle, offered, k)
        waiting = waiting[waiting != node_of(stop)]
        if rule in (InsertionRule.NEAREST, InsertionRule.FARTHEST):
            _narrow_gaps(costs, stop, waiting, gaps[vehicle])
    return routes


def _offered(rule: InsertionRule, waiting: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return the targets of which the tour may take one. Those that are waiting are in a random order."""
    if rule is InsertionRule.CHEAPEST:
        return waiting
    if rule is InsertionRule.NEAREST:
        return waiting[[gaps[waiting].argmin()]]
    if rule is InsertionRule.FARTHEST:
        return waiting[[gaps[waiting].argmax()]]
    return waiting[:1]


@hot_kernel
def _narrow_gaps(costs: Costs, stop: int, waiting: np.ndarray, gaps: np.ndarray) -> None:
    """Update each waiting target's Dubins distance from a tour that now holds `stop`."""
    for target in waiting:
        if distance(costs, node_of(stop), target) < gaps[target]:
            for heading in range(costs.headings):
                length = leg(costs, stop, stop_at(target, heading))
                gaps[target] = min(gaps[target], length)


@hot_kernel
def _extend_label(
    costs: Costs, label: np.ndarray, source: int, node: int, is_forwards: bool, extended: np.ndarray
) -> None:
    """Extend the label of the node `source` over one leg, to `node` or back from it."""
    for heading in range(costs.headings):
        stop = stop_at(node, heading)
        best = np.inf
        for source_heading in range(costs.headings):
            if label[source_heading] < best:
                source_stop = stop_at(source, source_heading)
                length = leg(costs, source_stop, stop) if is_forwards else leg(costs, stop, source_stop)
                best = min(best, label[source_heading] + length)
        extended[heading] = best


@hot_kernel
def _fill_labels(costs: Costs, stops: np.ndarray, fixed: int, last: int, labels: np.ndarray) -> None:
    """Make labels[i] the label of the node that is i positions from `fixed`, towards `last`."""
    fixed_stop = stops[fixed]
    for heading in range(costs.headings):
        is_fixed_heading = stop_at(node_of(fixed_stop), heading) == fixed_stop
        labels[0, heading] = 0.0 if is_fixed_heading else np.inf

    step = 1 if last > fixed else -1
    for index in range(abs(last - fixed)):
        position = fixed + step * index
        source = node_of(stops[position])
        node = node_of(stops[position + step])
        _extend_label(costs, labels[index], source, node, step > 0, labels[index + 1])


@kernel
def _measure_windows(costs: Costs, stops: np.ndarray, size: int, k: int) -> _Windows:
    shape = size + 1, costs.headings
    windows = _Windows(np.empty(shape), np.empty(shape), np.empty(size + 1))
    labels = np.empty((k + 1, costs.headings))
    for position in range(size + 1):
        first = max(0, position - k)
        last = min(size + 1, position + 1 + k)
        windows.replaced[position] = length_between(costs, stops, first, last)

        before = (first, position, windows.into)
        after = (last, position + 1, windows.onward)
        for fixed, leg_end, end_labels in (before, after):
            _fill_labels(costs, stops, fixed, leg_end, labels)
            steps = abs(leg_end - fixed)
            least = labels[steps].min()
            windows.replaced[position] -= least
            for heading in range(costs.headings):
                end_labels[position, heading] = labels[steps, heading] - least
    return windows


@kernel
def _rechoose_headings(costs: Costs, stops: np.ndarray, first: int, last: int) -> None:
    """Give the stops between two fixed ones their best headings."""
    labels = np.empty((last - first, costs.headings))
    _fill_labels(costs, stops, first, last - 1, labels)
    for position in range(last - 1, first, -1):
        best = np.inf
        for heading in range(costs.headings):
            stop = stop_at(node_of(stops[position]), heading)
            length = labels[position - first, heading] + leg(costs, stop, stops[position + 1])
            if length < best:
                best = length
                stops[position] = stop


@kernel
def _insert_cheapest(costs: Costs, routes: Routes, vehicle: int, offered: np.ndarray, k: int) -> int:
    """Insert whichever offered target lengthens the tour least, and return its stop."""
    stops = routes.stops[vehicle]
    size = routes.sizes[vehicle]
    windows = _measure_windows(costs, stops, size, k)
    into = np.empty(costs.headings)
    onward = np.empty(costs.headings)

    least_added = np.inf
    best_target = offered[0]
    best_position = 0
    for target in offered:
        for position in range(size + 1):
            before = node_of(stops[position])
            after = node_of(stops[position + 1])
            straight = distance(costs, before, target) + distance(costs, target, after)
            if straight - windows.replaced[position] < least_added:  # no detour is shorter than that
                _extend_label(costs, windows.into[position], before, target, True, into)
                _extend_label(costs, windows.onward[position], after, target, False, onward)
                for heading in range(costs.headings):
                    added = into[heading] + onward[heading] - windows.replaced[position]
                    if added < least_added:
                        least_added = added
                        best_target = target
                        best_position = position

    open_gap(routes, vehicle, best_position, 1)
    stops[best_position + 1] = stop_at(best_target, 0)
    first_fixed = max(0, best_position - k)
    last_fixed = min(size + 2, best_position + 2 + k)
    _rechoose_headings(costs, stops, first_fixed, last_fixed)
    routes.lengths[vehicle] += least_added
    return stops[best_position + 1]
