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

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations

from dubins_mtsp.core import Instance, load_test_set


def routes_for(instance: Instance) -> list[list[int]]:
    gaps = np.linalg.norm(instance.points[:, None] - instance.points, axis=2)
    distances = np.rint(gaps * 1e4 / gaps.max()).astype(np.int64)
    routes: list[list[int]] = []
    cap = int(distances.sum())
    while True:
        data = pyvrp.ProblemData(
            locations=[pyvrp.Location(x, y) for x, y in instance.points],
            clients=[pyvrp.Client(row) for row in range(1, len(instance.points))],
            depots=[pyvrp.Depot(0)],
            vehicle_types=[pyvrp.VehicleType(instance.vehicles, max_distance=cap)],
            distance_matrices=[distances],
            duration_matrices=[np.zeros_like(distances)],
        )
        best = pyvrp.solve(data, MaxIterations(200), collect_stats=False).best
        if not best.is_feasible():
            return routes
        # PyVRP numbers its clients from 0, and a plan's rows begin with the depot.
        routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
        cap = int(0.97 * max(route.distance() for route in best.routes()))


def main(test_set: str, out: str) -> None:
    warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
    lines = []
    for index, (instance, _) in enumerate(load_test_set(test_set)):
        began, tours = time.perf_counter(), routes_for(instance)
        row = {"method": "pyvrp", "instance": index, "tours": tours, "seconds": time.perf_counter() - began}
        lines.append(json.dumps(row) + "\n")
    Path(out).write_text("".join(lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
