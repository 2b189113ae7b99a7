"""Hydra's configs and overrides, for the train and evaluate commands."""

import re
import time
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any, cast

import numpy as np
from hydra import compose, initialize_config_module
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..core.errors import InputError, check_names, nearest, one_of
from ..envs.generator import GENERATOR_SETTINGS, InstanceGenerator

_CONFIGS = "dubins_mtsp.configs"
_GROUPS = ("config", "hparams", "experiment")
_KEY_LINE = re.compile(r"(?m)^(?:  - )?(\w+):")  # a key at the top of a file, or a group in its defaults
FLAGS = {
    "--multirun, -m": "a run for every combination of values, as in seed=1,2,3, in out/0, out/1 and so on",
    "--config-name FILE": "a YAML file of your own with these keys; the command line overrides it",
    "--config-dir DIR": "where to find that file, and your own config/, hparams/ or experiment/ files",
}
# Hydra defines this only in its own entry point, and folder names often use it.
OmegaConf.register_new_resolver("now", time.strftime, use_cache=True, replace=True)


def composed(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """Return the command's config with the overrides applied, as plain values."""
    config = _composed_by_hydra(command, overrides)
    optional: tuple[str, ...] = ()
    if command == "evaluate":
        optional = ("config", "experiment")
        keys = [override.partition("=")[0] for override in overrides]
        if not any("hparams" in key for key in keys):
            config.pop("hparams", None)  # a config that serves both commands may bring these

    check_names("setting", _dotted_names(config), _settings(command))
    for key in _keys_in(command):
        if key not in config and key not in optional:
            raise InputError(f"the setting {key} cannot be removed: give it a value, or null")
    return config


def _composed_by_hydra(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    try:
        with initialize_config_module(_CONFIGS, version_base="1.3"):
            config = compose(command, list(overrides))
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        one_of(group, name, error.options or [])
        raise InputError(f"cannot read the settings: {error.missing_cfg_file} is missing") from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_one_line(command, str(error))) from None


def asks_for_help(overrides: Sequence[str]) -> bool:
    """Tell whether the command line has -h or --help."""
    return "-h" in overrides or "--help" in overrides


def show_help(command: str, summary: str) -> int:
    """Print the command's help, which is its config's own comments, and return the exit status."""
    print(f"usage: dubins-mtsp {command} [flags] [key=value ...]\n\n{summary}")

    print("\nFlags:")
    for flag, meaning in FLAGS.items():
        print(f"  {flag:20}{meaning}")

    print("\nKeys and their defaults:")
    for yaml_line in _source(command).splitlines():
        line = yaml_line.removeprefix("  - ")
        if line not in ("defaults:", "_self_"):
            print(f"  {line}".rstrip())
    return 0


def as_yaml(config: dict[str, Any]) -> str:
    """Return the text of a config.yaml."""
    return OmegaConf.to_yaml(config)


def generator_of(problem: dict[str, Any]) -> InstanceGenerator:
    """Return the generator that a file of `configs/config/` describes."""
    settings = {key: value for key, value in problem.items() if key != "name"}
    generator = InstanceGenerator(**settings)
    if not generator.zones and np.any(np.not_equal(generator.zone_size, InstanceGenerator.zone_size)):
        raise InputError("config.zone_size would have no effect, as there are no zones: set config.zones")
    return generator


def _source(name: str) -> str:
    return files(_CONFIGS).joinpath(f"{name}.yaml").read_text(encoding="utf-8")


def _keys_in(name: str) -> list[str]:
    return [key for key in _KEY_LINE.findall(_source(name)) if key != "defaults"]


def _settings(command: str) -> list[str]:
    """Return the dotted name of every setting that the command takes."""
    names = [key for key in _keys_in(command) if key not in _GROUPS]
    names += [f"config.{key}" for key in ("name", *GENERATOR_SETTINGS)]
    if command == "train":
        names += [f"hparams.{key}" for key in _keys_in("hparams/default")]
    return names


def _dotted_names(config: dict[str, Any]) -> Iterator[str]:
    for key, value in config.items():
        if key not in _GROUPS:
            yield key
        elif isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in value)
        else:
            raise InputError(f"{key} names a file of settings: write {key}=NAME, with no +")


def _one_line(command: str, message: str) -> str:
    """Shorten one of Hydra's messages. Only its text names the key that it could not override."""
    match = re.match(r"Could not override '([^']*)'", message)
    if match is None:
        first_line = message.strip().splitlines()[0]
        return f"cannot read the settings: {first_line}"

    key = match[1]
    if key in _settings(command):
        return f"{key} is not in the chosen config: give config=NAME, or write +{key}"
    hint = nearest(key, [*_settings(command), *_keys_in(command)]) or ": see --help"
    return f"there is no setting {key}{hint}"
