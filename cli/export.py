"""`dubins-mtsp export`."""

from collections.abc import Iterable, Sequence

from ..core.errors import InputError
from ..core.helpers.ownership import same_file
from ..core.helpers.text import counted, listed
from ..core.plan import Plan
from ..core.plan_file import read_plan
from ..planner.exports import Exported, export
from ..planner.exports.formats import FORMATS
from ..planner.exports.options import DEFAULT_MAX_ITEMS
from ..planner.itinerary import flying_first, flying_tours, vehicle_numbers
from ..planner.missions.autopilots import AUTOPILOTS
from ..planner.missions.flights import SPARE_ITEMS
from ..planner.reports.flight_table import text_table
from .arguments import HOVER_FLAGS, MINUTE, TERRAIN_FLAGS, add_flags, time_in
from .messages import messages_last
from .parser import Parser

_DESCRIPTION = """Write a plan as missions, a map or a spreadsheet.
The exit status is 1 if a mission lasts longer than its endurance."""
_EPILOG = """formats:
  qgc        a QGroundControl .plan per flight
  waypoints  a .waypoints file per flight, for Mission Planner and MAVProxy
  geojson    the tracks and sites, for GIS programs
  kml        the same, for Google Earth
  csv        a row per stop; the only format for plans in plain x, y

examples, for a plan from solve --complete and for one of tours alone:
  dubins-mtsp export plan.json --format qgc --start-time 09:30 --out missions/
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
    parser.add_argument(
        "--start-time", metavar="HH:MM", help="when the day begins, for clock times; or 2027-05-14T09:30"
    )
    _add_waypoint_flags(parser)
    _add_whole_flight_flags(parser)
    add_flags(parser, HOVER_FLAGS + TERRAIN_FLAGS)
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
    with messages_last():
        exported = export(plan, out=out, overwrite_any=False, **flags)
        _print_files(exported)
        if FORMATS[flags["format"]].is_mission:
            _print_idle_vehicles(plan)
    if not FORMATS[flags["format"]].is_mission:
        return 0

    _print_checklist(exported)
    if exported.overruns:
        print(_DO_NOT_FLY)
        return 1
    return 0


def _print_files(exported: Exported) -> None:
    """Print a row for each flight, and name the other files."""
    listed_files = {row["Flight"] for row in exported.flight_rows}
    others = [str(path) for path in exported if path.name not in listed_files]
    if listed_files:
        print(*text_table(list(exported.flight_rows)), sep="\n")
        others.insert(0, f"{counted(len(listed_files), 'mission')} in {exported[0].parent}")
    print(f"Wrote {listed(others)}")


def _print_idle_vehicles(plan: Plan) -> None:
    flying = {tour.vehicle_number for tour in flying_tours(plan)}
    idle = [str(number) for number in vehicle_numbers(plan.instance) if number not in flying]
    if idle:
        print(f"Vehicles that stay at the depot get no mission: {', '.join(idle)}")


def _print_checklist(exported: Exported) -> None:
    """Print what the crew must do before the missions are flown, or where to read it."""
    print()
    if exported.briefing is not None:
        settings = ", ".join(parameter.setting for parameter in exported.parameters)
        print(f"Set on the autopilot: {settings}")
        print(f"Before flying, read {exported.briefing}: it has the map, the checklist and the reasons.")
        return
    _print_list("Before flying, in the ground station:", exported.crew_steps)
    if exported.parameters:
        heading = "Check these parameters of the autopilot. The missions change none of them:"
        _print_list(heading, exported.parameters)


def _print_list(heading: str, entries: Iterable[object]) -> None:
    print(heading, *entries, sep="\n  - ")
