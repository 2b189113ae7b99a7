"""The trainer plays a user's environment."""

import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium
import lightning
import numpy as np
import pytest
import torch
from support import ROOT, column, random_instance, same_weights

from dubins_mtsp.agents import AssignPolicy, InsertPolicy, Learner, load_policy
from dubins_mtsp.agents.runs.checkpoints import read_checkpoint
from dubins_mtsp.core import InputError
from dubins_mtsp.envs import AssignEnv, InsertEnv, InstanceGenerator
from dubins_mtsp.methods import solve

OWN = """
import gymnasium, numpy as np
from dubins_mtsp.envs import AssignEnv, InsertEnv

open("imported", "w").close()

class Charged(AssignEnv):
    def __init__(self, instance, charge=0.0):
        super().__init__(instance, effort=0)
        self.charge = charge

    def step(self, action):
        seen, reward, ended, truncated, info = super().step(action)
        return seen, reward - self.charge * sum(info["plan"].lengths), ended, truncated, info

def changed(change):
    class Changed(AssignEnv):
        def step(self, action):
            return change(*super().step(action))
    return Changed

Negated = changed(lambda seen, reward, *rest: (seen, -reward, *rest))
Endless = changed(lambda seen, *rest: (seen, 0.0, False, False, {}))
Endless.max_steps = 5
Undefined = changed(lambda seen, reward, *rest: (seen, np.nan, *rest))
Planless = changed(lambda *results: (*results[:4], {}))

def continuous(instance):
    env = AssignEnv(instance)
    env.action_space = gymnasium.spaces.Box(0, 1, (3,))
    return env

def flat(instance):
    return gymnasium.wrappers.FlattenObservation(AssignEnv(instance))
"""
QUICK = "config=smoke hparams.validation_instances=8"


@pytest.fixture(autouse=True)
def _own_files(_in_a_scratch_folder):
    Path("own.py").write_text(OWN)
    shutil.copytree(ROOT / "examples", "examples")


def gradient(make_policy, **settings):
    """Return the gradient of a learner's first step."""

    class Keep(lightning.Callback):
        def on_after_backward(self, trainer, learner):
            self.gradient = torch.cat([weight.grad.flatten() for weight in learner.parameters()])

    torch.manual_seed(0)
    learner = Learner(make_policy(), InstanceGenerator(targets=7), instances=2, samples=4, **settings)
    keep = Keep()
    quiet = {"logger": False, "enable_checkpointing": False, "limit_val_batches": 0}
    lightning.Trainer(max_steps=1, accelerator="cpu", callbacks=[keep], **quiet).fit(learner)
    return keep.gradient


def small_policy():
    return AssignPolicy(3, width=8)


def negated(env_class):
    return lambda instance: gymnasium.wrappers.TransformReward(env_class(instance, effort=4), np.negative)


@pytest.mark.parametrize(("make_policy", "env_class"), [(small_policy, AssignEnv), (InsertPolicy, InsertEnv)])
def test_copies_give_the_twins_gradient_and_a_negated_reward_gives_its_opposite(make_policy, env_class):
    usual = gradient(make_policy, effort=4)
    copied = gradient(make_policy, env=env_class, env_args={"effort": 4})
    assert (copied - usual).norm() < 0.01 * usual.norm()
    assert (gradient(make_policy, env=negated(env_class)) + usual).norm() < 0.01 * usual.norm()


def test_a_patched_step_changes_the_gradient(monkeypatch):
    usual = gradient(small_policy, effort=100)
    step = AssignEnv.step

    def negated_step(self, action):
        seen, reward, *rest = step(self, action)
        return seen, -reward, *rest

    monkeypatch.setattr(AssignEnv, "step", negated_step, raising=False)
    assert (gradient(small_policy, effort=100) + usual).norm() < 0.01 * usual.norm()


def test_a_registered_id_is_played_with_its_own_arguments(monkeypatch):
    spec = gymnasium.envs.registration.EnvSpec("Opposite-v0", negated(AssignEnv))
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    usual = gradient(small_policy, env="DubinsAssign-v0")
    assert (gradient(small_policy, env=spec.id) + usual).norm() < 0.01 * usual.norm()


def test_a_charge_on_the_total_length_makes_the_papers_policy_fly_less(cli):
    unseen = [random_instance(seed, 12, radius=0.05) for seed in range(30)]
    totals = []
    for charge in (0, 3):
        cli("train", QUICK, f"config.targets=12 env=own.py:Charged env_args.charge={charge} steps=40 out=run")
        plans = [solve(instance, "rl", checkpoint="run/best.ckpt", effort=20) for instance in unseen]
        totals.append(np.mean([sum(plan.lengths) for plan in plans]))
    assert totals[1] < 0.92 * totals[0]


def test_the_return_picks_the_best_checkpoint(cli):
    cli("train", QUICK, "env=own.py:Negated resume=null steps=20 hparams.validate_every=5 out=run")
    returns = [float(cell) for cell in column("run/metrics.csv", "validation_return") if cell]
    makespans = [float(cell) for cell in column("run/metrics.csv", "validation_makespan") if cell]
    best = read_checkpoint("run/best.ckpt")
    assert returns == pytest.approx(makespans)
    assert best.best_return == pytest.approx(max(returns))
    assert best.step == 5 * np.argmax(returns)


def test_a_checkpoint_names_its_environment_and_never_imports_it(cli, refused):
    charged = "env=own.py:Charged env_args.charge=2 accelerator=cpu"  # a GPU does not repeat its last digits
    cli("train", QUICK, charged, "steps=2 out=run")
    assert read_checkpoint("run/last.ckpt").environment == "own.py:Charged"
    Path("imported").unlink()
    code = "from dubins_mtsp.agents import load_policy; load_policy('run/last.ckpt')"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert not Path("imported").exists()
    assert "name its env again" in refused("train resume=run/last.ckpt steps=4")
    cli("train resume=run/last.ckpt steps=4 env=own.py:Charged")
    cli("train", QUICK, charged, "steps=4 out=whole")
    assert same_weights("run/last.ckpt", "whole/last.ckpt")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("env=own.py:continuous", "must be Discrete or MultiDiscrete, not a Box"),
        ("env=own.py:flat", "must be a Dict of arrays"),
        ("env=own.py:Endless", "has not ended after 5 steps"),
        ("env=own.py:Undefined", "reward of step 1 is NaN"),
        ("env=own.py:Planless", 'without a Plan in info["plan"]'),
        ("env=own.py:Charged env_args.price=1", "price"),
        ("env=DubinsAsign-v0", "did you mean DubinsAssign-v0"),
        ("env=DubinsRoute-v0", "rl cannot play"),
        ("env_args.charge=1", "there is no env="),
        ("generator=own.py:Charged", "give its class as env="),
        ("data=own.py:Charged", "as env="),
    ],
)
def test_a_faulty_environment_gets_one_line(refused, settings, cause):
    assert cause in refused("train steps=1 hparams.validation_instances=1 out=run", settings)


def test_an_environment_is_no_data_for_a_learner():
    with pytest.raises(InputError, match="give its class as env="):
        Learner(AssignPolicy(3), AssignEnv())


@pytest.mark.parametrize(("setting", "cause"), [("beam=4", "a beam"), ("symmetries=2", "symmetries")])
def test_decoding_that_an_environment_cannot_serve_is_refused(refused, setting, cause):
    assert cause in refused("evaluate config=smoke methods=[rl] env=own.py:Charged", setting)


def test_sampling_keeps_the_highest_return_and_not_the_least_makespan():
    options = {"policy": load_policy("rl"), "env": "own.py:Negated", "temperature": 20}
    greedy = solve(random_instance(0), "policy", **options)
    sampled = solve(random_instance(0), "policy", samples=16, **options)
    assert sampled.details["return"] == pytest.approx(sampled.makespan)
    assert sampled.makespan > greedy.makespan


@pytest.mark.parametrize(
    ("common", "training", "score"),
    [
        ("env={0}:UrgentEnv policy={0}:UrgentPolicy".format("examples/urgent_targets.py"), "", "return"),
        ("policy=examples/ppo.py:ActorCritic", "learner=examples/ppo.py:PpoLearner", "makespan"),
    ],
)
def test_an_example_beats_its_untrained_self(cli, cells_in_threads, no_pictures, common, training, score):
    common += " config=random config.targets=10"
    means = []
    for steps in (0, 25):
        cli("train", common, training, f"steps={steps} hparams.validation_instances=4 out=run{steps}")
        scoring = f"random_instances=12 methods=[policy] jobs=1 checkpoint=run{steps}/last.ckpt out=scores"
        cli("evaluate", common, scoring)
        scores = [float(cell) for cell in column("scores/results.csv", score)]
        means.append(np.abs(scores).mean())
    assert means[1] < 0.93 * means[0]


@pytest.mark.parametrize("name", ["ppo.py", "urgent_targets.py"])
def test_an_example_is_short(name):
    assert len(Path("examples", name).read_text().splitlines()) <= 100


def test_training_and_evaluating_load_no_planner():
    code = (
        "import sys; from dubins_mtsp.cli import main\n"
        "assert main('train config=smoke steps=1 hparams.validation_instances=1'.split()) == 0\n"
        "assert main('evaluate instances=ulysses16 methods=sweep jobs=1'.split()) == 0\n"
        "assert 'dubins_mtsp.planner' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
