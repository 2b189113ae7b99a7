"""From the `methods` of an evaluate config to the variants to run."""

import itertools
from typing import Any

from ...core.errors import InputError
from ..methods import find_method
from ..solving import check_request
from .cells import Variant

DEFAULT_SECONDS = 2
_SHARED_OPTIONS = ("samples", "effort", "policy", "policy_args")
_PAPER_FIGURES = {"bvns": "vns", "vnd": "vns", "gvns": "vns", "milp": "milp", "rl": "rl"}


def variants_of(entries: list[Any], config: dict[str, Any]) -> list[Variant]:
    """An entry is a name, "start+method", or a mapping with `method`, options and a `grid` of them."""
    variants = []
    for entry in entries:
        options = dict(entry) if isinstance(entry, dict) else {"method": entry}
        grid = options.pop("grid", {})
        if not isinstance(grid, dict) or not all(isinstance(values, list) for values in grid.values()):
            raise InputError("a method's grid must give each option a list of values")
        for values in itertools.product(*grid.values()):
            variants.append(_variant(options | dict(zip(grid, values, strict=True)), config))
    return variants


def _variant(entry: dict[str, Any], config: dict[str, Any]) -> Variant:
    name = str(entry.get("method"))
    start, _, method = name.rpartition("+")
    own = {key: value for key, value in entry.items() if key not in ("method", "label", "paper")}
    known = [key for stage in (start, method) if stage for key in find_method(stage).option_names()]
    options = {key: config[key] for key in _SHARED_OPTIONS if key in known and config[key] not in (None, {})}
    options |= own
    limits = {key: options.pop(key, config[key]) for key in ("time_limit", "iterations")}
    check_request(method, start or None, options)
    if "policy" in known and "policy" not in options:
        raise InputError("the method policy needs a class: give policy=FILE.py:CLASS")
    if all(limit is None for limit in limits.values()) and find_method(method).time_limit:
        limits["time_limit"] = DEFAULT_SECONDS

    label = str(entry.get("label") or _label(name, own, options.get("policy")))
    paper = entry.get("paper", None if start else _PAPER_FIGURES.get(method))
    options |= limits | ({"start": start} if start else {})
    # Tables 3 to 5 list their figures by variant.
    return Variant(label, method, options, label if paper == "own" else paper)


def _label(name: str, own_options: dict[str, Any], policy: str | None) -> str:
    """Such as "gvns swap k=1": words explain themselves, and numbers need their key."""
    words = [name.replace("policy", str(policy).rpartition(":")[2])]
    for key, value in own_options.items():
        if key != "policy":
            words.append(value if isinstance(value, str) else f"{key}={value}")
    return " ".join(words)
