"""How `evaluate` presents its outcomes: the finding in the terminal, and all the rest in files."""

import sys
import textwrap
from pathlib import Path

import rich.box
import rich.table
from rich.console import Console

from ..core.helpers.files import write_text
from ..core.helpers.text import counted, printable
from ..evaluation.cells import Outcome
from ..evaluation.finding import finding, remarks
from ..evaluation.gaps import by_variant
from ..evaluation.latex import as_latex
from ..evaluation.report import write_comparison
from ..evaluation.summary import Summary
from ..evaluation.tables import Table
from ..evaluation.weights import weights_notes

FILES = ("results.md", "report.html", "summary.csv", "summary.tex")
_WIDTH = 100
_WIDTH_OF_FULL_TABLES = 200
_MOST_SUMMARY_ROWS = 25
_MOST_PRINTED_ROWS = 130


def present(
    finished: list[Outcome], tables: list[Table], out: Path, name: str | None, prints_tables: bool
) -> None:
    """Print the finding and the summary, and write the tables, the plots and the report."""
    from ..evaluation.plots import draw_experiment  # slow to import, for Matplotlib

    summary = Summary(finished)
    variants = [outcome.cell.variant for outcome in finished]
    notes = remarks(summary) + weights_notes(variants)
    _print_summary(summary, notes)
    if prints_tables:
        _print_tables(tables)

    if summary.is_sweep:
        tables = [summary.table(), *tables]
    write_text(out / "results.md", "\n".join(table.markdown() for table in tables))
    write_text(out / "summary.csv", summary.as_csv())
    write_text(out / "summary.tex", as_latex(summary.table()))
    pictures = draw_experiment(summary, out)
    write_comparison(out, _scope(summary, name), finding(summary), notes, tables, pictures)

    print()
    _print_wrapped(f"Wrote {out / 'report.html'}. Beside it are results.csv, the summary, plots and plans.")


def _scope(summary: Summary, name: str | None) -> str:
    """Say how many instances, methods and seeds the evaluation had."""
    seeds = {outcome.cell.seed for outcome in summary.outcomes}
    sizes = [
        counted(summary.instances, "instance"),
        counted(len(by_variant(summary.outcomes)), "method"),
        counted(len(seeds), "seed"),
    ]
    scope = ", ".join(sizes)
    return f"{name}: {scope}" if name else scope


def _print_summary(summary: Summary, notes: list[str]) -> None:
    for sentence in finding(summary):
        _print_wrapped(sentence)
    table = summary.table()
    print()
    _print_wrapped(f"{table.title}:")
    first_rows = Table("", table.rows[:_MOST_SUMMARY_ROWS])
    _console(_WIDTH).print(_for_terminal(first_rows))
    if len(table.rows) > _MOST_SUMMARY_ROWS:
        print(f"summary.csv has the other {len(table.rows) - _MOST_SUMMARY_ROWS} rows.")
    for note in notes:
        _print_wrapped(note)


def _print_tables(tables: list[Table]) -> None:
    console = _console(None if sys.stdout.isatty() else _WIDTH_OF_FULL_TABLES)
    for table in tables:
        if len(table.rows) <= _MOST_PRINTED_ROWS:
            console.print()
            console.print(_for_terminal(table))


def _print_wrapped(text: str) -> None:
    """Print a paragraph. A path stays whole, so that it can be copied."""
    wrapped = textwrap.fill(
        printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    print(wrapped)


def _console(width: int | None) -> Console:
    return Console(markup=False, emoji=False, highlight=False, width=width)


def _for_terminal(table: Table) -> rich.table.Table:
    shown = rich.table.Table(
        title=table.title, title_justify="left", box=rich.box.SIMPLE_HEAD, pad_edge=False
    )
    for index, column in enumerate(table.header):
        shown.add_column(
            column,
            justify="left" if index in table.text_columns else "right",
            overflow="fold",
            no_wrap=column in ("makespan", "paper", "gap"),
        )
    for row in table.cells:
        shown.add_row(*row)
    return shown
