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
    info = envs.reset(seed=0)[1]
    for _ in range(2):
        first, total = info["first_makespan"], 0
        for step in range(60):
            observation, rewards, ended, _, info = envs.step(envs.action_space.sample())
            assert observation in envs.observation_space
            assert (rewards > -1e-4).all() and (ended == (step == 59)).all()
            total += rewards
        assert total == pytest.approx(first - [plan.makespan for plan in info["plan"]], abs=1e-12)
        assert observation["best_makespan"][:, 0] == pytest.approx(info["makespan"], rel=1e-5)
        assert total.mean() > 0.05 * first.mean() or "targets" in settings
        info = envs.step(envs.action_space.sample())[4]


def test_observed_tours_have_their_observed_lengths():
    instance = random_instance(0, 14, 2, headings=4)
    env = ImproveEnv(instance, steps=40)
    env.reset(seed=0)
    for step in range(40):
        observation = env.step(step % 6)[0]
        orders = orders_of(observation["successors"], 14)
        assert sorted(np.concatenate(orders)) == list(range(14))
        assert observation["tour_lengths"] == pytest.approx(
            [best_length(instance, o + 1) for o in orders], 1e-5
        )


@pytest.mark.parametrize("radius", [0, 0.1])
def test_features_equal_what_applying_the_ruin_would_give(radius):
    """The saving of straight strings, and the cost of exchanging tails, are exact."""
    instance, checked = random_instance(1, 20, 3, radius, headings=4), 0
    env = ImproveEnv(instance)
    env.reset(seed=0)
    for step in range(25):
        observation = env.step(step % 6)[0]
        rings = [[20 + v, *order] for v, order in enumerate(orders_of(observation["successors"], 20))]
        total = observation["tour_lengths"].sum()
        for row, nodes in enumerate(observation["ruins"]):
            if not column(observation, "reconnects")[row] and radius == 0:
                changed = [[node for node in ring if node not in nodes] for ring in rings]
                stated = -unsquashed(column(observation, "saving")[row] + 1) / 0.3
            elif column(observation, "reconnects")[row] and not column(observation, "reverses")[row]:
                (one, i), (two, j) = ((r, r.index(n) + 1) for n in nodes[:2] for r in rings if n in r)
                changed = [one[:i] + two[j:], two[:j] + one[i:], *(r for r in rings if r not in (one, two))]
                stated = unsquashed(column(observation, "added")[row] + 1)
            else:
                continue
            after = sum(best_length(instance, [node + 1 for node in ring[1:]]) for ring in changed)
            assert stated * total / 23 == pytest.approx(after - total, abs=1e-3)
            checked += 1
    assert checked > 15


@pytest.mark.parametrize("points", [[(1, 1)] * 4, [(0, 0), (4, 4), (4, 4), (0, 0)]])
@pytest.mark.parametrize("radius", [0, 1])
def test_coincident_points_give_finite_observations(points, radius):
    env = ImproveEnv(Instance(points, 5, radius), steps=30)
    env.reset(seed=0)
    assert all(env.step(step % 6)[0] in env.observation_space for step in range(30))


def test_threads_and_pickling_change_nothing():
    one, two = (ImproveVectorEnv(32, targets=8, workers=workers) for workers in (1, 2))
    assert data_equivalence(one.reset(seed=0), two.reset(seed=0), exact=True)
    for step in range(30):
        two, actions = pickle.loads(pickle.dumps(two)) if step % 10 == 0 else two, np.full(32, step % 6)
        assert data_equivalence(one.step(actions), two.step(actions), exact=True)


def test_an_episode_can_start_from_a_plan_and_never_ends_worse():
    plan = solve(random_instance(0, 20), iterations=2000)
    env = ImproveEnv(steps=5)
    assert env.reset(options={"plan": plan})[1]["first_makespan"] == pytest.approx(plan.makespan)
    assert [env.step(0) for _ in range(5)][-1][4]["makespan"] <= plan.makespan + 1e-5
    with pytest.raises(InputError, match="needs 20 targets and 3 vehicles"):
        env.reset(options={"plan": solve(replace(plan.instance, vehicles=2), "sweep")})


def test_rendering_follows_the_present_plan():
    env = ImproveEnv(render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(50):
        env.step(5)
    assert first.shape == (500, 500, 3) and not np.array_equal(first, env.render())


@pytest.mark.parametrize("settings", [{}, {"wind": (0.2, 0.1)}, {"ranges": 0.03}])
def test_an_episode_begins_as_hot_as_the_search(settings, monkeypatch):
    stages = []
    usual = Chain.stage

    def stage(chain, temperature):
        stages.append(usual(chain, RULE.temperatures(chain.costs.targets)[0]))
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
