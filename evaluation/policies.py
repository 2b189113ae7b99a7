"""Checks of a policy's options, before any cell runs."""

import logging
from typing import Any

from ..agents.decoding.decoder import DecodingOptions
from ..agents.kinds import CannotPlay, check_playable, environment_of, kind_of
from ..agents.policies.interface import check_arguments, policy_class
from ..core.errors import Refusal
from ..core.instance import Instance

_AMOUNTS = ("samples", "beam", "symmetries")
_log = logging.getLogger(__name__)


def checked_policy_options(
    name: str, options: dict[str, Any], example: Instance, must_play: bool
) -> dict[str, Any]:
    """Return the options. A built-in policy that cannot play the `env` loses it, unless it `must_play`."""
    policy = policy_class(name)
    check_arguments(name, options.get("policy_args", {}))
    environment = environment_of(options.get("env"), options.get("env_args"))
    if environment is not None:
        try:
            check_playable(policy, environment, example)
        except Refusal:
            pass  # each cell says so for its own instance
        except CannotPlay as error:
            if must_play:
                raise
            _log.warning("%s, so it plays its own environment", error)
            options = {key: value for key, value in options.items() if key not in ("env", "env_args")}
            environment = None

    amounts = {key: options[key] for key in _AMOUNTS if options.get(key) is not None}
    decoder = kind_of(policy, environment).decoder
    decoder.check(DecodingOptions(**amounts))
    return options
