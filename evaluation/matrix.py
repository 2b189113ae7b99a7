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
    """Check all that can be checked before anything runs."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(seed, config["time_limit"], config["iterations"], config["workers"])
    best_known = instances_of(config, generator)
    instances = list(best_known)
    paths = [] if config["plans"] is None else as_list(config["plans"], "plans")
    outside = outside_cells(list(map(str, paths)), best_known, is_cut_short=config["first"] is not None)
    entries = _default_methods(config) if config["methods"] is None else config["methods"]
    given = [] if config["checkpoint"] is None else as_list(config["checkpoint"], "checkpoints")
    variants = variants_of(
        [] if outside and entries == [] else as_list(entries, "methods"), config, instances[0]
    )
    variants = with_weights(variants, list(map(str, given)), instances)
    if config["methods"] is None:  # with the shipped weights, rl-ruin is search again
        variants = [
            variant for variant in variants if variant.method != "rl-ruin" or variant.options["checkpoint"]
        ]
    if boolean("bound", config["bound"]):
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        for instance in instances:
            check_boundable(instance)
    outside_labels = {cell.variant.label for cell in outside}
    _check_distinct("instance", [instance.name for instance in instances])
    _check_distinct("method", [*(variant.label for variant in variants), *outside_labels])
    _check_distinct("seed", seeds)
    cells = []
    for instance, variant, seed in product(instances, variants, seeds):
        cells.append(Cell(instance, variant, seed, config["workers"], best_known[instance]))
    return cells + outside


def _check_distinct(what: str, names: list[Any]) -> None:
    """They become the names of files, which may ignore case."""
    name, count = Counter(file_name(str(name)).casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {what} {name} is listed twice")


def _default_methods(config: dict[str, Any]) -> list[Any]:
    if config["policy"]:
        return ["policy", "sweep", "gvns", "search"]
    if any(config[key] is not None for key in ("time_limit", "samples", "beam", "symmetries")):
        return [*_POLICIES, *_OTHERS]
    # The policies are greedy, so the best one runs again with as much time as VNS has.
    return [*_POLICIES, {"method": "rl-insert", "time_limit": DEFAULT_SECONDS}, *_OTHERS]
