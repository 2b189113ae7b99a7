"""From an evaluate config to the cells to run."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.bundled import bundled_names
from ...core.errors import InputError, whole_number
from ...core.fixed_sets import load_test_set
from ...core.instance import Instance
from ...core.run import Run
from ...envs.generator import InstanceGenerator
from ..readers import read_instance
from .cells import Cell, file_name
from .variants import variants_of
from .weights import assign_checkpoints

DEFAULT_METHODS = [
    "rl",
    "rl-insert",
    "sweep",
    "gvns",
    {"method": "search", "ruin": "strings"},
    "search",
    "rl-ruin",
]
_EVALUATION = 2  # a stream of instances that training and validation never draw from


def cells_of(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Cell]:
    """Checks all that can be checked before anything runs."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(seed, config["time_limit"], config["iterations"], config["workers"])
    best_known = _test_set(config)
    instances = list(best_known) or _instances(config, generator)
    entries = config["methods"] or (
        ["policy", "sweep", "gvns", "search"] if config["policy"] else DEFAULT_METHODS
    )
    variants = variants_of(as_list(entries, "methods"), config)
    assign_checkpoints(variants, config["checkpoint"], {instance.vehicles for instance in instances})
    if entries is DEFAULT_METHODS and not variants[-1].options["checkpoint"]:
        variants.pop()  # with the shipped weights, rl-ruin is search again
    if config["policy"] and not any("policy" in variant.options for variant in variants):
        raise InputError("policy= is given, but not run: add policy to the methods")
    names = {
        "instance": [one.name for one in instances],
        "method": [one.label for one in variants],
        "seed": seeds,
    }
    for what, listed in names.items():
        name, count = Counter(file_name(str(one)).casefold() for one in listed).most_common(1)[0]
        if count > 1:
            raise InputError(f"the {what} {name} is listed twice")
    return [
        Cell(instance, variant, seed, config["workers"], best_known.get(instance))
        for instance in instances
        for variant in variants
        for seed in seeds
    ]


def as_list(value: Any, what: str) -> list[Any]:
    if value == []:
        raise InputError(f"the list of {what} is empty")
    return value if isinstance(value, list) else [value]


def _test_set(config: dict[str, Any]) -> dict[Instance, float]:
    if config["test_set"] is None:
        return {}
    for key in ("config", "instances", "random_instances", "vehicles", "radius", "headings"):
        if config.get(key) is not None:
            raise InputError(f"a test set fixes its instances, so it cannot go with {key}=")
    return dict(load_test_set(config["test_set"]))


def _instances(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Instance]:
    problem, count, names = config.get("config") or {}, config["random_instances"], config["instances"]
    settings = {key: config[key] for key in ("vehicles", "radius", "headings") if config[key] is not None}
    if names is None and (count is not None or problem.get("name") not in (None, *bundled_names())):
        if generator is None:
            raise InputError("random_instances needs a config that says what to draw, such as config=pr76")
        random = np.random.default_rng([_EVALUATION])
        numbers = range(1, whole_number("random_instances", 3 if count is None else count, 1) + 1)
        return [replace(generator.draw(random)[0], name=f"random-{number}", **settings) for number in numbers]
    if names is None and problem:
        names, settings = (
            problem["name"],
            {key: problem[key] for key in ("vehicles", "radius", "headings")} | settings,
        )
    names = bundled_names() if names in (None, "all") else as_list(names, "instances")
    instances = [read_instance(str(name), **settings) for name in names]
    if generator is None:
        return instances
    if generator.zones:
        raise InputError("config.zones are drawn at random with the points: add random_instances=N")
    return [generator.with_conditions(one, np.random.default_rng([_EVALUATION])) for one in instances]
