"""An experiment's outcomes as tables of text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, pstdev, stdev
from typing import Any

from ..core.helpers.text import csv_text, printable, readable
from ..core.plan import Plan
from ..methods.details import details_text
from .cells import Outcome
from .paper import paper_figure, paper_result

_TEXT_COLUMNS = ("instance", "method", "weights", "notes", "measurement", "result")
_CSV_COLUMNS = (
    *("instance", "method", "seed", "makespan", "seconds", "total_length", "lower_bound", "gap", "paper"),
    *("samples", "effort", "step_effort", "checkpoint", "status", "error", "plan", "ruin", "best_known"),
    *("weights", "beam", "symmetries", "repairs", "environment", "return"),
)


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


def grouped(outcomes: Sequence[Outcome], key: Callable[[Outcome], Any]) -> dict[Any, list[Outcome]]:
    groups: dict[Any, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def by_instance(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    return grouped(outcomes, lambda outcome: outcome.cell.instance.name)


def by_variant(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    return grouped(outcomes, lambda outcome: outcome.cell.variant.label)


def plans_of(outcomes: Sequence[Outcome]) -> list[Plan]:
    return [outcome.plan for outcome in outcomes if outcome.plan]


def settings_of(plans: Sequence[Plan]) -> str:
    """The details of a method's plans. Counts, which vary under a time limit, are averaged."""
    details = {key: value for plan in plans for key, value in plan.details.items()}
    for key in {"samples", "repairs", "steps"} & details.keys():
        details[key] = round(fmean(plan.details.get(key, 0) for plan in plans))
    return (
        details_text(replace(plans[0], details=details))
        if {"effort", "ruin", "environment"} & details.keys()
        else ""
    )


def seconds_of(plans: Sequence[Plan]) -> str:
    """Another tool's plans may not say."""
    return (
        f"{fmean(plan.seconds for plan in plans):.2f}" if plans and all(one.seconds for one in plans) else ""
    )


def mean_return(plans: Sequence[Plan]) -> str:
    """Only plans from a custom environment have a return."""
    if not plans or any("environment" not in plan.details for plan in plans):
        return ""
    return f"{fmean(plan.details['return'] for plan in plans):.6g}"


def _optional(value: float | None, form: Callable[[float], str] = readable) -> str:
    return "" if value is None else form(value)


def _percent(value: float | None) -> str:
    return _optional(value, "{:.2f}%".format)


def _mean_makespan(outcomes: Sequence[Outcome]) -> float:
    return fmean([plan.objective for plan in plans_of(outcomes)] or [float("inf")])


def _row(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """One variant on one instance, over its seeds."""
    cell, plans = outcomes[0].cell, plans_of(outcomes)
    gaps = [plan.gap for plan in plans if plan.gap is not None]
    notes = [
        details_text(one.plan) if one.plan else f"{'refused' if one.refused else 'failed'}: {one.error}"
        for one in outcomes
    ]
    return {
        "instance": cell.instance.name,
        "method": cell.variant.label,
        "makespan": readable(_mean_makespan(outcomes)) if plans else "none",
        "spread": f"± {readable(stdev(plan.objective for plan in plans))}" if len(plans) > 1 else "",
        "return": mean_return(plans),
        "seconds": seconds_of(plans),
        "gap to bound": _percent(100 * fmean(gaps) if gaps else None),
        "paper": _optional(paper_result(cell.variant.paper, cell.instance)),
        "paper's gap": _percent(paper_result(f"{cell.variant.paper} gap", cell.instance)),
        "weights": cell.variant.weights,
        "notes": "; ".join(dict.fromkeys(filter(None, notes))),
    }


def each_table(outcomes: Sequence[Outcome]) -> Table:
    groups = [group for own in by_instance(outcomes).values() for group in by_variant(own).values()]
    return Table("Makespans, as means over the seeds", [_row(group) for group in groups])


def best_table(outcomes: Sequence[Outcome]) -> Table:
    groups = [min(by_variant(own).values(), key=_mean_makespan) for own in by_instance(outcomes).values()]
    rows = [_row(own) | {"paper": _optional(paper_result("vns", own[0].cell.instance))} for own in groups]
    return Table("The best method for each instance, beside the paper's best VNS result", rows)


def methods_table(outcomes: Sequence[Outcome]) -> Table:
    """Gaps to the method that is best on the same instance."""
    best = {
        name: min(map(_mean_makespan, by_variant(own).values()))
        for name, own in by_instance(outcomes).items()
    }
    rows = []
    for label, own in by_variant(outcomes).items():
        if plans := plans_of(own):
            seeds = [
                [100 * (plan.objective / best[name] - 1) if plan.objective else 0.0 for plan in found]
                for name, group in by_instance(own).items()
                if (found := plans_of(group))
            ]
            # Seeds on one instance are not independent samples of how a method does on others.
            gaps = list(map(fmean, seeds)) if len(seeds) > 1 else seeds[0]
            row = {"method": label, "plans": str(len(plans)), "mean gap": _percent(fmean(gaps))}
            row["standard error"] = _percent(stdev(gaps) / len(gaps) ** 0.5 if len(gaps) > 1 else None)
            row["mean return"] = mean_return(plans)
            row["seconds"] = seconds_of(plans)
            rows.append(row | {"weights": own[0].cell.variant.weights, "notes": settings_of(plans)})
    return Table("Gaps to the best method on each instance", rows)


def improvement_table(outcomes: Sequence[Outcome]) -> Table:
    """The measure of tables 3 to 5: how much a search shortens its own first plan."""
    rows = []
    for label, own in by_variant(outcomes).items():
        if plans := [plan for plan in plans_of(own) if plan.history]:
            gains = [100 * (1 - one.objective / one.history[0][1]) if one.objective else 0.0 for one in plans]
            row = {"method": label, "weights": own[0].cell.variant.weights}
            for column, value in (("mean", fmean(gains)), ("max", max(gains)), ("deviation", pstdev(gains))):
                row[column] = _percent(value)
                row[f"paper's {column}"] = _percent(paper_figure(own[0].cell.variant.paper, column))
            row["seconds"] = seconds_of(plans)
            row["paper's seconds"] = _optional(paper_figure(own[0].cell.variant.paper, "seconds"))
            rows.append(row)
    return Table("Improvement on the construction", rows)


TABLES = {"each": each_table, "methods": methods_table, "best": best_table, "improvement": improvement_table}


def results_csv(outcomes: Sequence[Outcome]) -> str:
    rows = []
    for outcome in outcomes:
        cell, plan = outcome.cell, outcome.plan
        row: dict[str, object] = {"instance": cell.instance.name, "method": cell.variant.label}
        row |= {"seed": cell.seed, "weights": cell.variant.weights}
        row |= {"error": outcome.error, "checkpoint": cell.variant.options.get("checkpoint")}
        row |= {"paper": paper_result(cell.variant.paper, cell.instance), "best_known": cell.best_known}
        if plan:
            row |= {
                **plan.details,
                "makespan": plan.objective,
                "seconds": plan.seconds or None,
                "gap": plan.gap,
            }
            row |= {"total_length": sum(plan.lengths), "lower_bound": plan.lower_bound}
            row["plan"] = f"plans/{cell.name}.json"
        rows.append(row)
    return csv_text(_CSV_COLUMNS, rows)
