"""What the commands with flags share."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from ..core.errors import InputError
from ..core.helpers.ownership import check_apart, check_replaceable
from ..core.instance import Instance
from ..core.plan import Plan
from ..planner.readers.units import seconds
from ..planner.reports.mission import write_report


def add_flags(group: argparse._ActionsContainer, flags: Sequence[tuple[str, Any, str]]) -> None:
    """Rows of a usage, a kind and a help. The kind is `bool`, `list`, what reads the value, or choices."""
    for usage, kind, summary in flags:
        flag, _, value = usage.partition(" ")
        if kind is bool:
            group.add_argument(flag, action="store_true", help=summary)
        elif kind is list:
            group.add_argument(flag, action="append", default=[], metavar=value, help=summary)
        elif callable(kind):
            group.add_argument(flag, type=kind, metavar=value, help=summary)
        else:
            group.add_argument(flag, choices=kind, help=summary)


def add_view_flags(group: argparse._ActionsContainer) -> None:
    group.add_argument("--plot", metavar="PICTURE", help="draw the tours to a .png, .svg or .pdf file")
    group.add_argument("--report", metavar="PAGE.html", help="write a page with a map that plays the mission")


def check_views(
    flags: argparse.Namespace,
    instance: Instance,
    inputs: Sequence[str | None],
    other_outputs: Sequence[str | None] = (),
) -> None:
    """Raise now for what would fail after the work is done, or destroy a file."""
    if flags.endurance and not instance.is_timed:
        raise InputError("--endurance needs the vehicles' speed: give --speed")
    check_apart([flags.plot, flags.report], inputs)
    check_apart([flags.plot, flags.report, *other_outputs], [])
    if flags.report:
        check_replaceable(flags.report, "report")
    if flags.plot:
        from ..core.helpers.drawing import check_picture_path  # matplotlib is slow to import

        check_picture_path(flags.plot)
        check_replaceable(flags.plot, "picture")


def write_views(flags: argparse.Namespace, plan: Plan, endurance: float | None = None) -> list[str]:
    if flags.plot:
        from ..core.helpers.drawing import save_plans

        save_plans([plan], flags.plot)
    if flags.report:
        write_report(plan, flags.report, endurance=endurance)
    return [path for path in (flags.plot, flags.report) if path]


def time_in(unit: float, may_be_zero: bool = False) -> Callable[[str], float]:
    """What reads a flag's time as seconds. A bare number counts in units of this many."""

    def read(text: str) -> float:
        try:
            return seconds(text, unit, may_be_zero)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


ENDURANCE = "--endurance MINUTES", time_in(60), "the longest a tour may last; also takes 90s, 45min or 1.5h"
