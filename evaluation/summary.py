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
    grouped,
    independent_gaps,
    is_scored,
    mean_gap,
    mean_value,
    plans_of,
    reference_title,
    references_of,
    standard_error,
    why_incomplete,
)
from .scores import mean_with_error
from .tables import Table, return_text, score_text, seconds_text


@dataclass(frozen=True)
class Row:
    """One method's outcomes, pooled over any training seeds.

    `gaps` are the independent samples of its gap. There are none if one of its plans does not count.
    """

    point: SweepPoint
    outcomes: list[Outcome]
    gaps: list[float]

    @property
    def label(self) -> str:
        """The method's name, with the settings that a sweep gave it."""
        return self.point.label

    @property
    def variant(self) -> Variant:
        """The variant of its first run."""
        return self.outcomes[0].cell.variant

    @property
    def runs(self) -> int:
        """How many training runs it pools."""
        return len(by_variant(self.outcomes))

    @property
    def gap(self) -> float | None:
        """The mean gap in percent, if it has one."""
        if not self.gaps or math.isnan(fmean(self.gaps)):
            return None
        return fmean(self.gaps)

    @property
    def error(self) -> float | None:
        """The standard error of the mean gap, if it has one."""
        return standard_error(self.gaps)

    @property
    def seconds(self) -> float:
        """The plans' mean time. Another tool's plans may not say, and it is then 0."""
        times = [plan.seconds for plan in plans_of(self.outcomes)]
        return fmean(times) if times else 0.0

    @property
    def rank(self) -> float:
        """A key that sorts better rows first."""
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
        return [mean_gap(run, references) for run in by_variant(pooled).values()]

    @property
    def error_text(self) -> str:
        """The words for what the errors are, or "" if there are none."""
        if all(row.error is None for row in self.rows):
            return ""
        if self.is_sweep:
            return "standard errors between training seeds"
        if self.instances > 1:
            return "standard errors over the instances"
        return "standard errors over the seeds"

    @property
    def title(self) -> str:
        """The table's title."""
        title = f"Mean gaps to the {self.reference} on {counted(self.instances, 'instance')}"
        return f"{title}, with {self.error_text}" if self.error_text else title

    def table(self) -> Table:
        """Return the ranked rows. A sweep keeps its order, which shows trends, unless a score ranks it."""
        keeps_order = self.is_sweep and not is_scored(self.outcomes)
        rows = self.rows if keeps_order else self.ranked
        return Table(self.title, [self._cells(row) for row in rows])

    def _cells(self, row: Row) -> dict[str, str]:
        plans = plans_of(row.outcomes) if row.gaps else []
        return {
            "method": row.label,
            "runs": str(row.runs) if self.is_sweep else "",
            "score": score_text(row.outcomes) if plans else "",
            "gap": mean_with_error(row.gaps) if plans else "none",
            "makespan": readable(fmean(plan.objective for plan in plans)) if plans else "",
            "return": return_text(plans),
            "seconds": seconds_text(plans),
        }

    def as_csv(self) -> str:
        """Return the text of summary.csv, which has a column for each swept setting."""
        swept: dict[str, str] = {}
        for row in self.rows:
            swept.update(row.point.settings)
        columns = ["method", *swept, "runs", "gap", "error"]
        if is_scored(self.outcomes):
            columns.append("score")
        return csv_text(columns, [_csv_row(row) for row in self.rows])


def _csv_row(row: Row) -> dict[str, object]:
    cells = {key: _number_or_text(value) for key, value in row.point.settings}
    cells["method"] = row.point.method
    cells["runs"] = row.runs
    cells["gap"] = row.gap
    cells["error"] = row.error
    cells["score"] = mean_value(row.outcomes) if row.gaps else None
    return cells


def _point_of(outcome: Outcome) -> SweepPoint:
    variant = outcome.cell.variant
    return variant.sweep_point or SweepPoint(variant.label, ())


def _number_or_text(value: str) -> object:
    """Return the value as a number if it is one. As text, a negative one would be marked like a formula."""
    for number_type in (int, float):
        try:
            return number_type(value)
        except ValueError:
            pass
    return value
