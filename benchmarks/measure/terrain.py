"""Missions over terrain: heights beside the lowest that a linear program finds, and a large file's cost.

The check reads the exported files and the elevation model by itself, with none of the project's code.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import rasterio
from matplotlib import cbook
from scipy import ndimage, optimize, sparse

from dubins_mtsp.core import InputError, Plan
from dubins_mtsp.planner import export, read_instance, solve

from .common import show

ALTITUDE = 80
SPEED = 18
CLIMB_RATE = 2.5
DESCENT_RATE = 2.0
_WAYPOINT = 16
_STEP = 5.0  # metres
_UTM = "EPSG:32632"
_HILLS = 10
_REAL_JOBS = 240

_TIMED_COMMAND = """
import sys, time
from benchmarks.measure.common import peak_megabytes
from dubins_mtsp.cli import main
began = time.perf_counter()
status = main(sys.argv[1:])
print(status, time.perf_counter() - began, peak_megabytes())
"""


class Check(NamedTuple):
    """What the check found along a mission's tour."""

    shortfall: float  # the most metres below the altitude
    climb_rate: float  # the most metres a second
    descent_rate: float
    excess: float  # the mean metres above the lowest profile
    excess_over_both: float  # above the lowest profile that clears both readings of the file
    ground_relief: float


def hills(seed: int, size: int, cell: float, relief: float = 300) -> np.ndarray:
    """Return the heights of smooth random hills, whose middle is level enough for a runway."""
    noise = np.random.default_rng(seed).normal(size=(size, size))
    heights = ndimage.gaussian_filter(noise, 450 / cell, mode="wrap")
    heights = relief * (heights - heights.min()) / np.ptp(heights)
    from_middle = cell * np.hypot(*(np.indices(heights.shape) - size / 2))
    share = np.clip((from_middle - 500) / 700, 0, 1)
    smooth_share = share**2 * (3 - 2 * share)
    middle = heights[size // 2, size // 2]
    return middle + smooth_share * (heights - middle)


def write_model(
    path: Path, heights: np.ndarray, cell: float, lat: float, lon: float, **profile: object
) -> Path:
    """Write the heights as a GeoTIFF in UTM, with their middle at this place."""
    x, y = pyproj.Transformer.from_crs("EPSG:4326", _UTM).transform(lat, lon)
    rows, columns = heights.shape
    transform = rasterio.Affine(cell, 0, x - cell * columns / 2, 0, -cell, y + cell * rows / 2)
    settings = {"crs": _UTM, "transform": transform, "dtype": heights.dtype} | profile
    with rasterio.open(path, "w", driver="GTiff", height=rows, width=columns, count=1, **settings) as file:
        file.write(heights, 1)
    return path


def write_real_model(path: Path) -> Path:
    """Write the USGS model of the Jacksboro fault in Tennessee, which comes with Matplotlib."""
    sample: Any = cbook.get_sample_data("jacksboro_fault_dem.npz")
    heights = sample["elevation"]
    north = max(float(sample["ymin"]), float(sample["ymax"]))
    transform = rasterio.Affine(float(sample["dx"]), 0, float(sample["xmin"]), 0, -float(sample["dy"]), north)
    return write_model(path, heights, 0, 0, 0, crs="EPSG:4326", transform=transform)


def sites_around(
    lat: float, lon: float, random: np.random.Generator, reach: float, count: int = 14
) -> np.ndarray:
    """Return the degrees of a depot here, and of random sites within so many metres east and north."""
    points = np.vstack([(0, 0), random.uniform(-reach, reach, (count, 2))])
    plane = pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")
    site_lon, site_lat = plane(points[:, 0], points[:, 1], inverse=True)
    return np.column_stack([site_lat, site_lon])


def checked_mission(
    path: Path, model: Path, wind: tuple[float, float] = (0, 0), clearance: float = 0
) -> Check:
    """Check the tour of a .plan file, which runs between its first and its last waypoint over home."""
    mission = json.loads(path.read_text())["mission"]
    home_lat, home_lon, _ = mission["plannedHomePosition"]
    plane = pyproj.Proj(proj="aeqd", lat_0=home_lat, lon_0=home_lon, ellps="WGS84")
    lat, lon, heights = np.array(
        [item["params"][4:] for item in mission["items"] if item["command"] == _WAYPOINT]
    ).T
    points = np.column_stack(plane(lon, lat))
    first, *_, last = np.flatnonzero(np.hypot(*points.T) < 0.1)
    points = points[first : last + 1]
    heights = heights[first : last + 1]

    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    tailwinds = steps @ wind / lengths
    leg_seconds = lengths / (tailwinds + np.sqrt(SPEED**2 - np.dot(wind, wind) + tailwinds**2))
    rates = np.diff(heights) / leg_seconds

    distances = np.append(0, lengths.cumsum())
    stations = np.arange(0, distances[-1], _STEP)
    samples = np.column_stack([np.interp(stations, distances, values) for values in points.T])
    times = np.interp(stations, distances, np.append(0, leg_seconds.cumsum()))
    flown = np.interp(stations, distances, heights)

    # A file's values may be read as level steps or as points on slopes. The mission must clear both.
    around = [(0.0, 0.0)] + [clearance * np.array([math.cos(a), math.sin(a)]) for a in np.arange(0, 6.3, 0.2)]
    needs = []
    for order in (0, 1):
        (home,) = _ground(model, plane, np.zeros((1, 2)), order)
        offsets = around if clearance else around[:1]
        ground = np.max([_ground(model, plane, samples + offset, order) for offset in offsets], axis=0)
        needs.append(ground - home + ALTITUDE)

    needed_for_both = np.max(needs, axis=0)
    return Check(
        shortfall=(needed_for_both - flown).max(),
        climb_rate=rates.max(),
        descent_rate=-rates.min(),
        excess=max((flown - _lowest_profile(times, needed)).mean() for needed in needs),
        excess_over_both=(flown - _lowest_profile(times, needed_for_both)).mean(),
        ground_relief=np.ptp(ground),
    )


def _ground(model: Path, plane: pyproj.Proj, points: np.ndarray, order: int) -> np.ndarray:
    with rasterio.open(model) as file:
        x, y = pyproj.Transformer.from_crs(plane.crs, file.crs, always_xy=True).transform(*points.T)
        matrix = np.reshape(tuple(file.transform), (3, 3))
        columns, rows, _ = np.linalg.solve(matrix, [x, y, np.ones(len(x))])
        return ndimage.map_coordinates(file.read(1).astype(float), [rows - 0.5, columns - 0.5], order=order)


def _lowest_profile(times: np.ndarray, needed: np.ndarray) -> np.ndarray:
    count = len(times)
    rises = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))
    seconds = np.diff(times)
    result = optimize.linprog(
        np.ones(count),
        A_ub=sparse.vstack([rises, -rises]),
        b_ub=np.concatenate([CLIMB_RATE * seconds, DESCENT_RATE * seconds]),
        bounds=[(height, None) for height in needed],
    )
    return result.x


def planned_over(model: Path, sites: np.ndarray, **settings: object) -> Plan:
    """Return a plan of whole flights for one aircraft."""
    usual = {"geographic": True, "vehicles": 1, "speed": SPEED, "bank": 20, "altitude": ALTITUDE}
    arguments: dict = usual | settings
    return solve(read_instance(sites, complete=True, terrain=model, **arguments), iterations=500)


def _row(name: str, checks: list[Check]) -> dict[str, str]:
    shortfalls, climbs, descents, excesses, excesses_over_both, reliefs = np.array(checks).T
    return {
        "terrain": name,
        "missions": str(len(checks)),
        "relief under a tour": f"{reliefs.min():.0f} to {reliefs.max():.0f} m",
        "most below the altitude": f"{max(0, shortfalls.max()):.1f} m",
        "steepest": f"+{climbs.max():.2f}, -{descents.max():.2f} m/s",
        "mean above the lowest for both readings": _median_and_worst(excesses_over_both),
        "missions within 10 m of that": str((excesses_over_both <= 10).sum()),
        "for the lower reading": _median_and_worst(excesses),
    }


def _median_and_worst(metres: np.ndarray) -> str:
    return f"median {np.median(metres):.1f} m, worst {metres.max():.1f} m"


def _checked_plan(plan: Plan, model: Path) -> Check:
    path, *_ = export(plan, "qgc", model.parent, max_items=1000)
    return checked_mission(path, model, plan.instance.wind)


def heights(folder: Path) -> None:
    """Print the check's findings. Every second job has wind, and those on the real model are VTOL."""
    checks = []
    for seed in range(_HILLS):
        cell = (30, 10)[seed % 4 // 2]
        model = write_model(folder / "hills.tif", 400 + hills(seed, 9000 // cell, cell), cell, 47, 8)
        sites = sites_around(47, 8, np.random.default_rng(seed), reach=2000)
        plan = planned_over(model, sites, wind=f"{6 * (seed % 2)}@{37 * seed}")
        checks.append(_checked_plan(plan, model))
    rows = [_row("Random hills, cells of 10 and 30 m", checks)]

    checks = []
    model = write_real_model(folder / "real.tif")
    for seed in range(_REAL_JOBS):
        random = np.random.default_rng(seed)
        lat, lon = np.array([36.59, -84.25]) + random.uniform(-0.08, 0.08, 2)
        sites = sites_around(lat, lon, random, reach=2000)
        try:
            plan = planned_over(model, sites, wind=f"{6 * (seed % 2)}@{37 * seed % 360}", vtol=True)
        except InputError as error:
            print(f"job {seed} is refused: {error}")
            continue
        checks.append(_checked_plan(plan, model))
    rows.append(_row("The Jacksboro fault, cells of 75 by 93 m", checks))
    show("Heights", rows)


def large(folder: Path) -> None:
    """Print what files of 10,000 by 10,000 cells add to a job of 5 km."""
    sites = sites_around(47, 8, np.random.default_rng(0), reach=2500, count=30)
    np.savetxt(folder / "sites.csv", sites, delimiter=",", header="lat,lon", comments="")
    job = f"solve {folder}/sites.csv --speed 18 --bank 20 --complete --altitude 80 --iterations 500"
    job += f" --out {folder}/plan.json"

    def timed(arguments: str) -> tuple[float, float]:
        command = [sys.executable, "-c", _TIMED_COMMAND, *arguments.split()]
        output = subprocess.run(command, check=True, capture_output=True, text=True)
        status, seconds, megabytes = output.stdout.split()[-3:]
        assert status == "0", output.stderr
        return float(seconds), float(megabytes)

    timed(job)
    plain_seconds, plain_megabytes = timed(job)
    rows = []
    for cell in (1, 30):
        coarse = hills(0, 1000, 10 * cell).astype(np.float32)
        fine = ndimage.zoom(coarse, 10, order=1)
        model = write_model(folder / "large.tif", fine, cell, 47, 8, tiled=True, compress="deflate")
        seconds, megabytes = timed(f"{job} --terrain {model}")
        rows.append(
            {
                "cells": f"{cell} m",
                "more time": f"{seconds - plain_seconds:.1f} s",
                "more memory": f"{megabytes - plain_megabytes:.0f} MB",
                "plan's file": f"{(folder / 'plan.json').stat().st_size / 1e6:.1f} MB",
            }
        )
    show("A large file", rows)


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["heights", "large"])
    measure = heights if parser.parse_args().what == "heights" else large
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder))


if __name__ == "__main__":
    main()
