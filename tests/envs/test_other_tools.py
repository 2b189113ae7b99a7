"""The environments under Gymnasium's wrappers and Stable-Baselines3."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env

from dubins_mtsp.core import InputError, Plan, bundled_instance

SETTINGS = {"Assign": {}, "Insert": {"masked_actions": "repair"}, "Improve": {"steps": 4}}
every = pytest.mark.parametrize("name", SETTINGS)
compiled = pytest.mark.parametrize("name", ["Insert", "Improve"])


def made(name, count=None, **settings):
    identifier, settings = f"dubins_mtsp.envs:Dubins{name}-v0", {"targets": 4} | SETTINGS[name] | settings
    return (
        gymnasium.make_vec(identifier, count, **settings) if count else gymnasium.make(identifier, **settings)
    )


@every
@pytest.mark.filterwarnings("ignore:Your observation .* has an unconventional shape")
def test_stable_baselines_checks_and_trains(name):
    check_env(made(name, render_mode="rgb_array"), skip_render_check=False)
    model = PPO("MultiInputPolicy", made(name), n_steps=16, batch_size=16, n_epochs=1, device="cpu").learn(16)
    assert len(model.ep_info_buffer) >= 4


@every
def test_an_episode_runs_under_the_usual_wrappers(name):
    env = wrappers.RecordVideo(made(name, render_mode="rgb_array"), "videos", disable_logger=True)
    env, total, ended = wrappers.NumpyToTorch(wrappers.RecordEpisodeStatistics(env)), 0, False
    env.reset(seed=0)
    while not ended:
        observation, reward, ended, _, info = env.step(torch.as_tensor(env.action_space.sample()))
        total += reward
    env.close()
    assert isinstance(observation["points"], torch.Tensor) and isinstance(info["plan"], Plan)
    assert float(info["episode"]["r"]) == pytest.approx(total)
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 1000


@every
def test_vector_episodes_run_under_the_usual_wrappers(name):
    envs = wrappers.vector.RecordVideo(made(name, 2, render_mode="rgb_array"), "videos", disable_logger=True)
    envs = wrappers.vector.NumpyToTorch(wrappers.vector.RecordEpisodeStatistics(envs))
    envs.reset(seed=[1, 2])
    total, ended = 0, torch.tensor(False)
    while not ended.all():
        _, rewards, ended, _, info = envs.step(torch.as_tensor(envs.action_space.sample()))
        total += rewards
    envs.close()
    assert info["makespan"].tolist() == [plan.makespan for plan in info["plan"]]
    assert info["episode"]["r"].tolist() == pytest.approx(total.tolist())
    assert list(Path("videos").glob("*.mp4"))


@every
def test_reset_takes_a_bundled_name(name):
    env = wrappers.NumpyToTorch(made(name, targets=15))
    points = env.reset(options={"instance": "ulysses16"})[0]["points"]
    assert np.array_equal(points, bundled_instance("ulysses16").points)
    with pytest.raises(InputError, match="an Instance or a bundled name"):
        env.unwrapped.reset(options={"instance": 3})


@compiled
def test_seed_lists_and_partial_resets_match_gymnasiums_own_vector_environment(name):
    ours, theirs, random = made(name, 3), made(name, 3, vectorization_mode="sync"), np.random.default_rng(0)
    assert data_equivalence(ours.reset(seed=[5, 6, 7]), theirs.reset(seed=[5, 6, 7]), exact=True)
    for step in range(40):
        if step % 7 == 2:
            mask, seeds = np.arange(3) == step % 3, [None, step, None]
            one, other = (envs.reset(seed=seeds, options={"reset_mask": mask}) for envs in (ours, theirs))
        else:
            actions = random.integers(6, size=3)
            one, other = ours.step(actions), theirs.step(actions)
        assert data_equivalence(one[:-1], other[:-1], exact=True)
        assert one[-1].keys() == other[-1].keys()
        assert all(list(one[-1][key]) == list(other[-1][key]) for key in one[-1])


@compiled
def test_a_bad_vector_reset_is_explained(name):
    envs = made(name, 2)
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(InputError, match="3 seeds for 2"):
        envs.reset(seed=[1, 2, 3])
    with pytest.raises(InputError, match="2 booleans"):
        envs.reset(options={"reset_mask": np.array([0, 1])})


def test_a_masked_action_is_repaired_to_the_next_waiting_target_of_the_same_vehicle():
    env = made("Insert")
    env.reset(seed=0)
    steps = [env.step(action) for action in (7, 8, 9, 1)]
    assert [(step[4]["repaired"], step[4]["action"]) for step in steps] == [
        (False, 7),
        (True, 11),
        (True, 0),
        (True, 4),
    ]
    assert list(steps[-1][0]["assignment"]) == [0, 1, 1, 2]
