"""Lightning's and torch's usual tools, under a user's own trainer."""

import shutil
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
import yaml
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from support import ROOT, column, random_instance
from torch.utils.data import DataLoader, SubsetRandomSampler, TensorDataset

from dubins_mtsp.agents import AssignPolicy, InsertPolicy, Learner, RuinPolicy, load_policy
from dubins_mtsp.agents.policies.interface import policy_class
from dubins_mtsp.core import InputError, bundled_instance
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.methods import solve
from dubins_mtsp.search.rules import read_rule

pytestmark = pytest.mark.filterwarnings("ignore:::lightning", "ignore::FutureWarning")
TINY = {"validate_every": 2, "instances": 2, "samples": 4, "validation_instances": 4, "workers": 1}
GENERATOR = InstanceGenerator(targets=6)
POINTS = torch.rand(20, 7, 2, generator=torch.Generator().manual_seed(0))


def trainer(**settings):
    usual = {"max_epochs": 1, "accelerator": "cpu", "logger": False, "enable_progress_bar": False}
    usual["enable_checkpointing"] = "callbacks" in settings
    return lightning.Trainer(**usual | settings)


def saved(learner, path="mine.ckpt"):
    keeper = ModelCheckpoint("kept", monitor="validation_return", mode="max")
    trainer(callbacks=[keeper]).fit(learner)
    return Path(keeper.best_model_path).rename(path)


def flat(policy):
    return torch.cat([weight.detach().flatten() for weight in policy.parameters()])


class Watching(Learner):
    def loss(self, rollout):
        self.seen = [*getattr(self, "seen", []), *rollout.instances]
        return super().loss(rollout)


@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("rl", lambda: AssignPolicy(3, width=8, polar=False)),
        ("rl-insert", lambda: InsertPolicy(8, exchanges=1)),
    ],
)
def test_a_model_checkpoint_opens_everywhere(cli, cells_in_threads, method, make):
    policy = make()
    path = saved(Learner(policy, GENERATOR, seed=3, **TINY))
    assert torch.equal(flat(load_policy(path)), flat(policy))
    cli(f"evaluate instances=ulysses16 methods={method} checkpoint={path} jobs=1 out=out")
    expected = solve(bundled_instance("ulysses16"), "policy", policy=policy).makespan
    assert column("out/results.csv", "makespan") == [str(expected)]
    again = Learner.load_from_checkpoint(path)
    assert torch.equal(flat(again.policy), flat(policy))
    assert (again.seed, again.settings.samples, again.data.source.targets) == (3, 4, 6)
    cli(f"train config=smoke init={path} steps=0 out=tuned")
    assert torch.equal(flat(Learner.load_from_checkpoint("tuned/last.ckpt").policy), flat(policy))


def test_the_search_runs_a_rule_from_a_model_checkpoint():
    policy = RuinPolicy()
    path = saved(Learner(policy, GENERATOR, effort=3, **TINY))
    assert np.array_equal(read_rule(path).weights, policy.rule().weights)
    assert solve(random_instance(0), "rl-ruin", checkpoint=path, iterations=5).method == "rl-ruin"


def test_a_users_class_is_named_and_given_its_arguments(cli, cells_in_threads):
    shutil.copy(ROOT / "examples" / "torch_policy.py", "own.py")
    name = "own.py:PairScorer"
    policy = policy_class(name)(width=5)
    path = saved(Learner(policy, GENERATOR, **TINY))
    with pytest.raises(InputError, match="name its class"):
        Learner.load_from_checkpoint(path)
    with pytest.raises(InputError, match="give its width as policy_args"):
        load_policy(path, name)
    assert torch.equal(flat(load_policy(path, name, {"width": 5})), flat(policy))
    cli(f"evaluate config=smoke policy={name} policy_args.width=5 methods=policy checkpoint={path} jobs=1")
    path = saved(Learner(policy, GENERATOR, policy_args={"width": 5}, **TINY))
    assert torch.equal(flat(Learner.load_from_checkpoint(path, policy=name).policy), flat(policy))


def test_a_file_with_only_lightnings_fields_loads_into_a_given_policy():
    policy = InsertPolicy(8)
    torch.save({"state_dict": Learner(policy).state_dict()}, "bare.ckpt")
    assert torch.equal(flat(Learner.load_from_checkpoint("bare.ckpt", policy=InsertPolicy(8))), flat(policy))


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_loading_a_learner_unpickles_nothing():
    path = saved(Learner(InsertPolicy(8), GENERATOR, **TINY))
    torch.save(torch.load(path, weights_only=True) | {"trap": Trap()}, path)
    with pytest.raises(InputError, match="holds no objects"):
        Learner.load_from_checkpoint(path, weights_only=False)
    assert not Path("sprung").exists()


def test_lightning_resumes_to_the_same_weights():
    def learner():
        torch.manual_seed(0)
        return Learner(InsertPolicy(8), GENERATOR, **TINY)

    path = saved(learner())
    resumed = learner()
    whole = learner()
    trainer(max_epochs=2).fit(resumed, ckpt_path=path)
    trainer(max_epochs=2).fit(whole)
    assert torch.equal(flat(resumed), flat(whole))


def test_a_test_has_its_own_instances_and_hyperparameters_are_logged():
    learner = Learner(InsertPolicy(8), GENERATOR, **TINY)
    logged = trainer(logger=CSVLogger("logs"))
    (validated,) = logged.validate(learner, verbose=False)
    (tested,) = logged.test(learner, verbose=False)
    assert tested["test_makespan"] != validated["validation_makespan"]
    assert tested["test_return"] == pytest.approx(-tested["test_makespan"])
    settings = yaml.safe_load(next(Path("logs").rglob("hparams.yaml")).read_text())
    assert (settings["samples"], settings["generator"]["targets"]) == (4, 6)


@pytest.mark.parametrize("name", ["rl", "rl-insert", "regret", "rl-route", "rl-ruin"])
@pytest.mark.parametrize("switch", ["bf16-mixed", "compile"])
def test_every_policy_learns_under_torchs_switches(name, switch):
    arguments = {"vehicles": 3} if name == "rl" else {}
    policy = policy_class(name)(**arguments)
    before = flat(policy)
    if switch == "compile":
        path = saved(Learner(torch.compile(policy, backend="eager"), GENERATOR, **TINY))
        assert torch.equal(flat(load_policy(path)), flat(policy))
    else:
        trainer(precision=switch).fit(Learner(policy, InstanceGenerator(6, wind=0.1), **TINY))
    assert flat(policy).isfinite().all() and not torch.equal(before, flat(policy))


def test_a_precision_that_changes_the_weights_type_is_refused():
    with pytest.raises(InputError, match="give 32-true"):
        trainer(precision="64-true").fit(Learner(InsertPolicy(8), GENERATOR, **TINY))


@pytest.mark.parametrize(
    "data",
    [
        POINTS,
        POINTS.numpy(),
        POINTS.tolist(),
        {"locs": POINTS[:, 1:], "depot": POINTS[:, 0]},
        TensorDataset(POINTS),
        DataLoader(POINTS, batch_size=5, shuffle=True),
        DataLoader([{"locs": points} for points in POINTS]),
        DataLoader(torch.cat([POINTS, POINTS + 9]), sampler=SubsetRandomSampler(range(20))),
    ],
    ids=lambda data: type(data).__name__,
)
def test_points_in_torchs_forms_serve_as_data(data):
    learner = Watching(InsertPolicy(8), data, radius=0.25, vehicles=2, **TINY)
    trainer().fit(learner)
    assert len(learner.seen) == 4
    for instance in learner.seen:
        assert (instance.radius, instance.vehicles) == (0.25, 2)
        assert instance.points.tolist() in POINTS[:18].tolist()  # the last two are for validation


@pytest.mark.parametrize(
    ("data", "cause"),
    [(POINTS, "give radius=R"), (POINTS[0], "of shape"), ("points.npz", "the data must be")],
)
def test_faulty_data_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        Learner(InsertPolicy(8), data)


def test_a_trainer_takes_loaders():
    policy = InsertPolicy(8)
    learner = Watching(policy, radius=0.1, samples=4, effort=0)
    loader = DataLoader(TensorDataset(POINTS[:6]), batch_size=3)
    trainer().fit(learner, loader, loader)
    assert [instance.points.tolist() for instance in learner.seen] == POINTS[:6].tolist()
    test_loader = DataLoader(learner.seen, batch_size=4, collate_fn=list)
    (tested,) = trainer().test(learner, test_loader, verbose=False)
    plans = [solve(instance, "policy", policy=policy, effort=0, step_effort=0) for instance in learner.seen]
    assert tested["test_makespan"] == pytest.approx(np.mean([plan.makespan for plan in plans]), rel=1e-4)


def test_a_policys_own_fit_is_called():
    class Fitting(InsertPolicy):
        calls = ()

        def fit(self, env, steps, seed):
            observation, _ = env.reset(seed=seed)
            call = observation["points"].shape, steps, seed
            self.calls += (call,)

    policy = Fitting(8)
    trainer(max_epochs=2).fit(Learner(policy, GENERATOR, validate_every=3, validation_instances=1))
    assert policy.calls == (((7, 2), 3, 0), ((7, 2), 3, 3))


def test_a_scheduler_keeps_its_learning_rate():
    class Scheduled(Learner):
        rates = ()

        def configure_optimizers(self):
            optimizer = super().configure_optimizers()
            scheduler = torch.optim.lr_scheduler.ExponentialLR(optimizer, 0.1)
            return [optimizer], [{"scheduler": scheduler, "interval": "step"}]

        def on_before_optimizer_step(self, optimizer):
            self.rates += (optimizer.param_groups[0]["lr"],)

    learner = Scheduled(InsertPolicy(8), GENERATOR, learning_rate=1e-2, **TINY)
    trainer(max_epochs=2).fit(learner)
    assert learner.rates == pytest.approx([1e-2, 1e-3, 1e-4, 1e-5])
