"""Days of whole flights: beside planning in two steps, and planned again after an aircraft is lost."""

import argparse
import itertools
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from dubins_mtsp.core import Instance, Plan
from dubins_mtsp.planner import export, read_instance, rest_of_day, solve
from dubins_mtsp.planner.geography import to_lat_lon
from dubins_mtsp.planner.itinerary import flying_tours

from .common import Row, mean_and_error, show

_JOBS = 20
_JOBS_STREAM = 9
_DEPOT = np.array([47.4, 8.5])
_ALLOWANCE = 270  # seconds for a take-off and a landing, as two steps need
_RESERVE = 15  # per cent
_SECONDS = 3
_QUICK_SECONDS = 2
_LONG_SECONDS = 20


@dataclass(frozen=True)
class Job:
    """Random sites for aircraft that need two sorties each or more."""

    sites: np.ndarray
    vehicles: int
    endurance: float
    turnaround: float
    autopilot: str
    wind: str

    def instance(self, **settings: Any) -> Instance:
        """Return its instance, with the settings that differ between the ways of planning it."""
        usual: dict[str, Any] = {"vehicles": self.vehicles, "speed": 18, "bank": 20, "wind": self.wind}
        return read_instance(self.sites, geographic=True, **usual, **settings)

    def whole(self, **settings: Any) -> Instance:
        """Return its instance for whole flights."""
        times = {"endurance": self.endurance, "turnaround": self.turnaround, "reserve": _RESERVE}
        return self.instance(complete=True, altitude=100, autopilot=self.autopilot, **times, **settings)


def _job(seed: int, index: int, least_vehicles: int) -> Job:
    random = np.random.default_rng([_JOBS_STREAM, seed, index])
    points = random.uniform(-3000, 3000, (int(random.integers(80, 160)), 2))
    return Job(
        sites=to_lat_lon(_DEPOT, np.vstack([(0, 0), points])),
        vehicles=least_vehicles + index % 2,
        endurance=60 * random.uniform(19, 26),
        turnaround=60 * random.uniform(3, 8),
        autopilot=("px4", "ardupilot")[index // 2 % 2],
        wind=f"{4 * (index % 5 == 0)}@90",
    )


def _row(name: str, ratios: list[float]) -> Row:
    excesses = 100 * (np.array(ratios) - 1)
    return {
        "compared with": name,
        "mean excess": mean_and_error(excesses, "+.2f", "%"),
        "best job": f"{excesses.min():+.2f}%",
        "worst job": f"{excesses.max():+.2f}%",
    }


def two_steps(seed: int) -> None:
    """Print the last landing of `solve --complete` beside that of tours alone, with a separation of 50 m."""
    ratios = []
    least_left = 1.0
    for index in range(_JOBS):
        job = _job(seed, index, least_vehicles=2)
        plan = solve(job.whole(separation=50), time_limit=_SECONDS)
        least_left = min(least_left, 1 - max(plan.flight_times) / job.endurance)

        usable = job.endurance * (1 - _RESERVE / 100)
        tours_alone = job.instance(endurance=usable - _ALLOWANCE, turnaround=job.turnaround + _ALLOWANCE)
        with tempfile.TemporaryDirectory() as folder:
            exported = export(
                solve(tours_alone, time_limit=_SECONDS),
                "waypoints",
                folder,
                altitude=100,
                autopilot=job.autopilot,
                complete=True,
                separation=50,
                endurance=usable,
                turnaround=job.turnaround,
                max_items=1000,
            )
        ratios.append(plan.duration / max(sortie.landed or 0 for sortie in exported.schedule))
    title = f"Whole flights. With a reserve of {_RESERVE}%, the least battery left is {least_left:.2%}"
    show(title, [_row("Two steps", ratios)])


def _dealt_out(plan: Plan, rest: Instance, flown: list[str]) -> float:
    """Return the last landing if the others keep their sorties, and share the lost ones in the best way."""
    turnaround = rest.turnaround or 0
    free_at = {vehicle.id: vehicle.ready for vehicle in rest.all_vehicles}
    own_ends = {}
    orphans = []
    for tour in flying_tours(plan):
        if tour.mission_stem in flown:
            continue
        seconds = plan.flight_times[tour.index]
        if tour.vehicle.id in free_at:
            own_ends[tour.vehicle.id] = free_at[tour.vehicle.id] + seconds
            free_at[tour.vehicle.id] += seconds + turnaround
        else:
            orphans.append(seconds)

    best = np.inf
    for takers in itertools.product(free_at, repeat=len(orphans)):
        times = dict(free_at)
        ends = dict(own_ends)
        for taker, seconds in zip(takers, orphans, strict=True):
            ends[taker] = times[taker] + seconds
            times[taker] += seconds + turnaround
        best = min(best, max(ends.values()))
    return best


def loss(seed: int) -> None:
    """Print the last landing after planning again. One aircraft is lost before it has done anything."""
    to_dealing = []
    to_long_search = []
    for index in range(_JOBS):
        job = _job(seed, index, least_vehicles=3)
        plan = solve(job.whole(), time_limit=_QUICK_SECONDS)
        lost = 1 + index % job.vehicles
        first_sorties = [tour for tour in flying_tours(plan) if tour.sortie == 1]
        flown = [tour.mission_stem for tour in first_sorties if tour.vehicle_number != lost]
        rest = rest_of_day(plan, flown=flown, lost=lost, now="5 min")

        again = solve(rest, start=plan, time_limit=_QUICK_SECONDS)
        assert not any(again.overruns)
        to_dealing.append(again.duration / _dealt_out(plan, rest, flown))
        to_long_search.append(again.duration / solve(rest, time_limit=_LONG_SECONDS, seed=1).duration)
    rows = [
        _row("Dealing its sorties out", to_dealing),
        _row(f"{_LONG_SECONDS} s from nothing", to_long_search),
    ]
    show(f"{_QUICK_SECONDS} s of planning again", rows)


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["two-steps", "loss"])
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    measure = two_steps if flags.what == "two-steps" else loss
    measure(flags.seed)


if __name__ == "__main__":
    main()
