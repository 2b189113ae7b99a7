"""How good plans and bounds are. Each suite prints a Markdown table."""

import argparse
import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dubins_mtsp.core import Instance, bundled_instance, bundled_names
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation.scores import mean_with_error
from dubins_mtsp.planner import lower_bound, read_instance, solve

from .common import Row, best_known, keep_if_best, measured, read_rows, show

_GRID_SECONDS = (1, 10)
_SEEDS = 3
_VARIED_SETTINGS: dict[str, list] = {
    "vehicles": [1, 2, 7, 20],
    "headings": [4, 7, 15, 32],
    "radius": [0.001, 0.2, 2.0],
    "clustered": [1.0],
}


class _Result(NamedTuple):
    """One instance's cells that describe it, and its gaps as shares. Both are by column."""

    labels: Row
    gaps: dict[str, float]


def _mean_makespan(instance: Instance, seconds: float, seeds: int = _SEEDS) -> float:
    return fmean(measured(instance, "search", seconds, seed).makespan for seed in range(seeds))


def _show_gaps(title: str, results: list[_Result]) -> None:
    """Print a row for each result, and one with the means."""
    columns: list[str] = []
    for result in results:
        columns += [column for column in result.gaps if column not in columns]

    rows = [result.labels | _gap_cells([result], columns) for result in results]
    mean_labels = dict.fromkeys(results[0].labels, "") | {"instance": "mean"}
    rows.append(mean_labels | _gap_cells(results, columns))
    show(title, rows)


def _gap_cells(results: list[_Result], columns: list[str]) -> Row:
    cells = {}
    for column in columns:
        percents = [100 * result.gaps[column] for result in results if column in result.gaps]
        cells[column] = mean_with_error(percents)
    return cells


def grid(reference: Path | None) -> None:
    """Run search on the 16 instances: three seeds at 1 s and 10 s."""
    results = []
    for name in bundled_names():
        best = best_known(name, reference)
        instance = bundled_instance(name)
        labels = {"instance": name, "best known": f"{best:,.2f}"}
        gaps = {}
        for seconds in _GRID_SECONDS:
            gaps[f"{seconds} s"] = _mean_makespan(instance, seconds) / best - 1
        results.append(_Result(labels, gaps))
    _show_gaps("search: gap to the best plan known", results)


def adopt() -> None:
    """Store the plans of `grid` that beat the best known, which changes every later gap."""
    for name, seconds, seed in product(bundled_names(), _GRID_SECONDS, range(_SEEDS)):
        plan = measured(bundled_instance(name), "search", seconds, seed)
        keep_if_best(plan)


def continuous(reference: Path | None) -> None:
    """Run search with continuous headings, three seeds at 10 s."""
    results = []
    for name in bundled_names():
        instance = replace(bundled_instance(name), headings="continuous")
        makespan = _mean_makespan(instance, seconds=10)
        labels = {"instance": name, "makespan": f"{makespan:,.2f}"}
        gaps = {"against 8 headings": makespan / best_known(name, reference) - 1}
        results.append(_Result(labels, gaps))
    _show_gaps("Continuous headings", results)


def bounds(reference: Path | None) -> None:
    """Compute the lower bound, with up to 60 s."""
    lower_bound(bundled_instance("ulysses16"))  # loads the kernels
    results = []
    for name in bundled_names():
        began = time.perf_counter()
        bound = lower_bound(bundled_instance(name), 60)
        seconds = time.perf_counter() - began

        labels = {"instance": name, "bound": f"{bound:,.2f}", "seconds": f"{seconds:.1f}"}
        gaps = {"below the best known": 1 - bound / best_known(name, reference)}
        results.append(_Result(labels, gaps))
    _show_gaps("Lower bounds", results)


def euclidean(reference: Path, tsplib: Path) -> None:
    """Run search at radius 0: three seeds at 10 s up to 318 points, and one at 60 s above."""
    results = []
    for row in read_rows(reference):
        path = tsplib / f"{row['instance']}.tsp"
        instance = read_instance(path, vehicles=int(row["vehicles"]), radius=0)
        is_small = len(instance.points) <= 318
        seconds = 10 if is_small else 60
        seeds = _SEEDS if is_small else 1
        makespan = _mean_makespan(instance, seconds, seeds)

        labels = {column: row[column] for column in ("instance", "vehicles", "best_known")}
        gaps = {f"{seconds} s": makespan / float(row["best_known"]) - 1}
        results.append(_Result(labels, gaps))
    _show_gaps("Straight lines: gap to published values", results)


def robustness() -> None:
    """Vary one setting at a time on 80 random targets. The reference is the best plan of any run."""
    results = []
    for instance in _varied_instances():
        short_runs = [measured(instance, "search", 1, seed).makespan for seed in range(_SEEDS)]
        long_run = measured(instance, "search", 5).makespan
        rival = solve(instance, "gvns", time_limit=1).makespan
        best = min(*short_runs, long_run, rival)
        gaps = {
            "search, 1 s": fmean(short_runs) / best - 1,
            "search, 5 s": long_run / best - 1,
            "gvns, 1 s": rival / best - 1,
        }
        results.append(_Result({"instance": instance.name}, gaps))
    _show_gaps("Other settings", results)


def _varied_instances() -> list[Instance]:
    usual = InstanceGenerator(targets=80, vehicles=3, radius=0.05)
    instances: list[Instance] = []
    for setting, values in _VARIED_SETTINGS.items():
        for value in values:
            generator = replace(usual, **{setting: value})
            random = np.random.default_rng(seed=len(instances))
            (instance,) = generator.draw(random)
            instances.append(replace(instance, name=f"{setting}={value}"))
    return instances


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["grid", "adopt", "continuous", "bounds", "robustness", "euclidean"])
    parser.add_argument(
        "--reference", type=Path, help="a CSV of instance, best_known (and vehicles, for euclidean)"
    )
    parser.add_argument("--tsplib", type=Path, help="a folder of TSPLIB files, for euclidean")
    flags = parser.parse_args()

    match flags.suite:
        case "grid":
            grid(flags.reference)
        case "adopt":
            adopt()
        case "continuous":
            continuous(flags.reference)
        case "bounds":
            bounds(flags.reference)
        case "robustness":
            robustness()
        case "euclidean":
            if not flags.reference or not flags.tsplib:
                parser.error("euclidean needs --reference and --tsplib")
            euclidean(flags.reference, flags.tsplib)


if __name__ == "__main__":
    main()
