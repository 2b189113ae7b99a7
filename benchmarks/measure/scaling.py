"""What search makes of more cores and of more time, on random instances with a radius."""

import argparse
from dataclasses import replace
from statistics import fmean

import numpy as np

from dubins_mtsp.core import Instance
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation.scores import mean_with_error

from .common import Row, measured, show

_STREAM = 4  # of random numbers


def _instance(targets: int, vehicles: int, index: int) -> Instance:
    """Return an instance whose radius is about the distance from a target to its nearest."""
    generator = InstanceGenerator(targets, vehicles, radius=0.5 / targets**0.5)
    (instance,) = generator.draw(np.random.default_rng([_STREAM, index]))
    return replace(instance, name=f"random{targets}-{index}")


def cores() -> None:
    """Compare two cores with one that gets more time."""
    rows = []
    all_excesses = []
    for targets, vehicles in ((2000, 3), (5000, 5), (10_000, 10)):
        excesses = []
        for index in range(4):
            instance = _instance(targets, vehicles, index)
            on_two_cores = measured(instance, "search", seconds=5, workers=2)
            on_one_core = measured(instance, "search", seconds=8.5, workers=1)
            excesses.append(100 * (on_two_cores.makespan / on_one_core.makespan - 1))
        rows.append(_excess_row(f"{targets:,}", excesses))
        all_excesses += excesses

    rows.append(_excess_row("all", all_excesses))
    show("Two cores for 5 s against one core for 8.5 s", rows)


def _excess_row(targets: str, excesses: list[float]) -> Row:
    return {"targets": targets, "pairs": str(len(excesses)), "excess": mean_with_error(excesses)}


def time() -> None:
    """Compare ever longer runs."""
    rows = []
    for targets, vehicles in ((100, 3), (1000, 5), (10_000, 10)):
        instance = _instance(targets, vehicles, index=0)
        row = {"targets": f"{targets:,}"}
        for seconds in (1, 10, 60):
            makespans = [measured(instance, "search", seconds, seed).makespan for seed in range(3)]
            row[f"{seconds} s"] = f"{fmean(makespans):.4f}"
        rows.append(row)
    show("The mean makespan over three seeds", rows)


def main() -> None:
    suites = {"cores": cores, "time": time}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    flags = parser.parse_args()
    suites[flags.suite]()


if __name__ == "__main__":
    main()
