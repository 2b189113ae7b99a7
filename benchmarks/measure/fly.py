"""Complete missions for random sites, flown on ArduPlane's simulator: misses, times, zones and landings."""

import argparse
import math
import queue
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from dubins_mtsp.core import Instance, Plan, write_plan
from dubins_mtsp.core.compiled.threads import available_cores, map_threads
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.geography import projected, to_lat_lon, turning_radius

from ..simulator.arduplane import Flown, fly, isolate
from .common import OUT, show

HOME, ELEVATION, ALTITUDE = np.array([47.4, 8.5]), 400, 80
# The firmware's own guidance, which the simulated airframe's file changes. Logs would only slow it down.
FIRMWARE = {"NAVL1_PERIOD": 17, "WP_RADIUS": 90, "ROLL_LIMIT_DEG": 45, "LOG_BACKEND_TYPE": 0}
_NEAR = 100  # metres within which a pass counts as the visit


class Suite(NamedTuple):
    """Each flight has 16 targets in a square of 1.5 km, or 2 km with zones."""

    flights: int
    speed: float = 18
    bank: float = 20
    wind: float = 0
    zones: int = 0
    clearance: float = 0
    period: float = 17


SUITES = {
    "calm": Suite(6),
    "fast": Suite(6, speed=24),
    "steep": Suite(6, bank=30),
    "tuned": Suite(6, period=10),
    "wind": Suite(9, wind=6, zones=6, clearance=30),
}


def _planned(suite: Suite, seed: int, index: int) -> tuple[Plan, float, float]:
    """The plan, its launch bearing, and where its wind is from: ahead, or up to 90 degrees to a side."""
    random, bearing = np.random.default_rng([6, seed, index]), (20, 140, 260)[index % 3]
    side, room = 2000 if suite.zones else 1500, turning_radius(suite.speed, suite.bank)
    generator = InstanceGenerator(
        16, 1, room, box=(0, 0, side, side), zones=suite.zones, clearance=suite.clearance
    )
    blows_from = (bearing + random.uniform(-90, 90)) % 360
    along = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    while True:
        (drawn,) = generator.draw(random)
        runway = shapely.LineString(drawn.points[0] + np.outer([-420, 420], along))
        if all(zone.admits(runway, suite.clearance) for zone in drawn.zones):
            break
    instance = read_instance(
        to_lat_lon(HOME, drawn.points - drawn.points[0]),
        geographic=True,
        vehicles=1,
        speed=suite.speed,
        bank=suite.bank,
        launch_bearing=bearing,
        wind=f"{suite.wind}@{blows_from}",
        zones=[
            replace(zone, circle=(*zone.circle[:2] - drawn.points[0], zone.circle[2])) for zone in drawn.zones
        ],
        clearance=suite.clearance,
    )
    return solve(instance, iterations=5000, workers=1), bearing, blows_from


def _crossing(points: np.ndarray, times: np.ndarray, place: np.ndarray) -> tuple[float, float]:
    """When and how near a stretch of track passes a place."""
    line, point = shapely.LineString(points), shapely.Point(place)
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    return float(np.interp(line.project(point), along, times)), line.distance(point)


def _measured(plan: Plan, mission: Path, flown: Flown) -> dict:
    instance: Instance = plan.instance
    if not flown.has_disarmed:
        print(f"{mission} did not land:", *flown.messages[-5:], sep="\n  ")
        return {"landed": False}
    times, heights, items = flown.rows[:, [0, 3, 4]].T
    points, table = projected(HOME, flown.rows[:, 1:3]), np.loadtxt(mission, skiprows=1)
    waypoints, passes = projected(HOME, table[:, 8:10]), []
    at = int(np.flatnonzero(table[:, 3] == 31)[0])
    for place in plan.poses(0)[:, :2]:
        # Only the pass that the mission means counts, and not another that happens to be nearer.
        at += 1 + int(np.flatnonzero(np.hypot(*(waypoints[at + 1 :] - place).T) < 0.05)[0])
        moved_on = times[np.flatnonzero(items > at)[0]]
        near = (moved_on - 3 < times) & (times < moved_on + 2 * _NEAR / (instance.speed or 1))
        passes.append(_crossing(points[near], times[near], place))
    down = int(np.flatnonzero((items == len(table) - 1) & (heights < 0.5))[0])
    return {
        "landed": True,
        "misses": [miss for _, miss in passes[1:-1]],
        "time": (passes[-1][0] - passes[0][0]) / plan.duration - 1,
        "added": times[down] - times[0] - (passes[-1][0] - passes[0][0]),
        "room": min((zone.room(points).min() for zone in instance.zones), default=np.nan),
        "touchdown": math.hypot(*points[down]),
    }


def _row(name: str, results: list[dict]) -> dict[str, str]:
    def span(key: str, form: str) -> str:
        values = [result[key] for result in landed]
        return "" if np.isnan(values).all() else f"{form.format(min(values))} to {form.format(max(values))}"

    landed = [result for result in results if result["landed"]]
    misses = [miss for result in landed for miss in result["misses"]] or [np.nan]
    quantiles = zip(
        ("median miss", "95th percentile", "worst"), np.percentile(misses, [50, 95, 100]), strict=True
    )
    return {
        "instance": name,
        "landed": f"{len(landed)} of {len(results)}",
        "targets": str(len(misses)),
        **{title: f"{miss:.1f} m" for title, miss in quantiles},
        "tour's time": span("time", "{:+.1%}"),
        "added seconds": span("added", "{:.0f}"),
        "metres from a zone": span("room", "{:.0f}"),
        "touchdown, metres": span("touchdown", "{:.0f}"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the simulator, arduplane")
    parser.add_argument("defaults", type=Path, help="the parameters of its airframe, plane.parm")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--seed", type=int, default=0)
    flags, slots = parser.parse_args(), queue.SimpleQueue[int]()
    for path in (flags.program, flags.defaults):
        if not path.is_file():
            parser.error(f"{path} is not a file")
    isolate()
    for slot in range(available_cores()):
        slots.put(slot)

    def measure(job: tuple[str, int]) -> dict:
        suite, folder = SUITES[job[0]], OUT / "fly" / "{}-{}".format(*job)
        plan, bearing, blows_from = _planned(suite, flags.seed, job[1])
        write_plan(plan, folder / "plan.json")
        settings = {"altitude": ALTITUDE, "home_elevation": ELEVATION, "guidance_period": suite.period}
        (mission,) = export(plan, "waypoints", folder, complete=True, **settings)  # type: ignore[arg-type]
        wind = {
            "SIM_WIND_SPD": suite.wind,
            "SIM_WIND_DIR": blows_from,
            "SIM_WIND_T": 1,
        }  # the same at any height
        slot = slots.get()
        flown = fly(
            flags.program,
            flags.defaults,
            FIRMWARE | wind | {"NAVL1_PERIOD": suite.period},
            mission,
            bearing,
            slot,
        )
        slots.put(slot)
        np.savetxt(
            folder / "track.csv", flown.rows, "%.7f", ",", header="seconds,lat,lon,height,item", comments=""
        )
        return _measured(plan, mission, flown)

    jobs = {name: [(name, index) for index in range(SUITES[name].flights)] for name in flags.suites}
    show("Flights", [_row(name, map_threads(measure, own, available_cores())) for name, own in jobs.items()])


if __name__ == "__main__":
    main()
