"""Speed and memory, once compiled. Each measurement has a process of its own. Linux only."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np

from dubins_mtsp.cli.configuration import composed, generator_of
from dubins_mtsp.core import bundled_instance
from dubins_mtsp.core.compiled.jit import clock
from dubins_mtsp.core.engine.exact_table import exact_table
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.envs import InstanceGenerator, assignment_rewards
from dubins_mtsp.methods.table import METHODS
from dubins_mtsp.planner import solve

from .common import peak_megabytes, show

_PROGRAM = str(Path(sys.executable).with_name("dubins-mtsp"))


def _seconds(work: Callable[[], object], repeats: int = 5) -> float:
    work()
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def table_kernel() -> str:
    instance = bundled_instance("pr76")
    # A row of headings per target turns off mirroring, so that both compute every length.
    rows = np.tile(instance.grid_deg, (instance.target_count, 1))
    scalar, vector = _seconds(lambda: exact_table(instance)), _seconds(lambda: build_costs(instance, rows))
    mirrored = _seconds(lambda: build_costs(instance))
    times = f"scalar {scalar * 1e3:.0f} ms, vector {vector * 1e3:.1f} ms"
    return f"{times} ({scalar / vector:.0f} times as fast), mirrored {mirrored * 1e3:.1f} ms"


def training_rewards() -> str:
    config, random = composed("train", ["config=pr76"]), np.random.default_rng(0)
    hparams = config["hparams"]
    instances = generator_of(config["config"]).draw(random, hparams["instances"])
    actions = random.integers(3, size=(len(instances), hparams["samples"], 75))
    seconds = _seconds(lambda: assignment_rewards(instances, actions, hparams["effort"], workers=1))
    return f"{actions[..., 0].size / seconds:,.0f} assignments a second, cost tables included"


def vector_environments(targets: int = 100, copies: int = 64, steps: int = 510) -> str:
    """Random actions, whose choice is not timed. The two take turns, for about five episodes each time."""
    random, rates = np.random.default_rng(0), dict[str, list[float]](Route=[], Insert=[])
    for name in [*rates] * 6:
        envs, seconds = gymnasium.make_vec(f"Dubins{name}-v0", copies, targets=targets), 0.0
        mask = envs.reset(seed=0)[0]["action_mask"]
        for _ in range(steps):
            actions = (mask * random.uniform(1, 2, mask.shape)).argmax(axis=1)
            began = time.perf_counter()
            mask = envs.step(actions)[0]["action_mask"]
            seconds += time.perf_counter() - began
        rates[name].append(copies * steps / seconds)
    route, insert = (np.median(own[1:]) for own in rates.values())
    return (
        f"route {route:,.0f} steps a second, insert {insert:,.0f} ({route / insert:.1f} times), with resets"
    )


def large_instance(targets: int, seconds: float) -> str:
    (instance,) = InstanceGenerator(targets, 3, 0.5 / targets**0.5).draw(np.random.default_rng(0))
    plan = solve(instance, time_limit=seconds)
    at, first = plan.history[0]
    return f"first plan after {at:.2f} s, {1 - plan.makespan / first:.0%} shorter after {plan.seconds:.1f} s"


def command(*arguments: str) -> str:
    line = [_PROGRAM, *arguments]
    return f"{_seconds(lambda: subprocess.run(line, check=True, capture_output=True), 3):.2f} s in all"


def first_solve(*arguments: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
        subprocess.run([_PROGRAM, *arguments], check=True, capture_output=True, env=environment)
        return f"{time.perf_counter() - began:.1f} s in all"


def overruns() -> str:
    """The most by which any method passes a limit of 1 s, on instances that keep it busy."""
    (large,), (tiny,) = (InstanceGenerator(n, 3, 0.03).draw(np.random.default_rng(0)) for n in (1000, 18))
    options: dict[str, dict] = {
        "insertion": {"rule": "cheapest", "k": 2},
        "bvns": {"local_search": "3-opt"},
        "vnd": {"descent": "steepest"},
        "sweep": {"effort": 10**7},
        "rl": {"samples": 10**4},
        "rl-insert": {"samples": 10**4},
    }
    late = {}
    for method in METHODS.keys() - {"policy"}:
        for instance in {"exact": [tiny], "milp": [tiny, bundled_instance("st70")]}.get(
            method, [tiny, large]
        ):
            solve(tiny, method, time_limit=0.05)
            began = clock()  # a longer run may still reach a kernel that has to be compiled
            solve(instance, method, time_limit=1, **options.get(method, {}))
            late[f"{method} on {instance.target_count:,} targets"] = clock() - began - 1
    worst = max(late, key=late.__getitem__)
    return f"{late[worst]:.2f} s, by {worst}"


MEASUREMENTS: dict[str, Callable[[], str]] = {
    "pr76's cost table, one core": table_kernel,
    "Training rewards at 76 points, one core": training_rewards,
    "64 environments at 100 targets": vector_environments,
    "search on 1,000 targets": partial(large_instance, 1000, 5),
    "search on 10,000 targets": partial(large_instance, 10_000, 20),
    "dubins-mtsp solve pr76 --time-limit 1": partial(command, "solve", "pr76", "--time-limit", "1"),
    "dubins-mtsp solve pr76 --time-limit 1, compiling": partial(
        first_solve, "solve", "pr76", "--time-limit", "1"
    ),
    "dubins-mtsp solve pr76 --time-limit 1 --radius 0, compiling": partial(
        first_solve, "solve", "pr76", "--time-limit", "1", "--radius", "0"
    ),
    "dubins-mtsp solve ulysses16 --method exact": partial(command, "solve", "ulysses16", "--method", "exact"),
    "Longest overrun of a 1 s limit": overruns,
}


def measure(name: str) -> dict[str, str]:
    result = MEASUREMENTS[name]()
    memory = "" if name.startswith("dubins-mtsp") else f"{peak_megabytes():,.0f} MB"
    return {"measurement": name, "result": result, "peak memory": memory}


if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        show("Speed", list(pool.map(measure, MEASUREMENTS)))
