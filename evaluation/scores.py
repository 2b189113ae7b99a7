"""Scores on a test set, and the statistics that paired comparisons share."""

from collections.abc import Sequence
from statistics import fmean, stdev

from .cells import Outcome
from .tables import Table, by_instance, by_variant, mean_return, plans_of, seconds_of, settings_of

_SAME = 1e-6  # a relative difference that is only rounding


def mean_with_error(percents: Sequence[float]) -> str:
    """Such as "+0.25% ± 0.06", with the standard error."""
    if not percents:
        return ""
    error = f" ± {stdev(percents) / len(percents) ** 0.5:.2f}" if len(percents) > 1 else ""
    return f"{round(fmean(percents), 2) + 0:+.2f}%{error}"


def excesses(makespans: Sequence[float], references: Sequence[float]) -> list[float]:
    """In percent, pair by pair."""
    return [100 * (own / best - 1) if best else 0.0 for own, best in zip(makespans, references, strict=True)]


def references_of(outcomes: Sequence[Outcome]) -> dict[str, float]:
    """Each instance's best known makespan, or else the best of these outcomes."""
    return {
        name: own[0].cell.best_known or min([plan.objective for plan in plans_of(own)] or [0])
        for name, own in by_instance(outcomes).items()
    }


def scores_table(test_set: str, outcomes: Sequence[Outcome]) -> Table:
    """Seeds are averaged first, as only the instances are independent. A missing plan means no score."""
    references = list(references_of(outcomes).values())
    variants = by_variant(outcomes)
    makespans = {
        label: [fmean(plan.objective for plan in plans_of(seeds)) for seeds in by_instance(own).values()]
        for label, own in variants.items()
        if len(plans_of(own)) == len(own)
    }
    leader = min(makespans, key=lambda label: fmean(excesses(makespans[label], references)), default="")
    rows = []
    for label, own in variants.items():
        row = dict.fromkeys(
            ("mean makespan", "gap", "behind the leader", "reached", "mean return", "seconds"), ""
        )
        if label in makespans:
            plans, gaps = plans_of(own), excesses(makespans[label], references)
            behind = "" if label == leader else mean_with_error(excesses(makespans[label], makespans[leader]))
            reached = sum(gap < 100 * _SAME for gap in gaps)
            figures = f"{fmean(makespans[label]):.4f}", mean_with_error(gaps), behind, str(reached)
            row = dict(zip(row, (*figures, mean_return(plans), seconds_of(plans)), strict=True))
            row["notes"] = settings_of(plans)
        else:
            errors = [outcome.error for outcome in own if not outcome.plan]
            row["notes"] = f"no score, as {len(errors)} of {len(own)} plans are missing: {errors[0]}"
        rows.append({"method": label} | row | {"weights": own[0].cell.variant.weights})
    best = "best known" if outcomes[0].cell.best_known else "best plan of this run"
    title = f"Gaps to the {best} on the {len(references)} instances of {test_set}, with standard errors"
    return Table(title, rows)
