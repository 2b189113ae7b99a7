"""Which run a train command continues or takes its first weights from, and with what settings."""

import logging
from pathlib import Path
from typing import Any

from ..agents.kinds import kind_of
from ..agents.learners.hyperparameters import hyperparameters_from
from ..agents.policies.interface import BUILT_IN, policy_class
from ..agents.runs.checkpoints import Checkpoint, Resume, read_checkpoint, shipped_checkpoint
from ..agents.runs.folder import RunFolder
from ..agents.runs.launch import is_requeued
from ..core.errors import InputError
from ..core.helpers.files import file_digest

_RESTORED = ("seed", "logger", "accelerator", "devices", "nodes")
_OF_A_LAST_STAGE = ("only", "learning_rate", "halving_steps")
_log = logging.getLogger(__name__)


def resumed(config: dict[str, Any], given: set[str], checkpoint: Checkpoint, path: Path) -> dict[str, Any]:
    """Return the checkpoint's settings, under whatever the command line sets. `given` are its keys."""
    saved = checkpoint.config
    if not {"config", "hparams", "seed", "steps"} <= saved.keys():
        raise InputError(f"{path} does not hold the settings of a run of train: give it as init=")

    if "policy" not in given:
        config["policy"] = _built_in_policy(checkpoint, f"to resume {path}")
    _check_code_is_named(given, saved, path)
    if config["env"] and checkpoint.was_trained_in(config["env"]):
        config["env_args"] = checkpoint.environment_arguments | config["env_args"]
    _check_policy_args(config, given, checkpoint, path)

    is_shipped = _is_shipped(checkpoint, path)
    if is_shipped and "hparams" not in given and "hparams.only" not in given:
        saved = saved | {"hparams": _for_the_whole_policy(checkpoint)}
    _restore_settings(config, given, saved)

    is_in_the_package = is_shipped and path.resolve() == shipped_checkpoint(checkpoint.policy).resolve()
    if not config["out"] and not is_in_the_package:
        config["out"] = path.parent
    return config | {"policy_args": checkpoint.policy_args}


def _restore_settings(config: dict[str, Any], given: set[str], saved: dict[str, Any]) -> None:
    """Put the saved values into the config, wherever the command line does not set others."""
    for group in ("config", "hparams"):
        if group not in given:
            changed = {key: value for key, value in config[group].items() if f"{group}.{key}" in given}
            config[group] = saved[group] | changed

    for key in _RESTORED:
        if key in saved and key not in given:
            config[key] = saved[key]
    if "data" not in given and not config["generator"]:
        config["data"] = saved.get("data")
    if given.isdisjoint({"steps", "minutes", "hparams.steps"}):
        config["steps"] = saved["steps"]
        config["minutes"] = saved.get("minutes")


def _built_in_policy(checkpoint: Checkpoint, purpose: str) -> str:
    if checkpoint.policy not in BUILT_IN:
        raise InputError(f"{purpose}, name its class again with policy=FILE.py:CLASS")
    return checkpoint.policy


def _check_code_is_named(given: set[str], saved: dict[str, Any], path: Path) -> None:
    """Raise unless the command names the run's own code again, since a checkpoint never causes an import."""
    for key in ("learner", "generator", "env"):
        is_replaced = key == "generator" and "data" in given
        if saved.get(key) and key not in given and not is_replaced:
            raise InputError(f"to resume {path}, name its {key} again: it was {key}={saved[key]}")


def _check_policy_args(config: dict[str, Any], given: set[str], checkpoint: Checkpoint, path: Path) -> None:
    arguments = config["policy_args"]
    if any(key == "hparams" or key.startswith("hparams.policy_args") for key in given):
        arguments = config["hparams"]["policy_args"] | arguments
    misfit = checkpoint.misfit(config["policy"], arguments)
    if misfit:
        raise InputError(f"policy_args cannot change when a run is resumed: {path} {misfit}")


def _is_shipped(checkpoint: Checkpoint, path: Path) -> bool:
    """Tell whether the file is one of the shipped checkpoints, or a copy of one."""
    if checkpoint.policy not in BUILT_IN:
        return False
    return file_digest(path) == file_digest(shipped_checkpoint(checkpoint.policy))


def _for_the_whole_policy(checkpoint: Checkpoint) -> dict[str, Any]:
    """Return shipped weights' hyperparameters, changed so that all of the weights learn.

    The last stage of some trained one part alone, at a rate that would wreck the rest.
    """
    hparams = checkpoint.config["hparams"]
    if not hparams.get("only"):
        return hparams
    _log.warning(
        "these weights last trained %s alone: now all of them learn, at the usual rate. "
        "To fine-tune in a new run, give init=shipped",
        hparams["only"],
    )
    kind = kind_of(policy_class(checkpoint.policy), environment=None)
    usual = hyperparameters_from(kind.hparams, changes={})
    return hparams | {key: getattr(usual, key) for key in _OF_A_LAST_STAGE}


def init_path(config: dict[str, Any]) -> Path | None:
    """Return the checkpoint that `init=` means. A run's folder stands for its best.ckpt."""
    if config["init"] is None:
        return None
    if config["init"] == "shipped":
        if config["policy"] not in BUILT_IN:
            raise InputError(f"init=shipped is for the built-in policies, and not for {config['policy']}")
        return shipped_checkpoint(config["policy"])
    path = Path(str(config["init"]))
    return RunFolder(path).best if path.is_dir() else path


def policy_of_init(config: dict[str, Any]) -> str:
    """Return the built-in policy whose weights `init=` names."""
    path = init_path(config)
    assert path is not None
    return _built_in_policy(read_checkpoint(path), f"to begin from {path}")


def requeued_from(folder: RunFolder, job: str | None) -> Resume | None:
    """Return where this very command stopped, if Slurm has started its job again."""
    if job and is_requeued() and folder.last.exists():
        checkpoint = read_checkpoint(folder.last)
        if checkpoint.config.get("job") == job:
            return Resume(checkpoint, folder.last)
    return None
