"""`dubins-mtsp evaluate`, and `evaluate.py`."""

import logging
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.progress import Progress

from ..core.compiled.threads import available_cores
from ..core.errors import InputError, one_of, whole_number
from ..core.helpers.files import write_text
from ..core.helpers.ownership import check_apart, check_replaceable, foreign
from ..core.helpers.text import counted, printable
from ..evaluation.cells import OUTSIDE, Cell, Outcome, cell_files, file_name, keep, recall
from ..evaluation.instances import as_list
from ..evaluation.matrix import cells_of
from ..evaluation.plots import draw_experiment, picture_paths
from ..evaluation.report import write_comparison
from ..evaluation.runner import outcomes
from ..evaluation.scores import scores_table
from ..evaluation.tables import TABLES, Table, by_instance, by_variant, plans_of, results_csv
from ..evaluation.weights import weights_notes
from ..methods.solving import lower_bound
from .configuration import as_yaml, asks_for_help, composed, generator_of, show_help
from .multirun import run_each
from .overrides import request_of

_SUMMARY = "Runs every method on every instance with every seed. Run it again to resume."
_MOST_PRINTED_ROWS = 130
_log = logging.getLogger(__name__)


def main(arguments: Sequence[str]) -> int:
    if asks_for_help(arguments):
        return show_help("evaluate", _SUMMARY)
    request = request_of("evaluate", arguments)
    config = composed("evaluate", request.jobs[0])
    if request.is_sweep:
        folder = f"{file_name(config['name'] or 'all')}-multirun"
        return run_each("evaluate", request.jobs, Path("results", folder))
    problem, test_set = (
        config.get("config"),
        config["test_set"] and Path(str(config["test_set"])).resolve().stem,
    )
    usual = [] if test_set else ["each", "methods"]
    kinds = usual if config["tables"] is None else as_list(config["tables"], "tables")
    makers = [TABLES[one_of("a table", kind, TABLES)] for kind in kinds]
    cells = cells_of(config, generator_of(problem) if problem else None)
    jobs = max(1, available_cores() // config["workers"]) if config["jobs"] is None else config["jobs"]
    if config["cluster"] and config["jobs"] is not None:
        raise InputError(
            "jobs= would have no effect, as the cluster's workers set how many cells run at a time"
        )
    name = config["name"] or test_set or (problem or {}).get("name", "all")
    out = Path(str(config["out"] or Path("results", file_name(str(name)))))
    read = [str(path) for key in ("instances", "plans") for path in as_list(config[key], key)]
    _check_folder(out, cells, [request.own_file, *read])
    notes = weights_notes(list({cell.variant.label: cell.variant for cell in cells}.values()))
    for note in notes:
        print(printable(note), flush=True)

    done = {
        cell.name: outcome
        for cell in cells
        if cell.variant.method != OUTSIDE and (outcome := recall(cell, out))
    }
    if done:
        print(f"Reusing {len(done)} of {counted(len(cells), 'cell')} from {out}; delete it to start afresh.")
    write_text(out / "config.yaml", as_yaml(config))
    for cell in cells:
        if cell.variant.method == OUTSIDE:
            done[cell.name] = Outcome(cell, cell.given, "" if cell.given else "the file has no plan for it")
            keep(done[cell.name], out)
    try:
        waiting = [cell for cell in cells if cell.name not in done]
        _run(waiting, done, out, whole_number("jobs", jobs, 1), config)
        if config["bound"]:
            _add_bounds(done, out)
    except KeyboardInterrupt:
        print(f"Kept {len(done)} of {counted(len(cells), 'cell')} in {out}. The same command resumes.")
        raise
    finally:
        finished = [done[cell.name] for cell in cells if cell.name in done]
        if finished:
            write_text(out / "results.csv", results_csv(finished))
    if not plans_of(finished):
        raise InputError(f"no cell gave a plan: {finished[0].error}")
    scores = [scores_table(test_set, finished)] if test_set else []
    _present(finished, scores + [make(finished) for make in makers], notes, out, config["name"])
    return int(any(not (outcome.plan or outcome.refused) for outcome in finished))


def _check_folder(out: Path, cells: list[Cell], inputs: list[str | Path | None]) -> None:
    """A folder is this command's own if its config.yaml is. In any other, no name may be taken."""
    outputs = [out / name for name in ("config.yaml", "results.csv", "results.md", "report.html")]
    outputs += [path for cell in cells for path in cell_files(cell, out)]
    outputs += picture_paths(out, {cell.instance.name for cell in cells})
    check_replaceable(outputs[0], "evaluate")
    read = {path for path in (*inputs, *(path for cell in cells for path in cell.inputs)) if path}
    read, is_new = {path for path in read if Path(path).is_file()}, not outputs[0].exists()
    for path in filter(Path.exists, outputs):
        if is_new:
            raise foreign(path)
        check_apart([path], read)


def _run(cells: list[Cell], done: dict[str, Outcome], out: Path, jobs: int, config: dict[str, Any]) -> None:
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
    for name, own in by_instance(list(done.values())).items():
        print(f"Bounding {printable(name)}", file=sys.stderr)
        bound = max([lower_bound(own[0].cell.instance), *(plan.lower_bound or 0 for plan in plans_of(own))])
        for outcome in own:
            if outcome.plan:
                plan = replace(outcome.plan, lower_bound=min(bound, outcome.plan.makespan))
                bounded = replace(outcome, plan=plan)
                done[outcome.cell.name] = bounded
                keep(bounded, out)


def _present(
    finished: list[Outcome], tables: list[Table], notes: list[str], out: Path, name: str | None
) -> None:
    write_text(out / "results.md", "\n".join(table.markdown() for table in tables))
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200)
    for table in tables:
        if len(table.rows) <= _MOST_PRINTED_ROWS:
            console.print(_for_terminal(table))
    seeds = {outcome.cell.seed for outcome in finished}
    sizes = (
        (len(by_instance(finished)), "instance"),
        (len(by_variant(finished)), "method"),
        (len(seeds), "seed"),
    )
    scope = (f"{name}: " if name else "") + ", ".join(counted(*size) for size in sizes)
    write_comparison(out / "report.html", scope, notes, tables, *draw_experiment(finished, out))
    print(f"Wrote {out / 'report.html'}, and beside it results.csv, results.md, plans/ and pictures/")


def _for_terminal(table: Table) -> rich.table.Table:
    box = rich.box.SIMPLE_HEAD
    shown = rich.table.Table(title=table.title, title_justify="left", box=box, pad_edge=False)
    for index, column in enumerate(table.header):
        justify: Any = "left" if index in table.text_columns else "right"
        shown.add_column(column, justify=justify, overflow="fold", no_wrap=column in ("makespan", "paper"))
    for row in table.cells:
        shown.add_row(*row)
    return shown
