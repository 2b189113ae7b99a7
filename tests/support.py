"""Helpers that several test files share."""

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
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.planner import read_instance

ROOT = Path(__file__).parents[1]
SITES = ROOT / "examples" / "sites.csv"
PROGRAM = [sys.executable, "-m", "dubins_mtsp.cli"]
DEMANDS = ("wind", "zones", "ranges", "fleet", "open")
LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
PLANE = pyproj.Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")


def degrees(*points, order=1):
    """Return [lon, lat] for each point (x, y) of `PLANE`, or [lat, lon] with an order of -1."""
    return [list(PLANE(*point, inverse=True))[::order] for point in points]


def _square_sites():
    corners = degrees((0, 0), (1000, 0), (0, 1000), (900, 900))
    text = "name,lon,lat\n"
    for name, (lon, lat) in zip("abcd", corners, strict=True):
        text += f"{name},{lon},{lat}\n"
    return text


SQUARE_SITES = _square_sites()


def geojson(*features, **members):
    """Return the text of a collection of features, each given as (type, coordinates, properties)."""
    listed = []
    for kind, coordinates, properties in features:
        geometry = {"type": kind, "coordinates": coordinates}
        listed.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def shared(name):
    """Return a path in the reference material beside the checkout. Skip the test where that is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference material ../shared/{name} is absent")
    return path


def read(content, name="sites.csv", **settings):
    """Return the instance in a file with this content."""
    if not isinstance(content, bytes):
        content = content.encode()
    Path(name).write_bytes(content)
    settings.setdefault("radius", 1)
    return read_instance(name, **settings)


def column(path, name):
    """Return the cells of one column of a CSV file."""
    with Path(path).open() as file:
        return [row[name] for row in csv.DictReader(file)]


def same_weights(first_path, second_path):
    """Tell whether two checkpoints hold the same weights."""
    import torch

    first = torch.load(first_path, weights_only=True)["weights"]
    second = torch.load(second_path, weights_only=True)["weights"]
    return all(torch.equal(first[key], second[key]) for key in first)


def wait_until(condition, process=None, seconds=300):
    """Poll, while the process lives. The limit only keeps a failure from hanging the tests."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.03)


def all_ended(processes):
    """Tell whether each of psutil's processes is gone, or a zombie."""
    return not any(_is_alive(process) for process in processes)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def random_instance(seed, targets=10, vehicles=3, radius=0.1, **settings):
    """Return an instance whose points are uniform in the unit square."""
    points = np.random.default_rng(seed).random((targets + 1, 2))
    return Instance(points, vehicles, radius, **settings)


def airspace_instance(seed, demands, targets, headings):
    """Return three vehicles in the unit square, with these of `DEMANDS`.

    All is drawn whatever the demands, so that a seed gives the same points with each.
    """
    random = np.random.default_rng(seed)
    zones = _random_zones(random)
    places = random.random((50 * targets + 50, 2))
    zone_distances = np.min([zone.room(places) for zone in zones], axis=0)
    bases = []
    for index, (x, y) in enumerate(places[zone_distances > 0.15][:2]):
        bases.append(Base(x, y, random.uniform(0, 360), f"base {index}"))
    wind = tuple(random.uniform(-0.3, 0.3, 2))
    ranges = random.uniform(0, 0.06, targets + 1)
    ranges[::3] = 0

    depot = bases[0].x, bases[0].y
    target_points = places[zone_distances > 0.06][-targets:]
    returns = "open" not in demands
    instance = Instance([depot, *target_points], 3, 0.03, headings=headings, returns=returns)
    if "fleet" in demands:
        instance = with_fleet(instance, _unlike_vehicles(*bases, returns=returns))

    settings = {}
    if "wind" in demands:
        settings["wind"] = wind
    if "zones" in demands:
        settings["zones"] = zones
        settings["clearance"] = 0.01 if seed % 2 else 0.0
    if "ranges" in demands:
        settings["ranges"] = ranges
    return replace(instance, **settings)


def _random_zones(random):
    """Return zones that overlap, and of which some are concave."""
    bay = np.array([(-3, -3), (3, -3), (3, 3), (2, 3), (2, -2), (-2, -2), (-2, 3), (-3, 3)]) * 0.05
    fence = [(-0.2, -0.2), (1.2, -0.2), (1.2, 1.2), (0.3, 1.2), (0.2, 0.8), (-0.2, 0.9)]
    middle = random.uniform(0.4, 0.6, 2)
    anywhere = random.random(2)
    return [
        Zone(polygon=middle + bay),
        Zone(circle=(*middle + 0.15, 0.08)),
        Zone(circle=(*anywhere, 0.07)),
        Zone(polygon=fence, kind="keep-in"),
        Zone(circle=(0.5, 0.5, 0.85), kind="keep-in"),
    ]


def _unlike_vehicles(home, outpost, returns):
    end = home if returns else None
    return [
        Vehicle("slow", speed=1, radius=0.02, start=home, end=end),
        Vehicle("fast", speed=2, radius=0.04, start=home, end=end, endurance=0.6),
        Vehicle("ferry", speed=1.5, radius=0, start=outpost, end=end),
    ]


def _depot_pose(instance):
    x, y = instance.points[0]
    return x, y, math.radians(instance.depot_heading_deg)


def _grid_poses(instance, row):
    x, y = instance.points[row]
    return [(x, y, heading) for heading in np.radians(instance.grid_deg)]


def brute_force(instance):
    """Return the least makespan, by trying every assignment, order and heading."""
    home = _depot_pose(instance)

    @functools.cache
    def leg_length(start, goal):
        return shortest_path(start, goal, instance.radius).length

    @functools.cache
    def least_tour_length(rows):
        least = math.inf
        for order in permutations(rows):
            choices = [_grid_poses(instance, row) for row in order]
            for visits in product(*choices):
                legs = pairwise([home, *visits, home])
                least = min(least, sum(leg_length(*leg) for leg in legs))
        return least

    least_makespan = math.inf
    vehicles = range(instance.vehicles)
    for assignment in product(vehicles, repeat=instance.target_count):
        rows_by_vehicle = [[] for _ in vehicles]
        for row, vehicle in enumerate(assignment, start=1):
            rows_by_vehicle[vehicle].append(row)
        makespan = max(least_tour_length(tuple(rows)) for rows in rows_by_vehicle)
        least_makespan = min(least_makespan, makespan)
    return least_makespan


def best_length(instance, order):
    """Return the shortest tour through these rows in order, by dynamic programming on the scalar geometry."""
    home = _depot_pose(instance)
    layers = [_grid_poses(instance, row) for row in order]
    flown = {home: 0.0}
    for layer in [*layers, [home]]:
        next_flown = {}
        for goal in layer:
            lengths = [flown[start] + shortest_path(start, goal, instance.radius).length for start in flown]
            next_flown[goal] = min(lengths)
        flown = next_flown
    return flown[home]


def workbook(**sheets):
    """Return the bytes of an Excel file with these sheets, each a list of rows."""
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
