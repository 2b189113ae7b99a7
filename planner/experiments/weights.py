"""Which weights each policy of an experiment runs with."""

import logging
import os
from pathlib import Path

from ...core.errors import InputError
from ..methods import METHODS
from .cells import Variant

_log = logging.getLogger(__name__)


def _policy_of(variant: Variant) -> str:
    """The policy that the variant runs, or "" if it runs none."""
    first = variant.options.get("start", variant.method)
    return variant.options.get("policy", first) if "checkpoint" in METHODS[first].option_names() else ""


def assign_checkpoints(variants: list[Variant], given: str | list[str] | None, fleets: set[int]) -> None:
    """Give each policy its checkpoint from those `given`. With none given, it gets its newest."""
    users = [variant for variant in variants if _policy_of(variant) and "checkpoint" not in variant.options]
    paths = given if isinstance(given, list) else [] if given in (None, "shipped") else [given]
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
    for variant in filter(_policy_of, variants):
        if checkpoint := variant.options["checkpoint"]:
            weights = f"checkpoint {os.path.relpath(checkpoint)}"
        else:
            weights = "no checkpoint, so untrained" if "policy" in variant.options else "the shipped weights"
        notes.append(f"{variant.label}: {weights}")
    return notes
