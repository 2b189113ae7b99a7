"""An evaluation's summary: a row for each method, in which a sweep's training seeds are pooled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ..core.helpers.text import counted, csv_text, readable
from .cells import Outcome, SweepPoint, Variant
from .gaps import (
    by_instance,
    by_variant,
    gap_of,
    grouped,
    independent_gaps,
    is_scored,
    mean_value,
    plans_of,
    reference_title,
    references_of,
    standard_error,
    why_incomplete,
)
from .scores import mean_with_error
from .tables import Table, mean_return, mean_score, seconds_of


@dataclass(frozen=True)
class Row:
    """`gaps` are the independent samples of its gap. There are none if one of its plans does not count."""

    point: SweepPoint
    outcomes: list[Outcome]
    gaps: list[float]

    @property
    def label(self) -> str:
        return self.point.label

    @property
    def variant(self) -> Variant:
        return self.outcomes[0].cell.variant

    @property
    def runs(self) -> int:
        return len(by_variant(self.outcomes))

    @property
    def gap(self) -> float | None:
        if not self.gaps or math.isnan(fmean(self.gaps)):
            return None
        return fmean(self.gaps)

    @property
    def error(self) -> float | None:
        return standard_error(self.gaps)

    @property
    def seconds(self) -> float:
        """Another tool's plans may not say, and this is then 0."""
        return fmean([plan.seconds for plan in plans_of(self.outcomes)] or [0])

    @property
    def rank(self) -> float:
        if not self.gaps:
            return math.inf
        return mean_value(self.outcomes) if is_scored(self.outcomes) else fmean(self.gaps)


class Summary:
    """The rows are in the order of the methods, and `ranked` has the best first."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes
        self.is_sweep = any(outcome.cell.variant.sweep_point for outcome in outcomes)
        self.instances = len(by_instance(outcomes))
        self.reference = reference_title(outcomes)
        references = references_of(outcomes)
        self.rows = []
        for point, pooled in grouped(outcomes, _point_of).items():
            gaps = [] if why_incomplete(pooled) else self._gaps(pooled, references)
            self.rows.append(Row(point, pooled, gaps))
        self.ranked = sorted(self.rows, key=lambda row: row.rank)

    def _gaps(self, pooled: list[Outcome], references: dict[str, float]) -> list[float]:
        if not self.is_sweep:
            return independent_gaps(pooled, references)
        return [fmean(gap_of(outcome, references) for outcome in run) for run in by_variant(pooled).values()]

    @property
    def error_text(self) -> str:
        """This says what the errors are, if there are any."""
        if all(row.error is None for row in self.rows):
            return ""
        if self.is_sweep:
            return "standard errors between training seeds"
        return f"standard errors over the {'instances' if self.instances > 1 else 'seeds'}"

    @property
    def title(self) -> str:
        title = f"Mean gaps to the {self.reference} on {counted(self.instances, 'instance')}"
        return f"{title}, with {self.error_text}" if self.error_text else title

    def table(self) -> Table:
        """A sweep keeps its order, in which a setting's trend shows, unless a user's score ranks it."""
        keeps_order = self.is_sweep and not is_scored(self.outcomes)
        return Table(self.title, list(map(self._cells, self.rows if keeps_order else self.ranked)))

    def _cells(self, row: Row) -> dict[str, str]:
        plans = plans_of(row.outcomes) if row.gaps else []
        return {
            "method": row.label,
            "runs": str(row.runs) if self.is_sweep else "",
            "score": mean_score(row.outcomes) if plans else "",
            "gap": mean_with_error(row.gaps) if plans else "none",
            "makespan": readable(fmean(plan.objective for plan in plans)) if plans else "",
            "return": mean_return(plans),
            "seconds": seconds_of(plans),
        }

    def as_csv(self) -> str:
        settings = dict.fromkeys(key for row in self.rows for key, _ in row.point.settings)
        columns = ["method", *settings, "runs", "gap", "error"]
        if is_scored(self.outcomes):
            columns.append("score")
        lines = []
        for row in self.rows:
            line: dict[str, object] = {key: _number_or_text(value) for key, value in row.point.settings}
            line |= {"method": row.point.method, "runs": row.runs, "gap": row.gap, "error": row.error}
            line["score"] = mean_value(row.outcomes) if row.gaps else None
            lines.append(line)
        return csv_text(columns, lines)


def _point_of(outcome: Outcome) -> SweepPoint:
    variant = outcome.cell.variant
    return variant.sweep_point or SweepPoint(variant.label, ())


def _number_or_text(value: str) -> object:
    """As text, a negative number would be marked like a formula."""
    for number_type in (int, float):
        try:
            return number_type(value)
        except ValueError:
            pass
    return value
