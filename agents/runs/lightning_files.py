"""What a `Learner` adds to Lightning's checkpoints, so that they open wherever those of `train` do."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from ...core.helpers.importing import name_of
from ...search.rules import TENSOR_MARK
from ..kinds import search_rule
from ..policies.interface import built_in_name, uncompiled
from .checkpoints import FORMAT, VERSION, source_digest

_VARIADIC = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD


def checkpoint_fields(
    policy: Any, known: dict[str, Any], step: int, config: dict[str, Any]
) -> dict[str, Any]:
    """Return all but the weights, which Lightning holds. `known` are possible arguments of the policy."""
    policy = uncompiled(policy)
    name = built_in_name(type(policy))
    if name:
        known = known | getattr(policy, "arguments", {})
    else:
        name = name_of(type(policy))

    parameters = inspect.signature(type(policy)).parameters.values()
    argument_names = [parameter.name for parameter in parameters if parameter.kind not in _VARIADIC]
    policy_args = {key: known[key] for key in argument_names if key in known}
    saved_config = plain(config)
    saved_config["unknown_arguments"] = [key for key in argument_names if key not in known]
    saved_config["policy_digest"] = source_digest(name)

    fields = {
        "format": FORMAT,
        "version": VERSION,
        "policy": name,
        "policy_args": plain(policy_args),
        "step": step,
        "best": math.inf,
        "optimizer": {},
        "config": saved_config,
    }
    rule = search_rule(policy)
    if rule:
        marked_json = bytearray(TENSOR_MARK + rule.as_json().encode())
        fields["rule"] = torch.frombuffer(marked_json, dtype=torch.uint8)
    return fields


def plain(value: Any) -> Any:
    """Return the value in types that load without unpickling. Any other object becomes its description."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or type(value) in (bool, int, float, str):
        return value
    return repr(value)
