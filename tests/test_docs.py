"""Runs the manual's examples in order, page by page, on budgets of a moment."""

import inspect
import os
import re
import shlex
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support import ROOT

from dubins_mtsp.cli import main
from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.core import read_plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK = ROOT / "docs" / "tutorials" / "policy.ipynb"
NOT_RUN = {"search.md", "commands.md", "architecture.md", "policy.md"}  # they have no examples, or a notebook
PROGRAMS = {"dubins-mtsp ": "", "python train.py": "train", "python evaluate.py": "evaluate"}


def shortened(words):
    """Return a command's words, with a budget of a moment."""
    command = words[0]
    if command == "solve":
        return [*words, "--time-limit", "0.3"]

    if command == "train":
        if "--multirun" in words:  # each run of a sweep is a process of its own
            words = [word.partition(",")[0] for word in words]
        return [*words, "steps=1", "hparams.validation_instances=2", "devices=1"]

    if command == "evaluate":
        config = composed("evaluate", words[1:])
        if not config["test_set"]:
            few_instances = "random_instances=1" if config["random_instances"] else "instances=[ulysses16]"
            words = [*words, few_instances]
        return [*words, "time_limit=0.05", "seeds=0", "jobs=1"]
    return words


def commands_in(script):
    """Return the words of each line that runs one of our programs."""
    commands = []
    for line in script.replace("\\\n", "").splitlines():
        for program, command in PROGRAMS.items():
            if line.startswith(program):
                arguments = line.replace(program, command, 1)
                commands.append(shlex.split(arguments, comments=True))
    return commands


def run_python(code):
    """Run a block. One that begins with a file's name is also saved, for the page's later commands."""
    exec(code, {})
    file_comment = re.match(r"# (\w+\.py)\n", code)
    if file_comment:
        Path(file_comment[1]).write_text(code)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if page.name not in NOT_RUN], ids=name_of)
def test_the_examples_run(page, monkeypatch, cells_in_threads, no_pictures):
    monkeypatch.setattr("dubins_mtsp.core.fixed_sets._SIZE", 1)
    shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)

    has_examples = False
    for language, code in blocks:
        if language == "python":
            run_python(code)
            has_examples = True
        elif language == "json":
            Path("example.json").write_text(code)
            assert read_plan("example.json").makespan > 0
            has_examples = True
        elif language == "sh":
            for words in commands_in(code):
                assert main(shortened(words)) == 0, shlex.join(words)
                has_examples = True
    assert has_examples


def test_the_notebook_runs(monkeypatch):
    nbformat = pytest.importorskip("nbformat")
    nbclient = pytest.importorskip("nbclient")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(Path.cwd()))

    notebook = nbformat.read(NOTEBOOK, 4)
    for cell in notebook.cells:
        cell.source = re.sub(r"\bsteps=\d+", "steps=2 hparams.validation_instances=2", cell.source)
        cell.source = cell.source.replace("test_set=uniform20", "config=random random_instances=1 jobs=1")
    nbclient.NotebookClient(notebook).execute()

    # A shell command that fails raises nothing, but its picture is then missing.
    outputs = []
    for cell in notebook.cells:
        outputs += cell.get("outputs", [])
    pictures = [output for output in outputs if "image/png" in output.get("data", {})]
    assert len(pictures) == 2
    assert "MyPolicy" in Path("results/mine/results.md").read_text()


def test_the_generated_pages_are_up_to_date(monkeypatch):
    pytest.importorskip("griffe")
    monkeypatch.syspath_prepend(ROOT)
    for path, text in import_module("docs.tools.generate").generated().items():
        assert path.read_text(encoding="utf-8") == text, "run make reference"


@pytest.mark.parametrize("package", ["core", "envs", "agents", "planner"])
def test_every_public_name_has_an_example_and_explains_its_arguments(package):
    module = import_module(f"dubins_mtsp.{package}")
    for name in module.__all__:
        member = getattr(module, name)
        assert "Example:" in member.__doc__, name
        # Environments point to another's arguments, and exceptions and protocols have none.
        if not re.search("Env$|Error$|^Policy$", name):
            arguments = inspect.signature(member).parameters
            assert [key for key in arguments if f"{key}: " not in member.__doc__] == [], name


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_named_files_exist(page):
    """The site's build checks the links."""
    folders = "core|search|envs|agents|baselines|methods|planner|evaluation|cli|benchmarks|docs|tests"
    named = re.findall(rf"`((?:{folders})/[\w/.-]*)`", page.read_text(encoding="utf-8"))
    assert [path for path in named if not (ROOT / path).exists()] == []
