"""Complete missions for random sites, flown on an autopilot's simulator: misses, times, zones and returns."""

import argparse
import math
import queue
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import shapely

from dubins_mtsp.core import Plan, Zone, write_plan
from dubins_mtsp.core.compiled.threads import available_cores, map_threads
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.geography import to_lat_lon, turning_radius
from dubins_mtsp.planner.missions.items import Mission, MissionSettings, mission_of

from ..simulator.autopilots import SIMULATORS, Launch, Simulator
from ..simulator.figures import Figures, flight_figures, suite_row
from ..simulator.ground_station import Interruption, fly, isolate, uploads, use_mavlink_2
from ..simulator.tracks import FlownTrack
from .common import OUT, show

Job = TypeVar("Job")
Result = TypeVar("Result")
HOME = np.array([47.4, 8.5])
# Higher up, ArduPlane's simulated airspeed sensor corrects for thin air twice, and a PX4 that has just
# started dives after its take-off, as its altitude setpoint is still rising from the sea.
ELEVATION = 5.0
_MOST_TRIES = 3
_ALTITUDES = (80, 120, 50, 160, 100)
_LATE = (("NAV_ACC_RAD", 10),)  # the default, at which versions from 2025 to mid 2026 move on
_BEFORE_LANDING = {"px4": 25, "ardupilot": 12}  # seconds, which is halfway down the final approach
# The default return, with no fence to hide where it goes.
_STRAIGHT_RETURN = {
    "px4": {"RTL_TYPE": 1, "NAV_ACC_RAD": 10, "GF_ACTION": 1},
    "ardupilot": {"FENCE_ENABLE": 0},
}


class Suite(NamedTuple):
    """Each flight has 16 targets in a square of 1.5 km, or 2 km with zones."""

    flights: int
    speed: float = 18
    bank: float = 20
    wind: float = 0
    zones: int = 0  # of 30 corners, so that the fence has to be simplified
    period: float | None = None
    tolerance: float | None = None
    interruption: Literal["return", "radio loss"] | None = None
    around_zones: bool = True  # whether the export's advice on returns is followed
    parameters: tuple[tuple[str, float], ...] = ()
    only: str | None = None  # the one autopilot that it is for


SUITES = {
    "calm": Suite(6),
    "slow": Suite(6, speed=13.5),
    "unshifted": Suite(6, tolerance=1, only="ardupilot"),
    "slow-unshifted": Suite(6, speed=13.5, tolerance=1, only="ardupilot"),
    "late": Suite(6, parameters=_LATE, only="px4"),
    "zones": Suite(4, zones=6),
    "fast": Suite(4, speed=24, only="ardupilot"),
    "steep": Suite(4, bank=30, only="ardupilot"),
    "tuned": Suite(4, period=10, only="ardupilot"),
    "wind": Suite(6, wind=6, zones=6, only="ardupilot"),
    "return": Suite(4, interruption="return"),
    "straight-return": Suite(4, zones=6, interruption="return", around_zones=False),
    "return-around": Suite(6, zones=6, interruption="return"),
    "radio-loss": Suite(10, zones=6, interruption="radio loss"),
}


def _planned(suite: Suite, seed: int, index: int, bearing: float) -> tuple[Plan, float]:
    """The plan, and where its wind is from: ahead, or up to 90 degrees to a side."""
    random = np.random.default_rng([6, seed, index])
    side, clearance = (2000, 30) if suite.zones else (1500, 0)
    room = turning_radius(suite.speed, suite.bank)
    generator = InstanceGenerator(16, 1, room, box=(0, 0, side, side), zones=suite.zones, clearance=clearance)
    blows_from = (bearing + random.uniform(-90, 90)) % 360
    along = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    while True:
        (drawn,) = generator.draw(random)
        runway = shapely.LineString(drawn.points[0] + np.outer([-420, 420], along))
        if all(zone.admits(runway, clearance) for zone in drawn.zones):
            break
    instance = read_instance(
        to_lat_lon(HOME, drawn.points - drawn.points[0]),
        geographic=True,
        vehicles=1,
        speed=suite.speed,
        bank=suite.bank,
        launch_bearing=bearing,
        wind=f"{suite.wind}@{blows_from}",
        zones=[Zone(polygon=zone.outline(30)[:-1] - drawn.points[0]) for zone in drawn.zones],
        clearance=clearance,
    )
    return solve(instance, iterations=5000, workers=1), blows_from


def _moment_of_radio_loss(mission: Mission, seed: int, index: int) -> float:
    """The first two flights lose it on their final approach, and the others at any time."""
    assert mission.timing is not None
    if index >= 2:
        return np.random.default_rng([7, seed, index]).uniform(0, mission.timing.landed)
    return mission.timing.landed - _BEFORE_LANDING[mission.autopilot]


def _flight(simulator: Simulator, name: str, seed: int, index: int, slot: int) -> Figures:
    """Plan, export and fly with the export's checklist. A .waypoints file is flown where it can be."""
    suite, folder = SUITES[name], OUT / "fly" / f"{simulator.autopilot}-{name}-{seed}-{index}"
    bearing = simulator.bearings[index % len(simulator.bearings)]
    plan, blows_from = _planned(suite, seed, index, bearing)
    write_plan(plan, folder / "plan.json")
    follows_path = bool(suite.zones and suite.interruption == "return" and suite.around_zones)
    has_path = follows_path and simulator.autopilot == "ardupilot"
    settings = MissionSettings(
        simulator.autopilot, suite.tolerance, 500, True, suite.period, ELEVATION, has_path
    )
    altitude, kind = _ALTITUDES[index % len(_ALTITUDES)], "qgc" if suite.zones or index % 2 else "waypoints"
    exported = export(plan, kind, folder, altitude=altitude, **vars(settings))
    (path,), mission = exported, mission_of(plan, 0, altitude, settings)
    assert mission.timing is not None
    # The airframes meet the limits.
    parameters = {
        one.name: one.value for one in exported.parameters if not (one.is_minimum or one.is_maximum)
    }
    parameters |= dict(suite.parameters) | (
        {} if suite.around_zones else _STRAIGHT_RETURN[simulator.autopilot]
    )
    interruption, most_seconds = None, 1.5 * mission.timing.landed
    if suite.interruption:
        seconds = np.random.default_rng([7, seed, index]).uniform(*mission.timing[:2])
        if suite.interruption == "radio loss":
            seconds = _moment_of_radio_loss(mission, seed, index)
        interruption = Interruption(suite.interruption, seconds)
    launch = Launch(slot, (HOME[0], HOME[1], ELEVATION), bearing, (suite.wind, blows_from), parameters)
    for _ in range(_MOST_TRIES):
        flown = fly(simulator, launch, path, most_seconds, interruption)
        if not flown.has_lost_its_sensors:
            break
        print(f"{folder.name}: the simulator fell behind and lost its sensors", flush=True)
    np.savetxt(
        folder / "track.csv", flown.rows, "%.7f", ",", header="seconds,lat,lon,height,item", comments=""
    )
    (folder / "messages.txt").write_text("\n".join(flown.messages))
    if len(flown.rows) == 0:
        raise SystemExit(f"{path} did not take off: {'; '.join(flown.messages[-3:])}")
    track = FlownTrack(plan, uploads(path, simulator.autopilot)[0], flown)
    return flight_figures(plan, mission, track, flown.has_disarmed, interruption)


def simulator_parser(description: str | None) -> argparse.ArgumentParser:
    def existing(text: str) -> Path:
        if not Path(text).exists():
            raise argparse.ArgumentTypeError(f"{text} does not exist")
        return Path(text)

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("autopilot", choices=SIMULATORS)
    parser.add_argument("program", type=existing, help="the simulator: arduplane, or px4")
    parser.add_argument(
        "airframe", type=existing, help="ArduPlane's plane.parm, or the folder etc of PX4's build"
    )
    parser.add_argument("--seed", type=int, default=0)
    return parser


def in_slots(work: Callable[[Job, int], Result], jobs: Sequence[Job]) -> list[Result]:
    """Each job gets a slot, which chooses ports that no other running simulator has."""
    slots = queue.SimpleQueue[int]()
    for slot in range(available_cores()):
        slots.put(slot)

    def in_a_slot(job: Job) -> Result:
        slot = slots.get()
        try:
            return work(job, slot)
        finally:
            slots.put(slot)

    return map_threads(in_a_slot, jobs, available_cores())


def main() -> None:
    parser = simulator_parser(__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES)
    flags = parser.parse_args()
    suited = [name for name, suite in SUITES.items() if suite.only in (None, flags.autopilot)]
    if unsuited := set(flags.suites or ()) - set(suited):
        parser.error(f"the simulator of {flags.autopilot} cannot fly the suite {min(unsuited)}")
    isolate()
    use_mavlink_2()
    simulator = SIMULATORS[flags.autopilot](flags.program, flags.airframe)
    tables: dict[str, list[dict[str, str]]] = {}
    for name in flags.suites or suited:
        results = in_slots(partial(_flight, simulator, name, flags.seed), range(SUITES[name].flights))
        tables.setdefault("Returns" if SUITES[name].interruption else "Flights", []).append(
            suite_row(name, results)
        )
    for title, rows in tables.items():
        show(title, rows)


if __name__ == "__main__":
    main()
