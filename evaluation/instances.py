"""The instances of an evaluate config."""

import logging
from collections.abc import Callable, Sequence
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
from ..envs.streams import HeldOut
from .best_known import read_best_known

_OTHER_SOURCES = ("config", "instances", "random_instances", "generator")
_CONDITIONS = ("wind", "range", "returns", "zones")  # a config's settings that are not about the points
_DEFAULT_RANDOM_INSTANCES = 3
_log = logging.getLogger(__name__)


def as_list(value: Any, what: str) -> list[Any]:
    """Return a setting that may be one value or a list as a list. `what` names it in an error."""
    if value == []:
        raise InputError(f"the list of {what} is empty")
    return value if isinstance(value, list) else [value]


def instances_of(config: dict[str, Any], generator: InstanceGenerator | None) -> dict[Instance, float | None]:
    """Return the instances to run on, each with its best known makespan, if it has one."""
    first = config["first"]
    if first is not None:
        first = whole_number("first", first, 1)

    if str(config["test_set"]) in TARGETS:
        _refuse_beside("a test set fixes its instances", config, *_OTHER_SOURCES, *SETTINGS, "best_known")
        return dict(_first_of(load_test_set(config["test_set"]), first))

    whole_set = _whole_set(config, generator)
    instances = _first_of(whole_set, first)
    if config["best_known"] is None:
        return dict.fromkeys(instances)
    names = [instance.name for instance in instances]
    values = read_best_known(Path(str(config["best_known"])), names, len(whole_set))
    return dict(zip(instances, values, strict=True))


def _first_of(members: Sequence[Any], first: int | None) -> list[Any]:
    if first is not None and first > len(members):
        raise InputError(f"first={first} is more than the {len(members)} instances of the set")
    return [members[index] for index in range(first or len(members))]


def _whole_set(config: dict[str, Any], generator: InstanceGenerator | None) -> Sequence[Instance]:
    """Return the instances of whichever source the config names, before `first=` cuts them short."""
    settings = {key: config[key] for key in SETTINGS if config[key] is not None}
    if config["test_set"] is not None:
        _refuse_beside("a test set fixes its instances", config, *_OTHER_SOURCES)
        return _users_test_set(config, settings)
    if config["generator"] is not None:
        _refuse_beside("generator= draws the instances", config, "config", "instances")
        draw = drawn_by(config["generator"], "", **settings)
        return _drawn(draw, config["random_instances"])
    return _configured(config, generator, settings)


def _users_test_set(config: dict[str, Any], settings: dict[str, Any]) -> Sequence[Instance]:
    path = Path(str(config["test_set"]))
    if not path.suffix and not path.exists():
        one_of("unless it is a file or a folder, test_set", config["test_set"], TARGETS)
    from ..planner.readers.datasets import read_dataset  # only a user's files need the planner

    values_file = None if config["best_known"] is None else Path(str(config["best_known"]))
    return read_dataset(path, "", values_file, **settings)


def _refuse_beside(reason: str, config: dict[str, Any], *keys: str) -> None:
    """Raise if the config sets any of these keys."""
    for key in keys:
        if config.get(key) is not None:
            raise InputError(f"{reason}, so it cannot go with {key}=")


def _drawn(draw: Callable[[np.random.Generator], Instance], count: int | None) -> list[Instance]:
    if count is None:
        count = _DEFAULT_RANDOM_INSTANCES
    count = whole_number("random_instances", count, 1)
    random = HeldOut.EVALUATION.random()
    return [replace(draw(random), name=f"random-{number}") for number in range(1, count + 1)]


def _configured(
    config: dict[str, Any], generator: InstanceGenerator | None, settings: dict[str, Any]
) -> list[Instance]:
    """Return the instances that `config=`, `instances=` and `random_instances=` ask for."""
    problem = config.get("config") or {}
    count = config["random_instances"]
    names = config["instances"]
    for key in _changed_settings(problem) & settings.keys():
        if problem[key] != settings[key]:
            raise InputError(f"config.{key} would have no effect beside {key}={settings[key]}: give only one")
    if names is not None and count is not None:
        raise InputError("give either instances or random_instances, and make the other null")

    is_random_config = problem.get("name") not in (None, *bundled_names())
    if names is None and (count is not None or is_random_config):
        if generator is None:
            raise InputError("random_instances needs a config that says what to draw, such as config=pr76")
        return _drawn(lambda random: replace(generator.draw(random)[0], **settings), count)

    instances = _given_instances(names, problem, settings)
    if generator is None:
        return instances
    if generator.zones:
        raise InputError("config.zones are drawn at random with the points: add random_instances=N")
    return [generator.with_conditions(instance, HeldOut.EVALUATION.random()) for instance in instances]


def _given_instances(names: Any, problem: dict[str, Any], settings: dict[str, Any]) -> list[Instance]:
    """Return the instances that are listed, or else the config's own, or else all the bundled ones."""
    is_named_by_config = names is None and "name" in problem
    if is_named_by_config:
        names = problem["name"]
        settings = {key: problem[key] for key in SETTINGS if key in problem} | settings

    unused = _changed_settings(problem) - {*_CONDITIONS, *settings}
    if unused:
        key = min(unused)
        remedy = f"give {key}= instead" if key in SETTINGS else "add random_instances=N to draw new ones"
        raise InputError(f"config.{key} would have no effect on instances that are given: {remedy}")
    if "name" in problem and not is_named_by_config:
        _log.warning("the instances are listed, so of the config only its wind and ranges are used")

    names = bundled_names() if names in (None, "all") else as_list(names, "instances")
    return [_named_instance(str(name), settings) for name in names]


def _named_instance(name: str, settings: dict[str, Any]) -> Instance:
    if name in bundled_names() and not Path(name).is_file():
        return replace(bundled_instance(name), **settings)
    from ..planner.readers import read_instance  # only a user's files need the planner

    return read_instance(name, **settings)


def _changed_settings(problem: dict[str, Any]) -> set[str]:
    """Say where the problem differs from the bundled config of its name. A user's own has no changes."""
    usual = {}
    if "name" in problem:
        file = files("dubins_mtsp.configs") / "config" / f"{problem['name']}.yaml"
        if not file.is_file():
            return set()
        content = yaml.safe_load(file.read_text(encoding="utf-8"))
        usual = content.get("config") or content
    return {key for key, value in problem.items() if usual.get(key) != value}
