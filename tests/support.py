"""Helpers that several test files share."""

import contextlib
import csv
import functools
import json
import math
import runpy
import sys
import time
from itertools import pairwise, permutations, product
from pathlib import Path

import numpy as np
import psutil
import pytest

from dubins_mtsp.core import Instance, shortest_path
from dubins_mtsp.planner import read_instance

ROOT = Path(__file__).parents[1]
SITES = ROOT / "examples" / "sites.csv"
PROGRAM = [sys.executable, "-m", "dubins_mtsp.planner.cli"]
LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}


def shared(name):
    """A path in the reference material beside the checkout. Skips the test where that is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference material ../shared/{name} is absent")
    return path


def checked_makespan(plan_path):
    """A plan file's makespan by the reference checker, which shares no code with the project."""
    true_makespan = runpy.run_path(str(shared("check_plan.py")))["true_makespan"]
    return true_makespan(json.loads(Path(plan_path).read_text(encoding="utf-8")))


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
