"""How much detail a good assignment rests on. Assignments from several sources are all routed alike."""

import argparse
from dataclasses import replace

import numpy as np

from dubins_mtsp.core import Instance, Plan, load_test_set
from dubins_mtsp.core.engine.router import THOROUGH_EFFORT, route
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.methods import solve

from .common import show

_SHAKE = 0.1  # of the turning radius


def _plans(instance: Instance, iterations: int, random: np.random.Generator) -> dict[str, Plan]:
    """Return a plan from each source of assignments."""
    noise = random.normal(0, _SHAKE * instance.radius, instance.points.shape)
    shaken = replace(instance, points=instance.points + noise)
    straight = replace(instance, radius=0)
    return {
        "search": solve(instance, iterations=iterations, workers=1),
        "search, on shaken points": solve(shaken, iterations=iterations, workers=1),
        "search, with straight lines": solve(straight, iterations=iterations, workers=1),
        "rl": solve(instance, "rl", effort=0),
        "sweep": solve(instance, "sweep", effort=0),
    }


def _routed_makespan(instance: Instance, plan: Plan) -> float:
    """Return the makespan of a new routing, which keeps only which vehicle has each target."""
    assignment = np.zeros(instance.target_count, np.int64)
    for vehicle, tour in enumerate(plan.tours):
        for row in tour.targets:
            assignment[row - 1] = vehicle
    return route(instance, assignment, THOROUGH_EFFORT).makespan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=50, help="the first so many of uniform100")
    parser.add_argument("--iterations", type=int, default=50_000, help="of each search")
    flags = parser.parse_args()

    cases = load_test_set("uniform100")[: flags.instances]
    random = np.random.default_rng(0)
    makespans: dict[str, list[float]] = {}
    for instance, _ in cases:
        for source, plan in _plans(instance, flags.iterations, random).items():
            makespans.setdefault(source, []).append(_routed_makespan(instance, plan))

    best_known = [makespan for _, makespan in cases]
    rows = []
    for source, routed in makespans.items():
        gap = mean_with_error(excesses(routed, best_known))
        against_sweep = mean_with_error(excesses(routed, makespans["sweep"]))
        rows.append({"method": source, "gap": gap, "against sweep": against_sweep})
    show("Assignments, routed alike", rows)


if __name__ == "__main__":
    main()
