"""Wind, zones and ranges in the environments, the configs and the policies."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support import airspace_instance, column

from dubins_mtsp.core import InputError, read_plan
from dubins_mtsp.envs import AssignEnv, InstanceGenerator, assignment_rewards
from dubins_mtsp.planner import solve

SETTINGS = {"targets": 6, "radius": 0.03, "headings": 4, "wind": (0.1, 0.3), "zones": 3, "range": (0, 0.05)}
OWN = {"Assign": {}, "Insert": {"masked_actions": "repair"}, "Improve": {"steps": 6}}
OWN["Route"] = OWN["Insert"]


@pytest.mark.parametrize("name", OWN)
def test_rewards_come_from_the_plans_own_costs(name):
    env = gymnasium.make(
        f"dubins_mtsp.envs:Dubins{name}-v0", render_mode="rgb_array", **SETTINGS, **OWN[name]
    )
    check_env(env.unwrapped, skip_render_check=True)
    observation, info = env.reset(seed=0)
    total, ended = -info.get("first_makespan", 0), False
    while not ended:
        _, reward, ended, _, info = env.step(env.action_space.sample())
        total += reward
    instance = info["plan"].instance
    assert (instance.demands, total) == (("wind", "zones", "ranges"), pytest.approx(-info["plan"].duration))
    assert observation["zones"][:, 2:5].tolist() == [list(zone.circle) for zone in instance.zones]
    assert env.render().shape == (500, 500, 3)


@pytest.mark.parametrize("name", ["Insert", "Improve"])
def test_each_copy_of_a_vector_environment_keeps_its_own_airspace(name):
    envs = gymnasium.make_vec(f"dubins_mtsp.envs:Dubins{name}-v0", 3, **SETTINGS, **OWN[name])
    envs.reset(seed=0)
    for copy in (0, 1, 2, 0):
        envs.reset(options={"reset_mask": np.arange(3) == copy})
    for _ in range(6):
        observation, *_, info = envs.step(envs.action_space.sample())
    seen = observation["best_makespan" if name == "Improve" else "tour_lengths"].max(axis=1)
    assert seen == pytest.approx([plan.duration for plan in info["plan"]], rel=1e-5)


def test_batched_rewards_equal_the_environments():
    instances = InstanceGenerator(**SETTINGS).draw(np.random.default_rng(0), 2)
    actions = np.random.default_rng(1).integers(3, size=(2, 1, 6))
    for instance, (action,), (reward,) in zip(
        instances, actions, assignment_rewards(instances, actions), strict=True
    ):
        env = AssignEnv(instance)
        env.reset()
        assert env.step(action)[1] == pytest.approx(reward, rel=1e-5)


def test_the_plain_problem_is_observed_as_before_and_a_fleet_is_refused():
    assert set(AssignEnv(targets=4).reset()[0]) == {"points", "radius", "depot_heading"}
    with pytest.raises(InputError, match="cannot honour a fleet"):
        AssignEnv(airspace_instance(0, ("fleet",), 4, 4))
    with pytest.raises(InputError, match="do not fit"):
        AssignEnv(targets=4).reset(options={"instance": airspace_instance(0, ("wind",), 4, 4)})


@pytest.mark.parametrize("method", ["rl", "rl-insert", "rl-route"])
def test_policies_plan_in_airspace_at_any_speed(method):
    instance = airspace_instance(0, ("wind", "zones", "ranges"), 6, 4)
    plan = solve(instance, method, samples=2)
    faster = solve(replace(instance, speed=4, wind=tuple(np.multiply(instance.wind, 4))), method, samples=2)
    assert faster.history[-1][1] == pytest.approx(plan.duration / 4)


def test_configs_take_them(cli, refused):
    cli(
        "train config=smoke config.wind=0.2 config.zones=1 config.range=0.02 steps=1",
        "hparams.validation_instances=2",
    )
    cli("evaluate config=ulysses16 config.wind=0.3@270 methods=[search,gvns] iterations=20 jobs=1 out=out")
    assert column("out/results.csv", "error")[1].startswith("gvns cannot honour wind")
    assert read_plan("out/plans/ulysses16-search-0.json").instance.wind == (0.3, 0)
    assert "random_instances" in refused("evaluate config=pr76 config.zones=2")
