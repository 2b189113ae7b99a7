"""What search makes of more cores and of more time, on random instances with a radius."""

import argparse
from dataclasses import replace
from statistics import fmean

import numpy as np

from dubins_mtsp.core import Instance
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation.scores import mean_with_error

from .common import measured, show


def _instance(targets: int, vehicles: int, index: int) -> Instance:
    """The radius is about the distance from a target to its nearest."""
    generator = InstanceGenerator(targets, vehicles, 0.5 / targets**0.5)
    return replace(generator.draw(np.random.default_rng([4, index]))[0], name=f"random{targets}-{index}")


def cores() -> None:
    excesses: dict[str, list[float]] = {}
    for targets, vehicles in ((2000, 3), (5000, 5), (10_000, 10)):
        for index in range(4):
            instance = _instance(targets, vehicles, index)
            two, one = (measured(instance, "search", time, workers=n) for n, time in ((2, 5), (1, 8.5)))
            excesses.setdefault(f"{targets:,}", []).append(100 * (two.makespan / one.makespan - 1))
    excesses["all"] = [excess for own in excesses.values() for excess in own]
    rows = [
        {"targets": key, "pairs": str(len(own)), "excess": mean_with_error(own)}
        for key, own in excesses.items()
    ]
    show("Two cores for 5 s against one core for 8.5 s", rows)


def time() -> None:
    rows = []
    for targets, vehicles in ((100, 3), (1000, 5), (10_000, 10)):
        instance = _instance(targets, vehicles, 0)
        means = {
            f"{seconds} s": fmean(measured(instance, "search", seconds, seed).makespan for seed in range(3))
            for seconds in (1, 10, 60)
        }
        rows.append({"targets": f"{targets:,}"} | {key: f"{mean:.4f}" for key, mean in means.items()})
    show("The mean makespan over three seeds", rows)


if __name__ == "__main__":
    suites = {suite.__name__: suite for suite in (cores, time)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    suites[parser.parse_args().suite]()
