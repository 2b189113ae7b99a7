"""An experiment's outcomes as tables of text."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, pstdev, stdev
from typing import Any

from ..core.helpers.text import printable, readable
from ..core.plan import Plan
from ..methods.details import details_text
from .cells import Outcome
from .gaps import (
    by_instance,
    by_variant,
    counting,
    excess,
    independent_gaps,
    is_scored,
    mean_value,
    plans_of,
    standard_error,
    why_incomplete,
)
from .paper import paper_figure, paper_result

_TEXT_COLUMNS = ("instance", "method", "weights", "notes", "measurement", "result")
_MARKDOWN_SPECIAL = re.compile(r"([\\|<>*_`$\[\]])")


@dataclass(frozen=True)
class Table:
    """A titled table, in which each row gives its text for every column."""

    title: str
    rows: list[dict[str, str]]

    @property
    def header(self) -> list[str]:
        """The columns that hold anything."""
        if not self.rows:
            return []
        return [column for column in self.rows[0] if self._is_used(column)]

    def _is_used(self, column: str) -> bool:
        return any(row[column] for row in self.rows)

    @property
    def cells(self) -> list[list[str]]:
        """Each row's printable text, in the columns of the header."""
        header = self.header
        cells = []
        for row in self.rows:
            cells.append([printable(row[column]) for column in header])
        return cells

    @property
    def text_columns(self) -> list[int]:
        """The indices of the columns that hold words, and so are aligned to the left."""
        return [index for index, column in enumerate(self.header) if column in _TEXT_COLUMNS]

    def markdown(self) -> str:
        """Return the table in Markdown, under its title."""
        alignments = ["---" if column in _TEXT_COLUMNS else "---:" for column in self.header]
        rows = [self.header, alignments]
        for cells in self.cells:
            rows.append([_MARKDOWN_SPECIAL.sub(r"\\\1", cell) for cell in cells])
        lines = [f"| {' | '.join(row)} |\n" for row in rows]
        return f"## {self.title}\n\n{''.join(lines)}"


def settings_of(plans: Sequence[Plan]) -> str:
    """Describe a method's plans. Counts, which vary under a time limit, are averaged."""
    details: dict[str, Any] = {}
    for plan in plans:
        details.update(plan.details)
    if not {"effort", "ruin", "environment"} & details.keys():
        return ""
    for key in {"samples", "repairs", "steps"} & details.keys():
        details[key] = round(fmean(plan.details.get(key, 0) for plan in plans))
    return details_text(replace(plans[0], details=details))


def seconds_text(plans: Sequence[Plan]) -> str:
    """Return the plans' mean time, or "" if one has none. Another tool's plans may not say."""
    if not plans or not all(plan.seconds for plan in plans):
        return ""
    return f"{fmean(plan.seconds for plan in plans):.2f}"


def mean_return(plans: Sequence[Plan]) -> float | None:
    """Return the mean of the returns, which only plans from a custom environment have.

    It has the six digits that are shown, so that returns which look level also compare as level.
    """
    if not plans or any("environment" not in plan.details for plan in plans):
        return None
    mean = fmean(plan.details["return"] for plan in plans)
    return float(f"{mean:.6g}")


def return_text(plans: Sequence[Plan]) -> str:
    """Return the plans' mean return, or "" if they have none."""
    mean = mean_return(plans)
    return "" if mean is None else f"{mean:.6g}"


def score_text(outcomes: Sequence[Outcome]) -> str:
    """Return the mean of a user's criterion, or "" if there is none."""
    return f"{mean_value(outcomes):.6g}" if is_scored(counting(outcomes)) else ""


def _optional(value: float | None, form: Callable[[float], str] = readable) -> str:
    return "" if value is None or math.isnan(value) else form(value)


def _percent(value: float | None) -> str:
    return _optional(value, "{:.2f}%".format)


def _note(outcome: Outcome) -> str:
    if outcome.plan is None:
        verdict = "refused" if outcome.refused else "failed"
        return f"{verdict}: {outcome.error}"
    if not outcome.counts:
        return f"does not count: {outcome.fault}"
    return details_text(outcome.plan)


def _joined_notes(notes: Iterable[str]) -> str:
    return "; ".join(note for note in notes if note)


def _row(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Describe one variant on one instance, over its seeds."""
    cell = outcomes[0].cell
    plans = plans_of(outcomes)
    makespans = [plan.objective for plan in plans]
    gaps = [plan.gap for plan in plans if plan.gap is not None]
    notes = [_note(outcome) for outcome in outcomes]
    return {
        "instance": cell.instance.name,
        "method": cell.variant.label,
        "score": score_text(outcomes),
        "makespan": readable(fmean(makespans)) if plans else "none",
        "spread": f"± {readable(stdev(makespans))}" if len(plans) > 1 else "",
        "return": return_text(plans),
        "seconds": seconds_text(plans),
        "gap to bound": _percent(100 * fmean(gaps) if gaps else None),
        "paper": _optional(paper_result(cell.variant.paper, cell.instance)),
        "paper's gap": _percent(paper_result(f"{cell.variant.paper} gap", cell.instance)),
        "weights": cell.variant.weights,
        "notes": _joined_notes(dict.fromkeys(notes)),
    }


def _rank(outcomes: Sequence[Outcome]) -> tuple[bool, float]:
    """Return a key that sorts better variants first. One with a seed that does not count comes last."""
    return bool(why_incomplete(outcomes)), mean_value(outcomes)


def each_table(outcomes: Sequence[Outcome]) -> Table:
    """Return a row for each variant on each instance."""
    rows: list[dict[str, str]] = []
    for of_instance in by_instance(outcomes).values():
        groups = list(by_variant(of_instance).values())
        if is_scored(outcomes):
            groups.sort(key=_rank)
        rows += map(_row, groups)
    return Table("Makespans, as means over the seeds", rows)


def best_table(outcomes: Sequence[Outcome]) -> Table:
    """Return a row for each instance's best variant."""
    rows = []
    for of_instance in by_instance(outcomes).values():
        best = min(by_variant(of_instance).values(), key=_rank)
        row = _row(best)
        row["paper"] = _optional(paper_result("vns", best[0].cell.instance))
        rows.append(row)
    return Table("The best method for each instance, beside the paper's best VNS result", rows)


def methods_table(outcomes: Sequence[Outcome]) -> Table:
    """Give the gaps to the method that is best on the same instance."""
    references = {}
    for name, of_instance in by_instance(outcomes).items():
        references[name] = min(map(mean_value, by_variant(of_instance).values()))
    groups = [of_variant for of_variant in by_variant(outcomes).values() if counting(of_variant)]
    if is_scored(outcomes):
        groups.sort(key=_rank)
    rows = [_method_row(of_variant, references) for of_variant in groups]
    return Table("Gaps to the best method on each instance", rows)


def _method_row(outcomes: Sequence[Outcome], references: dict[str, float]) -> dict[str, str]:
    """Describe one variant over all the instances."""
    variant = outcomes[0].cell.variant
    plans = plans_of(outcomes)
    gaps = independent_gaps(counting(outcomes), references)
    left_out = len(outcomes) - len(plans)
    caveat = f"leaves out {left_out} of {len(outcomes)} plans" if left_out else ""
    return {
        "method": variant.label,
        "plans": str(len(plans)),
        "score": score_text(outcomes),
        "mean gap": _percent(fmean(gaps)),
        "standard error": _percent(standard_error(gaps)),
        "mean return": return_text(plans),
        "seconds": seconds_text(plans),
        "weights": variant.weights,
        "notes": _joined_notes([caveat, settings_of(plans)]),
    }


def improvement_table(outcomes: Sequence[Outcome]) -> Table:
    """Give the measure of tables 3 to 5: how much a search shortens its own first plan."""
    rows = []
    for label, of_variant in by_variant(outcomes).items():
        variant = of_variant[0].cell.variant
        plans = [plan for plan in plans_of(of_variant) if plan.history]
        if not plans:
            continue
        gains = [_gain(plan) for plan in plans]
        statistics = {"mean": fmean(gains), "max": max(gains), "deviation": pstdev(gains)}
        row = {"method": label, "weights": variant.weights}
        for column, value in statistics.items():
            row[column] = _percent(value)
            row[f"paper's {column}"] = _percent(paper_figure(variant.paper, column))
        row["seconds"] = seconds_text(plans)
        row["paper's seconds"] = _optional(paper_figure(variant.paper, "seconds"))
        rows.append(row)
    return Table("Improvement on the construction", rows)


def _gain(plan: Plan) -> float:
    """Return the percent by which the plan is shorter than the first in its history."""
    _, first_objective = plan.history[0]
    return 0 - excess(plan.objective, first_objective)  # a plain minus would give -0.0


TABLES = {"each": each_table, "methods": methods_table, "best": best_table, "improvement": improvement_table}
