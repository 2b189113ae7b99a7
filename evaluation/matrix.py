"""From an evaluate config to the cells to run."""

import logging
from collections import Counter
from dataclasses import replace
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np
import yaml

from ..core.bundled import bundled_names
from ..core.errors import InputError, boolean, whole_number
from ..core.fixed_sets import load_test_set
from ..core.instance import Instance
from ..core.run import Run
from ..envs.generator import InstanceGenerator
from ..planner.readers import read_instance
from .cells import Cell, file_name
from .variants import variants_of
from .weights import with_weights

DEFAULT_METHODS = [
    "rl",
    "rl-insert",
    "sweep",
    "gvns",
    {"method": "search", "ruin": "strings"},
    "search",
    "rl-ruin",
]
_OVERRIDES = ("vehicles", "radius", "headings")
_EVALUATION = 2  # a stream of instances that training and validation never draw from
_log = logging.getLogger(__name__)


def cells_of(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Cell]:
    """Checks all that can be checked before anything runs."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(seed, config["time_limit"], config["iterations"], config["workers"])
    best_known = _test_set(config)
    instances = list(best_known) or _instances(config, generator)
    entries = config["methods"]
    if entries is None:
        entries = ["policy", "sweep", "gvns", "search"] if config["policy"] else DEFAULT_METHODS
    given = [] if config["checkpoint"] is None else as_list(config["checkpoint"], "checkpoints")
    variants = variants_of(as_list(entries, "methods"), config)
    variants = with_weights(variants, list(map(str, given)), instances)
    if entries is DEFAULT_METHODS:  # with the shipped weights, rl-ruin is search again
        variants = [one for one in variants if one.method != "rl-ruin" or one.options["checkpoint"]]
    if boolean("bound", config["bound"]):
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        for instance in instances:
            check_boundable(instance)
    names = {
        "instance": [one.name for one in instances],
        "method": [one.label for one in variants],
        "seed": seeds,
    }
    for what, listed in names.items():
        name, count = Counter(file_name(str(one)).casefold() for one in listed).most_common(1)[0]
        if count > 1:
            raise InputError(f"the {what} {name} is listed twice")
    workers, cases = config["workers"], product(instances, variants, seeds)
    return [Cell(one, variant, seed, workers, best_known.get(one)) for one, variant, seed in cases]


def as_list(value: Any, what: str) -> list[Any]:
    if value == []:
        raise InputError(f"the list of {what} is empty")
    return value if isinstance(value, list) else [value]


def _test_set(config: dict[str, Any]) -> dict[Instance, float]:
    if config["test_set"] is None:
        return {}
    for key in ("config", "instances", "random_instances", *_OVERRIDES):
        if config.get(key) is not None:
            raise InputError(f"a test set fixes its instances, so it cannot go with {key}=")
    return dict(load_test_set(config["test_set"]))


def _instances(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Instance]:
    problem, count, names = config.get("config") or {}, config["random_instances"], config["instances"]
    settings = {key: config[key] for key in _OVERRIDES if config[key] is not None}
    changed = _changed_settings(problem)
    for key in changed & settings.keys():
        if problem[key] != settings[key]:
            raise InputError(f"config.{key} would have no effect beside {key}={settings[key]}: give only one")
    if names is not None and count is not None:
        raise InputError("give either instances or random_instances, and make the other null")
    if names is None and (count is not None or problem.get("name") not in (None, *bundled_names())):
        if generator is None:
            raise InputError("random_instances needs a config that says what to draw, such as config=pr76")
        random = np.random.default_rng([_EVALUATION])
        numbers = range(1, whole_number("random_instances", 3 if count is None else count, 1) + 1)
        return [replace(generator.draw(random)[0], name=f"random-{number}", **settings) for number in numbers]
    is_named_by_config = names is None and "name" in problem
    if is_named_by_config:
        names = problem["name"]
        settings = {key: problem[key] for key in _OVERRIDES if key in problem} | settings
    if key := min(changed - {"wind", "range", "zones", *settings}, default=""):
        remedy = f"give {key}= instead" if key in _OVERRIDES else "add random_instances=N to draw new ones"
        raise InputError(f"config.{key} would have no effect on instances that are given: {remedy}")
    if "name" in problem and not is_named_by_config:
        _log.warning("the instances are listed, so of the config only its wind and ranges are used")
    names = bundled_names() if names in (None, "all") else as_list(names, "instances")
    instances = [read_instance(str(name), **settings) for name in names]
    if generator is None:
        return instances
    if generator.zones:
        raise InputError("config.zones are drawn at random with the points: add random_instances=N")
    return [generator.with_conditions(one, np.random.default_rng([_EVALUATION])) for one in instances]


def _changed_settings(problem: dict[str, Any]) -> set[str]:
    """Where the problem differs from the bundled config of its name. A user's own config has no changes."""
    file = files("dubins_mtsp.configs") / "config" / f"{problem.get('name')}.yaml"
    if "name" in problem and not file.is_file():
        return set()
    usual = yaml.safe_load(file.read_text(encoding="utf-8")) if "name" in problem else {}
    usual = usual.get("config") or usual
    return {key for key, value in problem.items() if usual.get(key) != value}
