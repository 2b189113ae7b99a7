import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from support import best_length, random_instance

from dubins_mtsp.core import InputError, bundled_instance
from dubins_mtsp.envs import InstanceGenerator, assignment_rewards

ASSIGN, INSERT = "dubins_mtsp.envs:DubinsAssign-v0", "dubins_mtsp.envs:DubinsInsert-v0"
IMPROVE = "dubins_mtsp.envs:DubinsImprove-v0"
both = pytest.mark.parametrize("name", [ASSIGN, INSERT])
every = pytest.mark.parametrize("name", [ASSIGN, INSERT, IMPROVE])


def some_action(observation, random, vehicles=3):
    if "action_mask" in observation:
        return (observation["action_mask"] * random.uniform(1, 2, observation["action_mask"].shape)).argmax(
            -1
        )
    return random.integers(vehicles, size=observation["points"][..., 1:, 0].shape)


@every
@pytest.mark.parametrize(
    "settings", [{"targets": 20, "vehicles": 3, "radius": 0.05}, {"instance": "ulysses16"}]
)
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_has_nothing_to_say(name, settings):
    check_env(gymnasium.make(name, **settings).unwrapped)


@every
def test_seeds_fix_the_instances(name):
    env = gymnasium.make(name)
    first, again, following = env.reset(seed=1)[0], env.reset(seed=1)[0], env.reset()[0]
    assert data_equivalence(first, again, exact=True)
    assert not np.array_equal(first["points"], following["points"])


@both
def test_a_pickled_copy_carries_on_alike(name):
    env = gymnasium.make(name, targets=8, effort=3)
    random = np.random.default_rng(0)
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        copy = pickle.loads(pickle.dumps(env))
        action = some_action(observation, random)
        observation, reward, ended, *_ = env.step(action)
        assert data_equivalence(copy.step(action)[:3], (observation, reward, ended), exact=True)
    assert data_equivalence(copy.reset()[0], env.reset()[0], exact=True)


@pytest.mark.parametrize(
    ("name", "mode"), [(ASSIGN, "sync"), (ASSIGN, "async"), (INSERT, "sync"), (INSERT, "vector_entry_point")]
)
def test_vectorised_rewards_sum_to_minus_the_makespans(name, mode):
    extra = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    count = 20 if mode == "vector_entry_point" else 2
    envs = gymnasium.make_vec(name, count, mode, targets=6, **extra)
    random = np.random.default_rng(0)
    observation = envs.reset(seed=0)[0]
    for _ in range(2):
        total = 0
        ended = np.array(False)
        while not ended.all():
            assert observation in envs.observation_space
            observation, rewards, ended, _, info = envs.step(some_action(observation, random))
            total += rewards
        assert total == pytest.approx([-plan.makespan for plan in info["plan"]], rel=1e-12)
        observation = envs.step(some_action(observation, random))[0]  # this step only resets
    envs.close()


@both
def test_rendering_shows_the_tours_as_they_grow(name):
    env = gymnasium.make(name, targets=5, render_mode="rgb_array")
    observation = env.reset(seed=0)[0]
    empty = env.render()
    env.step(some_action(observation, np.random.default_rng(0)))
    coloured = [(np.ptp(frame.astype(int), axis=2) > 50).sum() for frame in (empty, env.render())]
    assert coloured[0] == 0 < coloured[1]


@pytest.mark.parametrize(
    ("name", "action", "message"),
    [
        (ASSIGN, [0, 1], "shape"),
        (ASSIGN, [0, 1, 3], "got 3"),
        (ASSIGN, [0, -1, 1], "got -1"),
        (ASSIGN, [0.5, 1, 1], "float"),
        (INSERT, 9, "from 0 to 8"),
        (INSERT, 1.0, "float"),
        (IMPROVE, 6, "from 0 to 5"),
        (IMPROVE, -1, "got -1"),
    ],
)
def test_an_invalid_action_is_explained(name, action, message):
    env = gymnasium.make(name, targets=3).unwrapped
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(action)


def test_a_masked_action_is_refused_and_changes_nothing():
    env = gymnasium.make(INSERT, targets=3)
    env.reset(seed=0)
    env.step(4)
    with pytest.raises(InputError, match="target 1 is already in a tour"):
        env.step(3)
    assert list(env.step(0)[0]["assignment"]) == [0, 1, -1]


@pytest.mark.parametrize("workers", [1, 5])
def test_batched_rewards_are_the_environments(workers):
    instances = [random_instance(seed, 15) for seed in range(2)]
    actions = np.random.default_rng(0).integers(3, size=(2, 4, 15))
    rewards = assignment_rewards(instances, actions, effort=20, workers=workers)
    for index, sample in np.ndindex(2, 4):
        env = gymnasium.make(ASSIGN, instance=instances[index], effort=20)
        env.reset()
        assert env.step(actions[index, sample])[1] == pytest.approx(rewards[index, sample])


def test_observed_insertion_costs_are_exact():
    instance = random_instance(0, 6, 2, 0.2, headings=4)
    random = np.random.default_rng(0)
    env = gymnasium.make(INSERT, instance=instance)
    observation = env.reset()[0]
    for _ in range(6):
        action = some_action(observation, random)
        target, vehicle = divmod(action, 2)
        before = observation
        (observation, *_, info) = env.step(action)
        growth = observation["tour_lengths"][vehicle] - before["tour_lengths"][vehicle]
        assert growth == pytest.approx(before["insertion_costs"][target, vehicle], abs=1e-5)
    true = [best_length(instance, tour.targets) for tour in info["plan"].tours]
    assert observation["tour_lengths"] == pytest.approx(true)


def test_generated_instances_keep_to_their_settings():
    generator = InstanceGenerator([5, 9], [2, 3], [0.1, 0.2], box=(1, 2, 3, 5), clustered=0.5)
    batches = [generator.draw(np.random.default_rng(seed), 3) for seed in range(40)]
    assert {batch[0].target_count for batch in batches} == {5, 6, 7, 8, 9}
    for batch in batches:
        assert len({(instance.target_count, instance.vehicles) for instance in batch}) == 1
        assert all(
            ((instance.points >= [1, 2]) & (instance.points <= [3, 5])).all()
            and 0.1 <= instance.radius <= 0.2
            for instance in batch
        )


def test_a_share_of_the_draws_is_straight():
    generator = InstanceGenerator(3, radius=0.1, straight=0.3)
    random = np.random.default_rng(0)
    radii = [tuple(instance.radius for instance in generator.draw(random, 2)) for _ in range(200)]
    assert set(radii) == {(0, 0), (0.1, 0.1)} and 45 < radii.count((0, 0)) < 75


def test_a_given_instance_must_fit_the_spaces():
    with pytest.raises(InputError, match="needs 20 targets"):
        gymnasium.make(ASSIGN).reset(options={"instance": bundled_instance("pr76")})
