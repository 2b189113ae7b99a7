"""search beside OR-Tools and PyVRP, on equal time and cores. Run `make peers` first.

Each peer runs once per core and keeps its best. Free of charge, it gets its cost table, a start from
sectors and farthest insertion, and optimal headings for every order that it finds.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from dubins_mtsp.core import Instance, Plan, best_headings, bundled_instance, bundled_names, write_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.core.engine.exact_table import exact_table
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.palette import colour
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, best_known, measured, show
from .peer_models import with_ortools, with_pyvrp

PEERS = {"PyVRP": with_pyvrp, "OR-Tools": with_ortools}


def run_peer(name: str, instance: Instance, seconds: float, pool: ProcessPoolExecutor) -> Plan:
    table, headings = exact_table(instance), len(instance.grid_deg)
    square = table.transpose(0, 2, 1, 3).reshape(len(table) * headings, -1)[headings - 1 :, headings - 1 :]
    matrix = np.rint(square * 1e5 / instance.scale).astype(np.int64)
    start = [
        [
            1 + (row - 1) * headings + round(heading * headings / 360)
            for row, heading in zip(tour.targets, tour.headings_deg, strict=True)
        ]
        for tour in solve(instance, "sweep", effort=0).tours
    ]
    runs = [
        pool.submit(PEERS[name], matrix, headings, start, seconds, seed) for seed in range(available_cores())
    ]
    plans = [
        (at, best_headings(instance, [[(node - 1) // headings + 1 for node in route] for route in routes]))
        for run in runs
        for at, routes in run.result()
    ]
    best = min((plan for _, plan in plans), key=lambda plan: plan.rank)
    best = replace(best, method=name, seconds=seconds, history=[(at, plan.makespan) for at, plan in plans])
    write_plan(best, OUT / "plans" / f"{instance.name}-{name}.json")
    return best


def draw(plans: dict[str, list[Plan]], seconds: float, path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="seconds", ylabel="mean gap to the best plan known (%)")
    times = np.geomspace(0.05, seconds, 120)
    for index, (name, own) in enumerate(plans.items()):
        gaps = []
        for plan in own:
            found, best = np.array(plan.history), best_known(plan.instance.name)
            gaps.append(
                [100 * (found[found[:, 0] <= max(t, found[0, 0]), 1].min() / best - 1) for t in times]
            )
        axes.plot(times, np.mean(gaps, axis=0), color=colour(index), label=name)
    axes.set_title(f"The paper's instances, {seconds:g} s on {available_cores()} cores", fontsize=11)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=bundled_names())
    parser.add_argument("--seconds", type=float, default=10)
    flags = parser.parse_args()
    instances = [bundled_instance(name) for name in flags.instances]
    plans = {"search": [measured(instance, "search", flags.seconds) for instance in instances]}
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        plans |= {name: [run_peer(name, one, flags.seconds, pool) for one in instances] for name in PEERS}
    columns = {
        "search, 1 s": [
            fmean(measured(one, "search", 1, seed).makespan for seed in range(3)) for one in instances
        ]
    }
    columns |= {
        f"{name}, {flags.seconds:g} s": [plan.makespan for plan in own] for name, own in plans.items()
    }
    bests = [best_known(name) for name in flags.instances]
    searched = [plan.makespan for plan in plans["search"]]
    rows = [
        {"instance": name} | {title: f"{values[row]:,.2f}" for title, values in columns.items()}
        for row, name in enumerate(flags.instances)
    ]
    for label, references in (("gap to the best known", bests), ("excess over search", searched)):
        means = {title: mean_with_error(excesses(values, references)) for title, values in columns.items()}
        rows.append({"instance": label} | means)
    show("Makespans", rows)
    draw(plans, flags.seconds, OUT / "peers.png")


if __name__ == "__main__":
    main()
