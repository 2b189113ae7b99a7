"""A `Learner` from a checkpoint, with nothing unpickled or imported that the caller has not named."""

import logging
from pathlib import Path
from typing import Any

from torch import nn

from ...core.errors import InputError
from ...envs.generator import GENERATOR_SETTINGS, InstanceGenerator
from ..policies.interface import uncompiled
from ..runs.checkpoints import (
    LIGHTNING_KEY,
    POLICY_PREFIX,
    Checkpoint,
    checkpoint_of,
    read_content,
    trained_policy,
    without_policy,
)

_log = logging.getLogger(__name__)


def load_learner(learner_class: Any, path: str | Path, given: dict[str, Any], strict: bool) -> Any:
    """Build a learner from a checkpoint. `given` are arguments that replace the saved ones."""
    content = read_content(path)
    if "state_dict" in content and LIGHTNING_KEY not in content:
        return _load_bare(learner_class, content, given, strict)

    saved = checkpoint_of(content, path)
    if saved.environment is not None and "env" not in given:
        raise InputError(f"{path} was trained in {saved.environment}: name that again with env=")

    arguments = _saved_arguments(saved, content)
    generator_settings = arguments.pop("generator", None)
    arguments.pop("env", None)
    if not saved.was_trained_in(given.get("env")):
        arguments.pop("env_args", None)

    policy = _policy(saved, path, given.pop("policy", None), given.get("policy_args"))
    data = given.pop("data", None)
    if data is None and generator_settings is not None:
        data = InstanceGenerator(**generator_settings)
    elif data is None:
        _log.warning("%s does not hold the data that it was trained on: give data= or a loader", path)

    learner = learner_class(policy, data, **arguments | given)
    if LIGHTNING_KEY in content:
        learner.on_load_checkpoint(content)
    state = content.get("state_dict") or saved.optimizer.get("learner", {})
    _load_other_weights(learner, state, strict)
    return learner


def _load_bare(learner_class: Any, content: dict[str, Any], given: dict[str, Any], strict: bool) -> Any:
    """Load a file that has only Lightning's own fields, which do not say what the policy is."""
    if not isinstance(given.get("policy"), nn.Module):
        raise InputError("the checkpoint does not name its policy: give a module for its weights as policy=")
    learner = learner_class(**content.get("hyper_parameters", {}) | given)
    learner.on_load_checkpoint(content)
    learner.load_state_dict(content["state_dict"], strict=strict)
    return learner


def _saved_arguments(saved: Checkpoint, content: dict[str, Any]) -> dict[str, Any]:
    """Return the learner's arguments, which Lightning's files and those of `train` keep in other places."""
    config = saved.config
    if LIGHTNING_KEY in content:
        return config["learner_args"] | content.get("hyper_parameters", {})

    arguments = dict(config.get("hparams", {}))
    arguments["seed"] = config.get("seed", 0)
    arguments["env_args"] = saved.environment_arguments
    has_users_data = config.get("data") or config.get("generator")
    if not has_users_data:
        problem = config.get("config", {})
        arguments["generator"] = {key: problem[key] for key in GENERATOR_SETTINGS if key in problem}
    return arguments


def _policy(saved: Checkpoint, path: str | Path, policy: Any, arguments: dict[str, Any] | None) -> Any:
    """Return the policy with the saved weights.

    `policy` is a module that gets them, its class as "FILE.py:CLASS", or None if it is built in.
    """
    if not isinstance(policy, nn.Module):
        loaded: Any = trained_policy(saved, Path(path), policy, arguments)
        return loaded.train()
    try:
        uncompiled(policy).load_state_dict(saved.weights)
    except RuntimeError:
        raise InputError(f"the weights of {path} do not fit this {type(policy).__name__}") from None
    return policy


def _load_other_weights(learner: nn.Module, state: dict[str, Any], strict: bool) -> None:
    """Load the weights that a subclass may have beside the policy's."""
    missing, unexpected = learner.load_state_dict(without_policy(state), strict=False)
    differing = [key for key in (*missing, *unexpected) if not key.startswith(POLICY_PREFIX)]
    if strict and differing:
        raise InputError(
            f"the checkpoint and the learner differ in {differing[0]}: load it with its own class"
        )
