"""What an evaluation found, in a few sentences."""

from ..core.helpers.text import counted, readable
from .gaps import instance_means, is_scored, plans_of, why_incomplete
from .paper import paper_result
from .scores import excesses, mean_with_error
from .summary import Row, Summary
from .tables import mean_return, settings_of

_POLICIES = ("rl", "rl-route", "rl-insert", "policy")
_VNS = ("bvns", "vnd", "gvns")
_USED_SHARE = 0.8  # of its time limit, from which a method is taken to have used it
_MOST_NAMED = 8


def finding(summary: Summary) -> list[str]:
    """Say which method is best, and how the best policy compares with VNS."""
    complete = [row for row in summary.ranked if row.gaps]
    if not complete:
        return ["No method has a plan that counts for every instance."]
    sentences = [_best_method(summary, complete)]

    returns = {}
    for index, row in enumerate(complete):
        row_return = mean_return(plans_of(row.outcomes))
        if row_return is not None:
            returns[index] = row_return
    if len(returns) > 1:
        highest = complete[max(returns, key=lambda index: returns[index])]
        criterion = "score" if is_scored(summary.outcomes) else "makespan"
        sentences.append(f"That is by the {criterion}. The highest return is that of {highest.label}.")

    without_start = [row for row in complete if "start" not in row.variant.options]
    policies = [row for row in without_start if row.variant.method in _POLICIES]
    searches = [row for row in without_start if row.variant.method in _VNS]
    if policies and searches:
        sentences.append(_against_vns(policies, searches[0]))
    return sentences


def _best_method(summary: Summary, ranked: list[Row]) -> str:
    best = ranked[0]
    if len(summary.rows) == 1:
        return f"The only method is {best.label}."
    if len(ranked) > 1 and ranked[1].rank == best.rank:
        tied = [row for row in ranked if row.rank == best.rank]
        return f"The best methods are level: {_labels(tied)}."
    return f"The best of {counted(len(summary.rows), 'method')} is {best.label}."


def _against_vns(policies: list[Row], vns: Row) -> str:
    """Compare VNS with the best policy that had equal time, or else with the best of all."""
    vns_seconds = _time_used(vns)
    equally_timed = [row for row in policies if vns_seconds and _time_used(row) == vns_seconds]
    if equally_timed:
        policy = equally_timed[0]
        times = "At equal time"
    else:
        policy = policies[0]
        times = "At unequal time"

    percents = excesses(instance_means(policy.outcomes), instance_means(vns.outcomes))
    difference = mean_with_error(percents) or "not comparable"
    return f"{times}, the policy {policy.label} is {difference} against {vns.label}, where less is better."


def _time_used(row: Row) -> float | None:
    """Return the row's time limit, if it ran to that."""
    limit = row.variant.options.get("time_limit")
    if limit is not None and row.seconds >= _USED_SHARE * limit:
        return limit
    return None


def remarks(summary: Summary) -> list[str]:
    """Say what a reader needs beside the table: the times, the methods' settings, and what is missing."""
    lines = _equal_times(summary.ranked)

    by_remark: dict[str, list[Row]] = {}
    for row in summary.ranked:
        remark = why_incomplete(row.outcomes) or settings_of(plans_of(row.outcomes))
        if remark:
            by_remark.setdefault(remark, []).append(row)
    for remark, rows in by_remark.items():
        lines.append(f"{_labels(rows)}: {remark}")

    if summary.instances == 1:
        instance = summary.outcomes[0].cell.instance
        for figure in dict.fromkeys(row.variant.paper for row in summary.rows):
            published = paper_result(figure, instance)
            if published is not None:
                lines.append(f"The paper's makespan for {figure} is {readable(published)}.")
    return lines


def _equal_times(rows: list[Row]) -> list[str]:
    if len(rows) == 1:
        return []
    by_limit: dict[float | None, list[Row]] = {}
    for row in rows:
        by_limit.setdefault(_time_used(row), []).append(row)
    lines = []
    for limit, group in by_limit.items():
        if limit is not None and len(group) > 1:
            lines.append(f"Equal time, {limit:g} s each: {_labels(group)}")
    return lines or ["No two rows had an equal time limit and used it."]


def _labels(rows: list[Row]) -> str:
    labels = [row.label for row in rows[:_MOST_NAMED]]
    if len(rows) > _MOST_NAMED:
        labels.append(f"and {len(rows) - _MOST_NAMED} more")
    return ", ".join(labels)
