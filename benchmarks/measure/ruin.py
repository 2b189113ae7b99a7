"""The learned rule against its control, in pairs on unseen instances, with one core for each run."""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from dubins_mtsp.core import Instance, bundled_instance, bundled_names, write_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.files import write_text
from dubins_mtsp.core.helpers.palette import colour
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, show

FOLDER = OUT / "ruin"
_UNSEEN = 3  # a stream of instances that training, validation and evaluate never draw from


class Suite(NamedTuple):
    """Both rules get `seconds`, and these multiples of it. No generator means the 16 instances."""

    generator: InstanceGenerator | None
    pairs: int
    seconds: float
    learned: tuple[float, ...] = (1,)
    strings: tuple[float, ...] = (1,)


SUITES = {
    "100": Suite(InstanceGenerator((80, 120), 3, 0.05), 200, 0.5, (0.25, 0.5, 1), (0.25, 0.5, 1, 1.5, 2)),
    "1000": Suite(InstanceGenerator(1000, 3, 0.016), 40, 5, (0.2, 1), (0.2, 1, 1.5, 2)),
    "tsplib-1s": Suite(None, 64, 1),
    "tsplib-10s": Suite(None, 16, 10),
    "clustered": Suite(InstanceGenerator(100, 3, 0.05, clustered=1), 80, 0.5),
    "straight": Suite(InstanceGenerator(100, 3, 0), 80, 0.5),
    "wide": Suite(InstanceGenerator(100, 3, 0.2), 80, 0.5),
}


def _instance(name: str, index: int) -> Instance:
    generator, names = SUITES[name].generator, bundled_names()
    if generator is None:
        return bundled_instance(names[index % len(names)])
    return replace(generator.draw(np.random.default_rng([_UNSEEN, index]))[0], name=f"{name}-{index}")


def _measured(name: str, index: int) -> dict[str, float]:
    """All of an instance's runs, back to back and in random order, so that they meet the same machine."""
    suite, path = SUITES[name], FOLDER / f"{name}-{index}.json"
    if not path.exists():
        instance, makespans = _instance(name, index), {}
        runs = [(ruin, share) for ruin in ("learned", "strings") for share in getattr(suite, ruin)]
        for ruin in ("learned", "strings"):  # loads the kernels
            solve(bundled_instance("ulysses16"), iterations=10, workers=1, ruin=ruin)
        for at in np.random.default_rng(index).permutation(len(runs)):
            ruin, share = runs[at]
            plan = solve(instance, time_limit=share * suite.seconds, seed=index, workers=1, ruin=ruin)
            write_plan(plan, FOLDER / "plans" / f"{name}-{index}-{ruin}-{share:g}.json")
            makespans[f"{ruin} {share:g}"] = plan.makespan
        write_text(path, json.dumps(makespans))
    return json.loads(path.read_text())


def _excesses(rows: list[dict[str, float]], run: str, other: str) -> list[float]:
    return excesses([row[run] for row in rows], [row[other] for row in rows])


def _draw_curves(results: dict[str, list[dict[str, float]]], path: Path) -> None:
    figure = Figure(figsize=(4.4 * len(results), 3.6), layout="constrained")
    for place, (name, rows) in enumerate(results.items(), 1):
        suite = SUITES[name]
        axes = figure.add_subplot(1, len(results), place, xscale="log", xlabel="seconds on one core")
        for shade, ruin in enumerate(("learned", "strings")):
            shares = getattr(suite, ruin)
            found = np.array([_excesses(rows, f"{ruin} {share:g}", "strings 1") for share in shares])
            means, errors = found.mean(axis=1), found.std(axis=1, ddof=1) / len(rows) ** 0.5
            seconds = np.multiply(shares, suite.seconds)
            axes.errorbar(seconds, means, errors, color=colour(shade), marker="o", capsize=3, label=ruin)
        axes.set_xticks(seconds, [f"{value:g}" for value in seconds])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set(title=f"{int(name):,} targets", ylabel=f"% above strings at {suite.seconds:g} s")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=list(SUITES), help=f"any of {', '.join(SUITES)}")
    names, results, table = parser.parse_args().suites, {}, []
    if unknown := set(names) - SUITES.keys():
        parser.error(f"there is no suite {unknown.pop()}")
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        for name in names:
            suite = SUITES[name]
            rows = results[name] = list(pool.map(_measured, [name] * suite.pairs, range(suite.pairs)))
            cells = {"instance": name, "pairs": str(suite.pairs), "seconds": f"{suite.seconds:g}"}
            for title, share in (("equal time", 1), ("1.5 times", 1.5), ("twice", 2)):
                found = _excesses(rows, "learned 1", f"strings {share:g}") if share in suite.strings else []
                cells[title] = mean_with_error(found)
            table.append(cells)
    show("learned against strings, which gets equal or more time", table)
    if curves := {name: rows for name, rows in results.items() if len(SUITES[name].learned) > 1}:
        _draw_curves(curves, OUT / "ruin.png")


if __name__ == "__main__":
    main()
