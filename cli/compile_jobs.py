"""Tiny runs of everything that has kernels, for `dubins-mtsp compile`."""

import logging
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Instance, Zone
from ..methods.solving import solve
from ..search import warm_ups
from ..search.objective import LARGE

Job = Callable[[], None]
_STEPS = 200
_MOMENT = 0.2  # seconds
_ZONE = Zone(circle=(0.5, 1.3, 0.1))


def run_job(job: Job) -> None:
    """Run the job. What the project has to say of its made-up problems is of no interest."""
    logging.getLogger("dubins_mtsp").setLevel(logging.ERROR)
    job()


def _instance(targets: int = 10, radius: float = 0.05, **settings: Any) -> Instance:
    points = np.random.default_rng(0).random((targets + 1, 2))
    return Instance(points, 2, radius, **settings)


def _search(instance: Instance, **options: Any) -> None:
    solve(instance, iterations=_STEPS, workers=1, **options)


def _plain_search() -> None:
    _search(_instance(headings="continuous"))
    _search(_instance(radius=0))
    _search(_instance(targets=LARGE), ruin="strings")
    _search(_instance(endurance=3.0, turnaround=0.1, launch_interval=0.1))
    _search(_instance(endurance=4.0, fewest_vehicles=True))


def _airspace_search() -> None:
    among_zones = _instance(headings="continuous", zones=[_ZONE], wind=(0.1, 0), ranges=0.02)
    _search(among_zones)
    solve(among_zones, time_limit=_MOMENT, workers=1)
    _search(_instance(radius=0, headings="continuous", ranges=0.02))
    _search(replace(among_zones, headings=4), start="sweep")
    _search(_instance(level_pass=True, run_in=0.05))


def _missions() -> None:
    from ..planner import export, read_instance

    with tempfile.TemporaryDirectory() as folder:
        sites = Path(folder, "sites.csv")
        sites.write_text("lat,lon\n47,8\n47.01,8\n47.01,8.01\n47,8.01\n")
        instance = read_instance(sites, vehicles=2, speed=18, radius=90, wind="3@270")
        plan = solve(instance, iterations=_STEPS, workers=1)
        export(plan, "waypoints", Path(folder, "missions"), altitude=100, complete=True, separation=50)


def _heuristics() -> None:
    for local_search in ("2-opt", "3-opt"):
        solve(_instance(), "gvns", iterations=5, workers=1, local_search=local_search)
    solve(_instance(), "vnd", iterations=5, workers=1, descent="steepest")
    solve(_instance(), "insertion", workers=1, rule="cheapest", k=2)
    solve(_instance(), "sweep", workers=1)


def _proofs() -> None:
    solve(_instance(targets=4), "exact", workers=1)
    solve(_instance(targets=4, wind=(0.1, 0)), "exact", workers=1)
    solve(_instance(targets=4, endurance=3.0, turnaround=0.1), "exact", workers=1)
    solve(_instance(targets=4), "sweep", workers=1, bound=True)


def _environments() -> None:
    from ..envs import AssignEnv, ImproveEnv, InsertEnv, RouteEnv

    instance = _instance(targets=4)
    environments: list[Any] = [AssignEnv(instance), InsertEnv(instance), RouteEnv(instance)]
    for env in [*environments, ImproveEnv(instance, steps=2)]:
        observation, _ = env.reset(seed=0)
        has_ended = False
        while not has_ended:
            action = env.action_space.sample(observation.get("action_mask"))
            observation, _, has_ended, _, _ = env.step(action)


def _dispatch() -> None:
    for method in ("nearest", "clairvoyant"):
        solve(_instance(targets=4), method, iterations=_STEPS, workers=1)


def _policies() -> None:
    solve(_instance(), "rl-route", workers=1)
    solve(_instance(), "rl-insert", workers=1, time_limit=5 * _MOMENT)  # with time for repairs


# The largest kernels come first, so that the workers end together.
JOBS: dict[str, list[Job]] = {
    "search": [warm_ups.learned_ruins, _plain_search, warm_ups.kicks],
    "airspace": [warm_ups.covering_steps, _airspace_search],
    "missions": [_missions],
    "baselines": [_heuristics, _proofs],
    "learning": [_policies, _environments, _dispatch],
}
