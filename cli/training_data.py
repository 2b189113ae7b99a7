"""What a train command draws its instances from: its config, a user's files, or a user's function."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ..agents.learners.data import Source
from ..core.errors import InputError
from ..core.helpers.importing import bare_name, file_of
from ..core.instance import Instance
from ..envs.datasets import SETTINGS, LazyInstances, drawn_by
from ..envs.generator import InstanceGenerator
from .configuration import generator_of

_CONDITIONS = ("wind", "range", "returns")
_FOR_GIVEN_POINTS = (*SETTINGS, *_CONDITIONS)


def for_own_data(config: dict[str, Any], given: set[str], earlier: dict[str, Any]) -> dict[str, Any]:
    """Return the config's settings that were asked for and apply to given points. The default has no say.

    `earlier` is the configuration of a run that is resumed. What that gave its own points still holds.
    """
    if config["data"] and config["generator"]:
        raise InputError("give either data or generator")
    asked = _asked_for(config["config"], given)

    problem = {"name": _source_name(config)}
    had_own_data = earlier.get("data") or earlier.get("generator")
    if had_own_data and "config" not in given:
        is_same_source = all(earlier.get(key) == config[key] for key in ("data", "generator"))
        problem |= earlier["config"]
        if not is_same_source:
            problem["name"] = _source_name(config)
    return problem | asked


def _asked_for(problem: dict[str, Any], given: set[str]) -> dict[str, Any]:
    """Return the settings that the command line chose, by their own key or by naming a whole config.

    Raise for one that only says how to draw points, if it was set by its key or asks for zones.
    """
    asked = {}
    for key, value in problem.items():
        is_given = f"config.{key}" in given
        if not is_given and "config" not in given:
            continue
        if key in _FOR_GIVEN_POINTS or (key == "name" and is_given):
            asked[key] = value
        elif is_given or (key == "zones" and value):
            raise InputError(f"config.{key} would have no effect, as your data or generator gives the points")
    return asked


def _source_name(config: dict[str, Any]) -> str:
    if config["data"]:
        return Path(str(config["data"])).stem
    return bare_name(str(config["generator"]))


def training_source(config: dict[str, Any]) -> Source:
    """Return what the run draws its instances from."""
    problem = config["config"]
    if not (config["data"] or config["generator"]):
        return generator_of(problem)

    settings = {key: problem[key] for key in SETTINGS if key in problem}
    conditions = generator_of({key: problem[key] for key in _CONDITIONS if key in problem})
    if config["generator"]:
        return _users_function(config["generator"], settings, conditions)
    return _users_files(str(config["data"]), settings, conditions)


def _users_function(name: str, settings: dict[str, Any], conditions: InstanceGenerator) -> Source:
    draw = drawn_by(name, "config.", **settings)
    draw(np.random.default_rng(0))  # a fault shows before anything is written
    return lambda random: conditions.with_conditions(draw(random), random)


def _users_files(data: str, settings: dict[str, Any], conditions: InstanceGenerator) -> Source:
    if file_of(data) or data in gymnasium.registry:
        raise InputError("data= is a file or folder of instances: give code as generator=, or as env=")
    from ..planner.readers.datasets import read_dataset  # only a user's files need the planner

    instances = read_dataset(Path(data), "config.", **settings)

    def with_conditions(index: int) -> Instance:
        return conditions.with_conditions(instances[index], np.random.default_rng(index))

    return LazyInstances(len(instances), with_conditions)
