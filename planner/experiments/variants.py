"""From the `methods` of an evaluate config to the variants to run."""

import itertools
import logging
import os
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..methods import METHODS, find_method
from ..solving import check_request
from .cells import Variant

DEFAULT_SECONDS = 2
_SHARED_OPTIONS = ("samples", "effort", "policy", "policy_args")
_LIMITS = ("time_limit", "iterations")
_PAPER_FIGURES = {"bvns": "vns", "vnd": "vns", "gvns": "vns", "milp": "milp", "rl": "rl", "rl-insert": "rl"}
_log = logging.getLogger(__name__)


def variants_of(entries: list[Any], config: dict[str, Any], fleets: set[int]) -> list[Variant]:
    """An entry is a name, "start+method", or a mapping with `method`, options and a `grid` of them."""
    variants = []
    for entry in entries:
        options = dict(entry) if isinstance(entry, dict) else {"method": entry}
        grid = options.pop("grid", {})
        if not isinstance(grid, dict) or not all(isinstance(values, list) for values in grid.values()):
            raise InputError("a method's grid must give each option a list of values")
        for values in itertools.product(*grid.values()):
            variants.append(_variant(options | dict(zip(grid, values, strict=True)), config))
    return _with_checkpoints(variants, config["checkpoint"], fleets)


def _variant(options: dict[str, Any], config: dict[str, Any]) -> Variant:
    name, label, paper = (
        str(options.pop("method", None)),
        options.pop("label", None),
        options.pop("paper", None),
    )
    start, _, method = name.rpartition("+")
    limits = {key: options.pop(key, config[key]) for key in _LIMITS}
    shown = [
        f"{key}={value}" if not isinstance(value, str) else value
        for key, value in options.items()
        if key != "policy"
    ]
    shown += [f"{key}={value}" for key, value in limits.items() if value != config[key]]
    if not any(value is not None for value in limits.values()) and find_method(method).time_limit:
        limits["time_limit"] = DEFAULT_SECONDS
    known = [
        option for stage in filter(None, (start, method)) for option in find_method(stage).option_names()
    ]
    options = {
        key: config[key] for key in _SHARED_OPTIONS if key in known and config[key] not in (None, {})
    } | options
    check_request(method, start or None, options)
    if "policy" in known and "policy" not in options:
        raise InputError("the method policy needs a class: give policy=FILE.py:CLASS")
    name = name.replace("policy", str(options.get("policy")).rpartition(":")[2])
    label = str(label or " ".join([name, *shown]))
    # Tables 3 to 5 list their figures by variant.
    paper = label if paper == "own" else paper or (None if start else _PAPER_FIGURES.get(method))
    return Variant(label, method, options | limits | ({"start": start} if start else {}), paper)


def _policy_of(variant: Variant) -> str | None:
    """The policy that the variant runs, if it runs one."""
    first = variant.options.get("start", variant.method)
    return variant.options.get("policy", first) if "checkpoint" in METHODS[first].option_names() else None


def _with_checkpoints(variants: list[Variant], given: Any, fleets: set[int]) -> list[Variant]:
    """Give each policy the checkpoint that holds it: one of those given, or else the newest, or else none."""
    users = [variant for variant in variants if _policy_of(variant) and "checkpoint" not in variant.options]
    if not users:
        if given:
            _log.warning("the checkpoint is not used, as none of the methods is a policy")
        return variants
    from ...agents.checkpoints import (
        newest_checkpoint,
        read_checkpoint,
        same_policy,
    )  # torch is slow to import
    from ...agents.policies import BUILT_IN, policy_class

    paths = [] if given in (None, "shipped") else given if isinstance(given, list) else [given]
    held = {str(path): read_checkpoint(str(path)).policy for path in paths}
    for path, policy in held.items():
        if not any(same_policy(policy, str(_policy_of(variant))) for variant in users):
            remedy = (
                f"add {policy} to the methods"
                if policy in BUILT_IN
                else "name its class with policy=FILE.py:CLASS"
            )
            raise InputError(f"{path} holds the policy {policy}, which is not being run: {remedy}")
    for variant in users:
        policy = str(_policy_of(variant))
        policy_class(policy)
        found: Path | str | None = next((path for path in held if same_policy(held[path], policy)), None)
        found = found or (newest_checkpoint(policy, fleets) if given is None else None)
        variant.options["checkpoint"] = found and str(Path(found).resolve())
    return variants


def weights_notes(variants: list[Variant]) -> list[str]:
    """Which weights each policy runs with."""
    notes = []
    for variant in filter(_policy_of, variants):
        fallback = "no checkpoint, so untrained" if "policy" in variant.options else "the shipped weights"
        checkpoint = variant.options["checkpoint"]
        notes.append(
            f"{variant.label}: {f'checkpoint {os.path.relpath(checkpoint)}' if checkpoint else fallback}"
        )
    return notes
