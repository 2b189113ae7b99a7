"""Missions over random hills, flown on an autopilot's simulator: heights and times beside the plan's."""

from functools import partial

import numpy as np
import shapely

from dubins_mtsp.core import Plan
from dubins_mtsp.planner import export
from dubins_mtsp.planner.missions.day import scheduled_flights

from ..simulator.autopilots import Launch, Simulator
from ..simulator.tracks import FlownTrack
from ..simulator.uploads import uploads
from .common import OUT, Row, show
from .simulation import HOME, checklist_of, in_slots, isolated_simulator, recorded_flight, simulator_parser
from .terrain import hills, planned_over, sites_around, write_model

_CELL = 30
_CELLS = 300
_FLIGHTS = 6
_WIND = 6  # in every second flight, where the simulator has wind
_NEAR = 100  # metres along the track, within which a sample's place on it is looked for


def _flight(simulator: Simulator, seed: int, index: int, slot: int) -> Row:
    autopilot = simulator.autopilot
    folder = OUT / "fly_terrain" / f"{autopilot}-{seed}-{index}"
    folder.mkdir(parents=True, exist_ok=True)
    bearing = simulator.launch_bearing(index)
    wind = _WIND if index % 2 == 1 and autopilot == "ardupilot" else 0

    # The simulator's own ground is level with home, so no valley may lie below that.
    ground = hills(100 * seed + index, _CELLS, _CELL, relief=400)
    ground = HOME.height + np.abs(ground - ground[_CELLS // 2, _CELLS // 2])
    model = write_model(folder / "hills.tif", ground, _CELL, HOME.lat, HOME.lon)
    sites = sites_around(HOME.lat, HOME.lon, np.random.default_rng([seed, index]), reach=1800, count=10)
    plan = planned_over(model, sites, autopilot=autopilot, launch_bearing=bearing, wind=f"{wind}@{bearing}")

    exported = export(plan, "qgc", folder)
    mission = exported[0]
    launch = Launch(slot, HOME, bearing, checklist_of(exported), wind_speed=wind, wind_from=bearing)
    flown = recorded_flight(simulator, launch, mission, most_seconds=1.5 * plan.duration)
    track = FlownTrack(plan, uploads(mission, autopilot).mission, flown)
    planned, heights = _heights_on_the_tour(plan, track)
    errors = heights - planned
    return {
        "wind": f"{wind} m/s",
        "planned heights": f"{planned.min():.0f} to {planned.max():.0f} m",
        "off those": f"{errors.min():+.1f} to {errors.max():+.1f} m",
        "flight's time": f"{track.times[track.touchdown] / plan.duration - 1:+.1%}",
    }


def _heights_on_the_tour(plan: Plan, track: FlownTrack) -> tuple[np.ndarray, np.ndarray]:
    """Return for each sample of the tour the planned height at its place, and the flown one."""
    (flight,) = scheduled_flights(plan)
    stations = np.arange(0, plan.lengths[0], 1.0)
    places = shapely.points(plan.flight(0).poses_at(stations)[:, :2])
    start, *_, end = track.passes()
    is_on_tour = (start.seconds <= track.times) & (track.times <= end.seconds)

    nearest = [0]
    for point in shapely.points(track.points[is_on_tour]):
        ahead = places[nearest[-1] : nearest[-1] + _NEAR]
        nearest.append(nearest[-1] + int(shapely.distance(ahead, point).argmin()))
    return flight.whole.profile.at(stations[nearest[1:]]), track.heights[is_on_tour]


def main() -> None:
    flags = simulator_parser(__doc__).parse_args()
    simulator = isolated_simulator(flags)
    show("Flights over terrain", in_slots(partial(_flight, simulator, flags.seed), range(_FLIGHTS)))


if __name__ == "__main__":
    main()
