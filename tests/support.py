"""Helpers that several test files share."""

import contextlib
import csv
import functools
import io
import json
import math
import sys
import time
from dataclasses import replace
from itertools import pairwise, permutations, product
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pyproj
import pytest

from dubins_mtsp.core import Base, Instance, Vehicle, Zone, shortest_path
from dubins_mtsp.core.instance import with_fleet
from dubins_mtsp.planner import read_instance

ROOT = Path(__file__).parents[1]
SITES = ROOT / "examples" / "sites.csv"
PROGRAM = [sys.executable, "-m", "dubins_mtsp.cli"]
DEMANDS = ("wind", "zones", "ranges", "fleet", "open")
LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
PLANE = pyproj.Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")


def degrees(*points, order=1):
    return [list(PLANE(*point, inverse=True))[::order] for point in points]


SQUARE_SITES = "name,lon,lat\n" + "".join(
    f"{name},{lon},{lat}\n"
    for name, (lon, lat) in zip("abcd", degrees((0, 0), (1000, 0), (0, 1000), (900, 900)), strict=True)
)


def geojson(*features, **members):
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": coordinates}}
        for kind, coordinates, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def shared(name):
    """A path in the reference material beside the checkout. Skips the test where that is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference material ../shared/{name} is absent")
    return path


def read(content, name="sites.csv", **settings):
    """The instance in a file with this content."""
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_instance(name, **{"radius": 1} | settings)


def column(path, name):
    with Path(path).open() as file:
        return [row[name] for row in csv.DictReader(file)]


def same_weights(one, other):
    import torch

    first, second = (torch.load(path, weights_only=True)["weights"] for path in (one, other))
    return all(torch.equal(first[key], second[key]) for key in first)


def wait_until(condition, process=None, seconds=300):
    """Poll, while the process lives. The limit only keeps a failure from hanging the tests."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.03)


def all_ended(processes):
    def is_alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return not any(map(is_alive, processes))


def random_instance(seed, targets=10, vehicles=3, radius=0.1, **settings):
    return Instance(np.random.default_rng(seed).random((targets + 1, 2)), vehicles, radius, **settings)


def airspace_instance(seed, demands, targets, headings):
    """Three vehicles in the unit square, with these of `DEMANDS`. The zones overlap, and some are concave."""
    random = np.random.default_rng(seed)
    bay = np.array([(-3, -3), (3, -3), (3, 3), (2, 3), (2, -2), (-2, -2), (-2, 3), (-3, 3)]) * 0.05
    middle = random.uniform(0.4, 0.6, 2)
    zones = [
        Zone(polygon=middle + bay),
        Zone(circle=(*middle + 0.15, 0.08)),
        Zone(circle=(*random.random(2), 0.07)),
        Zone(
            polygon=[(-0.2, -0.2), (1.2, -0.2), (1.2, 1.2), (0.3, 1.2), (0.2, 0.8), (-0.2, 0.9)],
            kind="keep-in",
        ),
        Zone(circle=(0.5, 0.5, 0.85), kind="keep-in"),
    ]
    points = random.random((50 * targets + 50, 2))
    rooms = np.min([zone.room(points) for zone in zones], axis=0)
    bases = [
        Base(*point, random.uniform(0, 360), f"base {at}")
        for at, point in enumerate(points[rooms > 0.15][:2])
    ]
    points = [(bases[0].x, bases[0].y), *points[rooms > 0.06][-targets:]]
    instance = Instance(points, 3, 0.03, headings=headings, returns="open" not in demands)
    if "fleet" in demands:
        fleet = [
            Vehicle("slow", 1, 0.02, bases[0], bases[0]),
            Vehicle("fast", 2, 0.04, bases[0], bases[0], endurance=0.6),
            Vehicle("ferry", 1.5, 0, bases[1], bases[0]),
        ]
        instance = with_fleet(
            instance, [replace(one, end=None) if "open" in demands else one for one in fleet]
        )
    settings = {
        "wind": {"wind": tuple(random.uniform(-0.3, 0.3, 2))},
        "zones": {"zones": zones, "clearance": 0.01 * (seed % 2)},
        "ranges": {"ranges": random.uniform(0, 0.06, targets + 1) * (np.arange(targets + 1) % 3 > 0)},
    }
    return replace(
        instance, **{key: value for demand in demands for key, value in settings.get(demand, {}).items()}
    )


def brute_force(instance):
    """The least makespan, by trying every assignment, order and heading."""
    home = (*instance.points[0], math.radians(instance.depot_heading_deg))
    poses = [
        [(*point, heading) for heading in np.radians(instance.grid_deg)] for point in instance.points[1:]
    ]
    leg = functools.cache(lambda start, goal: shortest_path(start, goal, instance.radius).length)

    @functools.cache
    def best_tour(targets):
        flights = (
            flight for order in permutations(targets) for flight in product(*(poses[t] for t in order))
        )
        return min(sum(leg(*ends) for ends in pairwise([home, *flight, home])) for flight in flights)

    vehicles = range(instance.vehicles)
    return min(
        max(best_tour(tuple(t for t, owner in enumerate(owners) if owner == vehicle)) for vehicle in vehicles)
        for owners in product(vehicles, repeat=instance.target_count)
    )


def best_length(instance, order):
    """The shortest tour through these rows in order, by plain dynamic programming on the scalar geometry."""
    home = (*instance.points[0], math.radians(instance.depot_heading_deg))
    reach = {home: 0.0}
    for layer in [
        *([(*instance.points[row], h) for h in np.radians(instance.grid_deg)] for row in order),
        [home],
    ]:
        reach = {
            goal: min(
                flown + shortest_path(start, goal, instance.radius).length for start, flown in reach.items()
            )
            for goal in layer
        }
    return reach[home]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()
