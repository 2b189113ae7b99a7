"""Other tools' results, from files with a JSON object on each line."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, located, nearest, positive_number, whole_number
from ..core.helpers.decoding import decode, member, parse_json, read_bytes
from ..core.instance import Instance
from ..core.plan import Plan
from ..methods.outside import plan_of_orders
from .cells import OUTSIDE, Cell, Variant

PlansBySeed = dict[int, Plan]
PlansByMethod = dict[str, dict[Instance, PlansBySeed]]
_KEYS = ("method", "instance", "tours", "headings", "seed", "seconds")
_log = logging.getLogger(__name__)


def outside_cells(
    paths: Sequence[str], best_known: Mapping[Instance, float | None], is_cut_short: bool
) -> list[Cell]:
    """Give each method a cell on every instance, so that one which it has no plan for counts as missing.

    If the set `is_cut_short` to its first instances, lines for others are passed over.
    """
    instances = list(best_known)
    plans: PlansByMethod = {}
    for path in paths:
        with located(path):
            _add_file(Path(path), instances, is_cut_short, plans)

    cells = []
    for method, by_instance in plans.items():
        variant = Variant(method, OUTSIDE)
        for instance in instances:
            by_seed: Mapping[int, Plan | None] = by_instance.get(instance) or {0: None}
            for seed, plan in by_seed.items():
                cell = Cell(instance, variant, seed, workers=1, best_known=best_known[instance], given=plan)
                cells.append(cell)
    return cells


def _add_file(path: Path, instances: list[Instance], is_cut_short: bool, plans: PlansByMethod) -> None:
    lines = decode(read_bytes(path)).split("\n")
    for number, line in enumerate(lines, 1):
        if line.strip():
            with located(f"line {number}"):
                _add_plan(_row(line), instances, is_cut_short, plans)


def _row(line: str) -> Any:
    """Parse one line. The parser would call it line 1, wherever it is in the file."""
    try:
        return parse_json(line)
    except InputError as error:
        raise InputError(str(error).removeprefix("line 1: ")) from None


def _add_plan(row: Any, instances: list[Instance], is_cut_short: bool, plans: PlansByMethod) -> None:
    method = member(row, "method", str, "the row")
    orders = member(row, "tours", list, "the row")
    for key in row.keys() - set(_KEYS):
        _log.warning("the plans' key %s is not read%s", key, nearest(key, _KEYS))

    by_instance = plans.setdefault(method, {})  # the method is listed even if all its lines are passed over
    index_or_name = member(row, "instance", int | str, "the row")
    instance = _instance_of(index_or_name, instances, is_cut_short)
    if instance is None:
        return

    seconds = 0.0
    if row.get("seconds") is not None:
        seconds = positive_number("seconds", row["seconds"])
    seed = whole_number("the seed", row.get("seed", 0), 0)
    plan = plan_of_orders(instance, orders, row.get("headings"))

    by_seed = by_instance.setdefault(instance, {})
    if seed in by_seed:
        raise InputError(f"{method} has two plans for {instance.name}: give seeds")
    by_seed[seed] = replace(plan, method=method, seed=seed, seconds=seconds)


def _instance_of(wanted: int | str, instances: list[Instance], is_cut_short: bool) -> Instance | None:
    """Return the instance with this index or name, or None if it may have been cut from the set."""
    if isinstance(wanted, int):
        if is_cut_short and wanted >= len(instances):
            return None
        index = whole_number("the instance's index", wanted, 0, len(instances) - 1)
        return instances[index]
    by_name = {instance.name: instance for instance in instances}
    if wanted not in by_name and not is_cut_short:
        raise InputError(f"there is no instance {wanted}{nearest(wanted, by_name)}")
    return by_name.get(wanted)
