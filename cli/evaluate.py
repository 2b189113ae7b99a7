"""`dubins-mtsp evaluate`, and `evaluate.py`."""

import logging
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from ..core.compiled.threads import available_cores
from ..core.errors import InputError, one_of, whole_number
from ..core.helpers.files import write_text
from ..core.helpers.locking import locked
from ..core.helpers.ownership import check_apart, check_replaceable, foreign
from ..core.helpers.text import counted, printable
from ..evaluation.cells import OUTSIDE, Cell, Outcome, cell_files, file_name, keep, recall
from ..evaluation.criterion import Criterion
from ..evaluation.gaps import by_instance, plans_of
from ..evaluation.instances import as_list
from ..evaluation.matrix import cells_of
from ..evaluation.results_file import results_csv
from ..evaluation.runner import outcomes
from ..evaluation.scores import scores_table
from ..evaluation.tables import TABLES, Table
from ..evaluation.weights import weights_notes
from ..methods.solving import lower_bound
from .configuration import as_yaml, asks_for_help, composed, generator_of, show_help
from .multirun import run_each
from .overrides import request_of
from .presenting import FILES, present

_SUMMARY = "Runs every method on every instance with every seed. Run it again to resume."
_INPUT_KEYS = ("instances", "plans", "test_set", "best_known")
_log = logging.getLogger(__name__)


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status. That is 1 if a cell failed."""
    if asks_for_help(arguments):
        return show_help("evaluate", _SUMMARY)
    request = request_of("evaluate", arguments)
    config = composed("evaluate", request.jobs[0])
    if request.is_sweep:
        name = file_name(config["name"] or "all")
        return run_each("evaluate", request.jobs, Path("results", f"{name}-multirun"))

    _check_settings(config)
    criterion = None if config["score"] is None else Criterion(config["score"])
    problem = config.get("config")
    generator = generator_of(problem) if problem else None
    cells = cells_of(config, generator)
    out = _out_folder(config)
    inputs = _input_files(config, request.own_file)

    with locked(out):
        _check_folder(out, cells, inputs)
        finished = _outcomes(cells, out, config, criterion)
        if not any(outcome.plan for outcome in finished):
            raise InputError(f"no cell gave a plan: {finished[0].error}")
        tables = _tables(finished, config)
        present(finished, tables, out, name=config["name"], prints_tables=config["tables"] is not None)

    all_answered = all(outcome.plan or outcome.refused for outcome in finished)
    return 0 if all_answered else 1


def _check_settings(config: dict[str, Any]) -> None:
    if config["tables"] is not None:
        for kind in as_list(config["tables"], "tables"):
            one_of("a table", kind, TABLES)
    if config["jobs"] is not None:
        whole_number("jobs", config["jobs"], 1)
        if config["cluster"]:
            raise InputError(
                "jobs= would have no effect, as the cluster's workers set how many cells run at a time"
            )


def _test_set_name(config: dict[str, Any]) -> str:
    if not config["test_set"]:
        return ""
    return Path(str(config["test_set"])).resolve().stem


def _out_folder(config: dict[str, Any]) -> Path:
    if config["out"]:
        return Path(str(config["out"]))
    problem = config.get("config") or {}
    name = config["name"] or _test_set_name(config) or problem.get("name", "all")
    return Path("results", file_name(str(name)))


def _input_files(config: dict[str, Any], own_file: Path | None) -> list[str | Path]:
    """Return the settings' values that may be the paths of files to read."""
    paths: list[str | Path] = []
    if own_file:
        paths.append(own_file)
    for key in _INPUT_KEYS:
        paths += map(str, as_list(config[key], key))
    return paths


def _tables(finished: list[Outcome], config: dict[str, Any]) -> list[Table]:
    """Return a test set's scores and the tables that were asked for, or else the usual ones."""
    tables = []
    kinds = ["each", "methods"]
    test_set = _test_set_name(config)
    if test_set:
        tables.append(scores_table(test_set, finished))
        kinds = []
    if config["tables"] is not None:
        kinds = as_list(config["tables"], "tables")
    return tables + [TABLES[kind](finished) for kind in kinds]


def _outcomes(
    cells: list[Cell], out: Path, config: dict[str, Any], criterion: Criterion | None
) -> list[Outcome]:
    """Run the cells that the folder does not hold yet. results.csv is written however that ends."""
    # A wrong checkpoint should show before a long run.
    variants = [cell.variant for cell in cells]
    for note in weights_notes(variants, with_shipped=False):
        print(printable(note), file=sys.stderr)

    done = _recalled(cells, out)
    write_text(out / "config.yaml", as_yaml(config))
    for cell in cells:
        if cell.variant.method == OUTSIDE:
            error = "" if cell.given else "the file has no plan for it"
            done[cell.name] = Outcome(cell, cell.given, error)
            keep(done[cell.name], out)

    waiting = [cell for cell in cells if cell.name not in done]
    try:
        _run(waiting, done, out, config)
        if config["bound"]:
            _add_bounds(done, out)
        if criterion is not None:
            done = {name: criterion.scored(outcome) for name, outcome in done.items()}
    except KeyboardInterrupt:
        print(f"Kept {len(done)} of {counted(len(cells), 'cell')} in {out}. The same command resumes.")
        raise
    finally:
        finished = [done[cell.name] for cell in cells if cell.name in done]
        if finished:
            write_text(out / "results.csv", results_csv(finished))
    return finished


def _recalled(cells: list[Cell], out: Path) -> dict[str, Outcome]:
    """Return the outcomes that an earlier run has left in the folder, by their cells' names."""
    done = {}
    for cell in cells:
        outcome = None if cell.variant.method == OUTSIDE else recall(cell, out)
        if outcome:
            done[cell.name] = outcome
    if done:
        print(f"Reusing {len(done)} of {counted(len(cells), 'cell')} from {out}; delete it to start afresh.")
    return done


def _check_folder(out: Path, cells: list[Cell], inputs: list[str | Path]) -> None:
    """Raise if an output would replace an input, or a file that is not this command's.

    A folder is this command's own if its config.yaml is. In any other, no name may be taken.
    """
    from ..evaluation.plots import picture_paths  # Matplotlib loads now, while the workers are starting

    config_file = out / "config.yaml"
    outputs = [config_file, out / "results.csv"]
    outputs += [out / name for name in FILES]
    named_inputs = set(inputs)
    for cell in cells:
        outputs += cell_files(cell, out)
        named_inputs.update(cell.inputs)
    outputs += picture_paths(out, {cell.instance.name for cell in cells})

    check_replaceable(config_file, "evaluate")
    input_files = {path for path in named_inputs if path and Path(path).is_file()}
    is_own_folder = config_file.exists()
    for path in filter(Path.exists, outputs):
        if not is_own_folder:
            raise foreign(path)
        check_apart([path], input_files)


def _run(cells: list[Cell], done: dict[str, Outcome], out: Path, config: dict[str, Any]) -> None:
    """Run the cells. Each outcome is kept in the folder and added to `done` as it arrives."""
    jobs = config["jobs"] or max(1, available_cores() // config["workers"])
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with bar, closing(outcomes(cells, jobs, config["cluster"])) as arriving:
        task = bar.add_task(counted(len(cells), "cell"), total=len(cells))
        for count, outcome in enumerate(arriving, 1):
            keep(outcome, out)
            for note in outcome.notes:
                _log.warning("%s: %s", outcome.cell.variant.label, note)
            done[outcome.cell.name] = outcome
            bar.advance(task)
            if outcome.error or not console.is_terminal:
                line = f"[{count}/{len(cells)}] {outcome.cell.name} {outcome.error}"
                print(printable(line).strip(), file=sys.stderr)


def _add_bounds(done: dict[str, Outcome], out: Path) -> None:
    """Prove one lower bound for each instance, and give it to all of that instance's plans."""
    for name, of_instance in by_instance(list(done.values())).items():
        print(f"Bounding {printable(name)}", file=sys.stderr)
        proven = [plan.lower_bound or 0 for plan in plans_of(of_instance)]
        instance = of_instance[0].cell.instance
        bound = max([lower_bound(instance), *proven])
        for outcome in of_instance:
            if outcome.plan:
                plan = replace(outcome.plan, lower_bound=min(bound, outcome.plan.makespan))
                bounded = replace(outcome, plan=plan)
                done[outcome.cell.name] = bounded
                keep(bounded, out)
