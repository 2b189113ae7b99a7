import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
import torch
import yaml
from support import LOOPBACK, PROGRAM, all_ended, column, same_weights, wait_until

from dubins_mtsp.agents.learners.learner import Learner
from dubins_mtsp.agents.runs import launch, records
from dubins_mtsp.agents.runs.checkpoints import read_checkpoint
from dubins_mtsp.core import InputError

SMOKE = "train config=smoke accelerator=cpu"


def start(*settings):
    return subprocess.Popen(
        [*PROGRAM, *" ".join(settings).split()], env=os.environ | LOOPBACK, start_new_session=True
    )


def has_trained(out):
    return Path(out, "last.ckpt").exists() and read_checkpoint(f"{out}/last.ckpt").step


@pytest.fixture
def signal_at(monkeypatch):
    """Have this process send itself a signal during one training step."""

    def arrange(step, number):
        usual = Learner.training_step
        pending = [number]

        def training_step(self, batch, batch_index):
            if batch == step and pending:
                signal.raise_signal(pending.pop())
            return usual(self, batch, batch_index)

        monkeypatch.setattr(Learner, "training_step", training_step)

    return arrange


@pytest.mark.parametrize(
    ("policy", "number"), [("rl", signal.SIGTERM), ("rl-insert", signal.SIGINT), ("rl-ruin", signal.SIGHUP)]
)
def test_a_stopped_and_resumed_run_ends_with_the_same_weights(cli, signal_at, policy, number):
    signal_at(3, number)
    stopped = cli(SMOKE, f"policy={policy} seed=3 steps=12 out=broken", status=128 + number)
    assert "Continue with" in stopped.out
    assert read_checkpoint("broken/last.ckpt").step == 4
    cli("train resume=broken/last.ckpt")
    cli(SMOKE, f"policy={policy} seed=3 steps=12 out=whole")
    assert same_weights("broken/last.ckpt", "whole/last.ckpt")
    assert column("broken/metrics.csv", "loss") == column("whole/metrics.csv", "loss")
    assert not list(Path("broken").glob("earlier-*"))


def test_a_killed_run_resumes_from_its_last_validation(cli):
    with start(SMOKE, "steps=1000000 out=broken") as process:
        wait_until(lambda: has_trained("broken"), process)
        process.kill()
    steps = read_checkpoint("broken/last.ckpt").step + 15
    cli(f"train resume=broken/last.ckpt steps={steps}")
    cli(SMOKE, f"steps={steps} out=whole")
    assert same_weights("broken/last.ckpt", "whole/last.ckpt")


def test_two_processes_stop_on_sigterm_and_resume_to_the_same_weights():
    settings = f"{SMOKE} policy=rl-ruin devices=2 hparams.instances=1 hparams.samples=2"
    settings += " hparams.validation_instances=2"
    with start(settings, "steps=1000000 out=broken") as process:
        wait_until(lambda: has_trained("broken"), process)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGTERM)
    assert process.returncode == 143 and children and all_ended(children)
    steps = f"steps={read_checkpoint('broken/last.ckpt').step + 5}"
    assert start("train resume=broken/last.ckpt", steps).wait(300) == 0  # with the saved devices
    assert start(settings, steps, "out=whole").wait(300) == 0
    assert same_weights("broken/last.ckpt", "whole/last.ckpt")


def test_a_policy_that_fits_itself_is_broken_off_and_saved(cli):
    Path("slow.py").write_text(
        "import signal, torch\n"
        "class Slow(torch.nn.Linear):\n"
        "    environment = 'assign'\n"
        "    __init__ = lambda self: torch.nn.Linear.__init__(self, 2, 3)\n"
        "    forward = lambda self, seen: torch.nn.Linear.forward(self, seen['points'][:, 1:])\n"
        "    def fit(self, env, steps, seed):\n"
        "        self.bias.data[:] = 7\n"
        "        signal.raise_signal(signal.SIGTERM)\n"
        "        self.bias.data[:] = 9\n"
    )
    cli(SMOKE, "policy=slow.py:Slow out=run", status=143)
    assert read_checkpoint("run/last.ckpt").weights["bias"].tolist() == [7, 7, 7]


def test_a_requeued_slurm_job_carries_on_and_another_job_starts_afresh(cli, signal_at, monkeypatch, tmp_path):
    Path("scontrol").write_text('#!/bin/sh\necho "$@" > asked')
    Path("scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for name, value in {"JOB_ID": "77", "NTASKS": "1", "JOB_NAME": "train", "PROCID": "0"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    signal_at(3, signal.SIGUSR1)
    cli(SMOKE, "steps=8", status=130)
    assert Path("asked").read_text() == "requeue 77\n"
    (run,) = Path("runs").iterdir()

    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    assert "step 0:" not in cli(SMOKE, "steps=8").err
    assert list(Path("runs").iterdir()) == [run]
    Path("whole").mkdir()
    Path("whole/hpc_ckpt_1.ckpt").write_text("what Lightning would load")
    cli(SMOKE, "steps=8 out=whole")
    assert same_weights(run / "last.ckpt", "whole/last.ckpt")

    monkeypatch.setenv("SLURM_JOB_ID", "78")
    assert "step 0:" in cli(SMOKE, "steps=8 out=whole").err


def test_resuming_from_an_earlier_checkpoint_keeps_the_later_run(cli):
    cli(SMOKE, "hparams.learning_rate=0 steps=12 out=run")  # so that the best stays at step 0
    before = {name: Path("run", name).read_bytes() for name in ("last.ckpt", "metrics.csv")}
    assert "Kept the run" in cli("train resume=run/best.ckpt steps=2").out
    (kept,) = Path("run").glob("earlier-*")
    assert {name: (kept / name).read_bytes() for name in before} == before
    assert column("run/metrics.csv", "step") == ["0", "1", "2"]


def test_resuming_on_another_problem_finds_a_new_best(cli):
    cli(SMOKE, "steps=2 out=run")
    old = read_checkpoint("run/best.ckpt")
    cli("train resume=run/last.ckpt config.targets=30 steps=4")
    new = read_checkpoint("run/best.ckpt")
    assert new.config["config"]["targets"] == 30 and new.best > old.best
    assert read_checkpoint(next(Path("run").glob("earlier-*/best.ckpt"))).best == old.best


def test_where_and_how_a_run_was_launched_is_restored(cli, refused):
    cli(SMOKE, "steps=1 out=run")
    content = torch.load("run/last.ckpt", weights_only=True)
    content["config"] |= {"nodes": 2}
    torch.save(content, "run/last.ckpt")
    assert "give nodes=1" in refused("train resume=run/last.ckpt steps=2")
    assert "cannot change" in refused("train resume=run/last.ckpt nodes=1 +policy_args.width=8")
    cli("train resume=run/last.ckpt steps=2 nodes=1")
    assert yaml.safe_load(Path("run/config.yaml").read_text())["accelerator"] == "cpu"


def test_locked_metrics_cost_no_checkpoint(cli, monkeypatch):
    def locked(path, _):
        raise InputError(f"cannot write {path}: Permission denied")

    monkeypatch.setattr(records, "write_text", locked)
    assert "cannot write" in cli(SMOKE, "steps=3 out=run").err
    assert read_checkpoint("run/last.ckpt").step == 3


@pytest.mark.parametrize(
    ("cuda", "mps", "wanted", "devices", "expected"),
    [
        (0, False, "auto", 2, "cpu"),
        (1, False, "auto", 1, "cuda"),
        (1, False, "auto", 2, "cpu"),
        (2, False, "gpu", 2, "cuda"),
        (1, False, "gpu", 2, None),
        (0, True, "auto", 1, "cpu"),
        (0, True, "gpu", 1, "mps"),
        (0, True, "mps", 2, None),
        (0, True, "cuda", 1, None),
        (4, False, "cpu", 2, "cpu"),
    ],
)
def test_the_accelerator_fits_the_machine(monkeypatch, caplog, cuda, mps, wanted, devices, expected):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    if expected is None:
        with pytest.raises(InputError, match="needs more GPUs"):
            launch.chosen_accelerator(wanted, devices)
    else:
        assert launch.chosen_accelerator(wanted, devices) == expected
        leaves_gpus_idle = wanted == "auto" and expected == "cpu" and cuda > 0
        assert ("runs on the CPU" in caplog.text) == leaves_gpus_idle


@pytest.mark.parametrize(
    ("visible", "variables"),
    [
        (32, {}),
        (8, {"SLURM_NTASKS": "4", "SLURM_CPUS_PER_TASK": "8"}),
        (32, {"SLURM_NTASKS": "4", "SLURM_CPUS_PER_TASK": "8"}),
        (8, {"SLURM_NTASKS": "4", "SLURM_CPUS_ON_NODE": "32"}),
        (32, {"SLURM_NTASKS": "1", "SLURM_CPUS_PER_TASK": "32", "TORCHELASTIC_RUN_ID": "1"}),
    ],
)
def test_four_processes_share_32_cores_once(monkeypatch, visible, variables):
    monkeypatch.setattr(launch, "available_cores", lambda: visible)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert launch.cores_per_process(4) == 8
