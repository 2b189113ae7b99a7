"""Scores on a test set, and the statistics that paired comparisons share."""

import math
from collections.abc import Sequence
from statistics import fmean

from .cells import Outcome
from .gaps import (
    by_instance,
    by_variant,
    excess,
    is_scored,
    mean_value,
    plans_of,
    reference_title,
    references_of,
    standard_error,
    why_incomplete,
)
from .tables import Table, mean_return, mean_score, seconds_of, settings_of

_SAME = 1e-4  # percent; a difference that is only rounding
_COLUMNS = (
    "score",
    "mean makespan",
    "gap",
    "behind the leader",
    "reached",
    "mean return",
    "seconds",
    "notes",
)


def mean_with_error(percents: Sequence[float]) -> str:
    """Return such as "+0.25% ± 0.06", with the standard error."""
    if not percents or math.isnan(fmean(percents)):
        return ""
    mean = f"{round(fmean(percents), 2) + 0:+.2f}%"
    error = standard_error(percents)
    return mean if error is None else f"{mean} ± {error:.2f}"


def excesses(values: Sequence[float], references: Sequence[float]) -> list[float]:
    """Return them in percent, pair by pair."""
    return [excess(value, reference) for value, reference in zip(values, references, strict=True)]


def scores_table(test_set: str, outcomes: Sequence[Outcome]) -> Table:
    """Seeds are averaged first, as only the instances are independent. A missing plan means no score."""
    references = list(references_of(outcomes).values())
    variants = by_variant(outcomes)
    values = {}
    for label, of_variant in variants.items():
        if not why_incomplete(of_variant):
            values[label] = [mean_value(seeds) for seeds in by_instance(of_variant).values()]

    def rank(label: str) -> float:
        if label not in values:
            return math.inf
        return fmean(values[label] if is_scored(outcomes) else excesses(values[label], references))

    leader = min(variants, key=rank)
    rows = []
    for label in sorted(variants, key=rank) if is_scored(outcomes) else variants:
        of_variant = variants[label]
        row = {"method": label, **dict.fromkeys(_COLUMNS, ""), "weights": of_variant[0].cell.variant.weights}
        rows.append(row)
        if label not in values:
            row["notes"] = why_incomplete(of_variant)
            continue
        plans = plans_of(of_variant)
        gaps = excesses(values[label], references)
        row["score"] = mean_score(of_variant)
        row["mean makespan"] = f"{fmean(plan.objective for plan in plans):.4f}"
        row["gap"] = mean_with_error(gaps)
        if label != leader:
            row["behind the leader"] = mean_with_error(excesses(values[label], values[leader]))
        row["reached"] = str(sum(gap < _SAME for gap in gaps))
        row["mean return"] = mean_return(plans)
        row["seconds"] = seconds_of(plans)
        row["notes"] = settings_of(plans)
    scope = f"the {len(references)} instances of {test_set}"
    return Table(f"Gaps to the {reference_title(outcomes)} on {scope}, with standard errors", rows)
