"""Hydra's configs and overrides, for the train and evaluate commands."""

import difflib
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...core.errors import InputError
from ...envs.generator import InstanceGenerator

_CONFIGS = "dubins_mtsp.configs"
_PATH_KEYS = ("out", "resume", "checkpoint")


def composed(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """The command's config with the overrides applied, as plain values."""
    for override in overrides:
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"settings are written key=value, not {override!r}: see --help")
    try:
        with initialize_config_module(_CONFIGS, version_base="1.3"):
            config = compose(command, [_with_path_quoted(override) for override in overrides])
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        raise InputError(f"{group} must be one of {', '.join(error.options or [])}, not {name!r}") from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_one_line(command, str(error))) from None


def overridden(overrides: Sequence[str]) -> set[str]:
    """The dotted keys that the overrides set."""
    return {override.lstrip("+~").partition("=")[0] for override in overrides}


def asks_for_help(overrides: Sequence[str]) -> bool:
    return "-h" in overrides or "--help" in overrides


def show_help(command: str, summary: str) -> int:
    """The config's own comments are the help."""
    lines = (line.removeprefix("  - ") for line in _source(command).splitlines())
    keys = "\n".join(f"  {line}".rstrip() for line in lines if line not in ("defaults:", "_self_"))
    print(f"usage: dubins-mtsp {command} [key=value ...]\n\n{summary}\n\nKeys and their defaults:\n{keys}")
    return 0


def as_yaml(config: dict[str, Any]) -> str:
    return OmegaConf.to_yaml(config)


def generator_of(problem: dict[str, Any]) -> InstanceGenerator:
    """The generator that a file of `configs/config/` describes."""
    try:
        return InstanceGenerator(**{key: value for key, value in problem.items() if key != "name"})
    except TypeError as error:
        raise InputError(f"config has a setting that it cannot use: {error}") from None


def _source(command: str) -> str:
    return files(_CONFIGS).joinpath(f"{command}.yaml").read_text(encoding="utf-8")


def _with_path_quoted(override: str) -> str:
    """Hydra's grammar rejects many characters that are common in paths, unless they are quoted."""
    key, _, value = override.partition("=")
    if key in _PATH_KEYS and value != "null" and not re.search(r"^\[|^['\"]|\\$", value):
        return f'{key}="{value}"' if "'" in value else f"{key}='{value}'"
    return override


def _one_line(command: str, message: str) -> str:
    if unknown := re.match(r"Could not override '([^']*)'", message):
        known = re.findall(r"^(?:  - )?(\w+):", _source(command), re.MULTILINE)
        close = difflib.get_close_matches(unknown[1], known, 1)
        return f"there is no setting {unknown[1]}: " + (
            f"did you mean {close[0]}?" if close else "see --help"
        )
    return f"cannot read the settings: {message.strip().splitlines()[0]}"
