"""An experiment's outcomes as tables of text."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, pstdev, stdev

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


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[dict[str, str]]

    @property
    def header(self) -> list[str]:
        """The columns that hold anything."""
        columns = self.rows[0] if self.rows else {}
        return [column for column in columns if any(row[column] for row in self.rows)]

    @property
    def cells(self) -> list[list[str]]:
        header = self.header
        return [[printable(row[column]) for column in header] for row in self.rows]

    @property
    def text_columns(self) -> list[int]:
        return [index for index, column in enumerate(self.header) if column in _TEXT_COLUMNS]

    def markdown(self) -> str:
        rule = ["---" if column in _TEXT_COLUMNS else "---:" for column in self.header]
        escaped = [[re.sub(r"([\\|<>*_`$\[\]])", r"\\\1", cell) for cell in row] for row in self.cells]
        lines = [f"| {' | '.join(row)} |\n" for row in (self.header, rule, *escaped)]
        return f"## {self.title}\n\n{''.join(lines)}"


def settings_of(plans: Sequence[Plan]) -> str:
    """Describe a method's plans. Counts, which vary under a time limit, are averaged."""
    details = {key: value for plan in plans for key, value in plan.details.items()}
    if not {"effort", "ruin", "environment"} & details.keys():
        return ""
    for key in {"samples", "repairs", "steps"} & details.keys():
        details[key] = round(fmean(plan.details.get(key, 0) for plan in plans))
    return details_text(replace(plans[0], details=details))


def seconds_of(plans: Sequence[Plan]) -> str:
    """Another tool's plans may not say."""
    if not plans or not all(plan.seconds for plan in plans):
        return ""
    return f"{fmean(plan.seconds for plan in plans):.2f}"


def mean_return(plans: Sequence[Plan]) -> str:
    """Only plans from a custom environment have a return."""
    if not plans or any("environment" not in plan.details for plan in plans):
        return ""
    return f"{fmean(plan.details['return'] for plan in plans):.6g}"


def mean_score(outcomes: Sequence[Outcome]) -> str:
    return f"{mean_value(outcomes):.6g}" if is_scored(counting(outcomes)) else ""


def _optional(value: float | None, form: Callable[[float], str] = readable) -> str:
    return "" if value is None or math.isnan(value) else form(value)


def _percent(value: float | None) -> str:
    return _optional(value, "{:.2f}%".format)


def _note(outcome: Outcome) -> str:
    if outcome.plan is None:
        return f"{'refused' if outcome.refused else 'failed'}: {outcome.error}"
    if not outcome.counts:
        return f"does not count: {outcome.fault}"
    return details_text(outcome.plan)


def _row(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Describe one variant on one instance, over its seeds."""
    cell = outcomes[0].cell
    plans = plans_of(outcomes)
    makespans = [plan.objective for plan in plans]
    gaps = [plan.gap for plan in plans if plan.gap is not None]
    return {
        "instance": cell.instance.name,
        "method": cell.variant.label,
        "score": mean_score(outcomes),
        "makespan": readable(fmean(makespans)) if plans else "none",
        "spread": f"± {readable(stdev(makespans))}" if len(plans) > 1 else "",
        "return": mean_return(plans),
        "seconds": seconds_of(plans),
        "gap to bound": _percent(100 * fmean(gaps) if gaps else None),
        "paper": _optional(paper_result(cell.variant.paper, cell.instance)),
        "paper's gap": _percent(paper_result(f"{cell.variant.paper} gap", cell.instance)),
        "weights": cell.variant.weights,
        "notes": "; ".join(dict.fromkeys(filter(None, map(_note, outcomes)))),
    }


def _rank(outcomes: Sequence[Outcome]) -> tuple[bool, float]:
    """A variant with a seed that does not count comes after all that have none."""
    return bool(why_incomplete(outcomes)), mean_value(outcomes)


def each_table(outcomes: Sequence[Outcome]) -> Table:
    rows: list[dict[str, str]] = []
    for of_instance in by_instance(outcomes).values():
        groups = list(by_variant(of_instance).values())
        if is_scored(outcomes):
            groups.sort(key=_rank)
        rows += map(_row, groups)
    return Table("Makespans, as means over the seeds", rows)


def best_table(outcomes: Sequence[Outcome]) -> Table:
    rows = []
    for of_instance in by_instance(outcomes).values():
        best = min(by_variant(of_instance).values(), key=_rank)
        rows.append(_row(best) | {"paper": _optional(paper_result("vns", best[0].cell.instance))})
    return Table("The best method for each instance, beside the paper's best VNS result", rows)


def methods_table(outcomes: Sequence[Outcome]) -> Table:
    """Give the gaps to the method that is best on the same instance."""
    references = {}
    for name, of_instance in by_instance(outcomes).items():
        references[name] = min(map(mean_value, by_variant(of_instance).values()))
    groups = [of_variant for of_variant in by_variant(outcomes).values() if counting(of_variant)]
    if is_scored(outcomes):
        groups.sort(key=_rank)
    rows = []
    for of_variant in groups:
        variant = of_variant[0].cell.variant
        plans = plans_of(of_variant)
        gaps = independent_gaps(counting(of_variant), references)
        left_out = len(of_variant) - len(plans)
        caveat = f"leaves out {left_out} of {len(of_variant)} plans" if left_out else ""
        rows.append(
            {
                "method": variant.label,
                "plans": str(len(plans)),
                "score": mean_score(of_variant),
                "mean gap": _percent(fmean(gaps)),
                "standard error": _percent(standard_error(gaps)),
                "mean return": mean_return(plans),
                "seconds": seconds_of(plans),
                "weights": variant.weights,
                "notes": "; ".join(filter(None, [caveat, settings_of(plans)])),
            }
        )
    return Table("Gaps to the best method on each instance", rows)


def improvement_table(outcomes: Sequence[Outcome]) -> Table:
    """Give the measure of tables 3 to 5: how much a search shortens its own first plan."""
    rows = []
    for label, of_variant in by_variant(outcomes).items():
        variant = of_variant[0].cell.variant
        plans = [plan for plan in plans_of(of_variant) if plan.history]
        if not plans:
            continue
        gains = [0 - excess(plan.objective, plan.history[0][1]) for plan in plans]
        row = {"method": label, "weights": variant.weights}
        for column, value in (("mean", fmean(gains)), ("max", max(gains)), ("deviation", pstdev(gains))):
            row[column] = _percent(value)
            row[f"paper's {column}"] = _percent(paper_figure(variant.paper, column))
        row["seconds"] = seconds_of(plans)
        row["paper's seconds"] = _optional(paper_figure(variant.paper, "seconds"))
        rows.append(row)
    return Table("Improvement on the construction", rows)


TABLES = {"each": each_table, "methods": methods_table, "best": best_table, "improvement": improvement_table}
