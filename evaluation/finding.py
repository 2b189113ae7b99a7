"""What an evaluation found, in a few sentences."""

from ..core.helpers.text import counted, readable
from .gaps import by_instance, is_scored, mean_value, plans_of, why_incomplete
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
    best = complete[0]
    sentences = [f"The best of {counted(len(summary.rows), 'method')} is {best.label}."]
    if len(summary.rows) == 1:
        sentences = [f"The only method is {best.label}."]
    elif len(complete) > 1 and complete[1].rank == best.rank:
        tied = [row for row in complete if row.rank == best.rank]
        sentences = [f"The best methods are level: {_listed(tied)}."]
    with_returns = [row for row in complete if mean_return(plans_of(row.outcomes))]
    if len(with_returns) > 1:
        highest = max(with_returns, key=lambda row: float(mean_return(plans_of(row.outcomes))))
        criterion = "score" if is_scored(summary.outcomes) else "makespan"
        sentences.append(f"That is by the {criterion}. The highest return is that of {highest.label}.")
    plain = [row for row in complete if "start" not in row.variant.options]
    policies = [row for row in plain if row.variant.method in _POLICIES]
    searches = [row for row in plain if row.variant.method in _VNS]
    if policies and searches:
        sentences.append(_against_vns(policies, searches[0]))
    return sentences


def _against_vns(policies: list[Row], vns: Row) -> str:
    level = [row for row in policies if _time_used(row) and _time_used(row) == _time_used(vns)]
    policy = (level or policies)[0]
    times = "At equal time" if level else "At unequal time"
    difference = mean_with_error(excesses(_values(policy), _values(vns))) or "not comparable"
    return f"{times}, the policy {policy.label} is {difference} against {vns.label}, where less is better."


def _values(row: Row) -> list[float]:
    return [mean_value(of_instance) for of_instance in by_instance(row.outcomes).values()]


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
    lines += [f"{_listed(rows)}: {remark}" for remark, rows in by_remark.items()]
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
    for limit, level in by_limit.items():
        if limit is not None and len(level) > 1:
            lines.append(f"Equal time, {limit:g} s each: {_listed(level)}")
    return lines or ["No two rows had an equal time limit and used it."]


def _listed(rows: list[Row]) -> str:
    labels = [row.label for row in rows]
    if len(labels) > _MOST_NAMED:
        labels[_MOST_NAMED:] = [f"and {len(labels) - _MOST_NAMED} more"]
    return ", ".join(labels)
