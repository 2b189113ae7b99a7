"""How good plans and bounds are. Each suite prints a Markdown table."""

import argparse
import csv
import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np

from dubins_mtsp.core import Instance, bundled_instance, bundled_names
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation.scores import mean_with_error
from dubins_mtsp.planner import lower_bound, read_instance, solve

from .common import best_known, keep_if_best, measured, show

_GRID_SECONDS, _SEEDS = (1, 10), 3


def _mean_makespan(instance: Instance, seconds: float, seeds: int) -> float:
    return fmean(measured(instance, "search", seconds, seed).makespan for seed in range(seeds))


def _show_gaps(title: str, labels: list[dict[str, str]], gaps: list[dict[str, float]]) -> None:
    groups = [*([row] for row in gaps), gaps]
    labels = [*labels, dict.fromkeys(labels[0], "") | {"instance": "mean"}]
    columns = dict.fromkeys(column for row in gaps for column in row)
    cells = [
        {key: mean_with_error([100 * row[key] for row in group if key in row]) for key in columns}
        for group in groups
    ]
    show(title, [label | row for label, row in zip(labels, cells, strict=True)])


def grid(reference: Path | None) -> None:
    """search on the 16 instances: three seeds at 1 s and 10 s."""
    labels, gaps = [], []
    for name in bundled_names():
        best, instance = best_known(name, reference), bundled_instance(name)
        labels.append({"instance": name, "best known": f"{best:,.2f}"})
        gaps.append({f"{s} s": _mean_makespan(instance, s, _SEEDS) / best - 1 for s in _GRID_SECONDS})
    _show_gaps("search: gap to the best plan known", labels, gaps)


def adopt(_: Path | None) -> None:
    """Store the plans of `grid` that beat the best known, which changes every later gap."""
    for name, seconds, seed in product(bundled_names(), _GRID_SECONDS, range(_SEEDS)):
        keep_if_best(measured(bundled_instance(name), "search", seconds, seed))


def continuous(reference: Path | None) -> None:
    """search with continuous headings, three seeds at 10 s."""
    labels, gaps = [], []
    for name in bundled_names():
        makespan = _mean_makespan(replace(bundled_instance(name), headings="continuous"), 10, 3)
        labels.append({"instance": name, "makespan": f"{makespan:,.2f}"})
        gaps.append({"against 8 headings": makespan / best_known(name, reference) - 1})
    _show_gaps("Continuous headings", labels, gaps)


def bounds(reference: Path | None) -> None:
    """The lower bound, with up to 60 s."""
    labels, gaps = [], []
    lower_bound(bundled_instance("ulysses16"))
    for name in bundled_names():
        began = time.perf_counter()
        bound = lower_bound(bundled_instance(name), 60)
        labels.append(
            {"instance": name, "bound": f"{bound:,.2f}", "seconds": f"{time.perf_counter() - began:.1f}"}
        )
        gaps.append({"below the best known": 1 - bound / best_known(name, reference)})
    _show_gaps("Lower bounds", labels, gaps)


def euclidean(reference: Path, tsplib: Path) -> None:
    """Radius 0: three seeds at 10 s up to 318 points, and one at 60 s above."""
    labels, gaps = [], []
    with reference.open() as file:
        for row in csv.DictReader(file):
            instance = read_instance(
                tsplib / f"{row['instance']}.tsp", vehicles=int(row["vehicles"]), radius=0
            )
            seconds, seeds = (10, 3) if len(instance.points) <= 318 else (60, 1)
            labels.append({key: row[key] for key in ("instance", "vehicles", "best_known")})
            gaps.append(
                {f"{seconds} s": _mean_makespan(instance, seconds, seeds) / float(row["best_known"]) - 1}
            )
    _show_gaps("Straight lines: gap to published values", labels, gaps)


def robustness(_: Path | None) -> None:
    """One setting at a time is varied on 80 random targets. The reference is the best plan of any run."""
    base = InstanceGenerator(80, 3, 0.05)
    changes: dict[str, list] = {
        "vehicles": [1, 2, 7, 20],
        "headings": [4, 7, 15, 32],
        "radius": [0.001, 0.2, 2.0],
        "clustered": [1.0],
    }
    labels, gaps = [], []
    for index, (setting, value) in enumerate(
        (key, value) for key, values in changes.items() for value in values
    ):
        (instance,) = replace(base, **{setting: value}).draw(np.random.default_rng(index))
        instance = replace(instance, name=f"{setting}={value}")
        short = [measured(instance, "search", 1, seed).makespan for seed in range(3)]
        long = measured(instance, "search", 5).makespan
        rival = solve(instance, "gvns", time_limit=1).makespan
        best = min(*short, long, rival)
        labels.append({"instance": instance.name})
        gaps.append(
            {
                "search, 1 s": fmean(short) / best - 1,
                "search, 5 s": long / best - 1,
                "gvns, 1 s": rival / best - 1,
            }
        )
    _show_gaps("Other settings", labels, gaps)


def main() -> None:
    suites = {suite.__name__: suite for suite in (grid, adopt, continuous, bounds, robustness)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=[*suites, "euclidean"])
    parser.add_argument(
        "--reference", type=Path, help="a CSV of instance, best_known (and vehicles, for euclidean)"
    )
    parser.add_argument("--tsplib", type=Path, help="a folder of TSPLIB files, for euclidean")
    flags = parser.parse_args()
    if flags.suite in suites:
        suites[flags.suite](flags.reference)
    elif flags.reference and flags.tsplib:
        euclidean(flags.reference, flags.tsplib)
    else:
        parser.error("euclidean needs --reference and --tsplib")


if __name__ == "__main__":
    main()
