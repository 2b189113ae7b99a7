import shutil
from itertools import product
from pathlib import Path

import pytest
import yaml
from support import SITES, column

from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.cli.overrides import request_of

ODD = ["résumé", "run (2)", "l'été & co", "a=b#c;d", "数据", "C:\\my runs\\", "a,b"]


def configs(command, *arguments):
    return [composed(command, job) for job in request_of(command, arguments).jobs]


@pytest.mark.parametrize("name", ODD)
def test_any_path_arrives_as_it_was_typed(name):
    (config,) = configs("evaluate", f"out={name}", f"checkpoint={name}/best.ckpt")
    assert (config["out"], config["checkpoint"]) == (name, f"{name}/best.ckpt")
    if "," not in name:
        (config,) = configs(
            "evaluate",
            f"policy={name}.py:Mine",
            f"instances=[pr76,{name}.csv]",
            f"methods=[gvns,{{method:policy,policy:{name}.py:Mine,samples:2}}]",
        )
        assert config["policy"] == f"{name}.py:Mine"
        assert config["instances"] == ["pr76", f"{name}.csv"]
        assert config["methods"] == ["gvns", {"method": "policy", "policy": f"{name}.py:Mine", "samples": 2}]


def test_a_file_with_accents_is_evaluated_into_hydras_run_folder(cli):
    shutil.copy(SITES, "été(1).csv")
    cli("evaluate instances=[été(1).csv] radius=50 methods=[sweep] hydra.run.dir=résultats/${now:%Y}")
    (results,) = Path("résultats").glob("20[0-9][0-9]/results.csv")
    assert column(results, "instance") == ["été(1)"]


def test_a_sweep_is_every_combination():
    found = configs("train", "-m", "seed=range(1,3)", "config.vehicles=[2,3],4", "resume=é1,é2")
    combinations = [(config["seed"], config["config"]["vehicles"], config["resume"]) for config in found]
    assert combinations == list(product((1, 2), ([2, 3], 4), ("é1", "é2")))


def test_multirun_gives_each_run_a_folder_and_survives_a_failure(cli):
    cli("evaluate --multirun config=ulysses16 methods=[sweep] vehicles=0,2 out=sweep", status=2)
    assert yaml.safe_load(Path("sweep/1/config.yaml").read_text())["vehicles"] == 2
    assert column("sweep/1/results.csv", "method") == ["sweep"]


def test_a_users_config_file_lies_between_the_defaults_and_the_command_line():
    Path("conf/config").mkdir(parents=True)
    Path("conf/config/farm.yaml").write_text("name: farm\ntargets: 9\nvehicles: 2\n")
    Path("conf/mine.yaml").write_text(
        "defaults: [train, {override config: farm}, _self_]\nseed: 4\nsteps: 7\nout: 'é (${seed})'\n"
        "config: {vehicles: [2, 5]}\nhparams: {learning_rate: 1e-5}\npolicy_args: {polar: false}\n"
    )
    (config,) = configs("train", "--config-dir", "conf", "steps=9", "--config-name", "mine")
    assert config["config"] == {"name": "farm", "targets": 9, "vehicles": [2, 5]}
    assert (config["seed"], config["steps"], config["out"]) == (4, 9, "é (4)")
    assert (config["hparams"]["learning_rate"], config["hparams"]["samples"]) == (1e-5, 32)
    assert config["policy_args"] == {"polar": False}
    (config,) = configs("train", "-cn", "conf/mine.yaml", "config=pr76")
    assert config["config"]["vehicles"] == 3


@pytest.mark.parametrize(
    "command",
    [
        "train config=smoke policy=rl-insert steps=0",
        "evaluate config=smoke methods=[{method:gvns,k:1}] iterations=1",
    ],
)
def test_a_runs_config_file_repeats_the_run(cli, command):
    cli(command, "out=first")
    cli(command.split()[0], "--config-name first/config.yaml out=second")
    first = yaml.safe_load(Path("first/config.yaml").read_text())
    second = yaml.safe_load(Path("second/config.yaml").read_text())
    assert second == first | {"out": "second"}


@pytest.mark.parametrize(
    ("arguments", "content", "message"),
    [
        ("seed=1,2", "", "add --multirun"),
        ("-m seed=interval(1,2)", "", "no list of values"),
        ("hydra.job.chdir=true", "", "no effect"),
        ("hydra/launcher=joblib", "", "no effect"),
        ("--cfg job", "", "unrecognized"),
        ("--config-name absent", "", "does not exist"),
        ("--config-dir absent", "", "does not exist"),
        ("--config-name mine", "seed: [1", "not a YAML mapping"),
        ("--config-name mine", "- 1", "key: value"),
        ("--config-name mine", "seed: !!python/object/apply:os.getpid []", "not a YAML mapping"),
        ("--config-name mine", "minute: 1", "did you mean minutes"),
        ("--config-name mine", "hparams: {rate: 1}", "rate"),
    ],
)
def test_a_bad_request_gets_one_line(refused, arguments, content, message):
    Path("mine.yaml").write_text(content)
    assert message in refused("train", arguments)
