"""`dubins-mtsp check`."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, located
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.plan_file import read_plan
from ..planner.geography import check_georeference
from ..planner.itinerary import flying_first
from ..planner.readers.mission_check import check_missions
from ..planner.readers.schedules import check_schedule
from ..planner.summary import overruns
from .arguments import ENDURANCE, add_flags, add_view_flags, check_views, print_summary, write_views
from .parser import Parser

_DESCRIPTION = """Recheck a plan: every target is visited once, zones are kept, and stated lengths are true.
Launches must keep the plan's turnaround and launch interval.
The exit status is 0 if so, 2 if not, and 1 if a vehicle exceeds its endurance.
--endurance replaces the plan's. In a fleet, it holds beside each vehicle's own."""


def parser() -> Parser:
    """Return the command's parser."""
    parser = Parser("check", _DESCRIPTION)
    parser.add_argument("plan", metavar="PLAN.json", help="a plan written by solve or evaluate")
    parser.add_argument("--speed", type=float, metavar="M/S", help="show times at this speed instead")
    parser.add_argument(
        "--schedule",
        type=Path,
        metavar="FILE.csv",
        help="also check an export's schedule: its flights, their missions and times, and the interval",
    )
    parser.add_argument(
        "--missions",
        type=Path,
        metavar="DIR",
        help="also check that the missions in this folder are all of this plan's, and no others",
    )
    add_flags(parser, [ENDURANCE])
    add_view_flags(parser)
    return parser


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    flags = parser().parse_args(arguments)
    plan = flying_first(read_plan(flags.plan))  # a plan checks its own tours when it is read
    _check_files(plan, flags)

    if flags.speed is not None:
        plan = _at_speed(plan, flags.speed)
    if flags.endurance and not plan.instance.fleet:
        instance = replace(plan.instance, endurance=flags.endurance)
        plan = replace(plan, instance=instance)
    check_views(flags, plan.instance, [flags.plan])

    print_summary(plan, flags.endurance)
    _print_verdict(plan.instance, flags)
    written = write_views(flags, plan, flags.endurance)
    if written:
        print(f"Wrote {', '.join(written)}")
    return 1 if overruns(plan, flags.endurance) else 0


def _check_files(plan: Plan, flags: argparse.Namespace) -> None:
    """Raise unless the plan's degrees fit its metres, and the given schedule and missions fit the plan."""
    with located(flags.plan):
        check_georeference(plan.instance)
    if flags.schedule:
        with located(flags.schedule):
            check_schedule(plan, flags.schedule)
    if flags.missions:
        with located(flags.missions):
            check_missions(plan, flags.missions)


def _at_speed(plan: Plan, speed: float) -> Plan:
    """Return the same tours at another speed, unless they hold only at their own."""
    instance = plan.instance
    depends_on_speed = any(instance.wind) or instance.needs.launch_times
    if instance.fleet or (depends_on_speed and speed != instance.speed):
        raise InputError("the plan's paths depend on its own speeds: for another, run solve --start again")

    changed = replace(plan, instance=replace(instance, speed=speed))
    if not plan.lower_bound:
        return changed
    # The bound is in the objective's units, which may be seconds.
    ratio = changed.objective / plan.objective
    return replace(changed, lower_bound=plan.lower_bound * ratio)


def _print_verdict(instance: Instance, flags: argparse.Namespace) -> None:
    """Print what has been checked."""
    checked = ["every target is visited once"]
    if instance.zones:
        checked.append("every track keeps clear of the zones")
    if instance.needs.launch_times:
        checked.append("no launch is too soon")
    print(f"The plan is valid: {', '.join(checked)}, and its lengths are true.")

    if flags.missions or flags.schedule:
        print("Each mission flies its tour of this plan.")
    if flags.schedule and instance.flight_settings.whole_flights is not None:
        print("The schedule fits it. Only export checks the separation.")
    elif flags.schedule:
        print("The schedule fits it. Only export checks the separation and the time on the ground.")
