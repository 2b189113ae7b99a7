"""Which run a train command continues, and with what settings."""

from pathlib import Path
from typing import Any

from ..agents.policies.interface import BUILT_IN
from ..agents.runs.checkpoints import Checkpoint, read_checkpoint
from ..agents.runs.folder import RunFolder
from ..agents.runs.launch import is_requeued
from ..core.errors import InputError

Resume = tuple[Checkpoint, Path]
_RESTORED = ("seed", "logger", "accelerator", "devices", "nodes", "data")


def resumed(config: dict[str, Any], given: set[str], checkpoint: Checkpoint, path: Path) -> dict[str, Any]:
    """Return the checkpoint's settings, under whatever the command line sets."""
    saved = checkpoint.config
    if not {"config", "hparams", "seed", "steps"} <= saved.keys():
        raise InputError(f"{path} does not hold the settings of its run, so it cannot be resumed")
    if "policy" not in given:
        if checkpoint.policy not in BUILT_IN:
            raise InputError(f"to resume {path}, name its class again with policy=FILE.py:CLASS")
        config["policy"] = checkpoint.policy
    for key in ("learner", "generator", "env"):  # a checkpoint never causes an import
        if saved.get(key) and key not in given:
            raise InputError(f"to resume {path}, name its {key} again: it was {key}={saved[key]}")
    if config["env"] and checkpoint.was_trained_in(config["env"]):
        config["env_args"] = checkpoint.environment_arguments | config["env_args"]
    is_set = any(key == "hparams" or key.startswith("hparams.policy_args") for key in given)
    arguments = (config["hparams"]["policy_args"] if is_set else {}) | config["policy_args"]
    if misfit := checkpoint.misfit(config["policy"], arguments):
        raise InputError(f"policy_args cannot change when a run is resumed: {path} {misfit}")
    for group in {"config", "hparams"} - given:
        changed = {key: value for key, value in config[group].items() if f"{group}.{key}" in given}
        config[group] = saved[group] | changed
    config |= {key: saved[key] for key in _RESTORED if key in saved and key not in given}
    if not {"steps", "minutes", "hparams.steps"} & given:
        config["steps"], config["minutes"] = saved["steps"], saved.get("minutes")
    return config | {"out": config["out"] or path.parent, "policy_args": checkpoint.policy_args}


def requeued_from(folder: RunFolder, job: str | None) -> Resume | None:
    """Return where this very command stopped, if Slurm has started its job again."""
    if job and is_requeued() and folder.last.exists():
        checkpoint = read_checkpoint(folder.last)
        if checkpoint.config.get("job") == job:
            return checkpoint, folder.last
    return None
