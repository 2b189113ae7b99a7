"""Which weights each method of an experiment runs with."""

import logging
from collections.abc import Sequence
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
from .sweeps import checkpoints_of_sweep, named_by_settings

SHIPPED = "shipped"
_NOTES = {SHIPPED: "the shipped weights", "untrained": "no checkpoint, so untrained", "none": "no weights"}
_log = logging.getLogger(__name__)


def with_weights(variants: list[Variant], given: list[str], instances: Sequence[Instance]) -> list[Variant]:
    """Repeat each variant for each `given` checkpoint that it takes. With none, it gets its newest."""
    paths: list[str] = []
    swept: set[str] = set()
    for name in given:
        files = _files_in(name)
        paths += map(str, files)
        if files[0].parent.parent == Path(name):
            swept.update(map(str, files))
    takers = {path: _takers(path, variants) for path in paths if path != SHIPPED}
    expanded = []
    for variant in variants:
        taken: list[str | None] = [path for path in takers if variant in takers[path]]
        if "checkpoint" in variant.options:
            taken = [variant.options["checkpoint"]]
        elif not paths:
            taken = [_newest(variant, instances)]
        elif not taken or SHIPPED in paths:
            taken.insert(0, SHIPPED)
        expanded += _for_each_checkpoint(variant, taken, swept)
    return expanded


def _for_each_checkpoint(variant: Variant, paths: list[str | None], swept: set[str]) -> list[Variant]:
    alone = []
    of_sweep = []
    configs = []
    for path in paths:
        label = f"{variant.label} {path}" if len(paths) > 1 else variant.label
        with_checkpoint = replace(_with_checkpoint(variant, path), label=label)
        if path in swept:
            of_sweep.append(with_checkpoint)
            configs.append(_agents("runs.checkpoints").read_checkpoint(path).config)
        else:
            alone.append(with_checkpoint)
    return alone + named_by_settings(variant.label, of_sweep, configs)


def weights_notes(variants: list[Variant], with_shipped: bool = True) -> list[str]:
    """Say which weights each method runs with. A sweep's runs are many, so they get no line each."""
    notes = []
    for variant in variants:
        stages = variant.weights.split(" + ")
        if not variant.weights or variant.sweep_point or (set(stages) == {SHIPPED} and not with_shipped):
            continue
        described = [_NOTES.get(stage, f"checkpoint {stage}") for stage in stages]
        notes.append(f"{variant.label}: {', then '.join(described)}")
    return list(dict.fromkeys(notes))


def _agents(module: str) -> Any:
    """Only experiments with policies wait for torch."""
    return late_import(f"dubins_mtsp.agents.{module}")


def _learned_stages(variant: Variant) -> list[str]:
    """Return the methods of the variant that have weights. The first takes its checkpoint."""
    stages = (variant.options.get("start"), variant.method)
    return [name for name in stages if name in METHODS and "checkpoint" in METHODS[name].option_names()]


def _policy_of(variant: Variant) -> str:
    """Return the policy whose checkpoint the variant takes, or "". `search` takes one only if it is named."""
    stages = _learned_stages(variant)
    return str(variant.options.get("policy", stages[0])) if stages and stages[0] != "search" else ""


def _files_in(name: str) -> list[Path]:
    """A folder stands for its run, or for all the runs of a sweep."""
    path = Path(name)
    if name == SHIPPED or not path.is_dir():
        return [path]
    found = [*path.glob("best.ckpt"), *checkpoints_of_sweep(path)]
    if not found:
        raise InputError(f"the folder {name} has no best.ckpt: give a .ckpt file")
    return found


def _takers(path: str, variants: list[Variant]) -> list[Variant]:
    """Return the variants that run the policy which the checkpoint holds."""
    free = [variant for variant in variants if "checkpoint" not in variant.options]
    return _takers_of_rule(path, free) or _takers_of_network(path, free)


def _takers_of_rule(path: str, variants: list[Variant]) -> list[Variant]:
    try:
        ruin = read_rule(Path(path)).name
    except InputError:
        return []
    policies = [variant for variant in variants if _policy_of(variant) == POLICIES[ruin]]
    searches = [variant for variant in variants if _learned_stages(variant) == ["search"]]
    return policies or [search for search in searches if search.options.get("ruin", DEFAULT_RUIN) == ruin]


def _takers_of_network(path: str, variants: list[Variant]) -> list[Variant]:
    saved = _agents("runs.checkpoints").read_checkpoint(path)
    policies = [variant for variant in variants if _policy_of(variant)]
    takers = [variant for variant in policies if name_the_same(saved.policy, _policy_of(variant))]
    file = file_of(saved.policy)
    if not takers and not (file and file.exists()):  # its file may have moved
        takers = [variant for variant in policies if own_name(_policy_of(variant)) == own_name(saved.policy)]
    if len(set(map(_policy_of, takers))) != 1:
        is_built_in = saved.policy in _agents("policies.interface").BUILT_IN
        remedy = "add it to the methods" if is_built_in else "give it as policy="
        raise InputError(f"{path} holds the policy {saved.policy}, which is not being run: {remedy}")
    misfits = [saved.misfit(_policy_of(taker), taker.options.get("policy_args", {})) for taker in takers]
    if all(misfits):
        raise InputError(f"{path} {misfits[0]}: leave out that argument, or the checkpoint")
    return [taker for taker, misfit in zip(takers, misfits, strict=True) if not misfit]


def _newest(variant: Variant, instances: Sequence[Instance]) -> str | None:
    """Return the newest checkpoint that fits the arguments, the environment and the instances."""
    policy = _policy_of(variant)
    if not policy:
        return None
    tied_to = _agents("policies.interface").sizes_wanted(policy)
    wanted = []
    for targets, vehicles in {(instance.target_count, instance.vehicles) for instance in instances}:
        sizes = {"targets": targets, "vehicles": vehicles}
        wanted.append({name: sizes[name] for name in tied_to})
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
    checkpoint = digest = None
    weights = SHIPPED
    if path not in (None, SHIPPED):
        checkpoint = str(Path(str(path)).resolve())
        digest = file_digest(checkpoint)
        if digest is None:
            raise InputError(f"the checkpoint {path} does not exist, or is not a file")
        weights = f"{path} #{digest[:8]}"
    elif stages[0] == "policy":
        chosen = _agents("policies.interface").policy_class(_policy_of(variant))
        weights = "untrained" if hasattr(chosen, "state_dict") else "none"
    weights = " + ".join([weights, *[SHIPPED] * len(stages[1:])])
    options = variant.options | {"checkpoint": checkpoint}
    return replace(variant, options=options, weights=weights, digest=digest)
