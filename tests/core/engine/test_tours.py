from dataclasses import replace

import numpy as np
import pytest
from support import best_length, brute_force, random_instance

from dubins_mtsp.core import Instance, best_headings
from dubins_mtsp.core.engine.inserting import cheapest_place
from dubins_mtsp.core.engine.leg_models import build_costs, cached_costs
from dubins_mtsp.core.engine.router import route
from dubins_mtsp.core.engine.tours import copy_edits, empty_tours, insert_after, orders_of, remove_string
from dubins_mtsp.planner import solve


@pytest.mark.parametrize(
    ("headings", "radius", "cached"), [(8, 0.15, False), (3, 0.3, False), (11, 0.1, True), (8, 0, False)]
)
def test_random_edits_keep_lengths_and_insertion_costs_exact(headings, radius, cached):
    instance, random = random_instance(1, 9, 2, radius, headings=headings), np.random.default_rng(2)
    costs = cached_costs(instance, instance.grid_deg, legs_per_node=1) if cached else build_costs(instance)
    tours, saved = empty_tours(costs), empty_tours(costs)
    for _ in range(40):
        target, vehicle = int(random.integers(9)), int(random.integers(2))
        if tours.vehicle[target] >= 0:
            remove_string(costs, tours, target, int(random.integers(1, 3)), np.zeros(9, int), 0)
        else:
            order = list(orders_of(tours.after, 9)[vehicle] + 1)
            options = [[*order[:at], target + 1, *order[at:]] for at in range(len(order) + 1)]
            place, cost = cheapest_place(costs, tours, vehicle, target)
            expected = min(best_length(instance, option) for option in options) - best_length(instance, order)
            assert cost * costs.scale == pytest.approx(expected, abs=1e-5)
            insert_after(costs, tours, place, target)
        copy_edits(costs, tours, *((tours, saved) if random.random() < 0.8 else (saved, tours)))
        true = [best_length(instance, order + 1) for order in orders_of(tours.after, 9)]
        assert tours.lengths * costs.scale == pytest.approx(true, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_best_headings_are_optimal_on_the_grid_and_better_off_it(seed):
    instance, orders = random_instance(seed, 7, 3, 0.2, headings=5), [[3, 1, 7, 4], [], [2, 6, 5]]
    assert best_headings(instance, orders).lengths == pytest.approx(
        [best_length(instance, o) for o in orders]
    )
    free = best_headings(replace(instance, headings="continuous"), orders)
    assert free.makespan <= best_headings(replace(instance, headings=24), orders).makespan


@pytest.mark.parametrize("seed", range(4))
def test_the_router_finds_the_best_tour_of_a_few_targets(seed):
    instance = random_instance(seed, 5, 1, 0.2, headings=3)
    assert route(instance, np.zeros(5), 500).makespan == pytest.approx(brute_force(instance))


def test_more_effort_shortens_tours_but_never_moves_a_target():
    instance, assignment = random_instance(0, 60, 3, 0.06), np.arange(60) % 3
    quick, thorough = (route(instance, assignment, effort) for effort in (0, 500))
    for vehicle, tour in enumerate(thorough.tours):
        alone = Instance(instance.points[[0, *tour.targets]], 1, 0.06)
        assert thorough.lengths[vehicle] < quick.lengths[vehicle]
        assert thorough.lengths[vehicle] < 1.03 * solve(alone, iterations=20_000).makespan
    assert all((assignment[np.array(tour.targets) - 1] == v).all() for v, tour in enumerate(thorough.tours))
