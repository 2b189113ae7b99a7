import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import yaml
from support import LOOPBACK, ROOT, column, random_instance, same_weights

from dubins_mtsp.agents.runs.checkpoints import read_checkpoint
from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.core import bundled_instance, bundled_names
from dubins_mtsp.planner import solve

TRAIN = [sys.executable, str(ROOT / "train.py"), "config=smoke", "accelerator=cpu"]


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("rl", "steps=120 hparams.instances=8 config.radius=0.02"),
        ("rl-insert", "steps=60 hparams.instances=8"),
        ("rl", "steps=60 hparams.imitation_steps=60 hparams.teacher_iterations=200"),
        ("rl-insert", "steps=60 hparams.imitation_steps=60 hparams.teacher_iterations=200"),
    ],
)
def test_training_beats_its_initial_weights_on_unseen_instances(cli, policy, settings):
    common = f"train config=smoke config.targets=20 hparams.validate_every=1000 policy={policy}"
    cli(common, "steps=0 out=before")
    cli(common, settings, "out=after")
    unseen = [random_instance(seed, 20, radius=0.05) for seed in range(20)]

    def total_makespan(checkpoint):
        return sum(solve(instance, policy, checkpoint=checkpoint, effort=50).makespan for instance in unseen)

    assert total_makespan("after/last.ckpt") < 0.96 * total_makespan("before/last.ckpt")


def test_a_run_leaves_its_files_and_keeps_an_earlier_runs(cli):
    cli("train config=smoke hparams=paper out=run")
    names = {"best.ckpt", "last.ckpt", "metrics.csv", "config.yaml", "learning_curve.png"}
    assert {path.name for path in Path("run").iterdir()} == names
    assert column("run/metrics.csv", "step") == list(map(str, range(21)))
    validations = [float(cell) for cell in column("run/metrics.csv", "validation_makespan") if cell]
    assert read_checkpoint("run/best.ckpt").best == pytest.approx(min(validations))
    assert yaml.safe_load(Path("run/config.yaml").read_text())["hparams"]["learning_rate"] == 1e-5
    cli("train config=smoke steps=1 out=run")
    assert read_checkpoint(next(Path("run").glob("earlier-*/last.ckpt"))).step == 20


def test_two_processes_train_one_policy_on_their_own_instances():
    Path("spy.py").write_text(
        "import os, torch\n"
        "class Spy(torch.nn.Linear):\n"
        "    environment = 'assign'\n"
        "    def __init__(self):\n"
        "        super().__init__(2, 3)\n"
        "    def forward(self, observation):\n"
        "        if self.training:\n"
        "            with open(f'rank{torch.distributed.get_rank()}', 'a') as log:\n"
        "                print(observation['points'].sum().item(), self.weight.norm().item(), file=log)\n"
        "        return super().forward(observation['points'][:, 1:])\n"
    )
    command = [*TRAIN, "policy=spy.py:Spy", "devices=2", "steps=5"]
    subprocess.run(command, env=os.environ | LOOPBACK, check=True, timeout=300)

    def logged_columns(rank):
        lines = Path(f"rank{rank}").read_text().splitlines()
        return zip(*map(str.split, lines), strict=True)

    points, weights = logged_columns(0)
    other_points, other_weights = logged_columns(1)
    assert len({*points, *other_points}) == 10
    assert weights == other_weights and len(set(weights)) == 5
    (run,) = Path("runs").iterdir()
    assert read_checkpoint(run / "last.ckpt").step == 5


def test_wandb_gets_the_metrics_offline_and_a_resumed_run_continues_there(tmp_path):
    env = os.environ | {f"WANDB_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "CACHE", "DATA")}
    env["WANDB_PROJECT"] = "my-own-project"
    subprocess.run([*TRAIN, "logger=wandb", "steps=3", "out=run"], env=env, check=True, timeout=300)
    subprocess.run([*TRAIN[:2], "resume=run/last.ckpt", "steps=5"], env=env, check=True, timeout=300)
    first, second = Path("run").glob("wandb/offline-run-*/*.wandb")
    assert first.name == second.name  # the run's id
    for text in (b"validation_makespan", b"train_makespan", b"my-own-project"):
        assert text in first.read_bytes() and text in second.read_bytes()


def test_wandb_without_a_login_gets_one_line(tmp_path):
    env = {key: value for key, value in os.environ.items() if not key.startswith(("WANDB_", "NETRC"))}
    env |= {"HOME": str(tmp_path), "WANDB_ERROR_REPORTING": "false"}
    with socket.create_server(("127.0.0.1", 0)) as stand_in:
        env["WANDB_BASE_URL"] = f"http://127.0.0.1:{stand_in.getsockname()[1]}"
        result = subprocess.run(
            [*TRAIN, "logger=wandb", "out=run"],
            env=env,
            input="",
            capture_output=True,
            text=True,
            timeout=300,
        )
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and "wandb login" in line
    assert not Path("run/config.yaml").exists()


@pytest.mark.parametrize("example", ["torch_policy.py:PairScorer", "maskable_ppo.py:PpoPolicy"])
def test_an_example_policy_is_trained_and_scored_through_config_alone(cli, example):
    policy = Path(f"policy={ROOT / 'examples' / example}")
    cli("train config=smoke steps=0 out=before", policy)
    cli("train config=smoke steps=2 out=after", policy)
    assert not same_weights("before/last.ckpt", "after/last.ckpt")
    result = cli("evaluate config=smoke methods=[policy] jobs=1 out=scores", policy)
    assert f"checkpoint {Path('after/best.ckpt')}" in result.out
    assert column("scores/results.csv", "method") == [example.split(":")[1]] * 3


FITS_ITSELF = """
import torch
class Own(torch.nn.Linear):
    environment = "insert"
    def __init__(self):
        super().__init__(1, 1)
    def fit(self, env, steps, seed):
        seen = env.reset(seed=seed, options={"instance": "pr76"})[0]
        assert seen in env.observation_space and env.action_masks().all()
        torch.save({key: torch.as_tensor(rows) for key, rows in seen.items()}, "fitted.pt")
    def forward(self, observation):
        if (observation["assignment"] < 0).all():
            torch.save({key: rows[0] for key, rows in observation.items()}, "scored.pt")
        return -observation["insertion_costs"]
"""


def test_a_policy_that_fits_itself_trains_on_what_it_is_scored_on(cli):
    Path("own.py").write_text(FITS_ITSELF)
    cli("train config=pr76 policy=own.py:Own steps=1 hparams.validation_instances=1")
    cli("solve pr76 --method policy --policy own.py:Own --effort 0")
    torch.testing.assert_close(torch.load("fitted.pt"), torch.load("scored.pt"))


def test_the_example_rule_is_scored_and_has_nothing_to_train(cli, cells_in_threads, refused):
    policy = Path(f"policy={ROOT / 'examples' / 'rule.py'}:SectorRule")
    cli("evaluate config=smoke methods=[policy,exact] jobs=1 out=scores", policy)
    makespans = list(map(float, column("scores/results.csv", "makespan")))
    by_rule = sum(makespans[::2])
    optimal = sum(makespans[1::2])
    assert optimal <= by_rule < 1.4 * optimal
    assert "no weights to train" in refused("train config=smoke", policy)


@pytest.mark.parametrize("name", bundled_names())
def test_each_instances_config_describes_it(name):
    problem = composed("train", [f"config={name}"])["config"]
    instance = bundled_instance(name)
    assert (problem["targets"], problem["radius"]) == (instance.target_count, instance.radius)
    box = [*instance.points.min(axis=0), *instance.points.max(axis=0)]
    assert problem["box"] == pytest.approx(box, rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("config=pr77", "config must be one of"),
        ("minute=2", "did you mean minutes"),
        ("minutes=-1", "minutes must be above 0"),
        ("pr76", "key=value"),
        ("hparams.samples=1", "hparams.samples"),
        ("config=mixed", "needs one number of vehicles"),
        ("policy=missing.py:Mine", "does not exist"),
        ("resume=missing.ckpt", "does not exist"),
        ("+policy_args.depth=2", "depth"),
    ],
)
def test_a_bad_setting_gets_one_line_and_writes_nothing(refused, settings, message):
    assert message in refused("train", settings)
    assert not list(Path().rglob("*.*"))
