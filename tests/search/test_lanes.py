"""Lanes and level passes in the engine, against closed forms, exhaustive search and the checker."""

import itertools
import math
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from checkers import dubins_length
from survey_support import assert_flyable

from dubins_mtsp.core import Base, InputError, Instance, Lane, Plan, Vehicle, Zone
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.planner import solve

RUN_IN = 120
RUN_OUT = 50


def with_lanes(lines, points=(), vehicles=1, radius=90, **settings):
    middles = [np.mean(line[:2], axis=0) for line in lines]
    lanes = [None, *map(Lane, lines)] + [None] * len(points)
    settings = {"run_in": RUN_IN, "run_out": RUN_OUT, "lanes": lanes} | settings
    return Instance([(0, 0), *middles, *points], vehicles, radius, **settings)


def random_lines(seed, count):
    return np.random.default_rng(seed).uniform(-1000, 1000, (count, 2, 2))


def tour_length(lines):
    pose = (0, 0, 0)
    length = 0
    for start, end in lines:
        direction = (end - start) / math.dist(start, end)
        heading = math.atan2(direction[1], direction[0])
        length += dubins_length(pose, (*start - RUN_IN * direction, heading), 90)
        length += RUN_IN + math.dist(start, end) + RUN_OUT
        pose = (*end + RUN_OUT * direction, heading)
    return length + dubins_length(pose, (0, 0, 0), 90)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["exact", "search"])
def test_tiny_cases_match_every_order_and_direction(method, seed):
    lines = random_lines(seed, 4)
    lengths = []
    for order in itertools.permutations(lines):
        for steps in itertools.product((1, -1), repeat=4):
            lengths.append(tour_length([line[::step] for line, step in zip(order, steps, strict=True)]))
    plan = solve(with_lanes(lines), method, iterations=300)
    assert plan.makespan == pytest.approx(min(lengths), rel=1e-5)
    assert_flyable(plan)


def test_two_lanes_in_one_line_share_their_straight():
    halves = with_lanes([[(300, 0), (900, 0)], [(900, 0), (1500, 0)]], returns=False)
    assert solve(halves, "exact").makespan == pytest.approx(1500 + RUN_OUT)


def test_a_lane_in_wind_takes_its_length_over_the_ground_speed():
    instance = with_lanes([[(RUN_IN, 0), (1000, 0)]], speed=18, wind=(6, 0), returns=False)
    assert solve(instance, iterations=20).objective == pytest.approx((1000 + RUN_OUT) / 24)


MIXES = {
    "wind": {"wind": (4, -3)},
    "zones": {"zones": [Zone(circle=(0, -2000, 300))], "clearance": 20},
    "ranges": {"ranges": 40},
    "level passes": {"level_pass": True},
    "bearings": {"bearings_deg": [None] * 6 + [35, None]},
    "open routes": {"returns": False},
    "sorties": {"endurance": 420, "turnaround": 60, "launch_interval": 20},
    "any heading": {"headings": "continuous"},
}


def mixed_instance(seed):
    random = np.random.default_rng(seed)
    settings = {"speed": 18, "vehicles": 2}
    for mix in MIXES.values():
        if random.random() < 0.5:
            settings |= mix
    if "turnaround" in settings:
        settings["returns"] = True
    radius = 0 if seed % 5 == 4 else 90
    instance = with_lanes(random_lines(seed, 5), [(200, -2500), (-600, 300)], radius=radius, **settings)
    if seed % 3:
        return instance
    home = Base(0, 0, id="1")
    fleet = [
        Vehicle("a", 18, 90, home, home, 600),
        Vehicle("b", 24, 130, Base(500, 0, 90, id="far"), home, 600),
    ]
    return with_fleet(instance, fleet)


@pytest.mark.parametrize("seed", range(16))
def test_every_mix_can_be_flown(seed):
    assert_flyable(solve(mixed_instance(seed), iterations=100, seed=seed))


def test_a_plan_that_skips_a_run_in_is_refused():
    plan = solve(with_lanes(random_lines(0, 3)), iterations=20)
    with pytest.raises(InputError, match="run-in"):
        Plan(replace(plan.instance, run_in=5000), plan.tours)


@pytest.mark.parametrize("method", ["sweep", "regret", "rl", "rl-insert", "rl-route"])
def test_the_other_methods_plan_lanes_too(method):
    instance = with_lanes(random_lines(1, 4), [(300, 300)], vehicles=3)
    plan = solve(instance, method)
    assert_flyable(plan)
    assert plan.makespan >= solve(instance, "exact").makespan * (1 - 1e-6)


def test_a_method_that_takes_no_lanes_says_so():
    with pytest.raises(InputError, match=r"gvns.*lanes"):
        solve(with_lanes(random_lines(0, 3)), "gvns")


@pytest.mark.parametrize("name", ["Insert", "Route"])
def test_an_episodes_rewards_add_up_to_its_plan(name):
    lines = random_lines(2, 4)
    env = gymnasium.make(f"dubins_mtsp.envs:Dubins{name}-v0", instance=with_lanes(lines, vehicles=2))
    observation, _ = env.reset(seed=0)
    assert observation["passes"][1:] == pytest.approx(lines.reshape(-1, 4), rel=1e-6)
    total = 0
    has_ended = False
    while not has_ended:
        action = env.action_space.sample(observation["action_mask"])
        observation, reward, has_ended, _, info = env.step(action)
        total += reward
    assert -total == pytest.approx(info["plan"].makespan, rel=1e-4)
    assert_flyable(info["plan"])
