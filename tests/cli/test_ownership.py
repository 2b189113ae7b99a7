"""No command destroys an input, or a file that it did not write."""

import os
import shutil
from pathlib import Path

import pytest
from support import ROOT, SITES

SOLVE = "solve sites.csv --radius 50 --method sweep --effort 0"
EVALUATE = "evaluate config=ulysses16 methods=[sweep] jobs=1 out=mine"
TRAIN = "train config=smoke steps=0 out=mine"
MILP = "solve ulysses16 --method milp --time-limit 0.01 --headings 1"
EXPORT = "export plan.json --altitude 9"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _planned(cli, _in_a_scratch_folder):
    shutil.copy(SITES, "sites.csv")
    cli(SOLVE, "--out plan.json")
    Path("mine").mkdir()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (TRAIN, "mine/config.yaml"),
        (TRAIN, "mine/metrics.csv"),
        (TRAIN, "mine/last.ckpt"),
        (TRAIN, "mine/learning_curve.png"),
        (EVALUATE, "mine/config.yaml"),
        (EVALUATE, "mine/results.csv"),
        (EVALUATE, "mine/report.html"),
        (EVALUATE, "mine/convergence.png"),
        (f"{SOLVE} --out notes.json", "notes.json"),
        (f"{SOLVE} --report index.html", "index.html"),
        (f"{SOLVE} --plot photo.jpg", "photo.jpg"),
        ("solve ulysses16 --method milp --option write=other.lp", "other.lp"),
        ("check plan.json --report index.html", "index.html"),
        ("export plan.json --format csv --out table.csv", "table.csv"),
        ("export plan.json --format kml --out mine", "mine/plan.kml"),
        ("export plan.json --format qgc --altitude 50 --out mine", "mine/vehicle-2.plan"),
    ],
)
def test_a_users_file_is_left_alone(refused, command, name):
    Path(name).write_text("mine: precious\n")
    before = contents()
    assert f"{Path(name)} would be overwritten" in refused(command)
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "solve --start plan.json --report plan.json",
        "solve sites.csv --radius 50 --start plan.json --report plan.json",
        "solve plan.json --out link.json",
        "solve pr76 --checkpoint rule.ckpt --out rule.ckpt",
        "solve pr76 --out both.html --report both.html",
        "check plan.json --report link.json",
        "export plan.json --format csv --out link.json",
        "export plan.json --format csv --out sites.csv",
    ],
)
def test_an_input_is_left_alone(refused, command):
    os.link("plan.json", "link.json")
    shutil.copy(ROOT / "tests/data/rl-ruin-v1.ckpt", "rule.ckpt")
    before = contents()
    assert "overwrit" in refused(command)
    assert contents() == before


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (TRAIN, EVALUATE),
        (EVALUATE, TRAIN),
        (TRAIN, "train --config-name mine/config.yaml"),
        (EVALUATE, "evaluate methods=[sweep] instances=[mine/plans/ulysses16-sweep-0.json] out=mine"),
    ],
)
def test_one_commands_results_are_safe_from_another(cli, refused, first, second):
    cli(first)
    before = contents()
    assert "overwritten" in refused(second)
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        f"{SOLVE} --out plan.json --report plan.html",
        *(f"{SOLVE} --plot plan.{kind}" for kind in ("png", "svg", "pdf", "jpg")),
        *(f"{MILP} --option write=m.{kind}" for kind in ("lp", "mps")),
        *(f"{EXPORT} --format {kind}" for kind in ("qgc", "waypoints", "geojson", "kml", "csv")),
    ],
)
def test_a_command_replaces_its_own_files(cli, command):
    assert cli(command).status == cli(command).status == 0
