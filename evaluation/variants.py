"""From the `methods` of an evaluate config to the variants to run."""

import itertools
from collections import Counter
from dataclasses import replace
from typing import Any

from ..core.errors import InputError
from ..core.helpers.importing import file_of, own_name
from ..core.instance import Instance
from ..methods.solving import check_request
from ..methods.table import METHODS, find_method
from .cells import Variant
from .paper import check_figure

DEFAULT_SECONDS = 2
_SHARED_OPTIONS = ("samples", "beam", "symmetries", "effort", "policy", "policy_args", "env", "env_args")
_LIMITS = ("time_limit", "iterations")
_PAPER_FIGURES = {"bvns": "vns", "vnd": "vns", "gvns": "vns", "milp": "milp", "rl": "rl"}


def variants_of(entries: list[Any], config: dict[str, Any], example: Instance) -> list[Variant]:
    """An entry is a name, "start+method", or a mapping with `method`, options and a `grid` of them."""
    settings = []
    for entry in entries:
        options = dict(entry) if isinstance(entry, dict) else {"method": entry}
        if "method" not in options:
            raise InputError(f"an entry of methods needs the key method: {entry}")
        grid = options.pop("grid", {})
        if not isinstance(grid, dict) or not all(
            isinstance(values, list) and values for values in grid.values()
        ):
            raise InputError("a method's grid must give each option a list of values")
        for values in itertools.product(*grid.values()):
            settings.append(options | dict(zip(grid, values, strict=True)))
    variants = [_variant(entry, config, example) for entry in settings]
    for key in (*_SHARED_OPTIONS, *_LIMITS):
        pairs = zip(variants, settings, strict=True)
        is_taken = (key in variant.options and key not in entry for variant, entry in pairs)
        if config[key] not in (None, {}) and not any(is_taken):
            raise InputError(f"{key}= would have no effect: {_why_unused(key)}")
    # Classes or functions of one name in different files.
    counts = Counter(variant.label for variant in variants)
    for index, variant in enumerate(variants):
        if counts[variant.label] > 1 and variant.code:
            variants[index] = replace(variant, label=" ".join([variant.label, *variant.code]))
    return variants


def _why_unused(key: str) -> str:
    if key.startswith("env"):
        return "no method is a policy that can play it: give policy=FILE.py:CLASS"
    takers = [name for name, method in METHODS.items() if key in method.option_names()]
    if not takers:
        return "every method has its own"
    return f"it is for {', '.join(takers)}, so add one of those to the methods, with no {key} of its own"


def _variant(entry: dict[str, Any], config: dict[str, Any], example: Instance) -> Variant:
    name = str(entry.get("method"))
    # A plus joins a start and a method, unless it is in a file's path.
    is_one_file = (file := file_of(name)) and file.is_file() and "+" not in own_name(name)
    start, _, method = ("", "", name) if is_one_file else name.rpartition("+")
    given = {key: value for key, value in entry.items() if key not in ("method", "label", "paper")}
    known = [key for stage in (start, method) if stage for key in find_method(stage).option_names()]
    options = {key: config[key] for key in _SHARED_OPTIONS if key in known and config[key] not in (None, {})}
    options |= given
    limits = {key: options.pop(key, config[key]) for key in _LIMITS}
    check_request(method, start or None, options)
    if "policy" in (start, method) and "policy" not in options:
        raise InputError("the method policy needs a class: give policy=FILE.py:CLASS")
    for stage in (start, method):
        if stage in METHODS and "env" in METHODS[stage].option_names():
            from .policies import checked_policy_options  # torch is slow to import

            policy = options["policy"] if stage == "policy" else stage
            options = checked_policy_options(policy, options, example, "env" in given or stage == "policy")
    if all(limit is None for limit in limits.values()) and find_method(method).time_limit:
        limits["time_limit"] = DEFAULT_SECONDS

    label = str(
        entry.get("label") or _label([start, method] if start else [method], given, options.get("policy"))
    )
    paper = entry.get("paper", None if start or "env" in options else _PAPER_FIGURES.get(method))
    options |= limits | ({"start": start} if start else {})
    if paper == "own":  # tables 3 to 5 list their figures by variant
        paper = label
    elif paper is not None:
        check_figure(paper)
    return Variant(label, method, options, paper)


def _label(stages: list[str], own_options: dict[str, Any], policy: str | None) -> str:
    """Such as "gvns swap k=1": words explain themselves, and numbers need their key."""
    words = ["+".join(own_name(str(policy) if stage == "policy" else stage) for stage in stages)]
    for key, value in own_options.items():
        if key != "policy":
            words.append(value if isinstance(value, str) else f"{key}={value}")
    return " ".join(words)
