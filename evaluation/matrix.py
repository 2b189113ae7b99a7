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
from .variants import DEFAULT_SECONDS, variants_of
from .weights import with_weights

_POLICIES = ["rl", "rl-route", "rl-insert"]
_OTHERS = ["sweep", "gvns", {"method": "search", "ruin": "strings"}, "search", "rl-ruin"]


def cells_of(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Cell]:
    """Checks all that can be checked before anything runs."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(seed, config["time_limit"], config["iterations"], config["workers"])
    best_known = instances_of(config, generator)
    instances = list(best_known)
    paths = [] if config["plans"] is None else as_list(config["plans"], "plans")
    outside = outside_cells(list(map(str, paths)), best_known)
    entries = _default_methods(config) if config["methods"] is None else config["methods"]
    given = [] if config["checkpoint"] is None else as_list(config["checkpoint"], "checkpoints")
    variants = variants_of(
        [] if outside and entries == [] else as_list(entries, "methods"), config, instances[0]
    )
    variants = with_weights(variants, list(map(str, given)), instances)
    if config["methods"] is None:  # with the shipped weights, rl-ruin is search again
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


def _default_methods(config: dict[str, Any]) -> list[Any]:
    if config["policy"]:
        return ["policy", "sweep", "gvns", "search"]
    if any(config[key] is not None for key in ("time_limit", "samples", "beam", "symmetries")):
        return [*_POLICIES, *_OTHERS]
    # The policies are greedy, so the best one runs again with as much time as VNS has.
    return [*_POLICIES, {"method": "rl-insert", "time_limit": DEFAULT_SECONDS}, *_OTHERS]
