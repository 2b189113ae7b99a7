"""The instances of an evaluate config."""

import logging
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..core.bundled import bundled_instance, bundled_names
from ..core.errors import InputError, one_of, whole_number
from ..core.fixed_sets import TARGETS, load_test_set
from ..core.instance import Instance
from ..envs.datasets import SETTINGS, drawn_by
from ..envs.generator import InstanceGenerator

_EVALUATION = 2  # a stream of instances that training and validation never draw from
_log = logging.getLogger(__name__)


def as_list(value: Any, what: str) -> list[Any]:
    if value == []:
        raise InputError(f"the list of {what} is empty")
    return value if isinstance(value, list) else [value]


def instances_of(config: dict[str, Any], generator: InstanceGenerator | None) -> dict[Instance, float | None]:
    """Each with its best known makespan, if it is of a fixed test set."""
    settings = {key: config[key] for key in SETTINGS if config[key] is not None}
    test_set = config["test_set"]
    if test_set is None and config["generator"] is None:
        return dict.fromkeys(_configured(config, generator, settings))
    if test_set is None:
        _refuse_beside("generator= draws the instances", config, "config", "instances")
        return dict.fromkeys(
            _drawn(drawn_by(config["generator"], "", **settings), config["random_instances"])
        )
    _refuse_beside(
        "a test set fixes its instances", config, "config", "instances", "random_instances", "generator"
    )
    path = Path(str(test_set))
    if str(test_set) not in TARGETS and (path.suffix or path.exists()):
        from ..planner.readers.datasets import read_dataset  # only a user's files need the planner

        return dict.fromkeys(read_dataset(path, "", **settings))
    one_of("unless it is a file or a folder, test_set", test_set, TARGETS)
    _refuse_beside("a test set fixes its instances", config, *SETTINGS)
    return dict(load_test_set(test_set))


def _refuse_beside(reason: str, config: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if config.get(key) is not None:
            raise InputError(f"{reason}, so it cannot go with {key}=")


def _drawn(draw: Callable[[np.random.Generator], Instance], count: int | None) -> list[Instance]:
    random = np.random.default_rng([_EVALUATION])
    numbers = range(1, whole_number("random_instances", 3 if count is None else count, 1) + 1)
    return [replace(draw(random), name=f"random-{number}") for number in numbers]


def _configured(
    config: dict[str, Any], generator: InstanceGenerator | None, settings: dict[str, Any]
) -> list[Instance]:
    problem, count, names = config.get("config") or {}, config["random_instances"], config["instances"]
    changed = _changed_settings(problem)
    for key in changed & settings.keys():
        if problem[key] != settings[key]:
            raise InputError(f"config.{key} would have no effect beside {key}={settings[key]}: give only one")
    if names is not None and count is not None:
        raise InputError("give either instances or random_instances, and make the other null")
    if names is None and (count is not None or problem.get("name") not in (None, *bundled_names())):
        if generator is None:
            raise InputError("random_instances needs a config that says what to draw, such as config=pr76")
        return _drawn(lambda random: replace(generator.draw(random)[0], **settings), count)
    is_named_by_config = names is None and "name" in problem
    if is_named_by_config:
        names = problem["name"]
        settings = {key: problem[key] for key in SETTINGS if key in problem} | settings
    if key := min(changed - {"wind", "range", "returns", "zones", *settings}, default=""):
        remedy = f"give {key}= instead" if key in SETTINGS else "add random_instances=N to draw new ones"
        raise InputError(f"config.{key} would have no effect on instances that are given: {remedy}")
    if "name" in problem and not is_named_by_config:
        _log.warning("the instances are listed, so of the config only its wind and ranges are used")
    names = bundled_names() if names in (None, "all") else as_list(names, "instances")
    instances = [_named_instance(str(name), settings) for name in names]
    if generator is None:
        return instances
    if generator.zones:
        raise InputError("config.zones are drawn at random with the points: add random_instances=N")
    return [generator.with_conditions(one, np.random.default_rng([_EVALUATION])) for one in instances]


def _named_instance(name: str, settings: dict[str, Any]) -> Instance:
    if name in bundled_names() and not Path(name).is_file():
        return replace(bundled_instance(name), **settings)
    from ..planner.readers import read_instance  # only a user's files need the planner

    return read_instance(name, **settings)


def _changed_settings(problem: dict[str, Any]) -> set[str]:
    """Where the problem differs from the bundled config of its name. A user's own config has no changes."""
    file = files("dubins_mtsp.configs") / "config" / f"{problem.get('name')}.yaml"
    if "name" in problem and not file.is_file():
        return set()
    usual = yaml.safe_load(file.read_text(encoding="utf-8")) if "name" in problem else {}
    usual = usual.get("config") or usual
    return {key for key, value in problem.items() if usual.get(key) != value}
