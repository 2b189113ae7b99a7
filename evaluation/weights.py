"""Which weights each method of an experiment runs with."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.compiled.jit import late_import
from ..core.errors import InputError
from ..core.helpers.files import file_digest
from ..core.helpers.importing import file_of, name_the_same, own_name
from ..core.instance import Instance
from ..methods.table import METHODS
from ..search.rules import DEFAULT_RUIN, POLICIES, read_rule
from .cells import Variant

SHIPPED = "shipped"
_NOTES = {SHIPPED: "the shipped weights", "untrained": "no checkpoint, so untrained", "none": "no weights"}
_log = logging.getLogger(__name__)


def with_weights(variants: list[Variant], given: list[str], instances: Sequence[Instance]) -> list[Variant]:
    """Each variant once for each of the `given` checkpoints that it takes. With none, it gets its newest."""
    paths = [str(file) for path in given for file in _files_in(path)]
    takers = {path: _takers(path, variants) for path in paths if path != SHIPPED}
    expanded = []
    for variant in variants:
        own: list[str | None] = [path for path in takers if variant in takers[path]]
        if "checkpoint" in variant.options:
            own = [variant.options["checkpoint"]]
        elif not paths:
            own = [_newest(variant, instances)]
        elif not own or SHIPPED in paths:
            own.insert(0, SHIPPED)
        for path in own:
            label = f"{variant.label} {path}" if len(own) > 1 else variant.label
            expanded.append(replace(_with_checkpoint(variant, path), label=label))
    return expanded


def weights_notes(variants: list[Variant]) -> list[str]:
    notes = []
    for variant in variants:
        if variant.weights:
            stages = (_NOTES.get(stage, f"checkpoint {stage}") for stage in variant.weights.split(" + "))
            notes.append(f"{variant.label}: {', then '.join(stages)}")
    return notes


def _agents(module: str) -> Any:
    """Only experiments with policies wait for torch."""
    return late_import(f"dubins_mtsp.agents.{module}")


def _learned_stages(variant: Variant) -> list[str]:
    """The methods of the variant that have weights. The first takes its checkpoint."""
    stages = (variant.options.get("start"), variant.method)
    return [name for name in stages if name in METHODS and "checkpoint" in METHODS[name].option_names()]


def _policy_of(variant: Variant) -> str:
    """The policy whose checkpoint the variant takes, or "". `search` keeps its own unless it is given one."""
    stages = _learned_stages(variant)
    return str(variant.options.get("policy", stages[0])) if stages and stages[0] != "search" else ""


def _files_in(path: str) -> list[Path]:
    """A folder stands for its run, or for all the runs of a --multirun."""
    if path == SHIPPED or not Path(path).is_dir():
        return [Path(path)]
    if found := [*Path(path).glob("best.ckpt"), *sorted(Path(path).glob("[0-9]*/best.ckpt"))]:
        return found
    raise InputError(f"the folder {path} has no best.ckpt: give a .ckpt file")


def _takers(path: str, variants: list[Variant]) -> list[Variant]:
    """The variants that run the policy which the checkpoint holds."""
    free = [variant for variant in variants if "checkpoint" not in variant.options]
    policies = [variant for variant in free if _policy_of(variant)]
    with suppress(InputError):
        ruin = read_rule(Path(path)).name
        searches = [one for one in free if _learned_stages(one) == ["search"]]
        takers = [one for one in policies if _policy_of(one) == POLICIES[ruin]]
        takers = takers or [one for one in searches if one.options.get("ruin", DEFAULT_RUIN) == ruin]
        if takers:
            return takers
    saved, names = _agents("runs.checkpoints").read_checkpoint(path), _agents("policies.interface")
    takers = [one for one in policies if name_the_same(saved.policy, _policy_of(one))]
    file = file_of(saved.policy)
    if not takers and not (file and file.exists()):  # its file may have moved
        title = own_name(saved.policy)
        takers = [one for one in policies if own_name(_policy_of(one)) == title]
    if len(set(map(_policy_of, takers))) != 1:
        remedy = "add it to the methods" if saved.policy in names.BUILT_IN else "give it as policy="
        raise InputError(f"{path} holds the policy {saved.policy}, which is not being run: {remedy}")
    misfits = [saved.misfit(_policy_of(one), one.options.get("policy_args", {})) for one in takers]
    if all(misfits):
        raise InputError(f"{path} {misfits[0]}: leave out that argument, or the checkpoint")
    return [variant for variant, misfit in zip(takers, misfits, strict=True) if not misfit]


def _newest(variant: Variant, instances: Sequence[Instance]) -> str | None:
    """Return the newest checkpoint that fits the arguments, the environment and the instances."""
    if not (policy := _policy_of(variant)):
        return None
    names = _agents("policies.interface")
    sizes = {(("targets", one.target_count), ("vehicles", one.vehicles)) for one in instances}
    wanted = [{key: size for key, size in own if key in names.sizes_wanted(policy)} for own in sizes]
    wanted.append(variant.options.get("policy_args", {}))
    for path in _agents("runs.folder").best_checkpoints():
        try:
            saved = _agents("runs.checkpoints").read_checkpoint(path)
        except InputError as error:
            _log.warning("%s, so it is passed over", error)
            continue
        if name_the_same(saved.policy, policy):
            misfit = next(filter(None, (saved.misfit(policy, arguments) for arguments in wanted)), None)
            if not saved.was_trained_in(variant.options.get("env")):
                misfit = f"was trained with env={saved.environment or 'null'}"
            if misfit is None:
                return str(path)
            _log.warning("%s is passed over, as it %s", path, misfit)
        elif own_name(saved.policy) == own_name(policy):
            _log.warning("%s is passed over, as it holds %s, not %s", path, saved.policy, policy)
    return None


def _with_checkpoint(variant: Variant, path: str | None) -> Variant:
    stages = _learned_stages(variant)
    if not stages:
        return variant
    checkpoint, digest, weights = None, None, SHIPPED
    if path not in (None, SHIPPED):
        checkpoint = str(Path(str(path)).resolve())
        if (digest := file_digest(checkpoint)) is None:
            raise InputError(f"the checkpoint {path} does not exist, or is not a file")
        weights = f"{path} #{digest[:8]}"
    elif stages[0] == "policy":
        chosen = _agents("policies.interface").policy_class(_policy_of(variant))
        weights = "untrained" if hasattr(chosen, "state_dict") else "none"
    weights = " + ".join([weights, *[SHIPPED] * len(stages[1:])])
    options = variant.options | {"checkpoint": checkpoint}
    return replace(variant, options=options, weights=weights, digest=digest)
