"""Which weights each method of an experiment runs with.

`agents` is imported within functions, so that only experiments with weights wait for torch.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.helpers.files import file_digest
from ..core.helpers.importing import bare_name, file_of, name_the_same
from ..core.instance import Instance
from ..methods.table import METHODS
from ..search.rules import DEFAULT_RUIN, POLICIES, read_rule
from .cells import Variant
from .sweeps import named_by_settings

if TYPE_CHECKING:
    from ..agents.runs.checkpoints import Checkpoint

SHIPPED = "shipped"
_NOTES = {SHIPPED: "the shipped weights", "untrained": "no checkpoint, so untrained", "none": "no weights"}
_MOST_SHIPPED_NOTES = 8
_log = logging.getLogger(__name__)


def with_weights(variants: list[Variant], given: list[str], instances: Sequence[Instance]) -> list[Variant]:
    """Repeat each variant for each `given` checkpoint that it takes. With none, it gets its newest."""
    paths: list[str] = []
    swept: set[str] = set()
    for name in given:
        files = _files_in(name)
        paths += map(str, files)
        is_sweep = files[0].parent.parent == Path(name)
        if is_sweep:
            swept.update(map(str, files))
    variants_by_path = {path: _variants_for(path, variants) for path in paths if path != SHIPPED}

    expanded = []
    for variant in variants:
        taken: list[str | None]
        if "checkpoint" in variant.options:
            taken = [variant.options["checkpoint"]]
        elif not paths:
            taken = [_newest(variant, instances)]
        else:
            taken = [path for path in variants_by_path if variant in variants_by_path[path]]
            if not taken or SHIPPED in paths:
                taken.insert(0, SHIPPED)
        expanded += _for_each_checkpoint(variant, taken, swept)
    return expanded


def _for_each_checkpoint(variant: Variant, paths: list[str | None], swept: set[str]) -> list[Variant]:
    """Return the variant with each of these checkpoints. The `swept` ones are named by their settings."""
    alone = []
    of_sweep = []
    configs = []
    for path in paths:
        label = f"{variant.label} {path}" if len(paths) > 1 else variant.label
        with_checkpoint = replace(_with_checkpoint(variant, path), label=label)
        if path in swept:
            from ..agents.runs.checkpoints import read_checkpoint

            of_sweep.append(with_checkpoint)
            configs.append(read_checkpoint(path).config)
        else:
            alone.append(with_checkpoint)
    return alone + named_by_settings(variant.label, of_sweep, configs)


def weights_notes(variants: list[Variant], with_shipped: bool = True) -> list[str]:
    """Say which weights each method runs with. A sweep's runs are many, so they get no line each."""
    shipped = {variant.label for variant in variants if _has_shipped_weights(variant)}
    is_summarised = len(shipped) > _MOST_SHIPPED_NOTES
    notes = []
    for variant in variants:
        if not variant.weights or variant.sweep_point:
            continue
        if variant.label in shipped and (is_summarised or not with_shipped):
            continue
        stages = variant.weights.split(" + ")
        described = [_NOTES.get(stage, f"checkpoint {stage}") for stage in stages]
        notes.append(f"{variant.label}: {', then '.join(described)}")
    if is_summarised and with_shipped:
        notes.append(f"{len(shipped)} rows have the shipped weights, and the tables say which.")
    return list(dict.fromkeys(notes))


def _has_shipped_weights(variant: Variant) -> bool:
    return set(variant.weights.split(" + ")) == {SHIPPED}


def _learned_stages(variant: Variant) -> list[str]:
    """Return the methods of the variant that have weights. The first takes its checkpoint."""
    stages = (variant.options.get("start"), variant.method)
    return [name for name in stages if name in METHODS and "checkpoint" in METHODS[name].option_names()]


def _policy_of(variant: Variant) -> str:
    """Return the policy whose checkpoint the variant takes, or "". `search` takes one only if it is named."""
    stages = _learned_stages(variant)
    if not stages or stages[0] == "search":
        return ""
    return str(variant.options.get("policy", stages[0]))


def _files_in(name: str) -> list[Path]:
    """Return the checkpoints that a name stands for. A folder stands for its run, or for those of a sweep."""
    path = Path(name)
    if name == SHIPPED or not path.is_dir():
        return [path]
    from ..agents.runs.folder import checkpoints_of_sweep

    found = [*path.glob("best.ckpt"), *checkpoints_of_sweep(path)]
    if not found:
        raise InputError(f"the folder {name} has no best.ckpt: give a .ckpt file")
    return found


def _variants_for(path: str, variants: list[Variant]) -> list[Variant]:
    """Return the variants that run the policy which the checkpoint holds."""
    without_own = [variant for variant in variants if "checkpoint" not in variant.options]
    return _variants_for_rule(path, without_own) or _variants_for_network(path, without_own)


def _variants_for_rule(path: str, variants: list[Variant]) -> list[Variant]:
    """Return the variants for a checkpoint of one of the search's rules, and none for any other file."""
    try:
        ruin = read_rule(Path(path)).name
    except InputError:
        return []
    policies = [variant for variant in variants if _policy_of(variant) == POLICIES[ruin]]
    if policies:
        return policies
    searches = [variant for variant in variants if _learned_stages(variant) == ["search"]]
    return [search for search in searches if search.options.get("ruin", DEFAULT_RUIN) == ruin]


def _variants_for_network(path: str, variants: list[Variant]) -> list[Variant]:
    """Return the variants that have the checkpoint's class and arguments. Raise if there are none."""
    from ..agents.policies.interface import BUILT_IN
    from ..agents.runs.checkpoints import read_checkpoint

    saved = read_checkpoint(path)
    of_class = _variants_of_class(saved.policy, variants)
    policies = {_policy_of(variant) for variant in of_class}
    if len(policies) != 1:
        remedy = "add it to the methods" if saved.policy in BUILT_IN else "give it as policy="
        raise InputError(f"{path} holds the policy {saved.policy}, which is not being run: {remedy}")

    fitting = []
    misfits = []
    for variant in of_class:
        misfit = saved.misfit(_policy_of(variant), variant.options.get("policy_args", {}))
        if misfit:
            misfits.append(misfit)
        else:
            fitting.append(variant)
    if not fitting:
        raise InputError(f"{path} {misfits[0]}: leave out that argument, or the checkpoint")
    return fitting


def _variants_of_class(policy: str, variants: list[Variant]) -> list[Variant]:
    """Return the variants that run this policy. If its file has moved, a class of its name will do."""
    with_policy = [variant for variant in variants if _policy_of(variant)]
    same = [variant for variant in with_policy if name_the_same(policy, _policy_of(variant))]
    file = file_of(policy)
    if same or (file and file.exists()):
        return same
    return [variant for variant in with_policy if bare_name(_policy_of(variant)) == bare_name(policy)]


def _newest(variant: Variant, instances: Sequence[Instance]) -> str | None:
    """Return the newest checkpoint that fits the arguments, the environment and the instances."""
    policy = _policy_of(variant)
    if not policy:
        return None
    from ..agents.runs.checkpoints import read_checkpoint
    from ..agents.runs.folder import best_checkpoints

    wanted = _size_arguments(policy, instances)
    wanted.append(variant.options.get("policy_args", {}))
    for path in best_checkpoints():
        try:
            saved = read_checkpoint(path)
        except InputError as error:
            _log.warning("%s, so it is passed over", error)
            continue
        if name_the_same(saved.policy, policy):
            misfit = _misfit(saved, variant, wanted)
            if misfit is None:
                return str(path)
            _log.warning("%s is passed over, as it %s", path, misfit)
        elif bare_name(saved.policy) == bare_name(policy):
            _log.warning("%s is passed over, as it holds %s, not %s", path, saved.policy, policy)
    return None


def _size_arguments(policy: str, instances: Sequence[Instance]) -> list[dict[str, Any]]:
    """Return the arguments that the policy's constructor needs for each size of instance."""
    from ..agents.policies.interface import sizes_wanted

    tied_to = sizes_wanted(policy)
    arguments = []
    for targets, vehicles in {(instance.target_count, instance.vehicles) for instance in instances}:
        sizes = {"targets": targets, "vehicles": vehicles}
        arguments.append({name: sizes[name] for name in tied_to})
    return arguments


def _misfit(saved: "Checkpoint", variant: Variant, wanted: list[dict[str, Any]]) -> str | None:
    """Say how the checkpoint differs from the variant's environment or from any `wanted` arguments."""
    if not saved.was_trained_in(variant.options.get("env")):
        return f"was trained with env={saved.environment or 'null'}"
    for arguments in wanted:
        misfit = saved.misfit(_policy_of(variant), arguments)
        if misfit:
            return misfit
    return None


def _with_checkpoint(variant: Variant, path: str | None) -> Variant:
    """Give the checkpoint to the variant's first learned stage. Any later one has the shipped weights."""
    stages = _learned_stages(variant)
    if not stages:
        return variant

    checkpoint = None
    digest = None
    if path not in (None, SHIPPED):
        checkpoint = str(Path(str(path)).resolve())
        digest = file_digest(checkpoint)
        if digest is None:
            raise InputError(f"the checkpoint {path} does not exist, or is not a file")
        first_weights = f"{path} #{digest[:8]}"
    elif stages[0] == "policy":
        from ..agents.policies.interface import policy_class

        is_network = hasattr(policy_class(_policy_of(variant)), "state_dict")
        first_weights = "untrained" if is_network else "none"
    else:
        first_weights = SHIPPED

    later_weights = [SHIPPED for _ in stages[1:]]
    weights = " + ".join([first_weights, *later_weights])
    options = variant.options | {"checkpoint": checkpoint}
    return replace(variant, options=options, weights=weights, digest=digest)
