"""Mapping jobs: their lengths beside ground stations' patterns, their coverage among zones, and a large one.

A file of jobs has JSON lines with `fields` (outlines in metres from the depot), `vehicles`, `spacing`,
`radius`, `run_in`, `run_out`, and the longest tour's length by `best_pattern`.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dubins_mtsp.core import Instance, Zone
from dubins_mtsp.core.coverage import coverages_of
from dubins_mtsp.planner import read_instance, solve

from .common import mean_and_error, peak_megabytes, read_json_lines, show

_SECONDS = 5
_ZONE_JOBS = 12
_CLEARANCE = 30


def survey_of(fields: list[Any], **settings: Any) -> Instance:
    """Return the instance that maps these outlines from a depot at the origin."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fields.geojson")
        path.write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[field] for field in fields]}))
        return read_instance(np.zeros((1, 2)), areas=path, **settings)


def _warm_up() -> None:
    solve(survey_of([[(0, 0), (900, 0), (0, 500)]], spacing=50, radius=90), time_limit=0.3)


def patterns(path: Path) -> None:
    """Print each job's length beside its best pattern's. The limit includes laying the lanes."""
    _warm_up()
    rows = []
    excesses = []
    for job in read_json_lines(path):
        settings = {key: job[key] for key in ("vehicles", "spacing", "radius", "run_in", "run_out")}
        began = time.perf_counter()
        instance = survey_of(job["fields"], **settings)
        laying = time.perf_counter() - began
        plan = solve(instance, time_limit=_SECONDS - laying)
        excesses.append(100 * (plan.makespan / job["best_pattern"] - 1))
        rows.append(
            {
                "fields": str(len(job["fields"])),
                "vehicles": str(job["vehicles"]),
                "lanes": str(instance.target_count),
                "laying": f"{laying:.1f} s",
                "longest tour": f"{plan.makespan:,.0f}",
                "excess over the best pattern": f"{excesses[-1]:+.1f}%",
            }
        )
    mean_excess = mean_and_error(np.array(excesses), "+.1f", "%")
    show(f"Mapping jobs at {_SECONDS} s: {mean_excess}", rows)


def zones() -> None:
    """Print how much of the ground outside the clearance is covered, in random fields with zones."""
    rows = []
    for seed in range(_ZONE_JOBS):
        random = np.random.default_rng(seed)
        field = shapely.multipoints(random.uniform(300, 2000, (8, 2))).convex_hull
        circles = [(*random.uniform(600, 1700, 2), random.uniform(40, 200)) for _ in range(1 + seed % 3)]
        began = time.perf_counter()
        instance = survey_of(
            [shapely.get_coordinates(field).tolist()],
            spacing=float(random.choice([25, 60, 120])),
            radius=90,
            zones=[Zone(circle=circle) for circle in circles],
            clearance=_CLEARANCE,
        )
        laying = time.perf_counter() - began
        solve(instance, time_limit=1)  # which raises if a lane cannot be flown

        blocked = shapely.union_all([shapely.Point(x, y).buffer(size + _CLEARANCE) for x, y, size in circles])
        (coverage,) = coverages_of(instance)
        missed = (coverage.unmapped - blocked).area / (field - blocked).area
        rows.append(
            {
                "zones": str(len(circles)),
                "spacing": f"{coverage.area.spacing:g}",
                "lanes": str(instance.target_count),
                "laying": f"{laying:.1f} s",
                "covered": f"{1 - missed:.2%}",
            }
        )
    show("Coverage among zones", rows)


def large() -> None:
    """Print the time and the memory for 2,000 lanes, with a limit of 30 s."""
    _warm_up()
    square = np.array([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
    fields = [(square + 1300 * np.array(corner)).tolist() for corner in np.ndindex(8, 5)]
    began = time.perf_counter()
    instance = survey_of(fields, spacing=20, radius=90, vehicles=5)
    laying = time.perf_counter() - began
    plan = solve(instance, time_limit=30)
    row = {
        "lanes": f"{instance.target_count:,}",
        "laying": f"{laying:.1f} s",
        "first plan": f"{plan.history[0][0]:.1f} s",
        "search": f"{plan.seconds:.1f} s",
        "peak memory": f"{peak_megabytes():.0f} MB",
    }
    show("A large survey", [row])


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", help="a file of jobs, zones or large")
    what = parser.parse_args().what
    if what == "zones":
        zones()
    elif what == "large":
        large()
    else:
        patterns(Path(what))


if __name__ == "__main__":
    main()
