"""`dubins-mtsp solve`."""

import argparse
import json
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.helpers.importing import source_of
from ..core.helpers.ownership import check_apart, check_replaceable, same_file
from ..core.plan import Plan
from ..core.plan_file import plan_json, read_plan, write_plan
from ..methods.solving import Interrupted, solve
from ..methods.table import METHODS
from ..planner.readers import AUTO, read_instance
from ..planner.summary import summary_lines
from .arguments import ENDURANCE, add_flags, add_view_flags, check_views, time_in, write_views
from .parser import Parser
from .progress import live_progress

_READING = (
    *("vehicles", "radius", "headings", "depot", "speed", "bank", "launch_bearing", "encoding", "decimal"),
    *("crs", "columns", "wind", "zones", "clearance", "range", "fleet", "no_return", "endurance"),
    *("altitude", "home_elevation", "turnaround", "launch_interval", "waive"),
)
_SOLVING = ("time_limit", "iterations", "seed", "workers", "bound")
_WORDS = {"true": True, "false": False, "null": None}  # as in evaluate's settings
_METHOD_OPTIONS = ("checkpoint", "samples", "beam", "symmetries", "effort", "policy", "ruin")
_EXAMPLES = """examples:
  dubins-mtsp solve pr76 --time-limit 1 --plot pr76.png
  dubins-mtsp solve sites.csv --vehicles 3 --speed 18 --bank 20 --out plan.json --report plan.html
  dubins-mtsp solve sites.csv --fleet fleet.csv --wind 6@270 --zones zones.geojson --clearance 30 --range 40
  dubins-mtsp solve sites.csv --vehicles 2 --speed 18 --bank 20 --endurance 16 --turnaround 9
  dubins-mtsp solve --start plan.json --time-limit 60 --out plan.json
  dubins-mtsp solve eil51 --method gvns --option shake=swap --option local_search=3-opt"""


def parser() -> Parser:
    methods = "\n".join(f"  {name:11}{method.summary}" for name, method in METHODS.items())
    description = "Plan tours that make the longest as short as possible."
    parser = Parser("solve", description, f"methods:\n{methods}\n\n{_EXAMPLES}")
    source = "a table, workbook, map, GPX, mission, TSPLIB or plan file, or a name such as pr76"
    parser.add_argument("source", nargs="?", metavar="NAME_OR_FILE", help=source)
    problem = [
        ("--vehicles M|auto", _vehicles, "default: the file's, or 3; auto is the fewest within --endurance"),
        ("--radius R", float, "minimum turning radius, in metres or the file's units; 0 for straight lines"),
        ("--speed M/S", float, "airspeed in metres a second, for flight times and wind"),
        ("--bank DEGREES", float, "bank angle, which with --speed sets the radius"),
        ("--headings H|continuous", _value, "how many a target may be crossed at (default continuous)"),
        ("--depot ID", str, "id or name of the depot (default: the first point)"),
        ("--launch-bearing DEGREES", float, "compass bearing on leaving and returning (default 90, east)"),
        ("--crs CODE", str, "what x and y are: EPSG:4326 for degrees, a projected system, or none"),
        ("--columns ROLE=COLUMN,...", str, "a table's columns, as in lat=Y,lon=X,id=1 or id,x,y"),
        ("--encoding NAME", str, "the file's encoding, such as cp1251, if it is not Unicode"),
        ("--decimal", ["point", "comma"], "the file's decimal mark, if that is ambiguous"),
    ]
    airspace = [
        ("--wind M/S@BEARING", str, "a steady wind and where it blows from, as in 6@270"),
        ("--zones FILE", list, "a map, airspace or fence file; may be repeated; none drops the source's"),
        ("--altitude METRES", float, "above the ground: zones whose floor is higher do not block"),
        ("--home-elevation METRES", float, "of the ground above the sea, for zones' floors and for export"),
        (
            "--waive NAME_OR_CLASS",
            list,
            "pass over these zones, with a permit; * is any text; may be repeated",
        ),
        ("--clearance M", float, "the least distance from any zone's edge (default 0)"),
        ("--range M", float, "a target counts as visited from this near; a range column overrides it"),
        ("--fleet FILE", str, "a table of id, speed, radius or bank, start, end, launch_bearing, endurance"),
        ("--no-return", bool, "every tour ends at its last target"),
    ]
    day = [
        ENDURANCE,
        (
            "--turnaround MINUTES",
            time_in(60, True),
            "with --endurance: a vehicle may fly again after this long",
        ),
        ("--launch-interval S", time_in(1, True), "the least time between any two launches"),
    ]
    method = [
        ("--method NAME", str, "one of those below (default search), or your own as FILE.py:FUNCTION"),
        ("--time-limit SECONDS", float, "default 10, which search leaves once it has converged; 60 for milp"),
        ("--iterations N", int, "a limit in steps, which with the same seed gives the same plan"),
        ("--seed N", int, "default 0"),
        ("--workers W", int, "threads (default: all cores)"),
        ("--start PLAN.json|METHOD", str, "improve this plan, or the plan of this method"),
        ("--bound", bool, "also prove a lower bound; may take the time limit again, or a minute"),
        ("--ruin RULE", str, "how search picks each ruin: learned (the default) or strings"),
        ("--checkpoint CKPT", str, "trained weights for search or a policy (default: the shipped ones)"),
        ("--samples S", int, "a policy's best of this many plans (default 1, or it uses the time limit)"),
        ("--beam W", int, "or keep the best of a policy's beam search of this width"),
        ("--symmetries N", int, "let a policy plan this many rotations and reflections; 16 with 8 headings"),
        ("--effort N", int, "the router's steps per tour, for sweep and policies (default 1000)"),
        ("--policy FILE.py:CLASS", str, "the class for the method policy"),
        ("--option KEY=VALUE", list, "another option of the method, as listed in docs/methods.md"),
    ]
    add_flags(parser.add_argument_group("the problem (a bundled name or a plan brings its own)"), problem)
    add_flags(parser.add_argument_group("airspace, ranges and fleets"), airspace)
    add_flags(parser.add_argument_group("a day's flying"), day)
    add_flags(parser.add_argument_group("the method"), method)
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="PLAN.json", help="write the plan, for export, check and --start")
    add_view_flags(output)
    parser.set_defaults(method="search", seed=0)
    return parser


def main(arguments: Sequence[str]) -> int:
    flags = parser().parse_args(arguments)
    start_file = None if flags.start in METHODS or ".py:" in (flags.start or "") else flags.start
    start = read_plan(start_file) if start_file else flags.start
    source = flags.source or start_file
    if not source:
        raise InputError(
            "name a file of points, or a bundled instance such as pr76 (see dubins-mtsp solve --help)"
        )
    if flags.bank is not None and flags.speed is None and start_file:
        flags.speed = start.instance.speed
    instance = read_instance(source, **{key: getattr(flags, key) for key in _READING})
    options = _options(flags)
    weights, model = (str(options.get(key, "")) for key in ("checkpoint", "write"))
    code = map(source_of, (options.get("policy"), flags.method, flags.start))
    inputs = [weights, *code, *flags.zones, flags.fleet]
    check_views(flags, instance, [*inputs, source, start_file], [flags.out, model])
    # A plan may replace the plan that it improves, but never the user's own points.
    is_improving = start_file and same_file(source, start_file)
    check_apart([flags.out, model], inputs if is_improving else [*inputs, source])
    for path, kind in ((flags.out, "plan"), (model, "model")):
        if path:
            check_replaceable(path, kind)

    settings = {key: getattr(flags, key) for key in _SOLVING} | options
    interruption = None
    with live_progress(flags.method, flags.time_limit) as on_progress:
        try:
            plan = solve(instance, flags.method, start=start, on_progress=on_progress, **settings)
        except Interrupted as interrupted:
            plan, interruption = interrupted.plan, interrupted
    out = flags.out or (_unused_name(instance.name) if interruption else None)
    if out:
        _write_somewhere(plan, out)
    print(*summary_lines(plan), sep="\n")
    written = [path for path in (out, *write_views(flags, plan)) if path]
    print(f"Wrote {', '.join(written)}" if written else "To keep a plan, add --out PLAN.json")
    if interruption:
        raise interruption
    # An endurance that the search was not told to plan for is only reported.
    return int(any(plan.overruns) and (instance.objective.counts_endurance or instance.fewest_vehicles))


def _write_somewhere(plan: Plan, out: str) -> None:
    """A disk that has filled up during the search must not cost its result."""
    try:
        write_plan(plan, out)
    except InputError as error:
        raise InputError(f"{error}. The plan is {_rescued(plan)} instead") from None


def _rescued(plan: Plan) -> str:
    name = f"dubins-mtsp-{uuid.uuid4().hex[:8]}.json"
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(InputError, OSError, RuntimeError):
            path = Path(str(folder()), name)
            write_plan(plan, path)
            return f"in {path}"
    print(json.dumps(plan_json(plan)))
    return "printed above"


def _unused_name(name: str) -> str:
    stem = "".join(letter if letter.isalnum() else "-" for letter in name[:60])
    names = (f"{stem}-interrupted{f'-{number}' if number else ''}.json" for number in range(10**6))
    return next(name for name in names if not Path(name).exists())


def _options(flags: argparse.Namespace) -> dict[str, Any]:
    options = {key: getattr(flags, key) for key in _METHOD_OPTIONS if getattr(flags, key) is not None}
    for option in flags.option:
        key, equals, value = option.partition("=")
        key = key.replace("-", "_")
        if not equals or key in (*_SOLVING, "instance", "method", "start", "on_progress"):
            raise InputError(f"--option takes KEY=VALUE for an option of the method, not {option!r}")
        if key in options:
            raise InputError(f"the option {key} is given twice")
        options[key] = _WORDS.get(value.lower(), _value(value))
    return options


def _vehicles(text: str) -> int | float | str:
    if text != AUTO and not isinstance(_value(text), int):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor {AUTO}")
    return _value(text)


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
