"""`dubins-mtsp export`."""

from collections.abc import Sequence

from ...core.errors import InputError
from ...core.helpers.ownership import same_file
from ...core.plan_file import read_plan
from ..exports import DEFAULT_MAX_ITEMS, MISSION_FORMATS, SUFFIXES, export
from ..exports.flights import SPARE_ITEMS
from ..exports.missions import FIRMWARE
from ..itinerary import flies, flying_first
from .arguments import Parser

_FORMATS = """formats:
  qgc        a QGroundControl .plan per vehicle
  waypoints  a .waypoints file per vehicle, for Mission Planner and MAVProxy
  geojson    the tracks and sites, for GIS programs
  kml        the same, for Google Earth
  csv        a row per stop; the only format for plans in plain x, y

example:
  dubins-mtsp export plan.json --format qgc --altitude 100 --altitude-step 20 --out missions/"""
_CHECKLIST = """Before flying, in the ground station:
  - Add the take-off and the landing. These missions have neither.
  - Check terrain, obstacles and airspace. Altitudes are above home, not above the ground.
  - Allow for wind. Turns and times assume still air.
  - Keep the aircraft apart. Tours cross and share the depot: use --altitude-step and stagger launches."""


def main(arguments: Sequence[str]) -> int:
    parser = Parser("export", "Write a plan as missions, a map or a spreadsheet.", _FORMATS)
    add = parser.add_argument
    add("plan", metavar="PLAN.json", help="a plan written by solve")
    add("--format", required=True, choices=SUFFIXES, help="see below")
    add(
        "--out",
        metavar="PATH",
        help="a folder, or for geojson, kml and csv a file (default: the folder missions)",
    )
    add("--altitude", type=float, metavar="METRES", help="above home; needed for qgc and waypoints")
    add(
        "--altitude-step",
        type=float,
        default=0,
        metavar="METRES",
        help="each vehicle flies this much above the one before",
    )
    add(
        "--tolerance",
        type=float,
        metavar="METRES",
        help="how far legs may stray from arcs (default 1, or what fits --max-items)",
    )
    limit = f"items that the autopilot holds; {SPARE_ITEMS} are left free (default {DEFAULT_MAX_ITEMS})"
    add("--max-items", type=int, default=DEFAULT_MAX_ITEMS, metavar="N", help=limit)
    add("--autopilot", choices=FIRMWARE, default="px4", help="the firmware named in a qgc file (default px4)")
    flags = vars(parser.parse_args(arguments))
    source, out = flags.pop("plan"), flags.pop("out") or "missions"
    if same_file(out, source):
        raise InputError(f"--out would overwrite the plan {source}: choose another name")
    plan = flying_first(read_plan(source))
    for path in export(plan, out=out, overwrite_any=False, **flags):
        print(f"Wrote {path}")
    if flags["format"] in MISSION_FORMATS:
        if idle := [str(vehicle + 1) for vehicle in range(len(plan.tours)) if not flies(plan, vehicle)]:
            print(f"Vehicles that stay at the depot get no mission: {', '.join(idle)}")
        print(_CHECKLIST)
    return 0
