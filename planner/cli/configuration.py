"""Hydra's configs and overrides, for the train and evaluate commands."""

import difflib
import re
import time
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
_FLAGS = """Flags:
  --multirun, -m      a run for every combination of values, as in seed=1,2,3
  --config-name FILE  a YAML file of your own with these keys; the command line overrides it
  --config-dir DIR    where to find that file, and your own config/, hparams/ or experiment/ files"""
# Hydra defines this only in its own entry point, and folder names often use it.
OmegaConf.register_new_resolver("now", time.strftime, use_cache=True, replace=True)


def composed(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """The command's config with the overrides applied, as plain values."""
    try:
        with initialize_config_module(_CONFIGS, version_base="1.3"):
            config = compose(command, list(overrides))
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        raise InputError(f"{group} must be one of {', '.join(error.options or [])}, not {name!r}") from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_one_line(command, str(error))) from None


def asks_for_help(overrides: Sequence[str]) -> bool:
    return "-h" in overrides or "--help" in overrides


def show_help(command: str, summary: str) -> int:
    """The config's own comments are the help."""
    lines = (line.removeprefix("  - ") for line in _source(command).splitlines())
    keys = "\n".join(f"  {line}".rstrip() for line in lines if line not in ("defaults:", "_self_"))
    usage = f"usage: dubins-mtsp {command} [flags] [key=value ...]"
    print(usage, summary, _FLAGS, f"Keys and their defaults:\n{keys}", sep="\n\n")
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


def _one_line(command: str, message: str) -> str:
    if unknown := re.match(r"Could not override '([^']*)'", message):
        known = re.findall(r"^(?:  - )?(\w+):", _source(command), re.MULTILINE)
        close = difflib.get_close_matches(unknown[1], known, 1)
        return f"there is no setting {unknown[1]}: " + (
            f"did you mean {close[0]}?" if close else "see --help"
        )
    return f"cannot read the settings: {message.strip().splitlines()[0]}"
