"""From an evaluate config to the cells to run."""

from collections import Counter
from itertools import product
from typing import Any

from ..core import fixed_sets
from ..core.errors import InputError, boolean
from ..core.helpers.importing import quick_imports
from ..core.instance import Instance
from ..core.run import Run
from ..envs.generator import InstanceGenerator
from .cells import Cell, Variant, file_name
from .instances import as_list, instances_of
from .outside_plans import outside_cells
from .variants import DEFAULT_SECONDS, plays_a_policy, variants_of
from .weights import with_weights
from .workers import start_server

_POLICIES = ["rl", "rl-route", "rl-insert"]
_IN_FLIGHT = ["nearest", "replan", "replan-tuned", "clairvoyant"]
_OTHERS = ["sweep", "gvns", {"method": "search", "ruin": "strings"}, "search", "rl-ruin"]


def cells_of(config: dict[str, Any], generator: InstanceGenerator | None) -> list[Cell]:
    """Return every cell, after a check of all that can be checked before anything runs."""
    seeds = _checked_seeds(config)
    best_known = instances_of(config, generator)
    instances = list(best_known)
    is_cut_short = config["first"] is not None
    outside = outside_cells(_paths(config["plans"], "plans"), best_known, is_cut_short=is_cut_short)
    variants = _variants(config, instances, has_outside_plans=bool(outside))

    if boolean("bound", config["bound"]):
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        for instance in instances:
            check_boundable(instance)

    labels = [variant.label for variant in variants]
    outside_labels = {cell.variant.label for cell in outside}
    _check_distinct("instance", [instance.name for instance in instances])
    _check_distinct("method", [*labels, *outside_labels])
    _check_distinct("seed", seeds)

    cells = []
    for instance, variant, seed in product(instances, variants, seeds):
        cells.append(Cell(instance, variant, seed, config["workers"], best_known[instance]))
    return cells + outside


def _checked_seeds(config: dict[str, Any]) -> list[int]:
    """Return the seeds. A `Run` is made for each, which checks it, the limits and the workers."""
    seeds = as_list(config["seeds"], "seeds")
    for seed in seeds:
        Run(
            seed=seed,
            time_limit=config["time_limit"],
            iterations=config["iterations"],
            workers=config["workers"],
        )
    return seeds


def _paths(setting: object, what: str) -> list[str]:
    """Return the paths of a setting that has none, one or a list."""
    if setting is None:
        return []
    return [str(path) for path in as_list(setting, what)]


def _variants(config: dict[str, Any], instances: list[Instance], has_outside_plans: bool) -> list[Variant]:
    """Return the config's methods, or the default ones, each with its weights."""
    checkpoints = _paths(config["checkpoint"], "checkpoints")
    are_default = config["methods"] is None
    if are_default:
        entries = _default_methods(config)
    elif has_outside_plans and config["methods"] == []:
        entries = []
    else:
        entries = as_list(config["methods"], "methods")

    if not config["cluster"]:
        # The workers' imports then run beside those that the checks need.
        start_server(with_torch=plays_a_policy(entries))
    with quick_imports():
        variants = variants_of(entries, config, instances[0])
    variants = with_weights(variants, checkpoints, instances)
    if are_default:
        return [variant for variant in variants if not _repeats_search(variant)]
    return variants


def _repeats_search(variant: Variant) -> bool:
    """Tell whether it is rl-ruin with the shipped weights, which is search again."""
    return variant.method == "rl-ruin" and not variant.options["checkpoint"]


def _default_methods(config: dict[str, Any]) -> list[Any]:
    if config["test_set"] == fixed_sets.IN_FLIGHT:
        return ["policy", *_IN_FLIGHT] if config["policy"] else list(_IN_FLIGHT)
    if config["policy"]:
        return ["policy", "sweep", "gvns", "search"]
    if any(config[key] is not None for key in ("time_limit", "samples", "beam", "symmetries")):
        return [*_POLICIES, *_OTHERS]
    # The policies are greedy, so the best one runs again with as much time as VNS has.
    timed_policy = {"method": "rl-insert", "time_limit": DEFAULT_SECONDS}
    return [*_POLICIES, timed_policy, *_OTHERS]


def _check_distinct(what: str, names: list[Any]) -> None:
    """Raise if two names would give the same file, on a system that ignores case."""
    counts = Counter(file_name(str(name)).casefold() for name in names)
    [(name, count)] = counts.most_common(1)
    if count > 1:
        raise InputError(f"the {what} {name} is listed twice")
