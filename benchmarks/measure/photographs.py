"""Mapping missions for random fields, flown on an autopilot's simulator: where the camera fires."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from dubins_mtsp.core import Plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve

from ..simulator.autopilots import Launch, Simulator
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

_FIELDS_STREAM = 8
_PHOTO_DISTANCE = 40
_MOST_MISS = 5  # metres
_MOST_BANK = 10  # degrees
# On its first start, ArduPlane 4.7.0-dev clears the first camera unless the second is set too.
_CAMERA = {"ardupilot": {"CAM1_TYPE": 1.0, "CAM2_TYPE": 0.0}, "px4": {}}


@dataclass(frozen=True)
class Suite:
    """Flights under like conditions, each over a field or a corridor, or else over points."""

    flights: int
    shape: str | None = "Polygon"
    points: int = 0
    speed: float = 18
    wind: float = 0
    only: str | None = None  # the one autopilot that it is for


SUITES = {
    "fields": Suite(flights=4),
    "sites": Suite(flights=4, shape=None, points=10),
    "corridors": Suite(flights=2, shape="LineString"),
    "fields, slow": Suite(flights=2, speed=13.5),
    "fields, wind": Suite(flights=4, wind=6, only="ardupilot"),
    "sites, wind": Suite(flights=4, shape=None, points=10, wind=6, only="ardupilot"),
}


class Photographs(NamedTuple):
    """One flight's photographs."""

    misses: np.ndarray  # metres from the nearest lane or site
    banks: np.ndarray  # degrees, to either side
    planned_count: int


def _write_shape(kind: str, random: np.random.Generator, path: Path) -> None:
    """Write a field of about 25 ha, or a corridor of 2 km with gentle bends, in degrees."""
    centre = random.uniform(-700, 700, 2)
    if kind == "Polygon":
        field = shapely.multipoints(centre + random.uniform(-380, 380, (8, 2))).convex_hull
        corners = shapely.get_coordinates(field)
    else:
        courses = random.uniform(0, 2 * np.pi) + random.uniform(-0.35, 0.35, 5).cumsum()
        corners = centre + 500 * np.column_stack([np.cos(courses), np.sin(courses)]).cumsum(axis=0)
    lon_lat = around_home(np.vstack([(0, 0), corners]))[1:, ::-1].tolist()
    coordinates = [lon_lat] if kind == "Polygon" else lon_lat
    path.write_text(json.dumps({"type": kind, "coordinates": coordinates}))


def _planned(
    suite: Suite, bearing: float, wind_from: float, random: np.random.Generator, folder: Path
) -> Plan:
    points = np.vstack([(0, 0), random.uniform(-750, 750, (suite.points, 2))])
    areas = None
    if suite.shape:
        areas = folder / "areas.geojson"
        _write_shape(suite.shape, random, areas)
    instance = read_instance(
        around_home(points),
        geographic=True,
        vehicles=1,
        speed=suite.speed,
        bank=20,
        launch_bearing=bearing,
        wind=f"{suite.wind}@{wind_from}",
        areas=areas,
        spacing=float(random.choice([50, 70, 90])) if suite.shape == "Polygon" else None,
        level_pass=suite.points > 0,
    )
    return solve(instance, iterations=3000, workers=1)


def _flight(simulator: Simulator, name: str, seed: int, index: int, slot: int) -> Photographs:
    """Plan one flight of a suite, and fly it with the export's defaults and its checklist."""
    suite = SUITES[name]
    autopilot = simulator.autopilot
    folder = OUT / "photographs" / f"{autopilot}-{name.replace(', ', '-')}-{seed}-{index}"
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng([_FIELDS_STREAM, seed, list(SUITES).index(name), index])
    bearing = simulator.launch_bearing(index)
    wind_from = (bearing + random.uniform(-90, 90)) % 360

    plan = _planned(suite, bearing, wind_from, random, folder)
    write_plan(plan, folder / "plan.json")
    exported = export(
        plan,
        "qgc",
        folder,
        altitude=100,
        autopilot=autopilot,
        complete=True,
        home_elevation=HOME.height,
        photo_distance=_PHOTO_DISTANCE if suite.shape else None,
        photo_at_sites=suite.points > 0,
    )
    (sortie,) = exported.schedule
    assert sortie.landed is not None
    mission = folder / sortie.file
    parameters = checklist_of(exported) | _CAMERA[autopilot]
    launch = Launch(slot, HOME, bearing, parameters, wind_speed=suite.wind, wind_from=wind_from)
    flown = recorded_flight(simulator, launch, mission, most_seconds=1.5 * sortie.landed)
    track = FlownTrack(plan, uploads(mission, autopilot).mission, flown)
    return _photographs(plan, track, np.array(flown.photographs, int))


def _photographs(plan: Plan, track: FlownTrack, samples: np.ndarray) -> Photographs:
    """Return the photographs, each of which was taken between one of these samples and the one before."""
    instance = plan.instance
    if instance.lanes:
        lanes = [shapely.LineString(lane.line) for lane in instance.lanes if lane is not None]
        subjects = shapely.MultiLineString(lanes)
        planned_count = sum(int(lane.length // _PHOTO_DISTANCE) + 2 for lane in lanes)
    else:
        subjects = shapely.MultiPoint(instance.points[1:])
        planned_count = instance.target_count
    places = shapely.points((track.points[samples - 1] + track.points[samples]) / 2)
    return Photographs(shapely.distance(places, subjects), np.abs(track.banks[samples]), planned_count)


def _row(name: str, flights: list[Photographs]) -> Row:
    misses = np.concatenate([flight.misses for flight in flights])
    banks = np.concatenate([flight.banks for flight in flights])
    planned_count = sum(flight.planned_count for flight in flights)
    row = {"suite": name, "photographs": f"{len(misses)} of {planned_count}"}
    if len(misses) == 0:
        return row
    is_good = (misses <= _MOST_MISS) & (banks < _MOST_BANK)
    return row | {
        f"within {_MOST_MISS} m and {_MOST_BANK}°": f"{is_good.mean():.1%}",
        "miss, 95th percentile": f"{np.percentile(misses, 95):.1f} m",
        "worst miss": f"{misses.max():.1f} m",
        "bank, 95th percentile": f"{np.percentile(banks, 95):.1f}°",
        "worst bank": f"{banks.max():.1f}°",
    }


def main() -> None:
    parser = simulator_parser(__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES)
    flags = parser.parse_args()
    simulator = isolated_simulator(flags)

    suited = [name for name, suite in SUITES.items() if suite.only in (None, flags.autopilot)]
    rows = []
    for name in flags.suites or suited:
        flights = in_slots(partial(_flight, simulator, name, flags.seed), range(SUITES[name].flights))
        rows.append(_row(name, flights))
    show("Photographs", rows)


if __name__ == "__main__":
    main()
