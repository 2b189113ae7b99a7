"""Vehicles that start and end at different depots."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import random_instance

from dubins_mtsp.core import Base, Vehicle
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.engine.tours import labelled_tours
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.planner import solve
from dubins_mtsp.search.division import as_flown_in
from dubins_mtsp.search.moves.handover import anneal_handovers
from dubins_mtsp.search.moves.reconnect import estimate, measure_tours, rejoin
from dubins_mtsp.search.neighbours import nearest_targets
from dubins_mtsp.search.objective import Stage
from dubins_mtsp.search.workspace import new_workspace


def with_depots(instance, places, radius=0):
    bases = [Base(x, y, id=str(number)) for number, (x, y) in enumerate(places)]
    return with_fleet(instance, [Vehicle(base.id, 2, radius, base, base) for base in bases])


def random_depots(seed, targets, vehicles, radius=0):
    places = np.random.default_rng([seed, 1]).random((vehicles, 2))
    return with_depots(random_instance(seed, targets), places, radius)


@pytest.mark.parametrize("seed", range(4))
def test_straight_lines_from_several_depots_reach_the_optimum(seed):
    instance = random_depots(seed, 10, 3)
    assert instance.is_euclidean
    assert solve(instance, iterations=20_000).duration == pytest.approx(solve(instance, "exact").duration)


def test_only_closed_tours_at_one_speed_count_as_straight_lines():
    instance = random_depots(0, 5, 2)
    first, second = instance.fleet
    for change in ({"speed": 3}, {"end": None}, {"end": first.start}, {"radius": 0.1}):
        assert not with_fleet(instance, [first, replace(second, **change)]).is_euclidean
    assert not replace(instance, wind=(0.1, 0)).is_euclidean


def test_an_exchange_of_tails_is_estimated_with_the_ways_to_both_depots():
    costs = build_costs(random_depots(0, 6, 2))
    orders = [np.arange(3), np.arange(3, 6)]
    work = new_workspace(costs, nearest_targets(costs))
    for first, second, joins_heads in product([6, 0, 1, 2], [7, 3, 4, 5], [True, False]):
        tours = labelled_tours(costs, orders)
        measure_tours(costs, tours, work)
        added = estimate(costs, tours, work, first, second, joins_heads, np.inf)
        expected = tours.lengths.sum() + added
        rejoin(costs, tours, work, first, second, joins_heads)
        assert tours.lengths.sum() == pytest.approx(expected)


def test_whole_tours_go_to_the_depots_beside_them():
    angles = np.arange(40) * np.pi / 20
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([(0, 0), ring, ring + np.array([9, 0])])
    instance = replace(random_instance(0, 80), points=points)
    costs = build_costs(with_depots(instance, [(9, 1.1), (0, -1.1)]))
    tours = labelled_tours(costs, [np.arange(40), np.arange(40, 80)])
    work = new_workspace(costs, nearest_targets(costs))
    anneal_handovers(costs, tours, work, Stage(1e-6, 0.0), 30)
    assert tours.tour_of[:80].tolist() == [1] * 40 + [0] * 40
    assert tours.lengths.max() * costs.scale < 2 * np.pi + 0.2


def test_joined_tours_keep_their_vehicles_and_directions():
    costs = build_costs(random_depots(0, 9, 3))
    tours = labelled_tours(costs, [np.arange(5), np.arange(0), np.arange(5, 9)])
    joined = [np.array([8, 7, 4, 6, 5]), np.array([0, 1, 2, 3]), np.arange(0)]
    orders = [order.tolist() for order in as_flown_in(tours, joined)]
    assert orders == [[0, 1, 2, 3], [], [5, 6, 4, 7, 8]]


@pytest.mark.parametrize("radius", [0, 0.005])
def test_a_large_plan_is_balanced_and_repeats_on_any_number_of_cores(radius):
    instance = replace(random_depots(1, 600, 4, radius), headings=4)
    plan = solve(instance, iterations=40_000, workers=2)
    assert plan.makespan < 1.02 * np.mean(plan.lengths)
    assert plan == solve(instance, iterations=40_000, workers=1)
