"""When tours are launched, where vehicles fly again after a turnaround and launches keep an interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .compiled.jit import hot_kernel, inline_kernel


class Launches(NamedTuple):
    """The rules, in the units of the tours' durations, and what `launch_early` last made of them."""

    firsts: np.ndarray  # per vehicle its first tour, and then the number of tours
    flown_by: np.ndarray  # per tour, its vehicle
    ready: np.ndarray  # per vehicle, its earliest launch
    overheads: np.ndarray  # per vehicle, its time in the air beside each tour
    turnarounds: np.ndarray  # per vehicle
    interval: float
    times: np.ndarray  # per tour
    finishes: np.ndarray  # per vehicle, when its last flight ends
    upcoming: np.ndarray  # per vehicle, its next tour
    work_left: np.ndarray  # per vehicle, its remaining flights with a turnaround each


def new_launches(
    sorties: Sequence[int] = (),
    ready: ArrayLike = (),
    overheads: ArrayLike = (),
    turnarounds: ArrayLike = (),
    interval: float = 0.0,
) -> Launches:
    """Return the launches of vehicles that have this many tours each, and these times."""
    vehicles = len(sorties)
    return Launches(
        firsts=np.cumsum([0, *sorties]),
        flown_by=np.repeat(np.arange(vehicles), np.array(sorties, np.int64)),
        ready=np.array(ready, float),
        overheads=np.array(overheads, float),
        turnarounds=np.array(turnarounds, float),
        interval=interval,
        times=np.zeros(sum(sorties)),
        finishes=np.zeros(vehicles),
        upcoming=np.zeros(vehicles, np.int64),
        work_left=np.zeros(vehicles),
    )


def with_own_results(launches: Launches) -> Launches:
    """Return a copy for another thread."""
    sorties = np.diff(launches.firsts).tolist()
    return new_launches(sorties, launches.ready, launches.overheads, launches.turnarounds, launches.interval)


@hot_kernel
def launch_early(launches: Launches, durations: np.ndarray, least: float) -> None:
    """Launch each tour of over `least` as soon as its vehicle and the launcher are free.

    Of the vehicles that wait, the one with the most left to do goes first. That is Schrage's rule, which is
    optimal if each flies once.
    """
    launch_count = _reset(launches, durations, least)
    launcher_free = 0.0
    for _ in range(launch_count):
        vehicle, time = _next_launch(launches, launcher_free)
        tour = launches.upcoming[vehicle]
        launches.times[tour] = time
        flight = durations[tour] + launches.overheads[vehicle]
        launches.finishes[vehicle] = time + flight
        launches.work_left[vehicle] -= flight + launches.turnarounds[vehicle]
        launches.upcoming[vehicle] = _next_flown(launches, durations, least, vehicle, tour + 1)
        launcher_free = time + launches.interval


@inline_kernel
def opening_delay(launches: Launches, tour: int, has_other_flights: bool) -> float:
    """Return how much later the vehicle is done if it flies this idle tour, apart from the tour itself."""
    vehicle = launches.flown_by[tour]
    if has_other_flights:
        return launches.overheads[vehicle] + launches.turnarounds[vehicle]
    return launches.overheads[vehicle] + launches.ready[vehicle]


@inline_kernel
def _reset(launches: Launches, durations: np.ndarray, least: float) -> int:
    """Put every vehicle before its first tour, and return how many tours are flown."""
    launch_count = 0
    for vehicle in range(len(launches.finishes)):
        first = launches.firsts[vehicle]
        work = 0.0
        for tour in range(first, launches.firsts[vehicle + 1]):
            launches.times[tour] = 0.0
            if durations[tour] > least:
                work = work + durations[tour] + launches.overheads[vehicle] + launches.turnarounds[vehicle]
                launch_count += 1
        launches.finishes[vehicle] = 0.0
        launches.work_left[vehicle] = work
        launches.upcoming[vehicle] = _next_flown(launches, durations, least, vehicle, first)
    return launch_count


@inline_kernel
def _next_launch(launches: Launches, launcher_free: float) -> tuple[int, float]:
    """Return the vehicle that is launched next, and when."""
    chosen = 0
    soonest = np.inf
    for vehicle in range(len(launches.finishes)):
        if launches.upcoming[vehicle] >= launches.firsts[vehicle + 1]:
            continue
        ready = launches.ready[vehicle]
        if launches.finishes[vehicle] > 0:
            ready = launches.finishes[vehicle] + launches.turnarounds[vehicle]
        ready = max(launcher_free, ready)
        has_more_work = launches.work_left[vehicle] > launches.work_left[chosen]
        if ready < soonest or (ready == soonest and has_more_work):
            chosen = vehicle
            soonest = ready
    return chosen, soonest


@inline_kernel
def _next_flown(launches: Launches, durations: np.ndarray, least: float, vehicle: int, tour: int) -> int:
    """Return the vehicle's first tour from this one on that is not idle."""
    while tour < launches.firsts[vehicle + 1] and durations[tour] <= least:
        tour += 1
    return tour
