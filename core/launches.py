"""When tours are launched, where vehicles fly again after a turnaround and launches keep an interval."""

from typing import NamedTuple

import numpy as np

from .compiled.jit import hot_kernel, inline_kernel


class Launches(NamedTuple):
    """The rules, in the units of the tours' durations, and what `launch_early` last made of them."""

    firsts: np.ndarray  # per vehicle its first tour, and then the number of tours
    turnaround: float
    interval: float
    times: np.ndarray  # per tour
    finishes: np.ndarray  # per vehicle, when its last tour ends
    upcoming: np.ndarray  # per vehicle, its next tour
    work_left: np.ndarray  # per vehicle, its remaining tours with a turnaround each


def new_launches(sorties: tuple[int, ...] = (), turnaround: float = 0.0, interval: float = 0.0) -> Launches:
    """For vehicles that have this many tours each."""
    firsts, count = np.cumsum([0, *sorties]), len(sorties)
    times, upcoming = np.zeros(firsts[-1]), np.zeros(count, np.int64)
    return Launches(firsts, turnaround, interval, times, np.zeros(count), upcoming, np.zeros(count))


def with_own_results(launches: Launches) -> Launches:
    """A copy for another thread."""
    return new_launches(tuple(np.diff(launches.firsts)), launches.turnaround, launches.interval)


@inline_kernel
def _next_flown(launches: Launches, durations: np.ndarray, least: float, vehicle: int, tour: int) -> int:
    while tour < launches.firsts[vehicle + 1] and durations[tour] <= least:
        tour += 1
    return tour


@hot_kernel
def launch_early(launches: Launches, durations: np.ndarray, least: float) -> None:
    """Launch each tour of over `least` as soon as its vehicle and the launcher are free.

    Of the vehicles that wait, the one with the most left to do goes first. That is Schrage's rule, which is
    optimal if each flies once.
    """
    firsts, finishes, upcoming, left = (
        launches.firsts,
        launches.finishes,
        launches.upcoming,
        launches.work_left,
    )
    flown, launcher_free = 0, 0.0
    for vehicle in range(len(finishes)):
        finishes[vehicle] = left[vehicle] = 0.0
        upcoming[vehicle] = _next_flown(launches, durations, least, vehicle, firsts[vehicle])
        for tour in range(firsts[vehicle], firsts[vehicle + 1]):
            launches.times[tour] = 0.0
            if durations[tour] > least:
                left[vehicle], flown = left[vehicle] + durations[tour] + launches.turnaround, flown + 1
    for _ in range(flown):
        chosen, soonest = 0, np.inf
        for vehicle in range(len(finishes)):
            if upcoming[vehicle] < firsts[vehicle + 1]:
                ready = max(launcher_free, finishes[vehicle] + launches.turnaround * (finishes[vehicle] > 0))
                if ready < soonest or (ready == soonest and left[vehicle] > left[chosen]):
                    chosen, soonest = vehicle, ready
        tour = upcoming[chosen]
        launches.times[tour], launcher_free = soonest, soonest + launches.interval
        finishes[chosen] = soonest + durations[tour]
        left[chosen] -= durations[tour] + launches.turnaround
        upcoming[chosen] = _next_flown(launches, durations, least, chosen, tour + 1)
