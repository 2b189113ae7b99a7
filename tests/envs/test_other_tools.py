"""The environments under Gymnasium's wrappers, Stable-Baselines3 and TorchRL."""

import pickle
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env

from dubins_mtsp.core import InputError, Plan, bundled_instance
from dubins_mtsp.envs import NormalizeUnits

SETTINGS = {"Assign": {}, "Insert": {"masked_actions": "repair"}, "Improve": {"steps": 4}}
SETTINGS["Route"] = SETTINGS["Insert"]
every = pytest.mark.parametrize("name", SETTINGS)


def made(name, count=None, **settings):
    identifier, settings = f"dubins_mtsp.envs:Dubins{name}-v0", {"targets": 4} | SETTINGS[name] | settings
    return (
        gymnasium.make_vec(identifier, count, **settings) if count else gymnasium.make(identifier, **settings)
    )


def random_actions(envs, random):
    choices = min(5, np.min(getattr(envs.single_action_space, "nvec", 5)))
    return random.integers(choices, size=envs.action_space.shape)


@every
@pytest.mark.filterwarnings("ignore:Your observation .* has an unconventional shape")
def test_stable_baselines_checks_and_trains(name):
    check_env(made(name, render_mode="rgb_array"), skip_render_check=False)
    model = PPO("MultiInputPolicy", made(name), n_steps=16, batch_size=16, n_epochs=1, device="cpu").learn(16)
    assert len(model.ep_info_buffer) >= 2


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.filterwarnings("ignore:::torchrl", "ignore:::tensordict", "ignore::DeprecationWarning")
def test_torchrl_checks_and_rolls_out(count):
    from torchrl.envs import GymWrapper, check_env_specs

    mode = {"autoreset_mode": "Disabled"} if count else {}
    env = GymWrapper(made("Route", count, vehicles=1, **mode), categorical_action_encoding=True)
    check_env_specs(env)
    steps = env.rollout(8, break_when_any_done=False)["next"]
    assert (steps["done"][..., 0] == torch.tensor([False, False, False, True] * 2)).all()
    torch.testing.assert_close(steps["reward"][..., 4:, 0].sum(-1), -steps["tour_lengths"][..., -1, 0])


@every
def test_an_episode_runs_under_the_usual_wrappers(name):
    env = wrappers.RecordVideo(made(name, render_mode="rgb_array"), "videos", disable_logger=True)
    env = wrappers.NumpyToTorch(wrappers.RecordEpisodeStatistics(env))
    total = 0
    ended = False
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
    envs = made(name, 2, render_mode="rgb_array", vehicles=1)  # so that routes take as many steps
    envs = wrappers.vector.RecordVideo(envs, "videos", disable_logger=True)
    envs = wrappers.vector.NumpyToTorch(wrappers.vector.RecordEpisodeStatistics(envs))
    envs.reset(seed=[1, 2])
    total = 0
    ended = torch.tensor(False)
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


@every
def test_seed_lists_and_partial_resets_match_gymnasiums_own_vector_environment(name):
    ours = made(name, 3)
    theirs = made(name, 3, vectorization_mode="sync")
    random = np.random.default_rng(0)
    assert data_equivalence(ours.reset(seed=[5, 6, 7]), theirs.reset(seed=[5, 6, 7]), exact=True)
    for step in range(40):
        if step % 7 == 2:
            mask, seeds = np.arange(3) == step % 3, [None, step, None]
            our_result, their_result = (
                envs.reset(seed=seeds, options={"reset_mask": mask}) for envs in (ours, theirs)
            )
        else:
            actions = random_actions(ours, random)
            our_result = ours.step(actions)
            their_result = theirs.step(actions)
        assert data_equivalence(our_result[:-1], their_result[:-1], exact=True)
        assert our_result[-1].keys() == their_result[-1].keys()
        assert all(list(our_result[-1][key]) == list(their_result[-1][key]) for key in our_result[-1])


@every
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


def said(info):
    """Without the keys that no copy has."""
    kept = {key: value for key, value in info.items() if info[f"_{key.lstrip('_')}"].any()}
    return {key: said(value) if isinstance(value, dict) else value for key, value in kept.items()}


@every
def test_same_step_resets_match_gymnasiums_own_vector_environment(name):
    mode = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    ours, theirs = made(name, 3, **mode), made(name, 3, vectorization_mode="sync", vector_kwargs=mode)
    assert ours.autoreset_mode == ours.metadata["autoreset_mode"] == theirs.autoreset_mode
    for envs in (ours, theirs):
        envs.reset(seed=[5, 6, 7])
        envs.step(np.zeros(envs.action_space.shape, int))
        envs.reset(options={"reset_mask": np.array([False, True, False])})
    random = np.random.default_rng(0)
    for _ in range(9):
        actions = random_actions(ours, random)
        our_result = ours.step(actions)
        their_result = theirs.step(actions)
        assert data_equivalence(our_result[:-1], their_result[:-1], exact=True)
        np.testing.assert_equal(*(list(step[-1].pop("final_obs", [])) for step in (our_result, their_result)))
        np.testing.assert_equal(said(our_result[-1]), their_result[-1])


@every
def test_with_autoreset_disabled_the_caller_resets(name):
    envs = made(name, 2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    actions = np.ones(envs.action_space.shape, int)
    for _ in range(1 if name == "Assign" else 4):
        ended = envs.step(actions)[2]
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(actions)
    envs.reset(options={"reset_mask": ended})
    assert list(envs.step(actions)[2]) == [name == "Assign"] * 2


def test_action_masks_are_reachable_after_make():
    env = made("Insert")
    env.reset(seed=0)
    env.step(0)
    assert list(env.action_masks()) == list(get_action_masks(env)) == [False] * 3 + [True] * 9


@every
def test_a_misspelt_setting_or_option_is_refused(name):
    with pytest.raises(InputError, match="did you mean vehicles"):
        made(name, vehicels=2)
    for env in (made(name), made(name, 2)):
        with pytest.raises(InputError, match="did you mean instance"):
            env.reset(options={"instanse": "pr76"})


def test_a_pickled_environment_plays_on_in_another_process():
    """With read-only arrays, as Ray hands them over."""
    settings = {"targets": 12, "radius": 0.03, "wind": 0.3, "zones": 2, "range": 0.02}
    envs, buffers = [made(name, **settings) for name in ("Insert", "Route", "Improve")], []
    for env in envs:
        env.reset(seed=0)
        env.step(0)
    content = pickle.dumps(envs, 5, buffer_callback=buffers.append)
    Path("envs.pickle").write_bytes(pickle.dumps((content, [bytes(buffer.raw()) for buffer in buffers])))
    program = (
        "import pickle; content, buffers = pickle.load(open('envs.pickle', 'rb'));"
        "print([env.step(4)[0]['tour_lengths'].tolist() for env in pickle.loads(content, buffers=buffers)])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert printed.strip() == str([env.step(4)[0]["tour_lengths"].tolist() for env in envs])


@every
def test_the_spec_of_a_normalised_environment_makes_it_again(name):
    env = NormalizeUnits(made(name, box=(0, 0, 500, 500), radius=20))
    again = gymnasium.make(env.spec)
    assert data_equivalence(again.reset(seed=0)[0], env.reset(seed=0)[0], exact=True)


def test_gymnasiums_converters_stay_as_they_are_for_other_environments():
    code = """
import gymnasium, numpy, pytest, torch
from gymnasium.wrappers.array_conversion import array_conversion
before = dict(array_conversion.registry)
import dubins_mtsp.envs
assert dict(array_conversion.registry) == before
dubins_mtsp.envs.AssignEnv()
with pytest.raises(Exception):
    array_conversion(object(), torch)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
