import numpy as np
import pytest
from support import best_length, random_instance

from dubins_mtsp.core.engine.nodes import node_orders
from dubins_mtsp.envs.repair import RepairEpisodes
from dubins_mtsp.planner import solve


def ruined(instance, samples, size, random, alike=1):
    plan = solve(instance, iterations=1)
    episodes = RepairEpisodes([instance], [node_orders(plan.tours)], samples, 1)
    episodes.ruin(size, random, alike)
    return plan, episodes


def repair_cheaply(episodes, random):
    while not episodes.done:
        seen = episodes.observe()
        lengths = (seen["insertion_costs"] + seen["tour_lengths"][:, None]).reshape(episodes.count, -1)
        lengths *= random.uniform(1, 1.05, lengths.shape)
        episodes.step(np.where(seen["action_mask"], lengths, np.inf).argmin(axis=1))


@pytest.mark.parametrize("size", [1, 7, 50])
def test_a_ruin_removes_that_many_targets_and_leaves_the_others_where_they_were(size):
    plan, episodes = ruined(random_instance(0, 20), 6, size, np.random.default_rng(0), alike=3)
    owners = np.empty(20, int)
    for vehicle, tour in enumerate(plan.tours):
        owners[np.array(tour.targets, int) - 1] = vehicle
    waiting = episodes.assignment < 0
    assert (waiting.sum(axis=1) == min(size, 20)).all()
    assert ((episodes.assignment == owners) | waiting).all()
    assert (waiting[:3] == waiting[0]).all() and (waiting[3:] == waiting[3]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_ruin_shows_the_true_distances_to_the_tours(seed):
    instance = random_instance(seed, 15)
    seen = ruined(instance, 1, 6, np.random.default_rng(seed))[1].observe()
    owners, points = seen["assignment"][0], instance.points
    for target in np.flatnonzero(owners < 0):
        for vehicle in range(3):
            stops = points[[0, *np.flatnonzero(owners == vehicle) + 1]]
            nearest = np.linalg.norm(stops - points[target + 1], axis=1).min()
            assert seen["tour_distances"][0, target, vehicle] == pytest.approx(nearest, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_merged_repairs_are_whole_plans_of_the_makespan_that_is_claimed(seed):
    random = np.random.default_rng(seed)
    instance = random_instance(seed, 20)
    plan, episodes = ruined(instance, 16, 5, random)
    for _ in range(5):
        repair_cheaply(episodes, random)
        makespan, orders = episodes.merge(0, 20, 0, 0)
        assert sorted(np.concatenate(orders)) == list(range(20))
        assert max(best_length(instance, order + 1) for order in orders) == pytest.approx(makespan, rel=1e-4)
        episodes.ruin(5, random)
    assert makespan < plan.objective
