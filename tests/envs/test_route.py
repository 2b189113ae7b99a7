"""The route environment, fleets and open routes, and the normalisation."""

import math
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support import DEMANDS, airspace_instance, best_length, random_instance

from dubins_mtsp.core import InputError, best_headings, shortest_path
from dubins_mtsp.envs import InsertEnv, NormalizeUnits, NormalizeVectorUnits, RouteEnv

CASES = [(), ("wind",), ("ranges", "zones"), ("open",), ("fleet",), ("fleet", "open"), DEMANDS]


def played(env, random):
    """The sum of a random episode's rewards, its actions and its plan."""
    observation, total, actions, info = env.reset()[0], 0, [], {}
    while "plan" not in info:
        assert observation in env.observation_space
        actions.append(random.choice(np.flatnonzero(observation["action_mask"])))
        observation, reward, _, _, info = env.step(actions[-1])
        total += reward
    return total, actions, info["plan"]


def orders_in(actions, vehicles):
    orders = [
        [row for row in part if row] for part in np.split(actions, np.flatnonzero(np.equal(actions, 0)))
    ]
    return orders + [[]] * (vehicles - len(orders))


@pytest.mark.parametrize("seed", range(30))
def test_rewards_sum_to_minus_the_makespan_of_the_best_headings(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 12), random.integers(1, 5), random.choice([0, 0.01, 0.1, 0.6])
    settings = {"headings": int(random.choice([1, 3, 8, 12])), "depot_heading_deg": random.uniform(0, 360)}
    instance = random_instance(seed, *sizes, **settings)
    total, actions, plan = played(RouteEnv(instance), random)
    orders = orders_in(actions, instance.vehicles)
    assert [list(tour.targets) for tour in plan.tours] == orders
    assert -total == pytest.approx(best_headings(instance, orders).makespan, rel=1e-5)
    assert -total == pytest.approx(max(best_length(instance, order) for order in orders), rel=1e-5)


@pytest.mark.parametrize("demands", CASES, ids="+".join)
@pytest.mark.parametrize("kind", [RouteEnv, InsertEnv])
def test_rewards_hold_with_wind_zones_ranges_fleets_and_open_routes(kind, demands):
    for seed in range(2):
        instance = airspace_instance(seed, demands, 6, 4)
        total, _, plan = played(kind(instance), np.random.default_rng(seed))
        best = best_headings(instance, [tour.targets for tour in plan.tours])
        assert -total == pytest.approx(best.objective, rel=1e-5) == plan.objective


@pytest.mark.parametrize("headings", [1, 2, 5, 12])
@pytest.mark.parametrize("radius", [0, 0.02, 0.1, 0.5])
def test_leg_costs_are_the_growth_of_the_shortest_way_from_the_depot(radius, headings):
    instance = random_instance(headings, 12, 1, radius, headings=headings)
    env = RouteEnv(instance)
    reach = {(*instance.points[0], 0.0): 0.0}
    observation = env.reset()[0]

    def onward(row):
        goals = [(*instance.points[row], heading) for heading in np.radians(instance.grid_deg)]
        return {
            goal: min(flown + shortest_path(start, goal, radius).length for start, flown in reach.items())
            for goal in goals
        }

    for step in range(1, 8):
        flown = min(reach.values())
        expected = [min(onward(row).values()) - flown if row >= step else 0 for row in range(1, 13)]
        assert observation["leg_costs"][1:] == pytest.approx(expected, abs=2e-5)
        assert observation["flown"] == pytest.approx(flown, abs=2e-5)
        assert observation["leg_costs"][0] + flown == pytest.approx(observation["tour_lengths"][0], abs=2e-5)
        observation = env.step(step)[0]
        reach = onward(step)


def test_a_function_draws_the_instances_and_nothing_stands_in_for_it():
    instance = random_instance(0, 4)
    assert np.array_equal(RouteEnv(lambda random: instance).reset()[0]["points"], instance.points)
    with pytest.raises(InputError, match="returned None"):
        RouteEnv(lambda random: None)


def test_the_last_vehicle_cannot_close_its_tour():
    env = gymnasium.make("dubins_mtsp.envs:DubinsRoute-v0", targets=3, vehicles=2)
    env.reset(seed=0)
    env.step(2)
    with pytest.raises(InputError, match="row 2 is already in a tour"):
        env.step(2)
    observation = env.step(0)[0]
    assert (observation["vehicle"], observation["position"]) == (1, 0)
    assert env.action_masks().tolist() == [False, True, False, True]
    with pytest.raises(InputError, match="the last vehicle must take"):
        env.step(0)


@pytest.mark.parametrize("demands", [(), DEMANDS], ids="+".join)
def test_gymnasium_accepts_it(demands):
    env = RouteEnv(airspace_instance(0, demands, 5, 4), masked_actions="repair")
    check_env(env, skip_render_check=True)
    observation = NormalizeUnits(env).reset()[0]
    assert observation in NormalizeUnits(env).observation_space and ("speeds" in observation) == bool(demands)


def test_normalised_episodes_are_the_same_in_any_units():
    small = random_instance(0, 6)
    large = replace(small, points=small.points * 1000 + (5e5, -3e6), radius=small.radius * 1000)
    small_env = NormalizeUnits(RouteEnv(small))
    large_env = NormalizeUnits(RouteEnv(large))
    small_env.reset()
    large_env.reset()
    for action in (3, 1, 0, 2, 4, 0, 5, 6):
        seen, reward, *_ = small_env.step(action)
        large_seen, large_reward, *_ = large_env.step(action)
        assert math.isclose(reward, large_reward, abs_tol=1e-5)
        assert all(np.allclose(rows, large_seen[key], atol=1e-5) for key, rows in seen.items())
    assert not seen["points"][0].any()
    assert np.ptp(seen["points"], axis=0).max() == pytest.approx(1)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_wrapper_agrees_with_the_single_one(mode):
    settings = {
        "id": "dubins_mtsp.envs:DubinsRoute-v0",
        "num_envs": 2,
        "targets": 3,
        "masked_actions": "repair",
    }
    ours = NormalizeVectorUnits(gymnasium.make_vec(**settings, autoreset_mode=mode))
    apart = {
        "vectorization_mode": "sync",
        "vector_kwargs": {"autoreset_mode": mode},
        "wrappers": [NormalizeUnits],
    }
    theirs = gymnasium.make_vec(**settings, **apart)
    ours.reset(seed=[1, 2])
    theirs.reset(seed=[1, 2])
    for actions in np.random.default_rng(0).integers(4, size=(12, 2)):
        our_observation, our_rewards, *_ = ours.step(actions)
        their_observation, their_rewards, *_ = theirs.step(actions)
        np.testing.assert_equal(our_observation, their_observation)
        np.testing.assert_allclose(our_rewards, their_rewards)
