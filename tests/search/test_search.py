from dataclasses import replace

import numpy as np
import pytest
from support import best_length, random_instance

from dubins_mtsp.core import Instance
from dubins_mtsp.core.engine import costs
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.run import Run
from dubins_mtsp.planner import solve
from dubins_mtsp.search.budget import Budget
from dubins_mtsp.search.chain import Chain
from dubins_mtsp.search.moves.interface import Move
from dubins_mtsp.search.neighbours import nearest_targets
from dubins_mtsp.search.population import crossed
from dubins_mtsp.search.rules import shipped_rule

each_rule = pytest.mark.parametrize("ruin", ["learned", "strings"])


@each_rule
@pytest.mark.parametrize(
    ("vehicles", "headings", "radius"),
    [(1, 8, 0.1), (2, 5, 0.2), (3, 8, 0.05), (3, 12, 2), (4, 8, 0), (20, 4, 0.1)],
)
def test_search_reaches_the_proven_optimum(vehicles, headings, radius, ruin):
    instance = random_instance(vehicles, 11, vehicles, radius, headings=headings)
    found = solve(instance, iterations=30_000, ruin=ruin)
    optimal = solve(instance, "exact")
    assert found.makespan == pytest.approx(optimal.makespan)


@pytest.mark.parametrize("seed", range(3))
def test_a_large_fleet_reaches_the_round_trip_to_the_farthest_target(seed):
    instance = random_instance(seed, 80, 14, 0)
    farthest = np.linalg.norm(instance.points - instance.points[0], axis=1).max()
    assert solve(instance, iterations=100_000).makespan == pytest.approx(2 * farthest, rel=1e-5)


def test_tours_beside_the_longest_are_kept_short():
    points = np.vstack([np.random.default_rng(0).random((11, 2)), [[9, 9]]])
    instance = Instance(points, 3, 0.1)
    found = solve(instance, iterations=30_000)
    optimal = solve(instance, "exact")
    assert found.makespan == pytest.approx(optimal.makespan)
    assert sum(found.lengths) == pytest.approx(sum(optimal.lengths))


@pytest.mark.parametrize("radius", [0, 0.02, 0.3])
def test_sorted_neighbours_are_those_of_the_tree(monkeypatch, radius):
    table = build_costs(random_instance(0, 90, 2, radius, headings=2))
    by_sorting = nearest_targets(table)
    monkeypatch.setattr("dubins_mtsp.search.neighbours._MOST_SORTED", 0)
    assert by_sorting.tolist() == nearest_targets(table).tolist()


@each_rule
@pytest.mark.parametrize("vehicles", [1, 2, 5])
def test_annealing_and_crossing_keep_plans_whole_and_lengths_true(vehicles, ruin):
    instance = random_instance(0, 30, vehicles, headings=4)
    random = np.random.default_rng(0)
    table = build_costs(instance)
    chain = Chain(table, nearest_targets(table), shipped_rule(ruin), Run())
    solutions = []
    for round_number in range(6):
        if round_number < 2:
            chain.start_from_assignment(random.integers(vehicles, size=30), random)
        else:
            mother, father = solutions[-2:]
            roles = np.zeros(len(father.orders))
            chain.start_from_orders(crossed(mother, father, roles, random), random)
        found = chain.cool(Budget(300, "steps"), hot=2.0, cold=0.5)
        solutions.append(found)

        assert sorted(np.concatenate(found.orders)) == list(range(30))
        lengths = [best_length(instance, order + 1) / table.scale for order in found.orders]
        assert found.longest == pytest.approx(max(lengths), abs=1e-5)
        assert found.total == pytest.approx(sum(lengths), abs=1e-5)


def test_a_chain_runs_those_of_its_moves_that_apply():
    class Counting(Move):
        def __init__(self, is_applicable):
            self.is_applicable = is_applicable
            self.steps = 0

        def applies(self, context):
            return self.is_applicable

        def anneal(self, context, stage, steps):
            self.steps += steps
            return steps

    table = build_costs(random_instance(0, 10, 2, headings=4))
    moves = [Counting(is_applicable=False), Counting(is_applicable=True)]
    chain = Chain(table, nearest_targets(table), shipped_rule("strings"), Run(), moves)
    chain.start_from_assignment(np.arange(10) % 2, np.random.default_rng(0))
    chain.cool(Budget(100, "steps"), hot=2.0, cold=0.5)
    assert [move.steps for move in moves] == [0, 100]


def test_costs_on_demand_give_the_same_plan_as_a_table(monkeypatch):
    instance = random_instance(0, 40, headings=7)
    with_table = solve(instance, iterations=2000)
    monkeypatch.setattr(costs, "DENSE_BYTES", 0)
    monkeypatch.setattr(costs, "CACHE_BYTES", 2**14)
    assert solve(instance, iterations=2000) == with_table


def test_continuous_headings_beat_the_optimum_of_the_grid():
    instance = random_instance(0, 12, 2, 0.15)
    free = solve(replace(instance, headings="continuous"), iterations=20_000)
    assert free.makespan < 0.99 * solve(instance, "exact").makespan


def test_a_large_instance_improves_on_its_first_plan():
    plan = solve(random_instance(0, 2000, 4, 0.01), iterations=10_000)
    assert plan.makespan < 0.95 * plan.history[0][1]
