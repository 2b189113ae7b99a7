"""Runs that begin from other weights, or go on with other data."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from support import column, random_instance

from dubins_mtsp.agents import load_policy
from dubins_mtsp.agents.runs import records
from dubins_mtsp.agents.runs.checkpoints import SHIPPED, read_checkpoint
from dubins_mtsp.agents.runs.learning_curve import learning_curve
from dubins_mtsp.core.helpers.locking import locked
from dubins_mtsp.methods import solve

SMALL = "hparams.instances=2 hparams.samples=4 hparams.validation_instances=2"


def share_moved(before, after):
    first = read_checkpoint(before).weights
    second = read_checkpoint(after).weights
    return np.mean([not torch.equal(first[key], second[key]) for key in first])


def config_of(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())


def test_resuming_shipped_weights_trains_all_of_them(cli):
    shutil.copy(SHIPPED / "rl-insert.ckpt", "copy.ckpt")
    steps = read_checkpoint("copy.ckpt").step + 1
    result = cli(f"train resume=copy.ckpt config.targets=6 steps={steps} out=run", SMALL)
    assert share_moved("copy.ckpt", "run/last.ckpt") > 0.9 and "init=shipped" in result.err


def test_a_run_says_when_only_a_part_learns(cli):
    cli("train config=smoke hparams.only=encoder steps=1 out=run")
    result = cli("train resume=run/last.ckpt steps=2")
    assert "with hparams.only=encoder, 16 of 31 tensors learn" in result.err


def test_init_takes_the_weights_alone(cli):
    cli("train config=smoke policy=rl-insert init=shipped steps=0 out=first")
    assert share_moved(SHIPPED / "rl-insert.ckpt", "first/last.ckpt") == 0
    cli("train config=random config.targets=5 init=first steps=2 out=second", SMALL)
    assert share_moved("first/best.ckpt", "second/last.ckpt") > 0.9
    assert column("second/metrics.csv", "step") == ["0", "1", "2"]
    config = config_of("second")
    assert config["policy"] == "rl-insert"
    assert config["hparams"]["only"] is None
    assert config["hparams"]["halving_steps"] == 600


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("init=shipped config.vehicles=4", "trained with vehicles=3, not 4"),
        ("init=shipped policy_args.width=8", "trained with width=64, not 8"),
        (f"init={SHIPPED / 'rl.ckpt'} policy=rl-route", "holds the policy rl"),
        ("init=shipped resume=a.ckpt", "give only one"),
        ("init=absent.ckpt", "does not exist"),
    ],
)
def test_a_faulty_init_gets_one_line(refused, settings, cause):
    assert cause in refused("train", settings)


def write_source(kind, targets):
    np.savez("points.npz", locs=np.random.default_rng(0).random((20, targets + 1, 2)))
    Path(f"draw{targets}.py").write_text(f"draw = lambda random: random.random(({targets + 1}, 2))")
    return "data=points.npz" if kind == "data" else f"generator=draw{targets}.py:draw"


@pytest.mark.parametrize("first", ["data", "generator"])
@pytest.mark.parametrize("second", ["data", "generator"])
def test_naming_a_source_again_keeps_the_radius_and_the_fleet(cli, first, second):
    cli("train config.radius=0.25 config.vehicles=2 steps=1 out=run", SMALL, write_source(first, 5))
    cli("train resume=run/last.ckpt steps=2", write_source(second, 5))
    problem = config_of("run")["config"]
    assert (problem["radius"], problem["vehicles"]) == (0.25, 2)
    set_aside = list(Path("run").glob("earlier-*"))
    assert len(set_aside) == (0 if first == second else 1)


def test_the_best_is_chosen_anew_when_the_data_changes_under_its_name(cli):
    cli("train config.radius=0 steps=1 out=run", SMALL, write_source("data", 3))
    old = read_checkpoint("run/best.ckpt").best
    write_source("data", 30)
    cli("train resume=run/last.ckpt steps=2")
    assert read_checkpoint("run/best.ckpt").best > old


def test_a_second_run_into_a_folder_is_refused(cli, refused):
    with locked(Path("run")):
        assert "another run is writing to run" in refused("train config=smoke steps=0 out=run")
        assert "another run is writing to run" in refused("train --multirun config=smoke seed=1,2 out=run")
    assert not Path("run/config.yaml").exists()
    cli("train config=smoke steps=0 out=run")


def test_minutes_bound_a_policys_own_fit(cli):
    Path("endless.py").write_text(
        "import time, torch\n"
        "class Endless(torch.nn.Linear):\n"
        "    environment = 'assign'\n"
        "    __init__ = lambda self: torch.nn.Linear.__init__(self, 2, 3)\n"
        "    forward = lambda self, seen: torch.nn.Linear.forward(self, seen['points'][:, 1:])\n"
        "    def fit(self, env, steps, seed):\n"
        "        self.bias.data[:] = 7\n"
        "        time.sleep(60)\n"
        "        self.bias.data[:] = 9\n"
    )
    cli("train config=smoke policy=endless.py:Endless minutes=0.03 out=run")
    assert read_checkpoint("run/last.ckpt").weights["bias"].tolist() == [7, 7, 7]


def test_any_width_that_trains_loads(cli):
    cli("train config=smoke policy_args.width=4096 policy_args.layers=0 steps=0 out=run")
    assert load_policy("run/last.ckpt").encoder.embed.out_features == 4096


def test_the_learning_curve_shows_sweep_on_the_validation_instances(cli, monkeypatch):
    controls = []

    def noting_the_control(rows, title, measure, control):
        controls.append(control)
        return learning_curve(rows, title, measure, control)

    monkeypatch.setattr(records, "learning_curve", noting_the_control)
    instance = random_instance(0, 12)
    np.savez("one.npz", locs=instance.points[None])
    cli("train data=one.npz config.radius=0.1 hparams.effort=7 steps=0")
    assert controls[0] == pytest.approx(solve(instance, "sweep", effort=7).makespan)


def test_the_untrained_policy_does_not_squash_the_curve():
    rows = [{"step": step, "validation_makespan": value} for step, value in enumerate([50, 3.2, 3.1, 3.0])]
    low, high = learning_curve(rows, "", "makespan", 3.5).axes[0].get_ylim()
    assert 2.9 < low < 3 and 3.5 < high < 3.6
