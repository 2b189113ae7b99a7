"""results.csv, which has a row for each cell."""

import math
from collections.abc import Sequence

from ..core.helpers.text import csv_text
from ..methods.table import offered_options
from .cells import Outcome
from .gaps import gap_of, references_of
from .paper import paper_result

# Users' scripts may count on this order, so new columns come after these.
_RELEASED_COLUMNS = (
    "instance",
    "method",
    "seed",
    "makespan",
    "seconds",
    "total_length",
    "lower_bound",
    "gap",
    "paper",
    "samples",
    "effort",
    "step_effort",
    "checkpoint",
    "status",
    "error",
    "plan",
    "ruin",
    "best_known",
    "weights",
    "beam",
    "symmetries",
    "repairs",
    "environment",
    "return",
    "score",
    "violation",
    "gap_to_bound",
)


def results_csv(outcomes: Sequence[Outcome]) -> str:
    """Return the file's text."""
    references = references_of(outcomes)
    rows = [_row(outcome, references) for outcome in outcomes]
    return csv_text(_columns(), rows)


def _columns() -> list[str]:
    """Return the released columns, and then any others that the methods' options declare."""
    columns = list(_RELEASED_COLUMNS)
    for name, offer in offered_options().items():
        if offer.is_column and name not in columns:
            columns.append(name)
    return columns


def _row(outcome: Outcome, references: dict[str, float]) -> dict[str, object]:
    cell = outcome.cell
    plan = outcome.plan
    row: dict[str, object] = {
        "instance": cell.instance.name,
        "method": cell.variant.label,
        "seed": cell.seed,
        "weights": cell.variant.weights,
        "error": outcome.error,
        "checkpoint": cell.variant.options.get("checkpoint"),
        "paper": paper_result(cell.variant.paper, cell.instance),
        "best_known": cell.best_known,
    }
    if plan is None:
        return row

    gap = gap_of(outcome, references) if outcome.counts else math.nan
    measured = {
        "makespan": plan.objective,
        "seconds": plan.seconds or None,
        "total_length": sum(plan.lengths),
        "lower_bound": plan.lower_bound,
        "gap": None if math.isnan(gap) else gap,
        "gap_to_bound": plan.gap,
        "score": outcome.score,
        "violation": plan.violation,
        "plan": f"plans/{cell.name}.json",
    }
    return {**plan.details, **row, **measured}
