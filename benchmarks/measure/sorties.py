"""A day's flying: search with sorties, against planning for more vehicles and dealing their tours out."""

import argparse
import math
from dataclasses import replace

import numpy as np

from dubins_mtsp.core import Instance, Plan, write_plan
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, show

_SPEED, _RADIUS = 18, 91  # at 20 degrees of bank


def random_job(seed: int, index: int) -> Instance:
    """Two or three aircraft, whose batteries last a fifth to two thirds of their share, or just reach."""
    random = np.random.default_rng([8, seed, index])
    targets, vehicles = int(random.integers(60, 201)), int(random.integers(2, 4))
    side = random.uniform(3000, 6000)
    points = random.uniform(0, side, (targets + 1, 2))
    points[0] = random.uniform(side / 4, 3 * side / 4, 2)
    farthest = 2 * np.hypot(*(points - points[0]).T).max() + 4 * math.pi * _RADIUS
    share = 1.1 * side * math.sqrt(targets) / vehicles
    return Instance(
        points,
        vehicles,
        _RADIUS,
        headings="continuous",
        name=f"job-{seed}-{index}",
        speed=_SPEED,
        endurance=round(max(1.15 * farthest, share * random.uniform(0.2, 0.67)) / _SPEED),
        turnaround=60 * int(random.integers(3, 11)),
        launch_interval=float(random.choice([0, 30, 60, 120])),
    )


def dealt_out(job: Instance, durations: list[float]) -> float:
    """The best of many orders, in which each tour goes to the aircraft that is free first."""
    random, best = np.random.default_rng(0), math.inf
    for order in [
        sorted(durations, reverse=True),
        *(random.permutation(durations).tolist() for _ in range(500)),
    ]:
        ready, launch, last = np.zeros(job.vehicles), -math.inf, 0.0
        for seconds in filter(None, order):
            launch = max(ready.min(), launch + (job.launch_interval or 0))
            ready[ready.argmin()], last = (
                launch + seconds + (job.turnaround or 0),
                max(last, launch + seconds),
            )
        best = min(best, last)
    return best


def yardsticks(job: Instance, seconds: float) -> tuple[float, float]:
    """With the fewest vehicles that keep the endurance, and with the best number up to a whole round."""
    plain = replace(job, turnaround=None, launch_interval=None)
    fewest = solve(replace(plain, vehicles=job.target_count, fewest_vehicles=True), time_limit=seconds)
    count = fewest.instance.vehicles
    counts = range(count + 1, job.vehicles * math.ceil(count / job.vehicles) + 1)
    plans: list[Plan] = [
        fewest,
        *(solve(replace(plain, vehicles=more), time_limit=seconds) for more in counts),
    ]
    ends = [dealt_out(job, list(plan.durations)) for plan in plans if not any(plan.overruns)]
    return ends[0], min(ends)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seed", type=int, default=0)
    flags, rows, ends = parser.parse_args(), [], []
    solve(random_job(flags.seed, 0), iterations=100)  # loads the kernels
    for index in range(flags.jobs):
        job = random_job(flags.seed, index)
        plan = solve(job, time_limit=flags.seconds)
        write_plan(plan, OUT / "sorties" / f"{job.name}.json")
        ends.append((plan.duration, *yardsticks(job, flags.seconds)))
        row = {"targets": str(job.target_count), "sorties": " + ".join(map(str, plan.instance.sorties))}
        titles = "search", "fewest, dealt out", "best number, dealt out"
        rows.append(row | {title: f"{end:,.0f} s" for title, end in zip(titles, ends[-1], strict=True)})
    show(f"The last landing, with {flags.seconds:g} s for each plan", rows)
    own, *others = zip(*ends, strict=True)
    for title, other in zip(titles[1:], others, strict=True):
        gaps = excesses(own, other)
        print(f"against {title}: {mean_with_error(gaps)}, from {min(gaps):+.2f}% to {max(gaps):+.2f}%")


if __name__ == "__main__":
    main()
