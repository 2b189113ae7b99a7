"""The commands solve, check and export, as a user runs them."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from support import SITES

from dubins_mtsp.cli import COMMANDS
from dubins_mtsp.core import read_plan
from dubins_mtsp.core.run import Run


@pytest.fixture
def planned(cli):
    return cli("solve", SITES, "--speed 18 --bank 30 --iterations 0 --endurance 60s --out plan.json")


def test_from_a_spreadsheet_to_missions(cli, planned):
    assert "Vehicle 1 exceeds the endurance of 1 min 00 s by" in planned.out
    assert "valid" in cli("check plan.json --endurance 2h").out
    assert "exceeds" in cli("check plan.json --endurance 1", status=1).out
    exported = cli("export plan.json --format qgc --altitude 100 --out missions/", status=1)
    assert all(word in exported.out for word in ("take-off", "landing", "terrain", "wind", "apart"))
    assert len(list(Path("missions").glob("*.plan"))) == 3


def test_a_plan_can_be_improved_in_place(cli, planned):
    before = read_plan("plan.json")
    cli("solve --start plan.json --iterations 2000 --out plan.json")
    after = read_plan("plan.json")
    assert after.makespan < before.makespan
    assert after.instance.names == before.instance.names
    assert after.instance.speed == 18


def test_flags_override_a_bundled_instances_settings(cli):
    cli("solve eil51 --vehicles 2 --headings 5 --method vnd --option k=1 --iterations 1 --out plan.json")
    instance = read_plan("plan.json").instance
    assert instance.vehicles == 2
    assert instance.headings == 5
    assert instance.radius == 4


def test_names_stay_text_in_the_plot_and_the_terminal(cli):
    Path("$a^$.csv").write_text("name,x,y\n<script>,0,0\n$x^$,1,1\n=1+1,2,0\n\x1b[2J,3,3")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result = cli("solve $a^$.csv --radius 1 --method exact --plot plan.svg")
    picture = Path("plan.svg").read_text()
    assert all(f">{text}" in picture for text in ("&lt;script&gt;", "$x^$", "=1+1", "$a^$"))
    assert "\x1b" not in picture + result.out


def test_ctrl_c_writes_the_best_plan_even_without_out(cli, monkeypatch):
    record = Run.record

    def interrupt_once(run, makespan):
        if not run.history:
            os.kill(os.getpid(), signal.SIGINT)
        record(run, makespan)

    monkeypatch.setattr(Run, "record", interrupt_once)
    cli("solve pr76 --time-limit 600 --workers 1", status=130)
    assert read_plan("pr76-interrupted.json").method == "search"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fly", "command must be one of"),
        ("solve", "name a file"),
        ("solve pr77", "neither a file nor a bundled instance"),
        ("solve missing.csv", "No such file"),
        ("solve points.csv", "radius is missing"),
        ("solve points.csv --radius -1", "radius"),
        ("solve points.csv --radius nan", "finite"),
        ("solve points.csv --bank 30", "--speed"),
        ("solve points.csv --speed 9 --bank 90", "between 0 and 90"),
        ("solve points.csv --radius 1 --depot home", "not among the ids"),
        ("solve points.csv --radius 1 --out points.csv", "overwritten"),
        ("solve pr76 --vehicles many", "--vehicles"),
        ("solve pr76 --endurance 30", "--speed"),
        ("solve pr76 --out points.csv/plan.json", "cannot write"),
        ("solve pr76 --report .", "folder"),
        ("solve pr76 --plot plan.doc", ".png"),
        ("solve pr76 --option seed=1", "KEY=VALUE"),
        ("check points.csv", "not valid JSON"),
        ("export points.csv --format gpx", "--format"),
    ],
)
def test_a_mistake_gets_one_line_before_any_search(refused, monkeypatch, arguments, message):
    monkeypatch.setattr(Run, "record", lambda *_: pytest.fail("the search started"))
    Path("points.csv").write_text("x,y\n0,0\n1,1\n")
    assert message in refused(arguments)


def test_export_refuses_what_it_cannot_do_safely(cli, refused, planned):
    assert "altitude is missing" in refused("export plan.json --format qgc")
    assert "vehicle 3" in refused("export plan.json --format qgc --altitude 50 --altitude-step -30")
    document = json.loads(Path("plan.json").read_text())
    document["instance"]["targets"][0]["lat"] += 0.001
    Path("plan.json").write_text(json.dumps(document))
    assert "do not match" in refused("export plan.json --format kml")
    cli("solve pr76 --method sweep --out plan.json")
    assert "only x and y" in refused("export plan.json --format qgc --altitude 50")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help(cli, capsys, command):
    try:
        text = cli(command, "--help").out
    except SystemExit:
        text = capsys.readouterr().out
    assert text.startswith(f"usage: dubins-mtsp {command}")


def test_a_heuristic_solve_imports_no_slow_library():
    code = """
import sys
from dubins_mtsp.cli import main

main(["solve", "pr76", "--iterations", "9"])
assert not {"torch", "matplotlib", "scipy.spatial"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
