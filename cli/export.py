"""`dubins-mtsp export`."""

from collections.abc import Sequence

from ..core.errors import InputError
from ..core.helpers.ownership import same_file
from ..core.helpers.text import duration
from ..core.instance import Instance
from ..core.plan_file import read_plan
from ..methods.launch_order import flies
from ..planner.exports import DEFAULT_MAX_ITEMS, MISSION_FORMATS, SUFFIXES, export
from ..planner.exports.spreadsheet import Sortie
from ..planner.itinerary import flying_first
from ..planner.missions.autopilots import AUTOPILOTS
from ..planner.missions.flights import SPARE_ITEMS
from ..planner.summary import wind_text
from .arguments import add_flags, time_in
from .parser import Parser

_DESCRIPTION = """Write a plan as missions, a map or a spreadsheet.
The exit status is 1 if a mission lasts longer than its endurance."""
_FORMATS = """formats:
  qgc        a QGroundControl .plan per flight
  waypoints  a .waypoints file per flight, for Mission Planner and MAVProxy
  geojson    the tracks and sites, for GIS programs
  kml        the same, for Google Earth
  csv        a row per stop; the only format for plans in plain x, y

example:
  dubins-mtsp export plan.json --format qgc --complete --altitude 100 --separation 50 --out missions/"""
_DO_NOT_FLY = "\nWARNING: DO NOT FLY these missions. A flight lasts longer than its endurance: see above."
_STRAYING = "the most that legs may stray from arcs (default 1, or what fits); none spans over 25 degrees"
_HOLDING = f"what the autopilot holds; {SPARE_ITEMS} stay free unless complete (default {DEFAULT_MAX_ITEMS})"
_FLAGS = [
    ("--out PATH", str, "a folder, or for geojson, kml and csv a file (default: the folder missions)"),
    ("--altitude METRES", float, "above home; needed for qgc and waypoints, unless the plan has one"),
    ("--altitude-step METRES", float, "each vehicle flies this much above the one before (default 0)"),
    ("--tolerance METRES", float, _STRAYING),
    ("--max-items N", int, _HOLDING),
    ("--autopilot", AUTOPILOTS, "whom the missions are for (default: px4 for qgc, ardupilot for waypoints)"),
    ("--complete", bool, "add the take-off, the airspeed, the climb, the descent and the landing"),
    (
        "--separation METRES",
        float,
        "with --complete: order and delay the launches to keep aircraft so far apart",
    ),
    ("--endurance MINUTES", time_in(60), "with --complete: the longest whole flight (default: the plan's)"),
    (
        "--turnaround MINUTES",
        time_in(60, True),
        "with --complete: the time on the ground (default: the plan's)",
    ),
    ("--return-path", bool, "on ArduPlane, a return follows the rest of the mission, around the zones"),
    ("--guidance-period SECONDS", float, "ArduPilot's NAVL1_PERIOD, for the acceptance radii (default 17)"),
    ("--home-elevation METRES", float, "above the sea, for kml and for thin air (default: the plan's)"),
]


def _checklist(instance: Instance, is_complete: bool, is_separated: bool) -> str:
    speeds = ", ".join(dict.fromkeys(f"{vehicle.speed:g}" for vehicle in instance.aircraft))
    airspeed = f"to {speeds} m/s, as planned" if instance.is_timed else "that suits the turning radius"
    air = wind_text(instance) if any(instance.wind) else "still air"
    lines = {
        "Add the take-off and the landing, or export with --complete.": not is_complete,
        f"Set the airspeed {airspeed}. At another, the aircraft misses its turns.": not is_complete,
        "Look over the take-off, circles and approach. Launch along the planned bearing.": is_complete,
        "Check terrain, obstacles and airspace. Altitudes are above home, not above the ground.": True,
        "Upload the fence, and see that it is accepted. PX4 flies on without it.": instance.zones,
        f"Check the wind. Turns and times assume {air}.": True,
        "Keep the aircraft apart. Tours cross: export with --complete --separation.": (
            instance.vehicles > 1 and not is_separated
        ),
        "Launch to the second, by schedule.csv. After a late launch or a return, no distance is kept.": (
            is_separated
        ),
    }
    return "\n  - ".join(["Before flying, in the ground station:", *filter(lines.get, lines)])


def _timetable(schedule: Sequence[Sortie]) -> str:
    lines = [
        f"{row.file} at {duration(row.launch)}"
        + (f", to land at {duration(row.landed)}" if row.landed else "")
        for row in schedule
    ]
    return "\n  - ".join(["Launch, counting from the first:", *lines])


def parser() -> Parser:
    parser = Parser("export", _DESCRIPTION, _FORMATS)
    parser.add_argument("plan", metavar="PLAN.json", help="a plan written by solve")
    parser.add_argument("--format", required=True, choices=SUFFIXES, help="see below")
    add_flags(parser, _FLAGS)
    parser.set_defaults(altitude_step=0, max_items=DEFAULT_MAX_ITEMS)
    return parser


def main(arguments: Sequence[str]) -> int:
    flags = vars(parser().parse_args(arguments))
    source, out = flags.pop("plan"), flags.pop("out") or "missions"
    if same_file(out, source):
        raise InputError(f"--out would overwrite the plan {source}: choose another name")
    plan = flying_first(read_plan(source))
    exported = export(plan, out=out, overwrite_any=False, **flags)
    for path in exported:
        print(f"Wrote {path}")
    if flags["format"] in MISSION_FORMATS:
        flying = {vehicle for tour, vehicle in enumerate(plan.instance.flown_by) if flies(plan, tour)}
        if any(row.launch for row in exported.schedule):
            print(_timetable(exported.schedule))
        if idle := [str(vehicle + 1) for vehicle in range(plan.instance.vehicles) if vehicle not in flying]:
            print(f"Vehicles that stay at the depot get no mission: {', '.join(idle)}")
        print(_checklist(plan.instance, flags["complete"], bool(flags["separation"])))
        if exported.parameters:
            heading = "Check these parameters of the autopilot. The missions change none of them:"
            print(heading, *exported.parameters, sep="\n  - ")
        if exported.overruns:
            print(_DO_NOT_FLY)
            return 1
    return 0
