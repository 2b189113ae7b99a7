"""What the processes of an evaluation and of a sweep start with."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import LOOPBACK, PROGRAM

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")

METHOD = """
import os, sys
import numpy as np

def probe(instance, run):
    with open("seen.txt", "a") as file:
        print("torch" in sys.modules, np.random.random(), file=file)
    os._exit(1)  # so that the next cell gets a new worker
"""


@pytest.mark.parametrize(("other", "has_torch"), [("sweep", "False"), ("regret", "True")])
def test_workers_have_torch_only_if_a_method_needs_it_and_random_numbers_of_their_own(other, has_torch):
    Path("mine.py").write_text(METHOD)
    methods = f"methods=[mine.py:probe,{other}]"
    subprocess.run([*PROGRAM, "evaluate", "config=ulysses16", methods, "seeds=[0,1]"], capture_output=True)
    seen = [line.split() for line in Path("seen.txt").read_text().splitlines()]
    assert [imported for imported, _ in seen] == [has_torch] * 2
    assert seen[0][1] != seen[1][1]


def test_the_runs_of_a_sweep_share_one_import_and_can_have_several_processes(monkeypatch):
    for name, value in LOOPBACK.items():
        monkeypatch.setenv(name, value)
    sweep = "train --multirun config=smoke steps=1 hparams.validation_instances=2 devices=1,1,2 out=sweep"
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], *sweep.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert len([line for line in result.stderr.splitlines() if line.endswith(" torch.nn")]) == 1
    assert len(list(Path("sweep").glob("*/last.ckpt"))) == 3
