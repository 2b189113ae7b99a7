import pickle
import subprocess
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from support import best_length, random_instance

from dubins_mtsp.core import InputError, Instance
from dubins_mtsp.core.engine.tours import orders_of
from dubins_mtsp.envs import ImproveEnv, ImproveVectorEnv
from dubins_mtsp.envs.improve import RULE
from dubins_mtsp.planner import solve
from dubins_mtsp.search.chain import Chain


def column(observation, name):
    return observation["features"][..., ImproveEnv.feature_names.index(name)]


def unsquashed(value):
    return value / (1 - 0.25 * abs(value))


@pytest.mark.parametrize("settings", [{}, {"radius": 0}, {"radius": 3, "headings": 3}, {"targets": 1}])
def test_rewards_sum_to_the_fall_in_the_best_makespan(settings):
    envs = gymnasium.make_vec("DubinsImprove-v0", 33, steps=60, workers=2, **settings)
    envs.action_space.seed(0)
    _, info = envs.reset(seed=0)
    for _ in range(2):
        first = info["first_makespan"]
        total = 0
        for step in range(60):
            observation, rewards, ended, _, info = envs.step(envs.action_space.sample())
            assert observation in envs.observation_space
            assert (rewards > -1e-4).all()
            assert (ended == (step == 59)).all()
            total += rewards

        last = [plan.makespan for plan in info["plan"]]
        assert total == pytest.approx(first - last, abs=1e-12)
        assert observation["best_makespan"][:, 0] == pytest.approx(info["makespan"], rel=1e-5)
        if "targets" not in settings:
            assert total.mean() > 0.05 * first.mean()
        *_, info = envs.step(envs.action_space.sample())  # which resets


def test_observed_tours_have_their_observed_lengths():
    instance = random_instance(0, 14, 2, headings=4)
    env = ImproveEnv(instance, steps=40)
    env.reset(seed=0)
    for step in range(40):
        observation, *_ = env.step(step % 6)
        orders = orders_of(observation["successors"], 14)
        assert sorted(np.concatenate(orders)) == list(range(14))
        lengths = [best_length(instance, order + 1) for order in orders]
        assert observation["tour_lengths"] == pytest.approx(lengths, 1e-5)


def without_nodes(rings, nodes):
    changed = []
    for ring in rings:
        changed.append([node for node in ring if node not in nodes])
    return changed


def with_tails_exchanged(rings, first, second):
    (first_ring,) = [ring for ring in rings if first in ring]
    (second_ring,) = [ring for ring in rings if second in ring]
    first_cut = first_ring.index(first) + 1
    second_cut = second_ring.index(second) + 1
    others = [ring for ring in rings if ring not in (first_ring, second_ring)]
    return [
        first_ring[:first_cut] + second_ring[second_cut:],
        second_ring[:second_cut] + first_ring[first_cut:],
        *others,
    ]


@pytest.mark.parametrize("radius", [0, 0.1])
def test_features_equal_what_applying_the_ruin_would_give(radius):
    """The saving of straight strings, and the cost of exchanging tails, are exact."""
    instance = random_instance(1, 20, 3, radius, headings=4)
    env = ImproveEnv(instance)
    env.reset(seed=0)
    checked = 0
    for step in range(25):
        observation, *_ = env.step(step % 6)
        orders = orders_of(observation["successors"], 20)
        rings = [[depot, *order] for depot, order in enumerate(orders, 20)]
        total = observation["tour_lengths"].sum()
        mean_leg = total / 23

        for row, nodes in enumerate(observation["ruins"]):
            reconnects = column(observation, "reconnects")[row]
            if not reconnects and radius == 0:
                changed = without_nodes(rings, nodes)
                stated = -unsquashed(column(observation, "saving")[row] + 1) / 0.3
            elif reconnects and not column(observation, "reverses")[row]:
                changed = with_tails_exchanged(rings, nodes[0], nodes[1])
                stated = unsquashed(column(observation, "added")[row] + 1)
            else:
                continue

            after = 0
            for _, *targets in changed:
                after += best_length(instance, [target + 1 for target in targets])
            assert stated * mean_leg == pytest.approx(after - total, abs=1e-3)
            checked += 1
    assert checked > 15


@pytest.mark.parametrize("points", [[(1, 1)] * 4, [(0, 0), (4, 4), (4, 4), (0, 0)]])
@pytest.mark.parametrize("radius", [0, 1])
def test_coincident_points_give_finite_observations(points, radius):
    env = ImproveEnv(Instance(points, 5, radius), steps=30)
    env.reset(seed=0)
    for step in range(30):
        observation, *_ = env.step(step % 6)
        assert observation in env.observation_space


def test_threads_and_pickling_change_nothing():
    serial = ImproveVectorEnv(32, targets=8, workers=1)
    threaded = ImproveVectorEnv(32, targets=8, workers=2)
    assert data_equivalence(serial.reset(seed=0), threaded.reset(seed=0), exact=True)
    for step in range(30):
        if step % 10 == 0:
            threaded = pickle.loads(pickle.dumps(threaded))
        actions = np.full(32, step % 6)
        assert data_equivalence(serial.step(actions), threaded.step(actions), exact=True)


def test_an_episode_can_start_from_a_plan_and_never_ends_worse():
    plan = solve(random_instance(0, 20), iterations=2000)
    env = ImproveEnv(steps=5)
    _, info = env.reset(options={"plan": plan})
    assert info["first_makespan"] == pytest.approx(plan.makespan)
    for _ in range(5):
        *_, info = env.step(0)
    assert info["makespan"] <= plan.makespan + 1e-5

    for_two_vehicles = solve(replace(plan.instance, vehicles=2), "sweep")
    with pytest.raises(InputError, match="needs 20 targets and 3 vehicles"):
        env.reset(options={"plan": for_two_vehicles})


def test_rendering_follows_the_present_plan():
    env = ImproveEnv(render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(50):
        env.step(5)
    assert first.shape == (500, 500, 3)
    assert not np.array_equal(first, env.render())


@pytest.mark.parametrize("settings", [{}, {"wind": (0.2, 0.1)}, {"ranges": 0.03}])
def test_an_episode_begins_as_hot_as_the_search(settings, monkeypatch):
    stages = []
    usual = Chain.stage

    def stage(chain, temperature):
        hot, _ = RULE.temperatures(chain.costs.targets)
        stages.append(usual(chain, hot))
        return usual(chain, temperature)

    monkeypatch.setattr(Chain, "stage", stage)
    envs = ImproveVectorEnv(1, random_instance(0, 9, **settings))
    envs.reset(seed=0)
    assert envs.episodes.stages.temperature[0] == pytest.approx(stages[-1].temperature)


def test_the_environment_reads_no_checkpoint():
    code = (
        "import zipfile; from dubins_mtsp.envs import ImproveEnv; zipfile.ZipFile.open = None\n"
        "env = ImproveEnv(targets=5); env.reset(seed=0); env.step(0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
