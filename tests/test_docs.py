"""Runs the manual's examples in order, page by page, on budgets of a moment."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT

from dubins_mtsp.cli import main
from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.core import read_plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = {"dubins-mtsp ": "", "python train.py": "train", "python evaluate.py": "evaluate"}


def shortened(words):
    if words[0] == "solve":
        return [*words, "--time-limit", "0.3"]
    if words[0] == "train":
        return [*words, "steps=1", "hparams.validation_instances=2", "devices=1"]
    if words[0] == "evaluate":
        config = composed("evaluate", words[1:])
        few = "random_instances=1" if config["random_instances"] else "instances=[ulysses16]"
        return [*words, *([] if config["test_set"] else [few]), "time_limit=0.05", "seeds=0", "jobs=1"]
    return words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, monkeypatch, cells_in_threads):
    monkeypatch.setattr("dubins_mtsp.core.fixed_sets._SIZE", 1)
    shutil.copytree(ROOT / "examples", "examples")
    ran = 0
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if language == "python":
            exec(code, {})
            ran += 1
        elif language == "json":
            Path("example.json").write_text(code)
            ran += read_plan("example.json").makespan > 0
        for line in code.splitlines() if language == "sh" else ():
            for program, command in PROGRAMS.items():
                if line.startswith(program):
                    assert (
                        main(shortened(shlex.split(line.replace(program, command, 1), comments=True))) == 0
                    ), line
                    ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    linked = [page.parent / target for target in re.findall(r"\]\((?!https?:)([^)#]+)", text)]
    named = [
        ROOT / path
        for path in re.findall(
            r"`((?:core|search|envs|agents|baselines|planner|evaluation|cli|benchmarks)/[\w/.]*)`", text
        )
    ]
    assert [path for path in linked + named if not path.exists()] == []
