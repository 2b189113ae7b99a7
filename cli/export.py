"""`dubins-mtsp export`."""

from collections.abc import Iterable, Sequence

from ..core.errors import InputError
from ..core.helpers.ownership import same_file
from ..core.helpers.text import duration
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.plan_file import read_plan
from ..planner.exports import Exported, export
from ..planner.exports.formats import FORMATS
from ..planner.exports.options import DEFAULT_MAX_ITEMS
from ..planner.exports.spreadsheet import Sortie
from ..planner.itinerary import flying_first, flying_tours
from ..planner.missions.autopilots import AUTOPILOTS
from ..planner.missions.flights import SPARE_ITEMS
from ..planner.summary import wind_text
from .arguments import MINUTE, time_in
from .parser import Parser

_DESCRIPTION = """Write a plan as missions, a map or a spreadsheet.
The exit status is 1 if a mission lasts longer than its endurance."""
_EPILOG = """formats:
  qgc        a QGroundControl .plan per flight
  waypoints  a .waypoints file per flight, for Mission Planner and MAVProxy
  geojson    the tracks and sites, for GIS programs
  kml        the same, for Google Earth
  csv        a row per stop; the only format for plans in plain x, y

example:
  dubins-mtsp export plan.json --format qgc --complete --altitude 100 --separation 50 --out missions/"""
_DO_NOT_FLY = "\nWARNING: DO NOT FLY these missions. A flight lasts longer than its endurance: see above."


def parser() -> Parser:
    """Return the command's parser. Its flags have the names of `export`'s arguments."""
    parser = Parser("export", _DESCRIPTION, _EPILOG)
    parser.add_argument("plan", metavar="PLAN.json", help="a plan written by solve")
    parser.add_argument("--format", required=True, choices=FORMATS, help="see below")
    parser.add_argument(
        "--out",
        metavar="PATH",
        help="a folder, or for geojson, kml and csv a file (default: the folder missions)",
    )
    _add_waypoint_flags(parser)
    _add_whole_flight_flags(parser)
    _add_camera_flags(parser)
    _add_steering_flags(parser)
    return parser


def _add_waypoint_flags(parser: Parser) -> None:
    parser.add_argument(
        "--altitude",
        type=float,
        metavar="METRES",
        help="above home; needed for qgc and waypoints, unless the plan has one",
    )
    parser.add_argument(
        "--altitude-step",
        type=float,
        default=0,
        metavar="METRES",
        help="each vehicle flies this much above the one before (default 0)",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="METRES",
        help="the most that legs may stray from arcs (default 1, or what fits); none spans over 25 degrees",
    )
    parser.add_argument(
        "--max-items",
        type=int,
        default=DEFAULT_MAX_ITEMS,
        metavar="N",
        help=f"what the autopilot holds; {SPARE_ITEMS} stay free unless complete "
        f"(default {DEFAULT_MAX_ITEMS})",
    )
    parser.add_argument(
        "--autopilot",
        choices=AUTOPILOTS,
        help="whom the missions are for (default: px4 for qgc, ardupilot for waypoints)",
    )


def _add_whole_flight_flags(parser: Parser) -> None:
    parser.add_argument(
        "--complete",
        action="store_true",
        help="add the take-off, the airspeed, the climb, the descent and the landing",
    )
    parser.add_argument(
        "--separation",
        type=float,
        metavar="METRES",
        help="with --complete: order and delay the launches to keep aircraft so far apart",
    )
    parser.add_argument(
        "--endurance",
        type=time_in(MINUTE),
        metavar="MINUTES",
        help="with --complete: the longest whole flight (default: the plan's)",
    )
    parser.add_argument(
        "--turnaround",
        type=time_in(MINUTE, may_be_zero=True),
        metavar="MINUTES",
        help="with --complete: the time on the ground (default: the plan's)",
    )
    parser.add_argument(
        "--return-path",
        action="store_true",
        help="on ArduPlane, a return follows the rest of the mission, around the zones",
    )


def _add_camera_flags(parser: Parser) -> None:
    parser.add_argument(
        "--photo-distance",
        type=float,
        metavar="METRES",
        help="the camera fires this often along lanes (default: the plan's, if it has a camera)",
    )
    parser.add_argument("--photo-at-sites", action="store_true", help="the camera fires once at each point")


def _add_steering_flags(parser: Parser) -> None:
    parser.add_argument(
        "--guidance-period",
        type=float,
        metavar="SECONDS",
        help="ArduPilot's NAVL1_PERIOD, for the acceptance radii (default 17)",
    )
    parser.add_argument(
        "--home-elevation",
        type=float,
        metavar="METRES",
        help="above the sea, for kml and for thin air (default: the plan's)",
    )


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    flags = vars(parser().parse_args(arguments))
    plan_path = flags.pop("plan")
    out = flags.pop("out") or "missions"
    if same_file(out, plan_path):
        raise InputError(f"--out would overwrite the plan {plan_path}: choose another name")

    plan = flying_first(read_plan(plan_path))
    exported = export(plan, out=out, overwrite_any=False, **flags)
    for path in exported:
        print(f"Wrote {path}")
    if not FORMATS[flags["format"]].is_mission:
        return 0

    is_separated = flags["separation"] is not None
    _print_briefing(plan, exported, is_complete=flags["complete"], is_separated=is_separated)
    if exported.overruns:
        print(_DO_NOT_FLY)
        return 1
    return 0


def _print_briefing(plan: Plan, exported: Exported, is_complete: bool, is_separated: bool) -> None:
    """Print what the crew must know and do before the missions are flown."""
    if any(row.launch > 0 for row in exported.schedule):
        _print_list("Launch, counting from the first:", map(_launch_text, exported.schedule))

    flying = {tour.vehicle_number for tour in flying_tours(plan)}
    numbers = range(1, plan.instance.vehicles + 1)
    idle = [str(number) for number in numbers if number not in flying]
    if idle:
        print(f"Vehicles that stay at the depot get no mission: {', '.join(idle)}")

    checklist = _checklist(plan.instance, is_complete=is_complete, is_separated=is_separated)
    _print_list("Before flying, in the ground station:", checklist)
    if exported.parameters:
        heading = "Check these parameters of the autopilot. The missions change none of them:"
        _print_list(heading, exported.parameters)


def _print_list(heading: str, entries: Iterable[object]) -> None:
    print(heading, *entries, sep="\n  - ")


def _launch_text(row: Sortie) -> str:
    launch = f"{row.file} at {duration(row.launch)}"
    if row.landed is None:
        return launch
    return f"{launch}, to land at {duration(row.landed)}"


def _checklist(instance: Instance, is_complete: bool, is_separated: bool) -> list[str]:
    steps = []
    if is_complete:
        steps.append("Look over the take-off, circles and approach. Launch along the planned bearing.")
    else:
        airspeed = _airspeed_text(instance)
        steps.append("Add the take-off and the landing, or export with --complete.")
        steps.append(f"Set the airspeed {airspeed}. At another, the aircraft misses its turns.")

    steps.append("Check terrain, obstacles and airspace. Altitudes are above home, not above the ground.")
    if instance.zones:
        steps.append("Upload the fence, and see that it is accepted. PX4 flies on without it.")
    air = wind_text(instance) if any(instance.wind) else "still air"
    steps.append(f"Check the wind. Turns and times assume {air}.")

    if is_separated:
        steps.append(
            "Launch to the second, by schedule.csv. After a late launch or a return, no distance is kept."
        )
    elif instance.vehicles > 1:
        steps.append("Keep the aircraft apart. Tours cross: export with --complete --separation.")
    return steps


def _airspeed_text(instance: Instance) -> str:
    if not instance.is_timed:
        return "that suits the turning radius"
    speeds = dict.fromkeys(f"{vehicle.speed:g}" for vehicle in instance.all_vehicles)
    return f"to {', '.join(speeds)} m/s, as planned"
