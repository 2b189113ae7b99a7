"""Which weights each policy of an experiment runs with."""

import logging
import os
from pathlib import Path

from ...core.errors import InputError
from ...search.rules import DEFAULT_RUIN, POLICIES, read_rule
from ..methods import METHODS
from .cells import Variant

_log = logging.getLogger(__name__)


def _policy_of(variant: Variant) -> str:
    """The policy whose newest checkpoint the variant runs, or "". `search` keeps the shipped weights."""
    for name in (variant.options.get("start"), variant.method):
        if name and "checkpoint" in METHODS[name].option_names():
            return "" if name == "search" else variant.options.get("policy", name)
    return ""


def _given_to_search(variants: list[Variant], path: str) -> bool:
    """Hand a checkpoint of a rule to each `search` that it fits, unless `rl-ruin` is there to take it."""
    try:
        rule = read_rule(Path(path))
    except InputError:
        return False
    if POLICIES[rule.name] in map(_policy_of, variants):
        return False
    takers = [
        one
        for one in variants
        if one.method == "search"
        and not _policy_of(one)
        and "checkpoint" not in one.options
        and one.options.get("ruin", DEFAULT_RUIN) == rule.name
    ]
    for variant in takers:
        variant.options["checkpoint"] = str(Path(path).resolve())
    return bool(takers)


def assign_checkpoints(variants: list[Variant], given: str | list[str] | None, fleets: set[int]) -> None:
    """Give each policy its checkpoint from those `given`. With none given, it gets its newest."""
    users = [variant for variant in variants if _policy_of(variant) and "checkpoint" not in variant.options]
    paths = given if isinstance(given, list) else [] if given in (None, "shipped") else [given]
    paths = [path for path in paths if not _given_to_search(variants, str(path))]
    if not users:
        if paths:
            _log.warning("the checkpoint is not used, as none of the methods is a policy")
        return
    from ...agents import checkpoints  # torch is slow to import
    from ...agents.policies import interface

    held = {Path(str(path)): checkpoints.read_checkpoint(str(path)).policy for path in paths}
    for path, policy in held.items():
        if not any(checkpoints.same_policy(policy, _policy_of(variant)) for variant in users):
            remedy = "add it to the methods" if policy in interface.BUILT_IN else "give policy=FILE.py:CLASS"
            raise InputError(f"{path} holds the policy {policy}, which is not being run: {remedy}")
    for variant in users:
        policy = _policy_of(variant)
        interface.policy_class(policy)  # a missing class is reported before anything runs
        if given is None:
            found = checkpoints.newest_checkpoint(policy, fleets)
        else:
            found = next((path for path in held if checkpoints.same_policy(held[path], policy)), None)
        variant.options["checkpoint"] = found and str(found.resolve())


def weights_notes(variants: list[Variant]) -> list[str]:
    notes = []
    for variant in (one for one in variants if _policy_of(one) or one.options.get("checkpoint")):
        if checkpoint := variant.options["checkpoint"]:
            weights = f"checkpoint {os.path.relpath(checkpoint)}"
        else:
            weights = "no checkpoint, so untrained" if "policy" in variant.options else "the shipped weights"
        notes.append(f"{variant.label}: {weights}")
    return notes
