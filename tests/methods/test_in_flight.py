"""The baselines for the problem in flight."""

from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
import torch
from checkers import checked_duration
from support import ROOT

from dubins_mtsp.agents.rollout import sample_rollout
from dubins_mtsp.baselines.release_times import annealed_tours
from dubins_mtsp.core import InputError, Instance, Run, read_plan, shortest_path, write_plan
from dubins_mtsp.envs import DispatchEnv, mean_wait
from dubins_mtsp.envs.custom import CustomEnvironment
from dubins_mtsp.envs.dispatch.episodes import DispatchEpisodes
from dubins_mtsp.envs.factories import CustomFactory
from dubins_mtsp.methods.dispatch.aims import TUNED, Aim, aimed_problem, weights_at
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


def least_total_wait(instance, pose, rows):
    """Return the least sum of one vehicle's arrival times, over every order and heading."""
    totals = []
    for row, degrees in product(rows, instance.grid_deg):
        goal = (*instance.points[row], np.radians(degrees))
        leg = shortest_path(pose, goal, instance.radius).length
        totals.append(len(rows) * leg + least_total_wait(instance, goal, rows - {row}))
    return min(totals, default=0.0)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_events_the_mean_wait_is_that_of_exhaustive_search(seed):
    instance = Instance(np.random.default_rng(seed).random((5, 2)), 2, 0.1, headings=4)
    depot = (*instance.points[0], 0)
    rows = {1, 2, 3, 4}
    shares = [set(share) for size in range(3) for share in combinations(rows, size)]
    totals = [
        least_total_wait(instance, depot, share) + least_total_wait(instance, depot, rows - share)
        for share in shares
    ]
    for method in ("replan", "clairvoyant"):
        plan = solve(instance, method, iterations=2000, env_args=CALM | {"objective": "wait"})
        assert mean_wait(plan) == pytest.approx(min(totals) / 4, rel=1e-3)


def test_an_aim_decides_between_early_visits_and_an_early_end():
    instance = Instance([(0, 0), (1, 0), (2, 0), (3, 0), (-1.5, 0)], 1, 0)
    observation, _ = DispatchEnv(instance, **CALM).reset(seed=0)
    for aim, order in [(Aim(), [1, 2, 3, 4]), (Aim(makespan=10), [4, 1, 2, 3])]:
        problem = aimed_problem(observation, np.arange(4), [0], aim)
        (tour,) = annealed_tours(problem, Run(iterations=200))
        assert [row for row, _ in tour] == order


def test_weights_run_from_their_first_values_to_their_last():
    assert weights_at({"home": [1, 3], "finish": [0, -4]}, 0.25) == {"home": 1.5, "finish": -1}


def test_the_tuning_plays_what_the_method_does(benchmark_script):
    aims = benchmark_script("aims")
    instance = random_instance(0, targets=16)
    tuned = solve(instance, "replan-tuned", iterations=500, workers=1)
    assert aims.score("makespan", 500, instance, TUNED["makespan"]) == pytest.approx(tuned.duration)
    assert aims.score("makespan", 500, instance, aims.LEARNED["makespan"]) < 1.3 * tuned.duration


def test_knowing_the_future_pays():
    instances = [random_instance(seed, targets=16) for seed in range(4)]
    nearest = [solve(instance, "nearest").duration for instance in instances]
    clairvoyant = [solve(instance, "clairvoyant", iterations=3000).duration for instance in instances]
    assert np.mean(clairvoyant) < 0.95 * np.mean(nearest)


@pytest.mark.parametrize("method", ["nearest", "replan", "replan-tuned", "clairvoyant"])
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


class Nearest:
    def __call__(self, observation):
        costs = observation["leg_costs"].flatten(1)
        return -torch.cat([costs, costs.new_tensor([[50, 100]]).expand(len(costs), -1)], dim=1)


class Subclass(DispatchEnv):
    """It is played in copies, and not by the compiled twin."""


@pytest.mark.parametrize("env", ["DubinsDispatch-v0", Subclass])
def test_a_policy_meets_the_events_of_the_baselines(env):
    instance = random_instance(0)
    as_policy = solve(instance, "policy", policy=Nearest(), env=env, env_args=EVENTFUL, seed=3)
    nearest = solve(instance, "nearest", env_args=EVENTFUL, seed=3)
    assert as_policy.duration == pytest.approx(nearest.duration)


@pytest.mark.parametrize("objective", ["makespan", "wait"])
def test_training_plays_the_twin_as_it_would_play_copies(objective):
    instances = [random_instance(seed) for seed in range(3)]
    rollouts = []
    for env in (DispatchEnv, Subclass):
        factory = CustomFactory(0, 1, CustomEnvironment(env, EVENTFUL | {"objective": objective}))
        torch.manual_seed(0)
        rollouts.append(sample_rollout(Nearest(), factory, instances, 4, np.random.default_rng(0)))
    twin, copies = rollouts
    assert isinstance(twin._batches[0].actor.episodes, DispatchEpisodes)
    assert torch.allclose(twin.steps.rewards, copies.steps.rewards)
    assert twin.makespans == pytest.approx(copies.makespans)
    assert twin.instances == instances


@pytest.mark.parametrize("env", ["DubinsDispatch-v0", Subclass])
def test_no_episode_is_chosen_in_hindsight(env):
    instance = random_instance(0)
    assert solve(instance, "policy", policy=Nearest(), env=env, time_limit=60).details["samples"] == 1
    with pytest.raises(InputError, match="chosen in hindsight"):
        solve(instance, "policy", policy=Nearest(), env=env, samples=4)
