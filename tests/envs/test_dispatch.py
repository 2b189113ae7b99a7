"""The problem in flight."""

import math
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from checkers import checked_duration
from gymnasium.utils.env_checker import check_env

from dubins_mtsp.core import InputError, Instance, write_plan
from dubins_mtsp.envs import DispatchEnv, DispatchVectorEnv, NormalizeUnits, dispatch_agents, mean_wait
from dubins_mtsp.envs.dispatch.events import Events
from dubins_mtsp.planner import solve

EVENTFUL = {"targets": 10, "arrivals": 0.6, "failures": 0.5, "uncertainty": 0.04}
CIRCLE = -2
HOME = -1


def random_action(observation, random):
    return random.choice(np.flatnonzero(observation["action_mask"]))


def played(env, seed, **options):
    """Play at random, and return the observations, the sum of the rewards and the plan."""
    random = np.random.default_rng(seed)
    observation, info = env.reset(seed=seed, options=options)
    observations = [observation]
    total = 0
    while "plan" not in info:
        observation, reward, _, _, info = env.step(random_action(observation, random))
        observations.append(observation)
        total += reward
    return observations, total, info["plan"]


def are_equal(first, second):
    return all(np.array_equal(first[key], second[key]) for key in first)


@pytest.mark.parametrize("radius", [0, 0.05])
def test_what_was_flown_passes_the_independent_check(radius):
    env = DispatchEnv(radius=radius, **EVENTFUL)
    for seed in range(12):
        observations, total, plan = played(env, seed)
        assert all(observation in env.observation_space for observation in observations)
        write_plan(plan, "plan.json")
        assert checked_duration("plan.json") == pytest.approx(-total)
        assert plan.duration == pytest.approx(-total)


def test_a_small_episode_has_the_times_of_its_closed_form():
    instance = Instance([(0, 0), (3, 0), (0, 4)], 1, 0, headings=1)
    events = Events([0, 0, 10], np.zeros((3, 2)), [math.inf])
    env = DispatchEnv(instance, objective="wait")
    env.reset(options={"events": events})
    home = env.action_space.n - 1

    # It is home again at 6, and rests until the second target appears.
    steps = [env.step(action) for action in (0, home, 1, home)]
    assert [observation["time"].item() for observation, *_ in steps] == [3, 10, 14, 18]
    assert sum(reward for _, reward, *_ in steps) == pytest.approx(-(3 + 4) / 2)
    plan = steps[-1][-1]["plan"]
    assert (plan.duration, mean_wait(plan)) == pytest.approx((18, 3.5))


def test_a_lost_vehicles_target_goes_to_one_that_rests():
    instance = Instance([(0, 0), (3, 0)], 2, 0, headings=1)
    env = DispatchEnv(instance)
    env.reset(options={"events": Events([0, 0], np.zeros((2, 2)), [2, math.inf])})
    home = env.action_space.n - 1
    *_, info = [env.step(action) for action in (0, home, 0, home)][-1]
    assert info["plan"].duration == pytest.approx(2 + 6)


def test_replaying_a_plan_of_search_gives_its_makespan():
    env = DispatchEnv(targets=14, arrivals=0, failures=0)
    observation, info = env.reset(seed=0)
    plan = solve(env.instance, iterations=500)
    tours = [list(zip(tour.targets, tour.headings_deg, strict=True)) for tour in plan.tours]
    while "plan" not in info:
        tour = tours[observation["vehicle"].item()]
        action = env.action_space.n - 1
        if tour:
            row, heading_deg = tour.pop(0)
            action = (row - 1) * 8 + round(heading_deg / 45)
        observation, _, _, _, info = env.step(action)
    assert info["plan"].duration == pytest.approx(plan.makespan)


@pytest.mark.parametrize("seed", range(10))
def test_no_observation_holds_the_future(seed):
    env = DispatchEnv(**EVENTFUL)
    observations, _, _ = played(env, seed)
    instance = env.instance
    appearances, offsets, losses = env.events
    last = len(observations) // 3
    now = observations[last]["time"].item() + 1e-5

    # Hidden targets move and come later, and those that are only reported move behind their reports.
    random = np.random.default_rng(seed)
    is_hidden = appearances > now
    is_unrevealed = np.append(False, observations[last]["is_revealed"] == 0)
    shifts = random.uniform(-0.02, 0.02, offsets.shape) * is_unrevealed[:, None]
    points = instance.sites.points + shifts
    points[is_hidden] = random.random((is_hidden.sum(), 2))
    other = Instance(points, instance.vehicles, instance.radius, headings=instance.headings)
    events = Events(appearances + is_hidden, offsets - shifts, np.where(losses > now, 2 * losses, losses))

    changed, _, _ = played(env, seed, instance=other, events=events)
    for before, after in zip(observations[: last + 1], changed, strict=False):
        for key in before:
            assert before[key] == pytest.approx(after[key], abs=1e-6), key
    assert not are_equal(observations[-1], changed[-1])


def test_the_events_follow_from_the_seed_and_not_from_the_actions():
    env = DispatchEnv(**EVENTFUL)
    env.reset(seed=3)
    first = env.events
    played(env, 3)
    assert all(np.array_equal(*pair) for pair in zip(first, env.events, strict=True))
    assert (first.appearances > 0).sum() == 6
    assert 0 < np.hypot(*first.offsets.T).max() <= 0.04
    env.reset(seed=4)
    assert not np.array_equal(first.appearances, env.events.appearances)


def test_one_vehicle_always_remains():
    env = DispatchEnv(targets=5, failures=1)
    for seed in range(5):
        env.reset(seed=seed)
        assert np.isinf(env.events.losses).sum() == 1


def test_the_vector_twin_plays_the_same_episodes():
    envs = DispatchVectorEnv(3, **EVENTFUL)
    singles = [DispatchEnv(**EVENTFUL) for _ in range(3)]
    observation, _ = envs.reset(seed=[5, 6, 7])
    for seed, env in enumerate(singles, 5):
        env.reset(seed=seed)
    has_ended = np.zeros(3, bool)
    while not has_ended.any():
        actions = observation["action_mask"].argmax(axis=1)
        observation, rewards, has_ended, _, _ = envs.step(actions)
        for index, env in enumerate(singles):
            single, reward, *_ = env.step(actions[index])
            assert reward == pytest.approx(rewards[index])
            assert are_equal(single, {key: values[index] for key, values in observation.items()})


def test_it_pickles_in_mid_episode():
    env = DispatchEnv(**EVENTFUL)
    observation, _ = env.reset(seed=1)
    for _ in range(4):
        observation, *_ = env.step(observation["action_mask"].argmax())
    copy = pickle.loads(pickle.dumps(env))
    for _ in range(6):
        action = observation["action_mask"].argmax()
        observation, *_ = env.step(action)
        assert are_equal(observation, copy.step(action)[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_passes_the_checkers_of_gymnasium_and_stable_baselines():
    env = gymnasium.make("DubinsDispatch-v0", masked_actions="repair", render_mode="rgb_array", **EVENTFUL)
    check_env(env.unwrapped)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env.unwrapped)
    assert env.unwrapped.render().shape == (500, 500, 3)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
def test_pettingzoo_passes_its_checkers_and_plays_the_same_episode():
    checks = pytest.importorskip("pettingzoo.test")
    checks.api_test(dispatch_agents(**EVENTFUL), num_cycles=40)
    checks.seed_test(lambda: dispatch_agents(**EVENTFUL), num_cycles=20)

    _, total, _ = played(DispatchEnv(**EVENTFUL), seed=2)
    random = np.random.default_rng(2)
    env = dispatch_agents(**EVENTFUL)
    env.reset(seed=2)
    returns = dict.fromkeys(env.agents, 0)
    for agent in env.agent_iter():
        observation, reward, has_ended, _, _ = env.last()
        returns[agent] += reward
        env.step(None if has_ended else random_action(observation, random))
    assert list(returns.values()) == pytest.approx([total] * 3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arrivals": 1.5}, "arrivals must be a share from 0 to 1"),
        ({"failures": -1}, "failures must be a share from 0 to 1"),
        ({"uncertainty": -1}, "the uncertainty"),
        ({"objective": "time"}, "the objective"),
        ({"wind": 0.2}, "cannot honour"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        DispatchEnv(targets=5, **settings)


def test_a_masked_action_says_why():
    env = DispatchEnv(targets=4, vehicles=1, arrivals=0)
    env.reset(seed=0)
    with pytest.raises(InputError, match="a circle needs"):
        env.step(env.action_space.n + CIRCLE)
    with pytest.raises(InputError, match="must take a waiting target"):
        env.step(env.action_space.n + HOME)


def test_a_policy_sees_the_same_in_any_units():
    points = np.random.default_rng(0).random((7, 2))
    seen = []
    for scale, shift in ((1, 0), (1000, 5000)):
        env = NormalizeUnits(DispatchEnv(Instance(scale * points + shift, 2, scale * 0.05, headings=8)))
        events = Events(scale * np.array([0, 0, 0, 0, 0.1, 0.5, 9]), np.zeros((7, 2)), [math.inf] * 2)
        observation, _ = env.reset(options={"events": events})
        for _ in range(4):
            observation, *_ = env.step(observation["action_mask"].argmax())
        seen.append(observation)
    for key, values in seen[0].items():
        assert seen[1][key] == pytest.approx(values, abs=1e-4), key


def test_a_speed_is_refused():
    with pytest.raises(InputError, match="no speed"):
        DispatchEnv(Instance([(0, 0), (3, 0)], 1, 1, headings=8, speed=18))


def test_an_episode_is_recorded_as_a_video():
    env = gymnasium.make("DubinsDispatch-v0", targets=2, render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, "videos", disable_logger=True)
    played(env, seed=0)
    env.close()
    assert len(list(Path("videos").glob("*.mp4"))) == 1
