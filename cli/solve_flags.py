"""The flags of `dubins-mtsp solve`, and the arguments that they stand for."""

import argparse
from contextlib import suppress
from datetime import timedelta
from typing import Any

from ..core.errors import InputError
from ..methods.table import METHODS, offered_options
from ..planner.missions.autopilots import AUTOPILOTS
from ..planner.readers import AUTO
from .arguments import ENDURANCE, HOVER_FLAGS, MINUTE, TERRAIN_FLAGS, Flag, add_flags, add_view_flags, time_in
from .parser import Parser

_DESCRIPTION = "Plan tours that make the longest as short as possible."
_SOURCE = "a table, workbook, map, GPX, mission, TSPLIB or plan file, or a name such as pr76"
_EXAMPLES = """examples:
  dubins-mtsp solve pr76 --time-limit 1 --plot pr76.png
  dubins-mtsp solve sites.csv --vehicles 3 --speed 18 --bank 20 --out plan.json --report plan.html
  dubins-mtsp solve sites.csv --fleet fleet.csv --wind 6@270 --zones zones.geojson --clearance 30 --range 40
  dubins-mtsp solve sites.csv --vehicles 2 --speed 18 --bank 20 --endurance 16 --turnaround 9
  dubins-mtsp solve sites.csv --speed 18 --bank 20 --complete --altitude 100 --separation 50 --out plan.json
  dubins-mtsp solve home.csv --areas fields.kml --spacing 60 --vehicles 2 --speed 18 --bank 20
  dubins-mtsp solve --start plan.json --time-limit 60 --out plan.json
  dubins-mtsp solve --start plan.json --flown vehicle-1-sortie-1 --lost 2 --now 20 --out rest.json
  dubins-mtsp solve eil51 --method gvns --option shake=swap --option local_search=3-opt"""

_WORDS = {"true": True, "false": False, "null": None}  # as in evaluate's settings
# The arguments of `solve`: those that get their flags' values as they are, and the rest.
_PASSED_ON = ("time_limit", "iterations", "seed", "workers", "bound")
_NOT_OPTIONS = (*_PASSED_ON, "instance", "method", "start", "on_progress")


def _number_or_text(text: str) -> int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return text


def _vehicle_count(text: str) -> int | str:
    if text == AUTO:
        return text
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor {AUTO}") from None


# The flags of these five groups are arguments of `read_instance`.
_PROBLEM_FLAGS = [
    Flag(
        "--vehicles M|auto",
        _vehicle_count,
        "default: the file's, or 3; auto is the fewest within --endurance",
    ),
    Flag("--radius R", float, "minimum turning radius, in metres or the file's units; 0 for straight lines"),
    Flag("--speed M/S", float, "airspeed in metres a second, for flight times and wind"),
    Flag("--bank DEGREES", float, "bank angle, which with --speed sets the radius"),
    Flag(
        "--headings H|continuous",
        _number_or_text,
        "how many a target may be crossed at (default continuous)",
    ),
    Flag("--depot ID", str, "id or name of the depot (default: the first point)"),
    Flag("--launch-bearing DEGREES", float, "compass bearing on leaving and returning (default 90, east)"),
    Flag("--crs CODE", str, "what x and y are: EPSG:4326 for degrees, a projected system, or none"),
    Flag("--columns ROLE=COLUMN,...", str, "a table's columns, as in lat=Y,lon=X,id=1 or id,x,y"),
    Flag("--encoding NAME", str, "the file's encoding, such as cp1251, if it is not Unicode"),
    Flag("--decimal", ["point", "comma"], "the file's decimal mark, if that is ambiguous"),
]
_AIRSPACE_FLAGS = [
    Flag("--wind M/S@BEARING", str, "a steady wind and where it blows from, as in 6@270"),
    Flag("--zones FILE", list, "a map, airspace or fence file; may be repeated; none drops the source's"),
    Flag("--altitude METRES", float, "of the flights: zones whose floor is higher do not block"),
    Flag("--home-elevation METRES", float, "of the ground above the sea, for zones' floors and for export"),
    Flag(
        "--waive NAME_OR_CLASS",
        list,
        "pass over these zones, with a permit; * is any text; may be repeated",
    ),
    Flag("--clearance M", float, "the least distance from any zone's edge (default 0)"),
    Flag("--range M", float, "a target counts as visited from this near; a range column overrides it"),
    Flag(
        "--fleet FILE", str, "a table of vehicles: id, speed, radius or bank, endurance, turnaround and more"
    ),
    Flag("--no-return", bool, "every tour ends at its last target"),
]
_SURVEY_FLAGS = [
    Flag("--areas FILE", list, "polygons to map in lanes, and lines to follow; may be repeated"),
    Flag("--spacing M", float, "the distance between lanes"),
    Flag("--lane-bearing DEGREES", float, "the lanes' compass bearing (default: each area's quickest)"),
    Flag("--corridor-width M", float, "the width to map along each line (default: one lane)"),
    Flag("--level-pass", bool, "cross points on a straight; a column bearing fixes its course"),
    Flag("--run-in M", float, "the straight before a lane or a level pass (default 120 at 18 m/s)"),
    Flag("--run-out M", float, "the straight after it (default 50 at 18 m/s)"),
    Flag("--sensor WxH", str, "in mm, as in 23.5x15.6; sets the spacing and the photo distance"),
    Flag("--focal-length MM", float, "with --sensor and --altitude"),
    Flag("--side-overlap PERCENT", float, "of photographs from neighbouring lanes (default 70)"),
    Flag("--front-overlap PERCENT", float, "of photographs along a lane (default 75)"),
]
_LAUNCH_FLAGS = [
    ENDURANCE,
    Flag(
        "--turnaround MINUTES",
        time_in(MINUTE, may_be_zero=True),
        "with --endurance: a vehicle may fly again after this long",
    ),
    Flag("--launch-interval S", time_in(1, may_be_zero=True), "the least time between any two launches"),
]
_WHOLE_FLIGHT_FLAGS = [
    Flag("--complete", bool, "count each take-off and landing; needs --altitude; export then needs no flags"),
    Flag("--autopilot", list(AUTOPILOTS), "whose take-offs and landings those are (default px4)"),
    Flag("--reserve PERCENT", float, "of the endurance, which no flight may use (default 0)"),
    Flag("--separation METRES", float, "order and delay the launches to keep aircraft so far apart"),
    Flag("--altitude-step METRES", float, "each vehicle flies this much above the one before (default 0)"),
    *HOVER_FLAGS,
    *TERRAIN_FLAGS,
]

_CHANGE_FLAGS = [
    Flag("--flown NAME[:ITEM]", tuple, "missions that were launched, whole or as far as this item"),
    Flag("--done IDS_OR_FILE", tuple, "other targets that need no visit"),
    Flag("--lost VEHICLE", tuple, "vehicles that fly no more, by number or id"),
    Flag(
        "--now MINUTES", time_in(MINUTE, may_be_zero=True), "on the plan's clock (default: the last landing)"
    ),
]

_METHOD_FLAGS = [
    Flag("--method NAME", str, "one of those below (default search), or your own as FILE.py:FUNCTION"),
    Flag("--time-limit SECONDS", float, "default 10, which search leaves once it has converged; 60 for milp"),
    Flag("--iterations N", int, "a limit in steps, which with the same seed gives the same plan"),
    Flag("--seed N", int, "default 0"),
    Flag("--workers W", int, "threads (default: all cores)"),
    Flag("--start PLAN.json|METHOD", str, "improve this plan, or the plan of this method"),
    Flag("--bound", bool, "also prove a lower bound; may take the time limit again, or a minute"),
]
_OTHER_OPTION = Flag("--option KEY=VALUE", list, "another option of the method, as listed in docs/methods.md")
_OUT = Flag("--out PLAN.json", str, "write the plan, for export, check and --start")


def parser() -> Parser:
    """Return the command's parser."""
    methods = "\n".join(f"  {name:14}{method.summary}" for name, method in METHODS.items())
    parser = Parser("solve", _DESCRIPTION, epilog=f"methods:\n{methods}\n\n{_EXAMPLES}")
    parser.add_argument("source", nargs="?", metavar="NAME_OR_FILE", help=_SOURCE)

    groups = {
        "the problem (a bundled name or a plan brings its own)": _PROBLEM_FLAGS,
        "airspace, ranges and fleets": _AIRSPACE_FLAGS,
        "mapping and photographs": _SURVEY_FLAGS,
        "a day's flying": _LAUNCH_FLAGS,
        "whole flights": _WHOLE_FLIGHT_FLAGS,
        "the rest of a day, with --start PLAN": _CHANGE_FLAGS,
        "the method": [*_METHOD_FLAGS, *_option_flags(), _OTHER_OPTION],
    }
    for title, flags in groups.items():
        add_flags(parser.add_argument_group(title), flags)

    output = parser.add_argument_group("output")
    add_flags(output, [_OUT])
    add_view_flags(output)
    parser.set_defaults(method="search", seed=0)
    return parser


def instance_arguments(flags: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_instance`."""
    all_flags = _PROBLEM_FLAGS + _AIRSPACE_FLAGS + _SURVEY_FLAGS + _LAUNCH_FLAGS + _WHOLE_FLIGHT_FLAGS
    arguments = {flag.dest: getattr(flags, flag.dest) for flag in all_flags}
    for name in ("endurance", "turnaround"):  # whose units are beyond doubt here
        if arguments[name] is not None:
            arguments[name] = timedelta(seconds=arguments[name])
    return arguments


def change_arguments(flags: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `rest_of_day` that were given."""
    arguments = {flag.dest: getattr(flags, flag.dest) for flag in _CHANGE_FLAGS}
    return {name: value for name, value in arguments.items() if value not in (None, [])}


def solve_arguments(flags: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `solve` that are the same for every method."""
    return {name: getattr(flags, name) for name in _PASSED_ON}


def method_options(flags: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, by flags of their own or by --option."""
    options = {}
    for flag in _option_flags():
        value = getattr(flags, flag.dest)
        if value is not None:
            options[flag.dest] = value

    for option in flags.option:
        key, equals_sign, text = option.partition("=")
        name = key.replace("-", "_")
        if not equals_sign or name in _NOT_OPTIONS:
            raise InputError(f"--option takes KEY=VALUE for an option of the method, not {option!r}")
        if name in options:
            raise InputError(f"the option {name} is given twice")
        options[name] = _WORDS.get(text.lower(), _number_or_text(text))
    return options


def _option_flags() -> list[Flag]:
    """Return the flags that the methods' options declare."""
    flags = []
    for name, offer in offered_options().items():
        if offer.help:
            usage = f"--{name.replace('_', '-')} {offer.metavar}"
            flags.append(Flag(usage, offer.type, offer.help))
    return flags
