"""search beside OR-Tools and PyVRP, on equal time and cores. Run `make peers` first.

Each peer runs once per core and keeps its best. Free of charge, it gets its cost table, a start from
sectors and farthest insertion, and optimal headings for every order that it finds.
"""

import argparse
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

from .common import OUT, SPAWN, Row, best_known, measured, show
from .peer_models import Routes, with_ortools, with_pyvrp

PEERS = {"PyVRP": with_pyvrp, "OR-Tools": with_ortools}

_UNITS_PER_SCALE = 1e5  # the peers take whole numbers


def _matrix(instance: Instance) -> np.ndarray:
    """Return the whole-number lengths between the peers' nodes."""
    table = exact_table(instance)  # [row, next row, heading, next heading]
    headings = len(instance.grid_deg)
    by_pose = table.transpose(0, 2, 1, 3).reshape(len(table) * headings, -1)
    depot = headings - 1  # one node is enough for it
    lengths = by_pose[depot:, depot:]
    return np.rint(lengths * _UNITS_PER_SCALE / instance.scale).astype(np.int64)


def _routes_of(plan: Plan, headings: int) -> Routes:
    routes = []
    for tour in plan.tours:
        route = []
        for row, degrees in zip(tour.targets, tour.headings_deg, strict=True):
            heading = round(degrees * headings / 360)
            route.append(1 + (row - 1) * headings + heading)
        routes.append(route)
    return routes


def _plan_of(instance: Instance, routes: Routes, headings: int) -> Plan:
    """Return the plan with the routes' orders, at the best headings."""
    orders = []
    for route in routes:
        orders.append([(node - 1) // headings + 1 for node in route])
    return best_headings(instance, orders)


def run_peer(name: str, instance: Instance, seconds: float, pool: ProcessPoolExecutor) -> Plan:
    """Run a peer on every core. Return the best plan, with the improvements of all runs as its history."""
    headings = len(instance.grid_deg)
    matrix = _matrix(instance)
    start = _routes_of(solve(instance, "sweep", effort=0), headings)
    seeds = range(available_cores())
    runs = [pool.submit(PEERS[name], matrix, headings, start, seconds, seed) for seed in seeds]

    plans = []
    history = []
    for run in runs:
        for found_after, routes in run.result():
            plan = _plan_of(instance, routes, headings)
            plans.append(plan)
            history.append((found_after, plan.makespan))

    best = min(plans, key=lambda plan: plan.rank)
    best = replace(best, method=name, seconds=seconds, history=history)
    write_plan(best, OUT / "plans" / f"{instance.name}-{name}.json")
    return best


def _gaps_over_time(plan: Plan, times: np.ndarray) -> list[float]:
    """Return the percent above the best known at each time. Before the first plan, that one counts."""
    found_after, makespans = np.array(plan.history).T
    best = best_known(plan.instance.name)
    gaps = []
    for time in times:
        is_found = found_after <= max(time, found_after[0])
        gaps.append(100 * (makespans[is_found].min() / best - 1))
    return gaps


def draw(plans_by_solver: dict[str, list[Plan]], seconds: float, path: Path) -> None:
    """Draw each solver's mean gap against time."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="seconds", ylabel="mean gap to the best plan known (%)")
    times = np.geomspace(0.05, seconds, 120)
    for index, (solver, plans) in enumerate(plans_by_solver.items()):
        gaps = [_gaps_over_time(plan, times) for plan in plans]
        axes.plot(times, np.mean(gaps, axis=0), color=colour(index), label=solver)

    axes.set_title(f"The paper's instances, {seconds:g} s on {available_cores()} cores", fontsize=11)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    save_figure(figure, path)


def _makespan_in_a_second(instance: Instance) -> float:
    return fmean(measured(instance, "search", 1, seed).makespan for seed in range(3))


def _rows(names: list[str], columns: dict[str, list[float]], searched: list[float]) -> list[Row]:
    """Return a row of makespans for each instance, and two rows of means."""
    rows = []
    for index, name in enumerate(names):
        row = {"instance": name}
        for title, makespans in columns.items():
            row[title] = f"{makespans[index]:,.2f}"
        rows.append(row)

    bests = [best_known(name) for name in names]
    for label, references in (("gap to the best known", bests), ("excess over search", searched)):
        row = {"instance": label}
        for title, makespans in columns.items():
            row[title] = mean_with_error(excesses(makespans, references))
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=bundled_names())
    parser.add_argument("--seconds", type=float, default=10)
    flags = parser.parse_args()
    seconds = flags.seconds
    instances = [bundled_instance(name) for name in flags.instances]

    plans_by_solver = {"search": [measured(instance, "search", seconds) for instance in instances]}
    with ProcessPoolExecutor(available_cores(), SPAWN) as pool:
        for peer in PEERS:
            plans_by_solver[peer] = [run_peer(peer, instance, seconds, pool) for instance in instances]

    columns = {"search, 1 s": [_makespan_in_a_second(instance) for instance in instances]}
    for solver, plans in plans_by_solver.items():
        columns[f"{solver}, {seconds:g} s"] = [plan.makespan for plan in plans]
    searched = [plan.makespan for plan in plans_by_solver["search"]]
    show("Makespans", _rows(flags.instances, columns, searched))
    draw(plans_by_solver, seconds, OUT / "peers.png")


if __name__ == "__main__":
    main()
