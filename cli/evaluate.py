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
from ..evaluation.plots import picture_paths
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
    if asks_for_help(arguments):
        return show_help("evaluate", _SUMMARY)
    request = request_of("evaluate", arguments)
    config = composed("evaluate", request.jobs[0])
    if request.is_sweep:
        folder = f"{file_name(config['name'] or 'all')}-multirun"
        return run_each("evaluate", request.jobs, Path("results", folder))
    _check_settings(config)
    criterion = None if config["score"] is None else Criterion(config["score"])
    problem = config.get("config")
    cells = cells_of(config, generator_of(problem) if problem else None)
    name = config["name"] or _test_set_name(config) or (problem or {}).get("name", "all")
    out = Path(str(config["out"] or Path("results", file_name(str(name)))))
    inputs = [str(path) for key in _INPUT_KEYS for path in as_list(config[key], key)]
    with locked(out):
        _check_folder(out, cells, [request.own_file, *inputs])
        finished = _outcomes(cells, out, config, criterion)
        if not any(outcome.plan for outcome in finished):
            raise InputError(f"no cell gave a plan: {finished[0].error}")
        present(finished, _tables(finished, config), out, config)
    has_failures = any(not (outcome.plan or outcome.refused) for outcome in finished)
    return int(has_failures)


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
    return Path(str(config["test_set"])).resolve().stem if config["test_set"] else ""


def _tables(finished: list[Outcome], config: dict[str, Any]) -> list[Table]:
    test_set = _test_set_name(config)
    tables = [scores_table(test_set, finished)] if test_set else []
    if config["tables"] is not None:
        kinds = as_list(config["tables"], "tables")
    else:
        kinds = [] if test_set else ["each", "methods"]
    return tables + [TABLES[kind](finished) for kind in kinds]


def _outcomes(
    cells: list[Cell], out: Path, config: dict[str, Any], criterion: Criterion | None
) -> list[Outcome]:
    """Run the cells that the folder does not hold yet. results.csv is written however that ends."""
    # A wrong checkpoint should show before a long run.
    for note in weights_notes([cell.variant for cell in cells], with_shipped=False):
        print(printable(note), file=sys.stderr)
    done = _recalled(cells, out)
    write_text(out / "config.yaml", as_yaml(config))
    for cell in cells:
        if cell.variant.method == OUTSIDE:
            done[cell.name] = Outcome(cell, cell.given, "" if cell.given else "the file has no plan for it")
            keep(done[cell.name], out)
    try:
        _run([cell for cell in cells if cell.name not in done], done, out, config)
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
    done = {}
    for cell in cells:
        outcome = None if cell.variant.method == OUTSIDE else recall(cell, out)
        if outcome:
            done[cell.name] = outcome
    if done:
        print(f"Reusing {len(done)} of {counted(len(cells), 'cell')} from {out}; delete it to start afresh.")
    return done


def _check_folder(out: Path, cells: list[Cell], inputs: list[str | Path | None]) -> None:
    """A folder is this command's own if its config.yaml is. In any other, no name may be taken."""
    outputs = [out / name for name in ("config.yaml", "results.csv", *FILES)]
    outputs += [path for cell in cells for path in cell_files(cell, out)]
    outputs += picture_paths(out, {cell.instance.name for cell in cells})
    check_replaceable(outputs[0], "evaluate")
    read = {path for path in (*inputs, *(path for cell in cells for path in cell.inputs)) if path}
    read = {path for path in read if Path(path).is_file()}
    is_new = not outputs[0].exists()
    for path in filter(Path.exists, outputs):
        if is_new:
            raise foreign(path)
        check_apart([path], read)


def _run(cells: list[Cell], done: dict[str, Outcome], out: Path, config: dict[str, Any]) -> None:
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
    """One bound per instance serves all of its plans."""
    for name, of_instance in by_instance(list(done.values())).items():
        print(f"Bounding {printable(name)}", file=sys.stderr)
        proven = [plan.lower_bound or 0 for plan in plans_of(of_instance)]
        bound = max([lower_bound(of_instance[0].cell.instance), *proven])
        for outcome in of_instance:
            if outcome.plan:
                plan = replace(outcome.plan, lower_bound=min(bound, outcome.plan.makespan))
                bounded = replace(outcome, plan=plan)
                done[outcome.cell.name] = bounded
                keep(bounded, out)
