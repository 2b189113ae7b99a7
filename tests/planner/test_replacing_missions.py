"""An export leaves the old missions or the new ones, and `check` tells whose they are."""

import errno
import itertools
import os
import shutil
import signal
from collections import namedtuple
from pathlib import Path

import pytest
from mission_support import SITES, planned

from dubins_mtsp.core import InputError, write_plan
from dubins_mtsp.planner import export
from dubins_mtsp.planner.readers.mission_check import check_missions
from dubins_mtsp.planner.readers.schedules import check_schedule

OUT = Path("out")
Plans = namedtuple("Plans", ["old", "new"])


@pytest.fixture(scope="module")
def plans():
    """Return an old plan with three flights, and a new one with two."""
    ring = [(0, 0), (2000, 0), (-1000, 1700), (-1000, -1700)]
    old = planned(ring, vehicles=3, launch_interval=20)
    new = planned(ring[:3], vehicles=2, launch_interval=30)
    return Plans(old, new)


def files_in(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir() if path.is_file()}


def exported(plan, folder=OUT, kind="qgc", **settings):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "notes.txt").write_text("mine")
    export(plan, kind, folder, **{"altitude": 90} | settings)
    return files_in(folder)


def at_each_write(monkeypatch, action):
    """Have `action` called with the count of the writes and renames so far, before each one."""
    counter = itertools.count()

    def after_action(function):
        def wrapper(*arguments):
            action(next(counter))
            return function(*arguments)

        return wrapper

    monkeypatch.setattr(os, "fsync", after_action(os.fsync))
    monkeypatch.setattr(os, "replace", after_action(os.replace))


def only_at(moment, fault):
    """Return an action for `at_each_write` that causes the fault before one write."""

    def action(count):
        if count == moment:
            fault()

    return action


def fail():
    raise OSError(errno.ENOSPC, "No space left on device")


def interrupt():
    signal.raise_signal(signal.SIGINT)


def interrupt_twice():
    interrupt()
    interrupt()


@pytest.mark.parametrize("fault", [fail, interrupt, interrupt_twice])
def test_a_fault_at_any_write_leaves_the_old_missions_or_the_new(plans, monkeypatch, fault):
    old = exported(plans.old, "old")
    new = exported(plans.new, "new")
    for moment in range(13):  # three files are written and placed, four go, and three come
        shutil.rmtree(OUT, ignore_errors=True)
        shutil.copytree("old", OUT)
        with monkeypatch.context() as patch, pytest.raises((InputError, KeyboardInterrupt)):
            at_each_write(patch, only_at(moment, fault))
            export(plans.new, "qgc", OUT, altitude=90)
        assert files_in(OUT) in (old, new)
        assert not any(path.is_dir() for path in OUT.iterdir())


def test_check_refuses_whatever_a_kill_leaves_but_a_whole_set(plans, monkeypatch):
    old = exported(plans.old)
    with monkeypatch.context() as patch:
        at_each_write(patch, lambda count: shutil.copytree(OUT, f"killed/{count}"))
        export(plans.old, "qgc", OUT, altitude=120)
    partial = [folder for folder in Path("killed").iterdir() if files_in(folder) != old]
    assert len(partial) == 7
    for folder in partial:
        left = files_in(folder).items()
        assert left <= old.items() or left <= files_in(OUT).items()
        with pytest.raises(InputError):
            check_schedule(plans.old, folder / "schedule.csv")


def test_an_earlier_exports_missions_go_and_all_others_stay_with_a_warning(plans, caplog):
    exported(plans.old, kind="waypoints")
    exported(plans.old)
    Path(OUT, "vehicle-7.plan").write_text("the crew's")
    caplog.clear()
    names = exported(plans.new).keys()
    assert "vehicle-3.plan" not in names
    assert {"notes.txt", "vehicle-7.plan", "vehicle-3.waypoints"} <= names
    for name in ("vehicle-7.plan", "vehicle-1.waypoints"):
        assert f"{name} is left from another export" in caplog.text


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize("settings", [{}, {"complete": True}, {"autopilot": "px4", "max_items": 45}], ids=str)
def test_check_knows_a_plans_own_missions_from_those_of_a_near_one(kind, settings):
    plan = planned(range=20, wind="4@270")
    exported(plan, kind=kind, **settings)
    check_missions(plan, OUT)
    for other in (
        planned(),
        planned(SITES[:-1], range=20, wind="4@270"),
        planned(range=20, wind="4@270", bank=10),
    ):
        with pytest.raises(InputError, match="not the plan's"):
            check_missions(other, OUT)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: Path("out/vehicle-2.plan").write_text(""), "vehicle-2.plan: the file is empty"),
        (lambda: shutil.copy("out/vehicle-1.plan", "out/vehicle-2.plan"), "not the plan's"),
        (lambda: shutil.copy("out/vehicle-1.plan", "out/vehicle-3.plan"), "left from another export"),
        (lambda: Path("out/vehicle-2.plan").unlink(), "missing"),
    ],
)
def test_check_refuses_a_mixed_or_damaged_folder(cli, refused, plans, damage, cause):
    exported(plans.new)
    write_plan(plans.new, "plan.json")
    cli("check plan.json --schedule out/schedule.csv --missions out")
    damage()
    assert cause in refused("check plan.json --schedule out/schedule.csv")
    assert cause in refused("check plan.json --missions out")
