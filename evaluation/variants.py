"""From the `methods` of an evaluate config to the variants to run.

An entry of `methods` is a name, "start+method", or a mapping with the key `method`. Beside that it may
have options, limits, a `grid` of those, a `label`, and the `paper`'s figures to stand beside.
"""

import itertools
from collections import Counter
from dataclasses import replace
from typing import Any

from ..core.errors import InputError
from ..core.helpers.importing import bare_name, file_of
from ..core.instance import Instance
from ..methods.solving import check_request
from ..methods.table import METHODS, find_method, offered_options
from .cells import Variant
from .paper import check_figure

DEFAULT_SECONDS = 2
_LIMITS = ("time_limit", "iterations")
_NOT_OPTIONS = ("method", "label", "paper")
_PAPER_FIGURES = {"bvns": "vns", "vnd": "vns", "gvns": "vns", "milp": "milp", "rl": "rl"}

Entry = dict[str, Any]


def variants_of(entries: list[Any], config: dict[str, Any], example: Instance) -> list[Variant]:
    """Return a variant for each entry, or for each point of its grid. `example` is any of the instances."""
    expanded = []
    for entry in entries:
        expanded += _grid_points(entry)
    variants = [_variant(entry, config, example) for entry in expanded]
    _check_settings_are_used(config, expanded, variants)
    return _with_distinct_labels(variants)


def plays_a_policy(entries: list[Any]) -> bool:
    """Tell whether any of the entries runs a method that needs torch."""
    for entry in entries:
        for point in _grid_points(entry):
            if any(_is_policy(stage) for stage in _start_and_method(str(point["method"]))):
                return True
    return False


def _is_policy(stage: str) -> bool:
    return stage in METHODS and "env" in METHODS[stage].option_names()


def _grid_points(given: Any) -> list[Entry]:
    """Return the entry as a mapping, once for each combination of its grid's values."""
    entry = dict(given) if isinstance(given, dict) else {"method": given}
    if "method" not in entry:
        raise InputError(f"an entry of methods needs the key method: {given}")
    grid = entry.pop("grid", {})
    if not _is_grid(grid):
        raise InputError("a method's grid must give each option a list of values")

    points = []
    for values in itertools.product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        points.append(entry | point)
    return points


def _is_grid(grid: object) -> bool:
    if not isinstance(grid, dict):
        return False
    return all(isinstance(values, list) and values for values in grid.values())


def _variant(entry: Entry, config: dict[str, Any], example: Instance) -> Variant:
    start, method = _start_and_method(str(entry["method"]))
    stages = [start, method] if start else [method]

    given = {key: entry[key] for key in entry if key not in _NOT_OPTIONS}
    options = _options_from_settings(config, stages) | given
    limits = {key: options.pop(key, config[key]) for key in _LIMITS}
    check_request(method, start or None, options)
    options = _checked_for_policies(stages, options, example, has_own_env="env" in given)

    has_no_limit = all(limit is None for limit in limits.values())
    if has_no_limit and find_method(method).time_limit:
        limits["time_limit"] = DEFAULT_SECONDS
    options |= limits
    if start:
        options["start"] = start

    label = str(entry.get("label") or _label(stages, given, options.get("policy")))
    is_as_in_paper = not start and "env" not in options
    usual_figures = _PAPER_FIGURES.get(method) if is_as_in_paper else None
    paper = _checked_figures(entry.get("paper", usual_figures), label)
    return Variant(label, method, options, paper)


def _start_and_method(name: str) -> tuple[str, str]:
    """Split the name at its plus, unless that is in a file's path. The start is "" if there is none."""
    file = file_of(name)
    if file and file.is_file() and "+" not in bare_name(name):
        return "", name
    start, _, method = name.rpartition("+")
    return start, method


def _option_settings() -> list[str]:
    """Return the config's settings that give an option to every method that takes it."""
    return [name for name, offer in offered_options().items() if offer.is_setting]


def _is_set(config: dict[str, Any], key: str) -> bool:
    return config[key] not in (None, {})


def _options_from_settings(config: dict[str, Any], stages: list[str]) -> dict[str, Any]:
    """Return those of the config's settings that one of the stages takes as an option."""
    taken = []
    for stage in stages:
        taken += find_method(stage).option_names()

    options = {}
    for key in _option_settings():
        if key in taken and _is_set(config, key):
            options[key] = config[key]
    return options


def _checked_for_policies(
    stages: list[str], options: dict[str, Any], example: Instance, has_own_env: bool
) -> dict[str, Any]:
    """Return the options, after the checks of each stage that plays a policy."""
    if "policy" in stages and "policy" not in options:
        raise InputError("the method policy needs a class: give policy=FILE.py:CLASS")
    for stage in stages:
        if _is_policy(stage):
            from .policies import checked_policy_options  # torch is slow to import

            is_users_policy = stage == "policy"
            policy = options["policy"] if is_users_policy else stage
            must_play = has_own_env or is_users_policy
            options = checked_policy_options(policy, options, example, must_play)
    return options


def _label(stages: list[str], given: dict[str, Any], policy: str | None) -> str:
    """Return a label such as "gvns swap k=1": words explain themselves, and numbers need their key."""
    names = [str(policy) if stage == "policy" else stage for stage in stages]
    words = ["+".join(bare_name(name) for name in names)]
    for key, value in given.items():
        if key != "policy":
            words.append(value if isinstance(value, str) else f"{key}={value}")
    return " ".join(words)


def _checked_figures(paper: str | None, label: str) -> str | None:
    """Return the name of the paper's figures that the variant stands beside."""
    if paper == "own":  # tables 3 to 5 list their figures by variant
        return label
    if paper is not None:
        check_figure(paper)
    return paper


def _check_settings_are_used(config: dict[str, Any], entries: list[Entry], variants: list[Variant]) -> None:
    """Raise for a setting that no variant takes, unless from its own entry."""
    used = set()
    for entry, variant in zip(entries, variants, strict=True):
        used |= variant.options.keys() - entry.keys()
    for key in [*_option_settings(), *_LIMITS]:
        if _is_set(config, key) and key not in used:
            raise InputError(f"{key}= would have no effect: {_why_unused(key)}")


def _why_unused(key: str) -> str:
    if key in ("env", "env_args"):
        return "no method is a policy that can play it: give policy=FILE.py:CLASS"
    takers = [name for name, method in METHODS.items() if key in method.option_names()]
    if not takers:
        return "every method has its own"
    return f"it is for {', '.join(takers)}, so add one of those to the methods, with no {key} of its own"


def _with_distinct_labels(variants: list[Variant]) -> list[Variant]:
    """Add their files to the labels of classes or functions that have the same name."""
    counts = Counter(variant.label for variant in variants)
    distinct = []
    for variant in variants:
        if counts[variant.label] > 1 and variant.code:
            variant = replace(variant, label=" ".join([variant.label, *variant.code]))
        distinct.append(variant)
    return distinct
