"""Separated missions, flown one at a time on a simulator and then laid on their schedule's clock."""

from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from dubins_mtsp.core import Plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.exports import Exported
from dubins_mtsp.planner.geography import to_lat_lon

from ..simulator.autopilots import SIMULATORS, Launch, Simulator
from ..simulator.ground_station import fly, isolate, uploads, use_mavlink_2
from ..simulator.tracks import FlownTrack
from .common import OUT, show
from .fly import ELEVATION, HOME, in_slots, simulator_parser

_SEPARATION, _ALTITUDE = 50, 100
_LATE = 5  # seconds by which each launch may also be off
_UNFLOWN_JOBS = 20
# The metres of the field's side, the targets, and the settings.
_CREWS: dict[str, tuple[float, int, dict[str, Any]]] = {
    "five aircraft": (2000, 45, {"vehicles": 5}),
    "sorties": (5000, 120, {"vehicles": 2, "endurance": 960, "turnaround": 540, "launch_interval": 30}),
}


def _exported(crew: str, seed: int, index: int, autopilot: str, bearing: float) -> tuple[Plan, Exported]:
    side, targets, settings = _CREWS[crew]
    points = np.random.default_rng([9, seed, index]).uniform(0, side, (targets + 1, 2))
    lat_lon = to_lat_lon(HOME, points - points[0])
    instance = read_instance(lat_lon, geographic=True, speed=18, bank=20, launch_bearing=bearing, **settings)
    plan, folder = solve(instance, iterations=20_000), OUT / "separation" / f"{crew}-{seed}-{index}"
    write_plan(plan, folder / "plan.json")
    whole: dict[str, Any] = {"endurance": 1200, "turnaround": 300} if instance.turnaround else {}
    flown: dict[str, Any] = {"altitude": _ALTITUDE, "autopilot": autopilot, "home_elevation": ELEVATION}
    return plan, export(plan, "waypoints", folder, complete=True, separation=_SEPARATION, **flown, **whole)


def _track(
    simulator: Simulator, plan: Plan, exported: Exported, bearing: float, path: Path, slot: int
) -> FlownTrack:
    parameters = {one.name: one.value for one in exported.parameters if not one.is_minimum}
    launch = Launch(slot, (HOME[0], HOME[1], ELEVATION), bearing, (0, 0), parameters)
    return FlownTrack(plan, uploads(path, simulator.autopilot)[0], fly(simulator, launch, path, 2000, None))


def _closest(tracks: list[FlownTrack], launches: list[float], late: float) -> float:
    """Of any two in the air, if each launch is up to so many seconds off."""
    least = np.inf
    for (one, first), (other, second) in combinations(zip(tracks, launches, strict=True), 2):
        own = np.column_stack([one.points, one.heights])[: one.touchdown]
        for offset in np.arange(-2 * late, 2 * late + 0.1, 0.25):
            times = one.times[: one.touchdown] + first - second + offset
            theirs = [np.interp(times, other.times, values) for values in (*other.points.T, other.heights)]
            is_flying = (times >= 0) & (times <= other.times[other.touchdown])
            least = np.linalg.norm(own - np.transpose(theirs), axis=1)[is_flying].min(initial=least)
    return least


def _flown_row(simulator: Simulator, crew: str, seed: int, index: int) -> dict[str, str]:
    bearing = simulator.bearings[index % len(simulator.bearings)]
    plan, exported = _exported(crew, seed, index, simulator.autopilot, bearing)
    paths = [exported[0].with_name(row.file) for row in exported.schedule]
    tracks, errors = in_slots(partial(_track, simulator, plan, exported, bearing), paths), []
    for row, path, track in zip(exported.schedule, paths, tracks, strict=True):
        start, *_, end = track.passes(exported.index(path))
        flown = row.launch + np.array([start.seconds, end.seconds, track.times[track.touchdown]])
        errors += list(flown - [row.tour_start, row.tour_end, row.landed or 0])
    launches = [row.launch for row in exported.schedule]
    return {
        "crew": crew,
        "flights": str(len(tracks)),
        "longest": f"{max((row.landed or 0) - row.launch for row in exported.schedule):.0f} s",
        "off the schedule": f"{min(errors):+.1f} to {max(errors):+.1f} s",
        "closest": f"{_closest(tracks, launches, 0):.0f} m",
        f"with launches {_LATE} s off": f"{_closest(tracks, launches, _LATE):.0f} m",
    }


def main() -> None:
    flags = simulator_parser(__doc__).parse_args()
    isolate()
    use_mavlink_2()
    simulator = SIMULATORS[flags.autopilot](flags.program, flags.airframe)
    for autopilot in SIMULATORS:
        jobs = (
            _exported("five aircraft", flags.seed, index, autopilot, 90) for index in range(_UNFLOWN_JOBS)
        )
        gaps = [np.diff([row.launch for row in exported.schedule]).mean() for _, exported in jobs]
        print(f"{autopilot}: launches are {np.mean(gaps):.0f} s apart, and at most {max(gaps):.0f} s")
    crews = [*["five aircraft"] * 3, "sorties", "sorties"]
    show("Flown", [_flown_row(simulator, crew, flags.seed, index) for index, crew in enumerate(crews)])


if __name__ == "__main__":
    main()
