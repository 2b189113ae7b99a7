"""A stop or a full disk costs no result."""

import errno
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import SITES, random_instance

from dubins_mtsp.core import Instance, Run, read_plan
from dubins_mtsp.methods import solve


def test_a_stopped_search_for_fewer_vehicles_keeps_the_plan_that_it_began_from(cli, monkeypatch):
    common = "--vehicles auto --iterations 300 --workers 1 --out plan.json"
    cli("solve", SITES, "--speed 18 --bank 20 --endurance 4", common)
    before = read_plan("plan.json")
    assert before.instance.vehicles > 1
    record = Run.record
    pending = [signal.SIGINT]

    def signalled(run, makespan):
        if pending:
            signal.raise_signal(pending.pop())
        record(run, makespan)

    monkeypatch.setattr(Run, "record", signalled)
    cli("solve --start plan.json", common, status=130)
    assert read_plan("plan.json") == before


def fill_disk(monkeypatch, folder):
    usual = Path.write_bytes

    def write_bytes(path, content):
        if path.is_relative_to(Path(folder).resolve()):
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)


def test_a_plan_that_meets_a_full_disk_is_written_elsewhere_or_printed(cli, monkeypatch):
    command = "solve ulysses16 --method sweep --out full/plan.json"
    fill_disk(monkeypatch, "full")
    line = cli(command, status=2).err
    elsewhere = read_plan(line.partition("The plan is in ")[2].removesuffix(" instead\n"))
    fill_disk(monkeypatch, "/")
    Path("printed.json").write_text(cli(command, status=2).out)
    assert read_plan("printed.json") == elsewhere and "No space left" in line


def test_a_full_disk_ends_training_with_one_line(cli, monkeypatch):
    cli("train config=smoke steps=1 out=run")
    before = Path("run/last.ckpt").read_bytes()
    usual = Path.write_bytes

    def write_bytes(path, content):
        if ".ckpt" in path.name:
            path = Path("/dev/full")
        return usual(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    assert cli("train resume=run/last.ckpt steps=2", status=2).err.endswith("No space left on device\n")
    assert Path("run/last.ckpt").read_bytes() == before


def test_a_cache_file_that_was_cut_short_is_compiled_again(tmp_path):
    program = (
        "from dubins_mtsp.core import Instance; from dubins_mtsp.core.engine import exact_table as module\n"
        "print(module.exact_table(Instance([(0, 0), (3, 4)], 1, 0)).max(), "
        "len(module._lengths.entry.stats.cache_hits))"
    )

    def run():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", program], env=env, text=True).strip()

    assert run() == "5.0 0"
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:40])
    assert run() == "5.0 0"
    assert run() == "5.0 1"


def test_a_wide_beam_is_scored_in_parts_to_the_same_plan(monkeypatch):
    instance = random_instance(0, 12)
    whole = solve(instance, "rl-insert", beam=16, symmetries=2, effort=0)
    monkeypatch.setattr("dubins_mtsp.agents.actor._MOST_ENCODED_ENTRIES", 3000)
    in_parts = solve(instance, "rl-insert", beam=16, symmetries=2, effort=0)
    assert in_parts.makespan == pytest.approx(whole.makespan)


@pytest.mark.parametrize(("seed", "targets", "vehicles", "interval"), [(1, 100, 6, 300), (2, 40, 4, 1000)])
def test_a_launch_interval_hides_no_plan_within_the_endurance(seed, targets, vehicles, interval):
    points = np.random.default_rng(seed).random((targets + 1, 2)) * 4000
    instance = Instance(points, vehicles, 90, speed=18)
    endurance = 1.02 * solve(instance, iterations=8000, workers=1).duration
    staggered = replace(instance, endurance=endurance, launch_interval=interval)
    assert not solve(staggered, iterations=8000, workers=1).violation
