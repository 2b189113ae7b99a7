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

_KEYS = ("method", "instance", "tours", "headings", "seed", "seconds")
_log = logging.getLogger(__name__)


def outside_cells(paths: Sequence[str], best_known: Mapping[Instance, float | None]) -> list[Cell]:
    """Each method gets a cell on every instance, so that one which it has no plan for counts as missing."""
    instances, plans = list(best_known), dict[str, dict[Instance, dict[int, Plan]]]()
    for path in paths:
        with located(path):
            for number, line in enumerate(decode(read_bytes(Path(path))).split("\n"), 1):
                if line.strip():
                    with located(f"line {number}"):
                        plan = _plan_of(_row(line), instances)
                        by_seed = plans.setdefault(plan.method, {}).setdefault(plan.instance, {})
                        if by_seed.setdefault(plan.seed, plan) is not plan:
                            raise InputError(
                                f"{plan.method} has two plans for {plan.instance.name}: give seeds"
                            )
    cells = []
    for method, found in plans.items():
        variant = Variant(method, OUTSIDE)
        for instance in instances:
            own: Mapping[int, Plan | None] = found.get(instance) or {0: None}
            cells += [
                Cell(instance, variant, seed, 1, best_known[instance], plan) for seed, plan in own.items()
            ]
    return cells


def _row(line: str) -> Any:
    try:
        return parse_json(line)
    except InputError as error:
        raise InputError(str(error).removeprefix("line 1: ")) from None


def _plan_of(row: Any, instances: list[Instance]) -> Plan:
    method, orders = member(row, "method", str, "the row"), member(row, "tours", list, "the row")
    for key in row.keys() - set(_KEYS):
        _log.warning("the plans' key %s is not read%s", key, nearest(key, _KEYS))
    wanted = member(row, "instance", int | str, "the row")
    if isinstance(wanted, str):
        instance = next((one for one in instances if one.name == wanted), None)
        if instance is None:
            raise InputError(
                f"there is no instance {wanted}{nearest(wanted, (one.name for one in instances))}"
            )
    else:
        instance = instances[whole_number("the instance's index", wanted, 0, len(instances) - 1)]
    seconds = 0.0 if row.get("seconds") is None else positive_number("seconds", row["seconds"])
    seed = whole_number("the seed", row.get("seed", 0), 0)
    return replace(
        plan_of_orders(instance, orders, row.get("headings")), method=method, seed=seed, seconds=seconds
    )
