"""From an evaluate config to the cells to run."""

from collections import Counter
from itertools import product
from typing import Any

from ..core.errors import InputError, boolean
from ..core.run import Run
from ..envs.generator import InstanceGenerator
from .cells import Cell, file_name
from .instances import as_list, instances_of
from .outside_plans import outside_cells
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


def cells_of(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Cell]:
    """Checks all that can be checked before anything runs."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(seed, config["time_limit"], config["iterations"], config["workers"])
    best_known = instances_of(config, generator)
    instances = list(best_known)
    paths = [] if config["plans"] is None else as_list(config["plans"], "plans")
    outside = outside_cells(list(map(str, paths)), best_known)
    entries = config["methods"]
    if entries is None:
        entries = ["policy", "sweep", "gvns", "search"] if config["policy"] else DEFAULT_METHODS
    given = [] if config["checkpoint"] is None else as_list(config["checkpoint"], "checkpoints")
    variants = variants_of([] if outside and entries == [] else as_list(entries, "methods"), config)
    variants = with_weights(variants, list(map(str, given)), instances)
    if entries is DEFAULT_METHODS:  # with the shipped weights, rl-ruin is search again
        variants = [one for one in variants if one.method != "rl-ruin" or one.options["checkpoint"]]
    if boolean("bound", config["bound"]):
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        for instance in instances:
            check_boundable(instance)
    names = {
        "instance": [one.name for one in instances],
        "method": [one.label for one in variants] + list({cell.variant.label for cell in outside}),
        "seed": seeds,
    }
    for what, listed in names.items():
        name, count = Counter(file_name(str(one)).casefold() for one in listed).most_common(1)[0]
        if count > 1:
            raise InputError(f"the {what} {name} is listed twice")
    workers, cases = config["workers"], product(instances, variants, seeds)
    return [Cell(one, variant, seed, workers, best_known[one]) for one, variant, seed in cases] + outside
