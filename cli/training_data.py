"""What a train command draws its instances from: its config, a user's files, or a user's function."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ..agents.learners.data import Source
from ..core.errors import InputError
from ..core.helpers.importing import file_of, own_name
from ..core.instance import Instance
from ..envs.datasets import SETTINGS, LazyInstances, drawn_by
from .configuration import generator_of

_CONDITIONS = ("wind", "range", "returns")


def for_own_data(config: dict[str, Any], given: set[str], earlier: dict[str, Any]) -> dict[str, Any]:
    """Return the config's settings that were asked for and apply to given points. The default has no say.

    `earlier` is the configuration of a run that is resumed. What that gave its own points still holds.
    """
    if config["data"] and config["generator"]:
        raise InputError("give either data or generator")
    applying = (*SETTINGS, *_CONDITIONS)
    asked = {key: value for key, value in config["config"].items() if {"config", f"config.{key}"} & given}
    for key, value in asked.items():
        if key not in (*applying, "name") and (f"config.{key}" in given or (key == "zones" and value)):
            raise InputError(f"config.{key} would have no effect, as your data or generator gives the points")
    problem = {
        "name": Path(str(config["data"])).stem if config["data"] else own_name(str(config["generator"]))
    }
    if (earlier.get("data") or earlier.get("generator")) and "config" not in given:
        is_same_source = all(earlier.get(key) == config[key] for key in ("data", "generator"))
        problem |= {key: value for key, value in earlier["config"].items() if key != "name" or is_same_source}
    if "config.name" in given:
        problem["name"] = asked["name"]
    return problem | {key: value for key, value in asked.items() if key in applying}


def training_source(config: dict[str, Any]) -> Source:
    problem = config["config"]
    if not (config["data"] or config["generator"]):
        return generator_of(problem)
    settings = {key: problem[key] for key in SETTINGS if key in problem}
    conditions = generator_of({key: problem[key] for key in _CONDITIONS if key in problem})
    if config["generator"]:
        draw = drawn_by(config["generator"], "config.", **settings)
        draw(np.random.default_rng(0))  # a fault shows before anything is written
        return lambda random: conditions.with_conditions(draw(random), random)
    if file_of(str(config["data"])) or str(config["data"]) in gymnasium.registry:
        raise InputError("data= is a file or folder of instances: give code as generator=, or as env=")
    from ..planner.readers.datasets import read_dataset  # only a user's files need the planner

    instances = read_dataset(Path(str(config["data"])), "config.", **settings)

    def with_conditions(index: int) -> Instance:
        return conditions.with_conditions(instances[index], np.random.default_rng(index))

    return LazyInstances(len(instances), with_conditions)
