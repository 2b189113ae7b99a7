"""Outcomes in groups, and their gaps to the best on each instance."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean, stdev
from typing import TypeVar

from ..core.plan import Plan
from .cells import Outcome

Key = TypeVar("Key")


def grouped(outcomes: Sequence[Outcome], key: Callable[[Outcome], Key]) -> dict[Key, list[Outcome]]:
    """Group the outcomes by a key, in the order in which each key first comes."""
    groups: dict[Key, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def by_instance(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """Group the outcomes by their instance's name."""
    return grouped(outcomes, lambda outcome: outcome.cell.instance.name)


def by_variant(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """Group the outcomes by their variant's label."""
    return grouped(outcomes, lambda outcome: outcome.cell.variant.label)


def counting(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return the outcomes that have a plan within its endurance."""
    return [outcome for outcome in outcomes if outcome.counts]


def plans_of(outcomes: Sequence[Outcome]) -> list[Plan]:
    """Return the plans that count."""
    return [outcome.plan for outcome in counting(outcomes) if outcome.plan]


def mean_value(outcomes: Sequence[Outcome]) -> float:
    """Return the mean value of the outcomes that count, or infinity if none does."""
    values = [outcome.value for outcome in counting(outcomes)]
    return fmean(values) if values else math.inf


def instance_means(outcomes: Sequence[Outcome]) -> list[float]:
    """Return the `mean_value` on each instance."""
    return [mean_value(of_instance) for of_instance in by_instance(outcomes).values()]


def is_scored(outcomes: Sequence[Outcome]) -> bool:
    """Tell whether a user's criterion ranks the outcomes."""
    return any(outcome.score is not None for outcome in outcomes)


def excess(value: float, reference: float) -> float:
    """Return the percent by which the value exceeds the reference.

    It is NaN above a reference of 0, which a user's score can be.
    """
    if reference == 0:
        return 0.0 if value == 0 else math.nan
    return 100 * (value - reference) / abs(reference)


def references_of(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """Return each instance's best known makespan, or else the best value among these outcomes."""
    uses_best_known = _uses_best_known(outcomes)
    references = {}
    for name, of_instance in by_instance(outcomes).items():
        best_known = of_instance[0].cell.best_known
        if uses_best_known and best_known is not None:
            references[name] = best_known
        else:
            values = [outcome.value for outcome in counting(of_instance)]
            references[name] = min(values, default=math.nan)
    return references


def reference_title(outcomes: Sequence[Outcome]) -> str:
    """Say what `references_of` returns for these outcomes."""
    if _uses_best_known(outcomes):
        return "best known"
    return "best score of this run" if is_scored(outcomes) else "best plan of this run"


def _uses_best_known(outcomes: Sequence[Outcome]) -> bool:
    return outcomes[0].cell.best_known is not None and not is_scored(outcomes)


def gap_of(outcome: Outcome, references: dict[str, float]) -> float:
    """Return the outcome's excess over its instance's reference."""
    return excess(outcome.value, references[outcome.cell.instance.name])


def mean_gap(outcomes: Sequence[Outcome], references: dict[str, float]) -> float:
    """Return the mean of the outcomes' gaps."""
    return fmean(gap_of(outcome, references) for outcome in outcomes)


def independent_gaps(outcomes: Sequence[Outcome], references: dict[str, float]) -> list[float]:
    """Return each instance's mean gap, or on a single instance each seed's gap.

    Seeds on one instance are no independent samples of how a method does on others.
    """
    groups = list(by_instance(outcomes).values())
    if len(groups) == 1:
        return [gap_of(outcome, references) for outcome in outcomes]
    return [mean_gap(group, references) for group in groups]


def standard_error(samples: Sequence[float]) -> float | None:
    """Return the standard error of the samples' mean, if there are several and all are finite."""
    if len(samples) < 2 or not all(map(math.isfinite, samples)):
        return None
    return stdev(samples) / math.sqrt(len(samples))


def why_incomplete(outcomes: Sequence[Outcome]) -> str:
    """Say why these outcomes have no score, or return "" if every one counts."""
    faulty = [outcome for outcome in outcomes if not outcome.counts]
    if not faulty:
        return ""
    what = "are missing" if faulty[0].plan is None else "do not count"
    return f"no score, as {len(faulty)} of {len(outcomes)} plans {what}: {faulty[0].fault}"
