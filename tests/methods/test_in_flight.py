"""The baselines for the problem in flight."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from checkers import checked_duration
from support import ROOT

from dubins_mtsp.core import InputError, Instance, read_plan, write_plan
from dubins_mtsp.envs import mean_wait
from dubins_mtsp.planner import solve

EVENTFUL = {"arrivals": 0.6, "failures": 0.5, "uncertainty": 0.03}
CALM = {"arrivals": 0, "failures": 0}


def random_instance(seed, targets=10, radius=0.05):
    return Instance(np.random.default_rng(seed).random((targets + 1, 2)), 3, radius, headings=8)


@pytest.mark.parametrize("method", ["nearest", "replan", "replan-tuned", "clairvoyant"])
@pytest.mark.parametrize("radius", [0, 0.05])
def test_each_flies_a_valid_plan_and_repeats_it(method, radius):
    for seed, objective in enumerate(["makespan", "wait"]):
        instance = random_instance(seed, radius=radius)
        settings = {"seed": seed, "iterations": 500, "env_args": EVENTFUL | {"objective": objective}}
        plan = solve(instance, method, **settings)
        write_plan(plan, "plan.json")
        assert checked_duration("plan.json") == pytest.approx(plan.duration)
        score = plan.duration if objective == "makespan" else mean_wait(plan)
        assert plan.details["return"] == pytest.approx(-score)
    assert solve(instance, method, **settings).duration == plan.duration


@pytest.mark.parametrize("seed", range(3))
def test_with_no_events_replanning_reaches_the_optimum(seed):
    instance = random_instance(seed, targets=8)
    plan = solve(instance, "replan", iterations=3000, env_args=CALM)
    assert plan.duration == pytest.approx(solve(instance, "exact").makespan, rel=0.01)


def test_knowing_the_future_pays():
    instances = [random_instance(seed, targets=16) for seed in range(4)]
    nearest = [solve(instance, "nearest").duration for instance in instances]
    clairvoyant = [solve(instance, "clairvoyant", iterations=3000).duration for instance in instances]
    assert np.mean(clairvoyant) < 0.95 * np.mean(nearest)


@pytest.mark.parametrize("method", ["nearest", "replan", "clairvoyant"])
@pytest.mark.parametrize("points", [[(0, 0), (5, 3)], [(1, 1)] * 3, [(0, 0), (4, 4), (4, 4), (0, 0)]])
def test_odd_points_and_no_time_still_give_a_plan(method, points):
    plan = solve(Instance(points, 3, 1.0, headings=4), method, time_limit=1e-6)
    assert sum(len(tour.targets) for tour in plan.tours) == len(points) - 1


@pytest.mark.parametrize("method", ["nearest", "replan", "clairvoyant"])
def test_free_headings_are_refused(method):
    with pytest.raises(InputError, match="needs a grid of headings"):
        solve(replace(random_instance(0), headings="continuous"), method)


def test_the_example_trains_and_is_scored_on_the_test_set(cli, cells_in_threads, no_pictures):
    own = f"env=DubinsDispatch-v0 policy={ROOT / 'examples' / 'dispatch_policy.py'}:Dispatcher"
    small = "hparams.instances=2 hparams.samples=2 hparams.validation_instances=2"
    cli(f"train config=dispatch config.targets=8 {own} steps=1 {small} out=run")
    methods = "checkpoint=run/last.ckpt methods=[policy,nearest]"
    cli(f"evaluate test_set=dispatch60 first=1 {own} {methods} out=out")
    assert "nearest" in Path("out/results.md").read_text()

    paths = list(Path("out/plans").glob("*.json"))
    assert len(paths) == 2
    for path in paths:
        assert checked_duration(path) == pytest.approx(read_plan(path).duration)


def test_a_policy_meets_the_events_of_the_baselines():
    class Nearest:
        def __call__(self, observation):
            costs = observation["leg_costs"].flatten(1)
            return -torch.cat([costs, costs.new_tensor([[50, 100]]).expand(len(costs), -1)], dim=1)

    instance = random_instance(0)
    as_policy = solve(instance, "policy", policy=Nearest(), env="DubinsDispatch-v0", seed=3)
    assert as_policy.duration == pytest.approx(solve(instance, "nearest", seed=3).duration)
