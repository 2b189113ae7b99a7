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


def cheapest_insertion(instance, order, row):
    """Return what adding the row to the order costs at least, by trying every position."""
    lengths = []
    for position in range(len(order) + 1):
        longer = [*order[:position], row, *order[position:]]
        lengths.append(best_length(instance, longer))
    return min(lengths) - best_length(instance, order)


@pytest.mark.parametrize(
    ("headings", "radius", "cached"), [(8, 0.15, False), (3, 0.3, False), (11, 0.1, True), (8, 0, False)]
)
def test_random_edits_keep_lengths_and_insertion_costs_exact(headings, radius, cached):
    targets = 9
    instance = random_instance(1, targets, 2, radius, headings=headings)
    random = np.random.default_rng(2)
    costs = cached_costs(instance, instance.grid_deg, legs_per_node=1) if cached else build_costs(instance)
    tours = empty_tours(costs)
    saved = empty_tours(costs)
    for _ in range(40):
        target = int(random.integers(targets))
        tour = int(random.integers(2))
        if tours.tour_of[target] >= 0:
            size = int(random.integers(1, 3))
            remove_string(costs, tours, target, size, np.zeros(targets, int), 0)
        else:
            rows = list(orders_of(tours.after, targets)[tour] + 1)
            place, cost = cheapest_place(costs, tours, tour, target)
            expected = cheapest_insertion(instance, rows, target + 1)
            assert cost * costs.scale == pytest.approx(expected, abs=1e-5)
            insert_after(costs, tours, place, target)

        keeps_the_edit = random.random() < 0.8
        if keeps_the_edit:
            copy_edits(costs, tours, tours, saved)
        else:
            copy_edits(costs, tours, saved, tours)
        true_lengths = [best_length(instance, order + 1) for order in orders_of(tours.after, targets)]
        assert tours.lengths * costs.scale == pytest.approx(true_lengths, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_best_headings_are_optimal_on_the_grid_and_better_off_it(seed):
    instance = random_instance(seed, 7, 3, 0.2, headings=5)
    orders = [[3, 1, 7, 4], [], [2, 6, 5]]
    optima = [best_length(instance, order) for order in orders]
    assert best_headings(instance, orders).lengths == pytest.approx(optima)

    continuous = best_headings(replace(instance, headings="continuous"), orders)
    on_a_fine_grid = best_headings(replace(instance, headings=24), orders)
    assert continuous.makespan <= on_a_fine_grid.makespan


@pytest.mark.parametrize("seed", range(4))
def test_the_router_finds_the_best_tour_of_a_few_targets(seed):
    instance = random_instance(seed, 5, 1, 0.2, headings=3)
    assert route(instance, np.zeros(5), 500).makespan == pytest.approx(brute_force(instance))


def test_more_effort_shortens_tours_but_never_moves_a_target():
    instance = random_instance(0, 60, 3, 0.06)
    assignment = np.arange(60) % 3
    quick = route(instance, assignment, effort=0)
    thorough = route(instance, assignment, effort=500)
    for index, tour in enumerate(thorough.tours):
        alone = Instance(instance.points[[0, *tour.targets]], 1, 0.06)
        assert thorough.lengths[index] < quick.lengths[index]
        assert thorough.lengths[index] < 1.03 * solve(alone, iterations=20_000).makespan
        nodes = np.array(tour.targets) - 1
        assert (assignment[nodes] == index).all()
