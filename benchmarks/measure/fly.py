"""Complete missions for random sites, flown on an autopilot's simulator: misses, times, zones and returns."""

import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from dubins_mtsp.core import Instance, Plan, Zone, write_plan
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.exports import Exported
from dubins_mtsp.planner.geography import turning_radius
from dubins_mtsp.planner.missions.items import Mission, MissionSettings, mission_of

from ..simulator.autopilots import Launch, Simulator
from ..simulator.figures import Figures, flight_figures, suite_row
from ..simulator.ground_station import Cause, Interruption
from ..simulator.tracks import FlownTrack
from ..simulator.uploads import uploads
from .common import OUT, Row, show
from .simulation import (
    HOME,
    around_home,
    checklist_of,
    in_slots,
    isolated_simulator,
    recorded_flight,
    simulator_parser,
)

# Streams of random numbers.
_SITES_STREAM = 6
_INTERRUPTION_STREAM = 7

_ALTITUDES = (80, 120, 50, 160, 100)
_HALF_RUNWAY = 420  # metres to either side of home that no zone may be near
_ZONE_CORNERS = 30  # so that the fence has to be simplified

_LOSSES_ON_THE_APPROACH = 2  # a suite's first flights lose their radio there, and the others at any time
_BEFORE_LANDING = {"px4": 25, "ardupilot": 12}  # seconds, which is halfway down the final approach

# The default, at which versions from 2025 to mid 2026 move on.
_LATE: dict[str, float] = {"NAV_ACC_RAD": 10}
# The default return, with no fence to hide where it goes.
_STRAIGHT_RETURN: dict[str, dict[str, float]] = {
    "px4": {"RTL_TYPE": 1, "NAV_ACC_RAD": 10, "GF_ACTION": 1},
    "ardupilot": {"FENCE_ENABLE": 0},
}


@dataclass(frozen=True)
class Suite:
    """Flights under like conditions. Each has 16 targets in a square of 1.5 km, or 2 km with zones."""

    flights: int
    speed: float = 18
    bank: float = 20
    wind: float = 0
    zones: int = 0
    vtol: bool = False  # on ArduPlane, this needs the airframe quadplane.parm
    guidance_period: float | None = None
    tolerance: float | None = None
    interruption: Cause | None = None
    around_zones: bool = True  # whether the export's advice on returns is followed
    parameters: dict[str, float] = field(default_factory=dict)
    only: str | None = None  # the one autopilot that it is for


SUITES = {
    "calm": Suite(flights=6),
    "slow": Suite(flights=6, speed=13.5),
    "unshifted": Suite(flights=6, tolerance=1, only="ardupilot"),
    "slow-unshifted": Suite(flights=6, speed=13.5, tolerance=1, only="ardupilot"),
    "late": Suite(flights=6, parameters=_LATE, only="px4"),
    "zones": Suite(flights=4, zones=6),
    "fast": Suite(flights=4, speed=24, only="ardupilot"),
    "steep": Suite(flights=4, bank=30, only="ardupilot"),
    "tuned": Suite(flights=4, guidance_period=10, only="ardupilot"),
    "wind": Suite(flights=6, wind=6, zones=6, only="ardupilot"),
    "return": Suite(flights=4, interruption=Cause.RETURN),
    "straight-return": Suite(flights=4, zones=6, interruption=Cause.RETURN, around_zones=False),
    "return-around": Suite(flights=6, zones=6, interruption=Cause.RETURN),
    "radio-loss": Suite(flights=10, zones=6, interruption=Cause.RADIO_LOSS),
    "vtol": Suite(flights=6, vtol=True, only="ardupilot"),
    "vtol-slow": Suite(flights=4, vtol=True, speed=11, only="px4"),
    "vtol-fast": Suite(flights=4, vtol=True, speed=24, only="ardupilot"),
    "vtol-wind": Suite(flights=6, vtol=True, wind=6, zones=6, only="ardupilot"),
}


def _random_sites(suite: Suite, bearing: float, random: np.random.Generator) -> Instance:
    """Draw instances until the zones of one leave the runway free."""
    side = 2000 if suite.zones else 1500
    clearance = _clearance(suite)
    generator = InstanceGenerator(
        targets=16,
        vehicles=1,
        radius=turning_radius(suite.speed, suite.bank),
        box=(0, 0, side, side),
        zones=suite.zones,
        clearance=clearance,
    )

    angle = math.radians(bearing)
    half_runway = _HALF_RUNWAY * np.array([math.sin(angle), math.cos(angle)])
    while True:
        (drawn,) = generator.draw(random)
        depot = drawn.points[0]
        runway = shapely.LineString([depot - half_runway, depot + half_runway])
        if all(zone.admits(runway, clearance) for zone in drawn.zones):
            return drawn


def _clearance(suite: Suite) -> float:
    return 30 if suite.zones else 0


def _planned(suite: Suite, seed: int, index: int, bearing: float) -> tuple[Plan, float]:
    """Return the plan, and where its wind is from: ahead, or up to 90 degrees to a side."""
    random = np.random.default_rng([_SITES_STREAM, seed, index])
    wind_from = (bearing + random.uniform(-90, 90)) % 360
    drawn = _random_sites(suite, bearing, random)

    depot = drawn.points[0]
    zones = [Zone(polygon=zone.outline(_ZONE_CORNERS)[:-1] - depot) for zone in drawn.zones]
    instance = read_instance(
        around_home(drawn.points),
        geographic=True,
        vehicles=1,
        speed=suite.speed,
        bank=suite.bank,
        launch_bearing=bearing,
        wind=f"{suite.wind}@{wind_from}",
        zones=zones,
        clearance=_clearance(suite),
    )
    return solve(instance, iterations=5000, workers=1), wind_from


def _exported(plan: Plan, suite: Suite, autopilot: str, index: int, folder: Path) -> tuple[Exported, Mission]:
    """Export the plan. Every second flight has a .waypoints file, unless it needs a fence."""
    returns_around_zones = suite.zones > 0 and suite.interruption is Cause.RETURN and suite.around_zones
    settings = MissionSettings(
        autopilot=autopilot,
        tolerance=suite.tolerance,
        max_items=500,
        complete=True,
        guidance_period=suite.guidance_period,
        home_elevation=HOME.height,
        return_path=returns_around_zones and autopilot == "ardupilot",
        vtol=suite.vtol,
    )
    altitude = _ALTITUDES[index % len(_ALTITUDES)]
    file_format = "qgc" if suite.zones or index % 2 == 1 else "waypoints"
    exported = export(plan, file_format, folder, altitude=altitude, **vars(settings))
    return exported, mission_of(plan, 0, altitude, settings)


def _parameters(suite: Suite, exported: Exported, autopilot: str) -> dict[str, float]:
    """Return the export's checklist, with the suite's changes."""
    parameters = checklist_of(exported) | suite.parameters
    if not suite.around_zones:
        parameters |= _STRAIGHT_RETURN[autopilot]
    return parameters


def _interruption(cause: Cause | None, mission: Mission, seed: int, index: int) -> Interruption | None:
    if cause is None:
        return None
    timing = mission.timing
    assert timing is not None

    random = np.random.default_rng([_INTERRUPTION_STREAM, seed, index])
    if cause is Cause.RETURN:
        seconds = random.uniform(timing.tour_start, timing.tour_end)
    elif index < _LOSSES_ON_THE_APPROACH:
        seconds = timing.landed - _BEFORE_LANDING[mission.autopilot]
    else:
        seconds = random.uniform(0, timing.landed)
    return Interruption(cause, seconds)


def _flight(simulator: Simulator, name: str, seed: int, index: int, slot: int) -> Figures:
    """Plan one flight of a suite, export it, and fly it with the export's checklist."""
    suite = SUITES[name]
    autopilot = simulator.autopilot
    folder = OUT / "fly" / f"{autopilot}-{name}-{seed}-{index}"
    bearing = simulator.launch_bearing(index)

    plan, wind_from = _planned(suite, seed, index, bearing)
    write_plan(plan, folder / "plan.json")
    exported, mission = _exported(plan, suite, autopilot, index, folder)
    (path,) = exported

    parameters = _parameters(suite, exported, autopilot)
    launch = Launch(slot, HOME, bearing, parameters, suite.wind, wind_from, suite.vtol)
    interruption = _interruption(suite.interruption, mission, seed, index)
    assert mission.timing is not None
    most_seconds = 1.5 * mission.timing.landed

    flown = recorded_flight(simulator, launch, path, most_seconds, interruption)
    track = FlownTrack(plan, uploads(path, autopilot).mission, flown)
    return flight_figures(plan, mission, track, flown.has_disarmed, interruption)


def main() -> None:
    parser = simulator_parser(__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES)
    flags = parser.parse_args()

    suited = [name for name, suite in SUITES.items() if suite.only in (None, flags.autopilot)]
    names = flags.suites or [name for name in suited if not SUITES[name].vtol]
    unsuited = set(names) - set(suited)
    if unsuited:
        parser.error(f"the simulator of {flags.autopilot} cannot fly the suite {min(unsuited)}")

    simulator = isolated_simulator(flags)
    tables: dict[str, list[Row]] = {}
    for name in names:
        suite = SUITES[name]
        flights = in_slots(partial(_flight, simulator, name, flags.seed), range(suite.flights))
        title = "Returns" if suite.interruption else "Flights"
        tables.setdefault(title, []).append(suite_row(name, flights))

    for title, rows in tables.items():
        show(title, rows)


if __name__ == "__main__":
    main()
