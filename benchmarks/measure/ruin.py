"""The learned rule against its control, in pairs on unseen instances, with one core for each run."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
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

from .common import OUT, SPAWN, Row, show

Makespans = dict[str, float]  # of one instance's runs, by their labels

FOLDER = OUT / "ruin"
_UNSEEN = 3  # a stream of instances that training, validation and evaluate never draw from
_CONTROL_TIMES = {"equal time": 1, "1.5 times": 1.5, "twice": 2}


class Suite(NamedTuple):
    """Both rules get `seconds`, and these multiples of it. No generator means the 16 instances."""

    generator: InstanceGenerator | None
    pairs: int
    seconds: float
    learned: tuple[float, ...] = (1,)
    strings: tuple[float, ...] = (1,)

    @property
    def multiples(self) -> dict[str, tuple[float, ...]]:
        """The multiples of `seconds`, by rule."""
        return {"learned": self.learned, "strings": self.strings}


SUITES = {
    "100": Suite(
        InstanceGenerator((80, 120), vehicles=3, radius=0.05),
        pairs=200,
        seconds=0.5,
        learned=(0.25, 0.5, 1),
        strings=(0.25, 0.5, 1, 1.5, 2),
    ),
    "1000": Suite(
        InstanceGenerator(1000, vehicles=3, radius=0.016),
        pairs=40,
        seconds=5,
        learned=(0.2, 1),
        strings=(0.2, 1, 1.5, 2),
    ),
    "tsplib-1s": Suite(None, pairs=64, seconds=1),
    "tsplib-10s": Suite(None, pairs=16, seconds=10),
    "clustered": Suite(InstanceGenerator(100, vehicles=3, radius=0.05, clustered=1), pairs=80, seconds=0.5),
    "straight": Suite(InstanceGenerator(100, vehicles=3, radius=0), pairs=80, seconds=0.5),
    "wide": Suite(InstanceGenerator(100, vehicles=3, radius=0.2), pairs=80, seconds=0.5),
}


def _label(rule: str, multiple: float) -> str:
    return f"{rule} {multiple:g}"


def _instance(name: str, index: int) -> Instance:
    generator = SUITES[name].generator
    if generator is None:
        names = bundled_names()
        return bundled_instance(names[index % len(names)])
    (instance,) = generator.draw(np.random.default_rng([_UNSEEN, index]))
    return replace(instance, name=f"{name}-{index}")


def _measured(name: str, index: int) -> Makespans:
    """Return the makespans on a suite's instance. Finished runs are not repeated."""
    path = FOLDER / f"{name}-{index}.json"
    if not path.exists():
        write_text(path, json.dumps(_run_all(name, index)))
    return json.loads(path.read_text())


def _run_all(name: str, index: int) -> Makespans:
    """Make all of an instance's runs, back to back and in random order, so that all meet the same machine."""
    suite = SUITES[name]
    instance = _instance(name, index)
    runs = []
    for rule, multiples in suite.multiples.items():
        solve(bundled_instance("ulysses16"), iterations=10, workers=1, ruin=rule)  # loads the kernels
        runs += [(rule, multiple) for multiple in multiples]

    makespans = {}
    for run in np.random.default_rng(index).permutation(len(runs)):
        rule, multiple = runs[run]
        plan = solve(instance, time_limit=multiple * suite.seconds, seed=index, workers=1, ruin=rule)
        write_plan(plan, FOLDER / "plans" / f"{name}-{index}-{rule}-{multiple:g}.json")
        makespans[_label(rule, multiple)] = plan.makespan
    return makespans


def _excesses(results: list[Makespans], label: str, reference: str) -> list[float]:
    makespans = [result[label] for result in results]
    references = [result[reference] for result in results]
    return excesses(makespans, references)


def _row(name: str, results: list[Makespans]) -> Row:
    suite = SUITES[name]
    row = {"instance": name, "pairs": str(suite.pairs), "seconds": f"{suite.seconds:g}"}
    for title, multiple in _CONTROL_TIMES.items():
        percents = []
        if multiple in suite.strings:
            percents = _excesses(results, _label("learned", 1), _label("strings", multiple))
        row[title] = mean_with_error(percents)
    return row


def _draw_suite(axes: Axes, name: str, results: list[Makespans]) -> None:
    suite = SUITES[name]
    control = _label("strings", 1)
    for index, (rule, multiples) in enumerate(suite.multiples.items()):
        percents = np.array([_excesses(results, _label(rule, multiple), control) for multiple in multiples])
        means = percents.mean(axis=1)
        errors = percents.std(axis=1, ddof=1) / len(results) ** 0.5
        seconds = np.multiply(multiples, suite.seconds)
        axes.errorbar(seconds, means, errors, color=colour(index), marker="o", capsize=3, label=rule)

    ticks = np.multiply(suite.strings, suite.seconds)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(title=f"{int(name):,} targets", ylabel=f"% above strings at {suite.seconds:g} s")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)


def _draw_curves(curves: dict[str, list[Makespans]], path: Path) -> None:
    figure = Figure(figsize=(4.4 * len(curves), 3.6), layout="constrained")
    for column, (name, results) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(1, len(curves), column, xscale="log", xlabel="seconds on one core")
        _draw_suite(axes, name, results)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=list(SUITES), help=f"any of {', '.join(SUITES)}")
    names = parser.parse_args().suites
    for name in names:
        if name not in SUITES:
            parser.error(f"there is no suite {name}")

    rows = []
    curves = {}
    with ProcessPoolExecutor(available_cores(), SPAWN) as pool:
        for name in names:
            suite = SUITES[name]
            results = list(pool.map(partial(_measured, name), range(suite.pairs)))
            rows.append(_row(name, results))
            if len(suite.learned) > 1:
                curves[name] = results

    show("learned against strings, which gets equal or more time", rows)
    if curves:
        _draw_curves(curves, OUT / "ruin.png")


if __name__ == "__main__":
    main()
