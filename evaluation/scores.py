"""Scores on a test set, and the statistics that paired comparisons share."""

import math
from collections.abc import Sequence
from statistics import fmean

from .cells import Outcome
from .gaps import (
    by_variant,
    excess,
    instance_means,
    is_scored,
    plans_of,
    reference_title,
    references_of,
    standard_error,
    why_incomplete,
)
from .tables import Table, return_text, score_text, seconds_text, settings_of

_SAME = 1e-4  # percent; a difference that is only rounding
_COLUMNS = (
    "method",
    "score",
    "mean makespan",
    "gap",
    "behind the leader",
    "reached",
    "mean return",
    "seconds",
    "notes",
    "weights",
)


def mean_with_error(percents: Sequence[float]) -> str:
    """Return such as "+0.25% ± 0.06", with the standard error."""
    if not percents or math.isnan(fmean(percents)):
        return ""
    rounded = round(fmean(percents), 2) + 0  # which turns -0.0 into 0.0
    mean = f"{rounded:+.2f}%"
    error = standard_error(percents)
    return mean if error is None else f"{mean} ± {error:.2f}"


def excesses(values: Sequence[float], references: Sequence[float]) -> list[float]:
    """Return the percent by which each value exceeds its reference."""
    return [excess(value, reference) for value, reference in zip(values, references, strict=True)]


def scores_table(test_set: str, outcomes: Sequence[Outcome]) -> Table:
    """Return each method's gaps on a test set. One with a missing plan gets no score.

    Seeds are averaged first, as only the instances are independent.
    """
    references = list(references_of(outcomes).values())
    variants = by_variant(outcomes)
    values = {}
    for label, of_variant in variants.items():
        if not why_incomplete(of_variant):
            values[label] = instance_means(of_variant)

    def rank(label: str) -> float:
        if label not in values:
            return math.inf
        if is_scored(outcomes):
            return fmean(values[label])
        return fmean(excesses(values[label], references))

    leader = min(variants, key=rank)
    labels = sorted(variants, key=rank) if is_scored(outcomes) else list(variants)
    rows = []
    for label in labels:
        row = _row(variants[label], references)
        if label in values and label != leader:
            row["behind the leader"] = mean_with_error(excesses(values[label], values[leader]))
        rows.append(row)

    scope = f"the {len(references)} instances of {test_set}"
    return Table(f"Gaps to the {reference_title(outcomes)} on {scope}, with standard errors", rows)


def _row(outcomes: Sequence[Outcome], references: Sequence[float]) -> dict[str, str]:
    """Describe one variant, but for how far it is behind the leader."""
    variant = outcomes[0].cell.variant
    row = dict.fromkeys(_COLUMNS, "")
    row["method"] = variant.label
    row["weights"] = variant.weights
    reason = why_incomplete(outcomes)
    if reason:
        row["notes"] = reason
        return row

    plans = plans_of(outcomes)
    gaps = excesses(instance_means(outcomes), references)
    reached = [gap for gap in gaps if gap < _SAME]
    row["score"] = score_text(outcomes)
    row["mean makespan"] = f"{fmean(plan.objective for plan in plans):.4f}"
    row["gap"] = mean_with_error(gaps)
    row["reached"] = str(len(reached))
    row["mean return"] = return_text(plans)
    row["seconds"] = seconds_text(plans)
    row["notes"] = settings_of(plans)
    return row
