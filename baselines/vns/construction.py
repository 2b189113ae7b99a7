"""Greedy and cheapest k-insertion (Algorithms 1 and 2).

Each step inserts one target into the shortest tour, choosing anew its heading and those of k stops
on either side.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, kernel
from ...core.engine.costs import Costs, distance
from ...core.engine.leg_models import build_costs
from ...core.errors import one_of, whole_number
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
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

RULES = ("nearest", "farthest", "random", "cheapest")


class _Windows(NamedTuple):
    """For the leg after each position: its ends' costs by heading, from the fixed stops k further out."""

    into: np.ndarray
    onward: np.ndarray
    replaced: np.ndarray  # the present length between those fixed stops, less the two labels' minima


def insertion(instance: Instance, run: Run, *, rule: str = "nearest", k: int = 0) -> Plan:
    """`rule` picks the next target: nearest, farthest, random or cheapest."""
    check_size(instance)
    costs = build_costs(instance, workers=run.workers)
    return plan_of_routes(instance, construct(costs, run, rule, k))


def construct(costs: Costs, run: Run, rule: str, k: int) -> Routes:
    one_of("the insertion rule", rule, RULES)
    k = min(whole_number("k", k, 0), costs.targets)
    routes = empty_routes(costs, costs.nodes - costs.targets)
    waiting = np.random.default_rng(run.seed).permutation(costs.targets)
    gaps = np.full((len(routes.sizes), costs.targets), np.inf)
    for vehicle_gaps in gaps:
        _narrow_gaps(costs, routes.stops[0, 0], waiting, vehicle_gaps)
    while len(waiting):
        if run.is_over():
            rule, k = "random", 0  # the quickest way to a whole plan
        vehicle = int(routes.lengths.argmin())
        offered = waiting if rule == "cheapest" else waiting[:1]
        if rule in ("nearest", "farthest"):
            pick = np.argmin if rule == "nearest" else np.argmax
            offered = waiting[[pick(gaps[vehicle, waiting])]]
        stop = _insert_cheapest(costs, routes, vehicle, offered, k)
        waiting = waiting[waiting != node_of(stop)]
        if rule in ("nearest", "farthest"):
            _narrow_gaps(costs, stop, waiting, gaps[vehicle])
    return routes


@hot_kernel
def _narrow_gaps(costs: Costs, stop: int, waiting: np.ndarray, gaps: np.ndarray) -> None:
    """Update each waiting target's Dubins distance from a tour that now holds `stop`."""
    for target in waiting:
        if distance(costs, node_of(stop), target) < gaps[target]:
            for heading in range(costs.headings):
                gaps[target] = min(gaps[target], leg(costs, stop, stop_at(target, heading)))


@hot_kernel
def _carry(
    costs: Costs, label: np.ndarray, source: int, node: int, forwards: bool, carried: np.ndarray
) -> None:
    """Extend the costs by heading of node `source` over one leg, to `node` or back from it."""
    for heading in range(costs.headings):
        best, stop = np.inf, stop_at(node, heading)
        for other in range(costs.headings):
            if label[other] < best:
                end = stop_at(source, other)
                length = leg(costs, end, stop) if forwards else leg(costs, stop, end)
                best = min(best, label[other] + length)
        carried[heading] = best


@hot_kernel
def _sweep_labels(costs: Costs, stops: np.ndarray, fixed: int, last: int, labels: np.ndarray) -> None:
    """labels[i]: the costs by heading between the fixed stop and the one i positions towards `last`."""
    for heading in range(costs.headings):
        labels[0, heading] = 0.0 if stop_at(node_of(stops[fixed]), heading) == stops[fixed] else np.inf
    step = 1 if last > fixed else -1
    for index in range(abs(last - fixed)):
        source, node = node_of(stops[fixed + step * index]), node_of(stops[fixed + step * (index + 1)])
        _carry(costs, labels[index], source, node, step > 0, labels[index + 1])


@kernel
def _measure_windows(costs: Costs, stops: np.ndarray, size: int, k: int) -> _Windows:
    shape = size + 1, costs.headings
    windows = _Windows(np.empty(shape), np.empty(shape), np.empty(size + 1))
    labels = np.empty((k + 1, costs.headings))
    for position in range(size + 1):
        first, last = max(0, position - k), min(size + 1, position + 1 + k)
        windows.replaced[position] = length_between(costs, stops, first, last)
        for fixed, end, kept in ((first, position, windows.into), (last, position + 1, windows.onward)):
            _sweep_labels(costs, stops, fixed, end, labels)
            least = labels[abs(end - fixed)].min()
            windows.replaced[position] -= least
            for heading in range(costs.headings):
                kept[position, heading] = labels[abs(end - fixed), heading] - least
    return windows


@kernel
def _rechoose_headings(costs: Costs, stops: np.ndarray, first: int, last: int) -> None:
    """Give the stops between two fixed ones their best headings."""
    labels = np.empty((last - first, costs.headings))
    _sweep_labels(costs, stops, first, last - 1, labels)
    for position in range(last - 1, first, -1):
        best = np.inf
        for heading in range(costs.headings):
            stop = stop_at(node_of(stops[position]), heading)
            length = labels[position - first, heading] + leg(costs, stop, stops[position + 1])
            if length < best:
                best, stops[position] = length, stop


@kernel
def _insert_cheapest(costs: Costs, routes: Routes, vehicle: int, offered: np.ndarray, k: int) -> int:
    """Insert whichever offered target lengthens the tour least, and return its stop."""
    stops, size = routes.stops[vehicle], routes.sizes[vehicle]
    windows = _measure_windows(costs, stops, size, k)
    into, onward = np.empty(costs.headings), np.empty(costs.headings)
    best, chosen, place = np.inf, offered[0], 0
    for target in offered:
        for position in range(size + 1):
            ahead, behind = node_of(stops[position]), node_of(stops[position + 1])
            straight = distance(costs, ahead, target) + distance(costs, target, behind)
            if straight - windows.replaced[position] < best:
                _carry(costs, windows.into[position], ahead, target, True, into)
                _carry(costs, windows.onward[position], behind, target, False, onward)
                for heading in range(costs.headings):
                    added = into[heading] + onward[heading] - windows.replaced[position]
                    if added < best:
                        best, chosen, place = added, target, position
    open_gap(routes, vehicle, place, 1)
    stops[place + 1] = stop_at(chosen, 0)
    _rechoose_headings(costs, stops, max(0, place - k), min(size + 2, place + 2 + k))
    routes.lengths[vehicle] += best
    return stops[place + 1]
