"""Separated missions, flown one at a time on a simulator and then laid on their schedule's clock."""

from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dubins_mtsp.core import Plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.exports import Exported

from ..simulator.autopilots import SIMULATORS, Launch, Simulator
from ..simulator.ground_station import fly
from ..simulator.tracks import FlownTrack
from ..simulator.uploads import uploads
from .common import OUT, Row, show
from .simulation import HOME, around_home, in_slots, isolated_simulator, simulator_parser

_STREAM = 9  # of random numbers
_SEPARATION = 50
_ALTITUDE = 100
_LATE = 5  # seconds by which each launch may also be off
_UNFLOWN_JOBS = 20


class Crew(NamedTuple):
    """Aircraft, and the square of targets that they share."""

    name: str
    side: float  # metres
    targets: int
    vehicles: int
    # Seconds, as the plan takes them: for the tours alone.
    endurance: float | None = None
    turnaround: float | None = None
    launch_interval: float | None = None
    # Seconds, as the export takes them: for whole flights.
    flight_endurance: float | None = None
    flight_turnaround: float | None = None


_FIVE_AIRCRAFT = Crew("five aircraft", side=2000, targets=45, vehicles=5)
_SORTIES = Crew(
    "sorties",
    side=5000,
    targets=120,
    vehicles=2,
    endurance=960,
    turnaround=540,
    launch_interval=30,
    flight_endurance=1200,
    flight_turnaround=300,
)
_FLOWN_CREWS = (_FIVE_AIRCRAFT, _FIVE_AIRCRAFT, _FIVE_AIRCRAFT, _SORTIES, _SORTIES)


class _Flight(NamedTuple):
    track: FlownTrack
    launch: float  # seconds on the schedule's clock


def _exported(crew: Crew, seed: int, index: int, autopilot: str, bearing: float) -> tuple[Plan, Exported]:
    random = np.random.default_rng([_STREAM, seed, index])
    points = random.uniform(0, crew.side, (crew.targets + 1, 2))
    instance = read_instance(
        around_home(points),
        geographic=True,
        speed=18,
        bank=20,
        launch_bearing=bearing,
        vehicles=crew.vehicles,
        endurance=crew.endurance,
        turnaround=crew.turnaround,
        launch_interval=crew.launch_interval,
    )
    plan = solve(instance, iterations=20_000)

    folder = OUT / "separation" / f"{crew.name}-{seed}-{index}"
    write_plan(plan, folder / "plan.json")
    exported = export(
        plan,
        "waypoints",
        folder,
        complete=True,
        separation=_SEPARATION,
        altitude=_ALTITUDE,
        autopilot=autopilot,
        home_elevation=HOME.height,
        endurance=crew.flight_endurance,
        turnaround=crew.flight_turnaround,
    )
    return plan, exported


def _track(
    simulator: Simulator, plan: Plan, exported: Exported, bearing: float, path: Path, slot: int
) -> FlownTrack:
    parameters = {}
    for parameter in exported.parameters:
        if not parameter.is_minimum:
            parameters[parameter.name] = parameter.value

    items = uploads(path, simulator.autopilot).mission
    flown = fly(simulator, Launch(slot, HOME, bearing, parameters), path, most_seconds=2000)
    return FlownTrack(plan, items, flown)


def _closest(flights: list[_Flight], late: float) -> float:
    """Return the least distance of any two in the air, if each launch is up to so many seconds off."""
    offsets = np.arange(-2 * late, 2 * late + 0.1, 0.25)
    least = np.inf
    for flight, other in combinations(flights, 2):
        for offset in offsets:
            least = _distances(flight, other, offset).min(initial=least)
    return least


def _distances(flight: _Flight, other: _Flight, offset: float) -> np.ndarray:
    """Return the distances while both are in the air, if the first is launched `offset` seconds later."""
    track, other_track = flight.track, other.track
    positions = _positions(track)[: track.touchdown]
    other_times = track.times[: track.touchdown] + flight.launch - other.launch + offset

    coordinates = [np.interp(other_times, other_track.times, column) for column in _positions(other_track).T]
    distances = np.linalg.norm(positions - np.transpose(coordinates), axis=1)

    other_landed = other_track.times[other_track.touchdown]
    is_other_flying = (other_times >= 0) & (other_times <= other_landed)
    return distances[is_other_flying]


def _positions(track: FlownTrack) -> np.ndarray:
    return np.column_stack([track.points, track.heights])


def _flown_row(simulator: Simulator, crew: Crew, seed: int, index: int) -> Row:
    bearing = simulator.launch_bearing(index)
    plan, exported = _exported(crew, seed, index, simulator.autopilot, bearing)
    paths = [exported[0].with_name(scheduled.file) for scheduled in exported.schedule]
    tracks = in_slots(partial(_track, simulator, plan, exported, bearing), paths)

    flights = []
    durations = []
    errors = []
    for scheduled, path, track in zip(exported.schedule, paths, tracks, strict=True):
        launch = scheduled.launch
        landed = scheduled.landed or 0
        flights.append(_Flight(track, launch))
        durations.append(landed - launch)

        start, *_, end = track.passes(exported.index(path))
        errors.append(launch + start.seconds - scheduled.tour_start)
        errors.append(launch + end.seconds - scheduled.tour_end)
        errors.append(launch + track.times[track.touchdown] - landed)

    return {
        "crew": crew.name,
        "flights": str(len(flights)),
        "longest": f"{max(durations):.0f} s",
        "off the schedule": f"{min(errors):+.1f} to {max(errors):+.1f} s",
        "closest": f"{_closest(flights, late=0):.0f} m",
        f"with launches {_LATE} s off": f"{_closest(flights, _LATE):.0f} m",
    }


def _print_launch_gaps(autopilot: str, seed: int) -> None:
    """Print how far apart the schedules of jobs that are not flown put their launches."""
    gaps = []
    for index in range(_UNFLOWN_JOBS):
        _, exported = _exported(_FIVE_AIRCRAFT, seed, index, autopilot, bearing=90)
        launches = [scheduled.launch for scheduled in exported.schedule]
        gaps.append(np.diff(launches).mean())
    print(f"{autopilot}: launches are {np.mean(gaps):.0f} s apart, and at most {max(gaps):.0f} s")


def main() -> None:
    flags = simulator_parser(__doc__).parse_args()
    simulator = isolated_simulator(flags)
    for autopilot in SIMULATORS:
        _print_launch_gaps(autopilot, flags.seed)

    rows = [_flown_row(simulator, crew, flags.seed, index) for index, crew in enumerate(_FLOWN_CREWS)]
    show("Flown", rows)


if __name__ == "__main__":
    main()
