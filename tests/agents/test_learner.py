"""A user's loss, trainer and data."""

import shutil
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from support import ROOT, column, random_instance, same_weights

from dubins_mtsp.agents import AssignPolicy, InsertPolicy, Learner, load_policy
from dubins_mtsp.agents.learners.repair import repair_rollout
from dubins_mtsp.core import InputError
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import solve

QUICK = "hparams.instances=4 hparams.samples=8 hparams.validation_instances=4"
ATTENTION = f"train policy=model.py:AttentionModel {QUICK}"
OWN = """
import torch
from dubins_mtsp.agents import Learner
from dubins_mtsp.core import Instance

class Scheduled(Learner):
    def loss(self, rollout):
        assert rollout.rewards.shape == rollout.log_probabilities.shape == (4, 8)
        self.log("targets", float(rollout.instances[0].target_count), batch_size=1)
        self.log("radius", rollout.instances[0].radius, batch_size=1)
        return super().loss(rollout)

    def configure_optimizers(self):
        optimizer = torch.optim.SGD(self.parameters(), 0.1, momentum=0.9)
        scheduler = torch.optim.lr_scheduler.StepLR(optimizer, 3)
        return [optimizer], [{"scheduler": scheduler, "interval": "step"}]

class Constant(Learner):
    def loss(self, rollout):
        return rollout.rewards.mean()

def points(random):
    return random.random((8, 2))

def instance(random):
    return Instance(random.random((random.integers(4, 7), 2)), 2, 0.25)
"""


@pytest.fixture(autouse=True)
def _own_files(_in_a_scratch_folder):
    shutil.copy(ROOT / "examples" / "attention_model.py", "model.py")
    Path("own.py").write_text(OWN)


def logged(name):
    return {float(cell) for cell in column("run/metrics.csv", name) if cell}


@pytest.mark.parametrize("how", ["learner=model.py:PomoLearner", "hparams.imitation_steps=40"])
def test_the_attention_example_learns(cli, how):
    unseen = [random_instance(seed, 10, radius=0.05) for seed in range(20)]
    settings = "config=random config.targets=10 hparams.teacher_iterations=100"
    totals = []
    for steps in (0, 40):
        cli(ATTENTION, how, settings, f"steps={steps} out={steps}")
        policy = load_policy(f"{steps}/last.ckpt", "model.py:AttentionModel")
        plans = [solve(instance, "policy", policy=policy, effort=0) for instance in unseen]
        totals.append(sum(plan.makespan for plan in plans))
    assert totals[1] < 0.9 * totals[0]


@pytest.mark.filterwarnings("ignore:::lightning", "ignore::FutureWarning")
def test_a_learner_runs_under_a_users_trainer():
    policy = AssignPolicy(3, width=8)
    before = [weight.clone() for weight in policy.parameters()]
    hparams = {"instances": 2, "samples": 2, "validate_every": 3, "validation_instances": 4}
    best = ModelCheckpoint("mine", monitor="validation_makespan")
    settings = {"logger": CSVLogger("logs"), "log_every_n_steps": 1, "enable_progress_bar": False}
    trainer = lightning.Trainer(max_epochs=2, accelerator="cpu", callbacks=[best], **settings)
    trainer.fit(Learner(policy, InstanceGenerator(targets=6), **hparams))
    metrics = next(Path("logs").rglob("metrics.csv"))
    validations = [float(cell) for cell in column(metrics, "validation_makespan") if cell]
    assert len(set(filter(None, column(metrics, "train_makespan")))) == 6 and len(validations) == 2
    assert best.best_model_score == pytest.approx(min(validations))
    assert not all(map(torch.equal, before, policy.parameters()))
    with pytest.raises(InputError, match="did you mean samples"):
        Learner(policy, sample=2)


def test_a_users_optimizer_and_schedule_resume(cli, refused):
    common = ATTENTION, "config=random config.targets=5 learner=own.py:Scheduled"
    cli(*common, "steps=5 out=whole")
    cli(*common, "steps=2 out=run")
    resuming = "train resume=run/last.ckpt policy=model.py:AttentionModel steps=5"
    assert "name its learner again" in refused(resuming)
    cli(resuming, "learner=own.py:Scheduled")
    assert same_weights("whole/last.ckpt", "run/last.ckpt") and logged("targets") == {5}


@pytest.mark.parametrize(
    ("source", "targets"),
    [
        ("data=points.npz config.radius=0.25 config.vehicles=2", {6}),
        ("data=folder config.radius=0.25", {3}),
        ("generator=own.py:points config.radius=0.25", {7}),
        ("generator=own.py:instance", {3, 4, 5}),
    ],
)
def test_training_reads_a_users_data(cli, source, targets):
    np.savez("points.npz", locs=np.random.default_rng(0).random((12, 7, 2)))
    Path("folder").mkdir()
    for name in "12":
        Path(f"folder/{name}.csv").write_text(f"x,y\n0,0\n1,{name}\n2,0\n3,3\n")
    cli(ATTENTION, "learner=own.py:Scheduled steps=3 out=run", source)
    assert logged("targets") <= targets and logged("radius") == {0.25}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("data=points.npz", "give config.radius=R"),
        ("data=points.npz config.radius=1 config.targets=9", "config.targets would have no effect"),
        ("data=points.npz generator=own.py:points", "either data or generator"),
        ("generator=own.py:pionts", "did you mean points"),
        ("learner=model.py:AttentionModel", "subclass of dubins_mtsp.agents.Learner"),
        ("hparams.ruins=2", "only an insertion policy repairs"),
        ("hparams.only=nothing", "hparams.only"),
    ],
)
def test_bad_training_settings_get_one_line(refused, settings, cause):
    np.savez("points.npz", locs=np.zeros((2, 3, 2)))
    assert cause in refused(ATTENTION, "steps=1 out=run", settings)


def test_a_loss_without_a_gradient_is_named(cli):
    result = cli(ATTENTION, "config=random learner=own.py:Constant steps=1", status=2)
    assert "depends on the policy's weights" in result.err


def test_only_the_named_part_is_trained(cli):
    start = "train config=smoke policy=rl-insert +policy_args.airspace=true config.wind=0.3"
    cli(start, "steps=1 hparams.validation_instances=2 out=run")
    cli("train resume=run/last.ckpt steps=3 hparams.only=from_airspace out=later")
    before = load_policy("run/last.ckpt").state_dict()
    after = load_policy("later/last.ckpt").state_dict()
    assert [key for key in before if not torch.equal(before[key], after[key])] == ["from_airspace"]


def test_training_on_ruins_makes_better_repairs():
    torch.manual_seed(0)
    plans = [solve(random_instance(seed, 20), iterations=500) for seed in range(8)]
    policy = InsertPolicy()

    def repaired():
        return -repair_rollout(policy, plans, 8, 4, np.random.default_rng(0), 1).rewards.mean()

    class RepairsAlone(Learner):
        def loss(self, rollout):
            is_of_repairs = len(rollout.rewards) > 2  # whole episodes have a row for each of two instances
            weight = 1 if is_of_repairs else 0
            return weight * super().loss(rollout)

    before = repaired()
    hparams = {"instances": 2, "ruins": 8, "teacher_iterations": 100, "effort": 0}
    learner = RepairsAlone(policy, InstanceGenerator(20, 3, 0.1), learning_rate=5e-3, **hparams)
    lightning.Trainer(
        max_steps=25, accelerator="cpu", logger=False, enable_checkpointing=False, limit_val_batches=0
    ).fit(learner)
    assert repaired() < 0.9 * before
