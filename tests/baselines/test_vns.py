from itertools import pairwise, product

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

SHAPES = [(8, 0.1), (5, 0.2), (8, 0)]


def scrambled(headings, radius, vehicles=3, **options):
    instance, random = random_instance(4, 24, vehicles, radius, headings=headings), np.random.default_rng(0)
    orders = np.split(random.permutation(24) + 1, [16, 21][: vehicles - 1])
    costs = build_costs(instance)
    plan = Plan(instance, [Tour(order, random.choice(instance.grid_deg, len(order))) for order in orders])
    return instance, routes_of(costs, plan), Descent(costs, Run(), VnsOptions(**options))


def assert_predicted_lengths_are_true(instance, routes):
    """Building the plan also checks that it is feasible."""
    assert routes.lengths * instance.scale == pytest.approx(
        plan_of_routes(instance, routes).lengths, abs=1e-5
    )


@pytest.mark.parametrize("descent", ["first", "steepest"])
@pytest.mark.parametrize("insertion", ["greedy", "random"])
@pytest.mark.parametrize("move", EXCHANGES)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_exchange_changes_lengths_as_predicted(shape, move, insertion, descent):
    instance, routes, search = scrambled(*shape, insertion=insertion, descent=descent)
    made, (given, taken) = 0, EXCHANGES[move]
    while (before := routes.copy()) and (changed := search.exchange(routes, (given, taken))):
        assert_predicted_lengths_are_true(instance, routes)
        assert routes.lengths[list(changed)].max() < before.lengths.max()
        assert routes.sizes[changed[0]] == before.sizes[changed[0]] - given + taken
        made += 1
    assert made


@pytest.mark.parametrize("descent", ["first", "steepest"])
@pytest.mark.parametrize("local_search", ["2-opt", "3-opt"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_k_opt_move_changes_the_length_as_predicted(shape, local_search, descent):
    instance, routes, search = scrambled(*shape, local_search=local_search, descent=descent)
    lengths = [routes.lengths[0]]
    while search.reorder(routes, 0):
        assert_predicted_lengths_are_true(instance, routes)
        lengths.append(routes.lengths[0])
    assert len(lengths) > 2
    assert all(later < earlier for earlier, later in pairwise(lengths))


def test_steepest_2_opt_takes_the_best_of_all_reversals():
    instance, routes, search = scrambled(8, 0.1, vehicles=1, descent="steepest")
    (tour,) = plan_of_routes(instance, routes).tours
    options = []
    for first, stop in ((a, b) for b in range(25) for a in range(b)):
        targets, headings = np.array(tour.targets), np.array(tour.headings_deg)
        targets[first:stop] = targets[first:stop][::-1]
        headings[first:stop] = headings[first:stop][::-1] + 180
        options.append(Plan(instance, [Tour(targets, headings)]).makespan)
    search.reorder(routes, 0)
    assert plan_of_routes(instance, routes).makespan == pytest.approx(min(options))


@pytest.mark.parametrize(
    ("vehicles", "shake", "insertion"), list(product([1, 3], ["swap", "move"], ["greedy", "random"]))
)
def test_shakes_change_lengths_as_predicted(vehicles, shake, insertion):
    instance, routes, search = scrambled(5, 0.1, vehicles, shake=shake, insertion=insertion)
    for _ in range(100):
        search.shake(routes)
        assert_predicted_lengths_are_true(instance, routes)


@pytest.mark.parametrize("k", [0, 1, 3])
@pytest.mark.parametrize("rule", InsertionRule)
def test_insertions_change_lengths_as_predicted(rule, k):
    instance = random_instance(2, 25, headings=6)
    assert_predicted_lengths_are_true(
        instance, construct(build_costs(instance), Run(), InsertionOptions(rule=rule, k=k))
    )


def test_a_large_k_leaves_every_heading_optimal():
    plan = solve(random_instance(1, 12), "insertion", rule="cheapest", k=99)
    assert plan.lengths == pytest.approx([best_length(plan.instance, tour.targets) for tour in plan.tours])


@pytest.mark.parametrize(("rule", "pick"), [("nearest", min), ("farthest", max)])
def test_greedy_rules_go_by_dubins_distance(rule, pick):
    instance = random_instance(5, 6, 6, 0.3)

    def reach(row):
        goals = [(*instance.points[row], heading) for heading in np.radians(instance.grid_deg)]
        return min(shortest_path((*instance.points[0], 0), goal, 0.3).length for goal in goals)

    assert solve(instance, "insertion", rule=rule).tours[0].targets == (pick(range(1, 7), key=reach),)


@pytest.mark.parametrize("method", ["bvns", "vnd", "gvns"])
def test_each_scheme_improves_on_its_construction(method):
    plan = solve(bundled_instance("pr76"), method, iterations=50)
    assert plan.history[0][1] == pytest.approx(solve(plan.instance, "insertion").makespan)
    assert plan.makespan < 0.98 * plan.history[0][1]
