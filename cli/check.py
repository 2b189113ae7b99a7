"""`dubins-mtsp check`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, located
from ..core.plan import Plan
from ..core.plan_file import read_plan
from ..planner.geography import check_georeference
from ..planner.itinerary import flying_first
from ..planner.readers.mission_check import check_missions
from ..planner.readers.schedules import check_schedule
from ..planner.summary import overruns, summary_lines
from .arguments import ENDURANCE, add_flags, add_view_flags, check_views, write_views
from .parser import Parser

_DESCRIPTION = """Recheck a plan: every target is visited once, zones are kept, and stated lengths are true.
Launches must keep the plan's turnaround and launch interval.
The exit status is 0 if so, 2 if not, and 1 if a vehicle exceeds its endurance.
--endurance replaces the plan's. In a fleet, it holds beside each vehicle's own."""


def parser() -> Parser:
    parser = Parser("check", _DESCRIPTION)
    parser.add_argument("plan", metavar="PLAN.json", help="a plan written by solve or evaluate")
    parser.add_argument("--speed", type=float, metavar="M/S", help="show times at this speed instead")
    summary = "also check an export's schedule: its flights, their missions and times, and the interval"
    parser.add_argument("--schedule", type=Path, metavar="FILE.csv", help=summary)
    summary = "also check that the missions in this folder are all of this plan's, and no others"
    parser.add_argument("--missions", type=Path, metavar="DIR", help=summary)
    add_flags(parser, [ENDURANCE])
    add_view_flags(parser)
    return parser


def main(arguments: Sequence[str]) -> int:
    flags = parser().parse_args(arguments)
    plan = flying_first(read_plan(flags.plan))
    with located(flags.plan):
        check_georeference(plan.instance)
    if flags.schedule:
        with located(flags.schedule):
            check_schedule(plan, flags.schedule)
    if flags.missions:
        with located(flags.missions):
            check_missions(plan, flags.missions)
    if flags.speed is not None:
        plan = _at_speed(plan, flags.speed)
    if flags.endurance and not plan.instance.fleet:
        plan = replace(plan, instance=replace(plan.instance, endurance=flags.endurance))
    check_views(flags, plan.instance, [flags.plan])
    print(*summary_lines(plan, flags.endurance), sep="\n")
    checked = ["every target is visited once"]
    if plan.instance.zones:
        checked.append("every track keeps clear of the zones")
    if plan.instance.is_scheduled:
        checked.append("no launch is too soon")
    print(f"The plan is valid: {', '.join(checked)}, and its lengths are true.")
    if flags.missions or flags.schedule:
        print("Each mission flies its tour of this plan.")
    if flags.schedule:
        print("The schedule fits it. Only export checks the separation and the time on the ground.")
    if written := write_views(flags, plan, flags.endurance):
        print(f"Wrote {', '.join(written)}")
    return 1 if overruns(plan, flags.endurance) else 0


def _at_speed(plan: Plan, speed: float) -> Plan:
    depends = any(plan.instance.wind) or plan.instance.is_scheduled
    if plan.instance.fleet or (depends and speed != plan.instance.speed):
        raise InputError("the plan's paths depend on its own speeds: for another, run solve --start again")
    changed = replace(plan, instance=replace(plan.instance, speed=speed))
    if plan.lower_bound:  # it is in the objective's units, which may be seconds
        return replace(changed, lower_bound=plan.lower_bound * (changed.objective / plan.objective))
    return changed
