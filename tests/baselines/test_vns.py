"""The paper's heuristics."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from support import best_length, random_instance

from dubins_mtsp.baselines.options import EXCHANGES, InsertionOptions, InsertionRule, VnsOptions
from dubins_mtsp.baselines.vns.construction import construct
from dubins_mtsp.baselines.vns.descent import Descent
from dubins_mtsp.baselines.vns.routes import plan_of_routes, routes_of
from dubins_mtsp.core import Plan, Tour, bundled_instance, shortest_path
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.run import Run
from dubins_mtsp.planner import solve

HEADINGS_AND_RADII = [(8, 0.1), (5, 0.2), (8, 0)]
TARGETS = 24


def scrambled(headings, radius, vehicles=3, **options):
    """Return an instance, random routes of unequal sizes for it, and a descent with these options."""
    instance = random_instance(4, TARGETS, vehicles, radius, headings=headings)
    random = np.random.default_rng(0)
    rows = random.permutation(TARGETS) + 1
    cuts = [16, 21][: vehicles - 1]
    tours = []
    for order in np.split(rows, cuts):
        headings_deg = random.choice(instance.grid_deg, len(order))
        tours.append(Tour(order, headings_deg))

    costs = build_costs(instance)
    routes = routes_of(costs, Plan(instance, tours))
    return instance, routes, Descent(costs, Run(), VnsOptions(**options))


def assert_predicted_lengths_are_true(instance, routes):
    plan = plan_of_routes(instance, routes)  # which also checks that it is feasible
    assert routes.lengths * instance.scale == pytest.approx(plan.lengths, abs=1e-5)


@pytest.mark.parametrize("descent", ["first", "steepest"])
@pytest.mark.parametrize("insertion", ["greedy", "random"])
@pytest.mark.parametrize("move", EXCHANGES)
@pytest.mark.parametrize(("headings", "radius"), HEADINGS_AND_RADII)
def test_each_exchange_changes_lengths_as_predicted(headings, radius, move, insertion, descent):
    instance, routes, search = scrambled(headings, radius, insertion=insertion, descent=descent)
    given, taken = EXCHANGES[move]
    exchanges_made = 0
    while True:
        before = routes.copy()
        changed = search.exchange(routes, (given, taken))
        if not changed:
            break
        giver, _ = changed
        assert_predicted_lengths_are_true(instance, routes)
        assert routes.lengths[list(changed)].max() < before.lengths.max()
        assert routes.sizes[giver] == before.sizes[giver] - given + taken
        exchanges_made += 1
    assert exchanges_made


@pytest.mark.parametrize("descent", ["first", "steepest"])
@pytest.mark.parametrize("local_search", ["2-opt", "3-opt"])
@pytest.mark.parametrize(("headings", "radius"), HEADINGS_AND_RADII)
def test_each_k_opt_move_changes_the_length_as_predicted(headings, radius, local_search, descent):
    instance, routes, search = scrambled(headings, radius, local_search=local_search, descent=descent)
    lengths = [routes.lengths[0]]
    while search.reorder(routes, 0):
        assert_predicted_lengths_are_true(instance, routes)
        lengths.append(routes.lengths[0])
    assert len(lengths) > 2
    assert all(later < earlier for earlier, later in pairwise(lengths))


def test_steepest_2_opt_takes_the_best_of_all_reversals():
    instance, routes, search = scrambled(8, 0.1, vehicles=1, descent="steepest")
    (tour,) = plan_of_routes(instance, routes).tours
    makespans = []
    for first, stop in combinations(range(TARGETS + 1), 2):
        targets = np.array(tour.targets)
        headings = np.array(tour.headings_deg)
        targets[first:stop] = targets[first:stop][::-1]
        headings[first:stop] = headings[first:stop][::-1] + 180
        makespans.append(Plan(instance, [Tour(targets, headings)]).makespan)

    search.reorder(routes, 0)
    assert plan_of_routes(instance, routes).makespan == pytest.approx(min(makespans))


@pytest.mark.parametrize("insertion", ["greedy", "random"])
@pytest.mark.parametrize("shake", ["swap", "move"])
@pytest.mark.parametrize("vehicles", [1, 3])
def test_shakes_change_lengths_as_predicted(vehicles, shake, insertion):
    instance, routes, search = scrambled(5, 0.1, vehicles, shake=shake, insertion=insertion)
    for _ in range(100):
        search.shake(routes)
        assert_predicted_lengths_are_true(instance, routes)


@pytest.mark.parametrize("k", [0, 1, 3])
@pytest.mark.parametrize("rule", InsertionRule)
def test_insertions_change_lengths_as_predicted(rule, k):
    instance = random_instance(2, 25, headings=6)
    routes = construct(build_costs(instance), Run(), InsertionOptions(rule=rule, k=k))
    assert_predicted_lengths_are_true(instance, routes)


def test_a_large_k_leaves_every_heading_optimal():
    plan = solve(random_instance(1, 12), "insertion", rule="cheapest", k=99)
    best_lengths = [best_length(plan.instance, tour.targets) for tour in plan.tours]
    assert plan.lengths == pytest.approx(best_lengths)


@pytest.mark.parametrize(("rule", "pick"), [("nearest", min), ("farthest", max)])
def test_greedy_rules_go_by_dubins_distance(rule, pick):
    instance = random_instance(5, 6, 6, 0.3)
    depot = (*instance.points[0], 0)

    def distance_from_depot(row):
        goals = [(*instance.points[row], heading) for heading in np.radians(instance.grid_deg)]
        return min(shortest_path(depot, goal, 0.3).length for goal in goals)

    expected = pick(range(1, 7), key=distance_from_depot)
    plan = solve(instance, "insertion", rule=rule)
    assert plan.tours[0].targets == (expected,)


@pytest.mark.parametrize("method", ["bvns", "vnd", "gvns"])
def test_each_scheme_improves_on_its_construction(method):
    plan = solve(bundled_instance("pr76"), method, iterations=50)
    _, first_makespan = plan.history[0]
    assert first_makespan == pytest.approx(solve(plan.instance, "insertion").makespan)
    assert plan.makespan < 0.98 * first_makespan
