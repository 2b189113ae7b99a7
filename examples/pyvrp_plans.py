"""PyVRP's routes for a test set, as a file for evaluate.py to score (pip install pyvrp).

python examples/pyvrp_plans.py uniform20 pyvrp.jsonl
python evaluate.py test_set=uniform20 plans=pyvrp.jsonl methods=[sweep]

PyVRP is given straight lines, and a cap on each route that is lowered while it can be met. It knows nothing
of turns: the file holds only orders, to which evaluate.py gives the best headings.
"""

import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations

from dubins_mtsp.core import Instance, load_test_set


def capped_problem(instance: Instance, distances: Any, cap: int) -> pyvrp.ProblemData:
    """Return the problem in which no route may be longer than the cap."""
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.points],
        clients=[pyvrp.Client(row) for row in range(1, len(instance.points))],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(instance.vehicles, max_distance=cap)],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )


def rows_of(route: pyvrp.Route) -> list[int]:
    """Return a route's rows. PyVRP numbers its clients from 0, and a plan's rows begin with the depot."""
    return [visit.idx + 1 for visit in route if visit.is_client()]


def routes_for(instance: Instance) -> list[list[int]]:
    """Return the routes at the lowest cap that PyVRP meets."""
    lengths = np.linalg.norm(instance.points[:, None] - instance.points, axis=2)
    distances = np.rint(lengths * 1e4 / lengths.max()).astype(np.int64)

    routes: list[list[int]] = []
    cap = int(distances.sum())
    while True:
        problem = capped_problem(instance, distances, cap)
        best = pyvrp.solve(problem, MaxIterations(200), collect_stats=False).best
        if not best.is_feasible():
            return routes
        routes = [rows_of(route) for route in best.routes()]
        longest = max(route.distance() for route in best.routes())
        cap = int(0.97 * longest)


def main(test_set: str, out: str) -> None:
    """Write a line of JSON for each instance of the test set."""
    warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
    lines = []
    for index, (instance, _) in enumerate(load_test_set(test_set)):
        began = time.perf_counter()
        tours = routes_for(instance)
        seconds = time.perf_counter() - began

        row = {"method": "pyvrp", "instance": index, "tours": tours, "seconds": seconds}
        lines.append(json.dumps(row) + "\n")
    Path(out).write_text("".join(lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
