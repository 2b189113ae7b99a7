"""A day's flying: search with sorties, against planning for more vehicles and dealing their tours out."""

import argparse
import math
from dataclasses import replace

import numpy as np

from dubins_mtsp.core import Instance, write_plan
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, show

_STREAM = 8  # of random numbers
_SPEED = 18
_RADIUS = 91  # at 20 degrees of bank
_RANDOM_ORDERS = 500


def random_job(seed: int, index: int) -> Instance:
    """Return a job for 2 or 3 aircraft.

    Their batteries last a fifth to two thirds of their share, or just reach the farthest target.
    """
    random = np.random.default_rng([_STREAM, seed, index])
    targets = int(random.integers(60, 201))
    vehicles = int(random.integers(2, 4))
    side = random.uniform(3000, 6000)
    points = random.uniform(0, side, (targets + 1, 2))
    points[0] = random.uniform(side / 4, 3 * side / 4, 2)

    farthest = np.hypot(*(points - points[0]).T).max()
    longest_round_trip = 2 * farthest + 4 * math.pi * _RADIUS
    share = 1.1 * side * math.sqrt(targets) / vehicles
    metres_per_battery = max(1.15 * longest_round_trip, share * random.uniform(0.2, 0.67))
    return Instance(
        points,
        vehicles,
        _RADIUS,
        headings="continuous",
        name=f"job-{seed}-{index}",
        speed=_SPEED,
        endurance=round(metres_per_battery / _SPEED),
        turnaround=60 * int(random.integers(3, 11)),
        launch_interval=float(random.choice([0, 30, 60, 120])),
    )


def dealt_out(job: Instance, durations: list[float]) -> float:
    """Return the last landing, in the best of many orders of the tours."""
    random = np.random.default_rng(0)
    orders = [sorted(durations, reverse=True)]
    orders += [random.permutation(durations).tolist() for _ in range(_RANDOM_ORDERS)]
    return min(_last_landing(job, order) for order in orders)


def _last_landing(job: Instance, durations: list[float]) -> float:
    """Return when the day ends, if each tour in turn goes to the aircraft that is free first."""
    interval = job.launch_interval or 0
    turnaround = job.turnaround or 0

    ready = np.zeros(job.vehicles)
    launch = -math.inf
    last_landing = 0.0
    for duration in durations:
        if duration == 0:
            continue
        vehicle = ready.argmin()
        launch = max(ready[vehicle], launch + interval)
        landing = launch + duration
        ready[vehicle] = landing + turnaround
        last_landing = max(last_landing, landing)
    return last_landing


def yardsticks(job: Instance, seconds: float) -> dict[str, float]:
    """Return the last landings of plans without sorties.

    One has the fewest vehicles that keep the endurance. The other has the best number up to a whole round.
    """
    plain = replace(job, turnaround=None, launch_interval=None)
    fewest = solve(replace(plain, vehicles=job.target_count, fewest_vehicles=True), time_limit=seconds)
    least_count = fewest.instance.vehicles
    rounds = math.ceil(least_count / job.vehicles)

    plans = [fewest]
    for count in range(least_count + 1, rounds * job.vehicles + 1):
        plans.append(solve(replace(plain, vehicles=count), time_limit=seconds))

    feasible = [plan for plan in plans if not any(plan.overruns)]
    landings = [dealt_out(job, list(plan.durations)) for plan in feasible]
    return {"fewest, dealt out": landings[0], "best number, dealt out": min(landings)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    solve(random_job(flags.seed, 0), iterations=100)  # loads the kernels

    rows = []
    landings_by_method: dict[str, list[float]] = {}
    for index in range(flags.jobs):
        job = random_job(flags.seed, index)
        plan = solve(job, time_limit=flags.seconds)
        write_plan(plan, OUT / "sorties" / f"{job.name}.json")

        row = {"targets": str(job.target_count), "sorties": " + ".join(map(str, plan.sorties))}
        landings = {"search": plan.duration} | yardsticks(job, flags.seconds)
        for method, landing in landings.items():
            row[method] = f"{landing:,.0f} s"
            landings_by_method.setdefault(method, []).append(landing)
        rows.append(row)
    show(f"The last landing, with {flags.seconds:g} s for each plan", rows)

    searched = landings_by_method.pop("search")
    for method, references in landings_by_method.items():
        gaps = excesses(searched, references)
        print(f"against {method}: {mean_with_error(gaps)}, from {min(gaps):+.2f}% to {max(gaps):+.2f}%")


if __name__ == "__main__":
    main()
