"""Speed and memory, once compiled. Each measurement has a process of its own. Linux only."""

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
from dubins_mtsp.core import Instance, bundled_instance
from dubins_mtsp.core.compiled.jit import clock
from dubins_mtsp.core.engine.exact_table import exact_table
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.envs import InstanceGenerator, assignment_rewards
from dubins_mtsp.methods.table import METHODS
from dubins_mtsp.planner import solve

from .common import SPAWN, Row, peak_megabytes, show

_PROGRAM = str(Path(sys.executable).with_name("dubins-mtsp"))

# Options that keep a method busy for long.
_SLOW_OPTIONS: dict[str, dict] = {
    "insertion": {"rule": "cheapest", "k": 2},
    "bvns": {"local_search": "3-opt"},
    "vnd": {"descent": "steepest"},
    "sweep": {"effort": 10**7},
    "rl": {"samples": 10**4},
    "rl-insert": {"samples": 10**4},
}


def _median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    work()  # loads the kernels
    times = timeit.repeat(work, number=1, repeat=repeats)
    return float(np.median(times))


def _random_instance(targets: int, radius: float) -> Instance:
    generator = InstanceGenerator(targets, vehicles=3, radius=radius)
    (instance,) = generator.draw(np.random.default_rng(0))
    return instance


def table_kernel() -> str:
    """Time a cost table: length by length, with vector instructions, and also with mirroring."""
    instance = bundled_instance("pr76")
    # A row of headings per target turns off mirroring, so that both compute every length.
    headings = np.tile(instance.grid_deg, (instance.target_count, 1))

    scalar = _median_seconds(lambda: exact_table(instance))
    vector = _median_seconds(lambda: build_costs(instance, headings))
    mirrored = _median_seconds(lambda: build_costs(instance))
    return (
        f"scalar {scalar * 1e3:.0f} ms, vector {vector * 1e3:.1f} ms "
        f"({scalar / vector:.0f} times as fast), mirrored {mirrored * 1e3:.1f} ms"
    )


def training_rewards() -> str:
    """Time the rewards of one training batch of random assignments."""
    config = composed("train", ["config=pr76"])
    hparams = config["hparams"]
    random = np.random.default_rng(0)
    instances = generator_of(config["config"]).draw(random, hparams["instances"])

    shape = (len(instances), hparams["samples"], instances[0].target_count)
    actions = random.integers(instances[0].vehicles, size=shape)
    seconds = _median_seconds(lambda: assignment_rewards(instances, actions, hparams["effort"], workers=1))

    assignments = len(instances) * hparams["samples"]
    return f"{assignments / seconds:,.0f} assignments a second, cost tables included"


def vector_environments() -> str:
    """Time two environments. They take turns, and the first turn of each does not count."""
    random = np.random.default_rng(0)
    route_rates = []
    insert_rates = []
    for _ in range(6):
        route_rates.append(_steps_per_second("DubinsRoute-v0", random))
        insert_rates.append(_steps_per_second("DubinsInsert-v0", random))

    route = np.median(route_rates[1:])
    insert = np.median(insert_rates[1:])
    ratio = route / insert
    return f"route {route:,.0f} steps a second, insert {insert:,.0f} ({ratio:.1f} times), with resets"


def _steps_per_second(env_id: str, random: np.random.Generator) -> float:
    """Play random actions, whose choice is not timed."""
    copies = 64
    steps = 510  # about five episodes
    envs = gymnasium.make_vec(env_id, copies, targets=100)
    observation, _ = envs.reset(seed=0)

    seconds = 0.0
    for _ in range(steps):
        mask = observation["action_mask"]
        priorities = mask * random.uniform(1, 2, mask.shape)
        actions = priorities.argmax(axis=1)

        began = time.perf_counter()
        observation, *_ = envs.step(actions)
        seconds += time.perf_counter() - began
    return copies * steps / seconds


def large_instance(targets: int, seconds: float) -> str:
    """Time the search's first plan, and say how much it gains on that."""
    instance = _random_instance(targets, radius=0.5 / targets**0.5)
    plan = solve(instance, time_limit=seconds)
    first_seconds, first_makespan = plan.history[0]
    gain = 1 - plan.makespan / first_makespan
    return f"first plan after {first_seconds:.2f} s, {gain:.0%} shorter after {plan.seconds:.1f} s"


def command(arguments: str) -> str:
    """Time a command, from the start of its process to the end."""
    line = [_PROGRAM, *arguments.split()]
    seconds = _median_seconds(lambda: subprocess.run(line, check=True, capture_output=True), repeats=3)
    return f"{seconds:.2f} s in all"


def first_solve(arguments: str) -> str:
    """Time a command that finds no compiled kernels."""
    line = [_PROGRAM, *arguments.split()]
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
        began = time.perf_counter()
        subprocess.run(line, check=True, capture_output=True, env=environment)
        return f"{time.perf_counter() - began:.1f} s in all"


def overruns() -> str:
    """Find the most by which any method passes a limit of 1 s, on instances that keep it busy."""
    limit = 1
    large = _random_instance(1000, radius=0.03)
    tiny = _random_instance(18, radius=0.03)
    with_size_limits = {"exact": [tiny], "milp": [tiny, bundled_instance("st70")]}

    seconds_late = {}
    for method in METHODS.keys() - {"policy"}:
        options = _SLOW_OPTIONS.get(method, {})
        for instance in with_size_limits.get(method, [tiny, large]):
            solve(tiny, method, time_limit=0.05)  # loads the kernels
            began = clock()  # a longer run may still reach a kernel that has to be compiled
            solve(instance, method, time_limit=limit, **options)
            seconds_late[f"{method} on {instance.target_count:,} targets"] = clock() - began - limit

    worst = max(seconds_late, key=lambda run: seconds_late[run])
    return f"{seconds_late[worst]:.2f} s, by {worst}"


_SOLVE = "solve pr76 --time-limit 1"
_SOLVE_STRAIGHT = f"{_SOLVE} --radius 0"
_SOLVE_EXACTLY = "solve ulysses16 --method exact"

MEASUREMENTS: dict[str, Callable[[], str]] = {
    "pr76's cost table, one core": table_kernel,
    "Training rewards at 76 points, one core": training_rewards,
    "64 environments at 100 targets": vector_environments,
    "search on 1,000 targets": partial(large_instance, targets=1000, seconds=5),
    "search on 10,000 targets": partial(large_instance, targets=10_000, seconds=20),
    f"dubins-mtsp {_SOLVE}": partial(command, _SOLVE),
    f"dubins-mtsp {_SOLVE}, compiling": partial(first_solve, _SOLVE),
    f"dubins-mtsp {_SOLVE_STRAIGHT}, compiling": partial(first_solve, _SOLVE_STRAIGHT),
    f"dubins-mtsp {_SOLVE_EXACTLY}": partial(command, _SOLVE_EXACTLY),
    "Longest overrun of a 1 s limit": overruns,
}


def measure(name: str) -> Row:
    """Return a measurement's row. A command runs in another process, so its memory is not known."""
    result = MEASUREMENTS[name]()
    is_command = name.startswith("dubins-mtsp")
    memory = "" if is_command else f"{peak_megabytes():,.0f} MB"
    return {"measurement": name, "result": result, "peak memory": memory}


def main() -> None:
    with ProcessPoolExecutor(1, SPAWN, max_tasks_per_child=1) as pool:
        show("Speed", list(pool.map(measure, MEASUREMENTS)))


if __name__ == "__main__":
    main()
