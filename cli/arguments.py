"""What the commands with flags share."""

import argparse
import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..core.errors import InputError
from ..core.helpers.ownership import check_apart, check_replaceable
from ..core.instance import Instance
from ..core.plan import Plan
from ..planner.missions.day import scheduled_flights
from ..planner.missions.heights import height_warnings
from ..planner.missions.schedule_notes import margin_warnings
from ..planner.readers.units import seconds
from ..planner.reports.flight_table import flight_heights, planned_rows, text_table
from ..planner.reports.mission import write_report
from ..planner.summary import summary_lines

MINUTE = 60  # seconds
_log = logging.getLogger(__name__)


class Flag(NamedTuple):
    """One flag of a command.

    Attributes:
        usage: The flag, and what stands for its value, as in "--radius R".
        kind: `bool` for a switch, `list` if it may be repeated, `tuple` if it also takes several values,
            what reads its value, or its choices.
        summary: Its line in the help.
    """

    usage: str
    kind: Any
    summary: str

    @property
    def dest(self) -> str:
        """The attribute that holds its value after parsing."""
        flag, _, _ = self.usage.partition(" ")
        return flag.removeprefix("--").replace("-", "_")


def add_flags(group: argparse._ActionsContainer, flags: Sequence[tuple[str, Any, str]]) -> None:
    """Add the flags, each of which has the three fields of a `Flag`."""
    for usage, kind, summary in flags:
        flag, _, metavar = usage.partition(" ")
        if kind is bool:
            group.add_argument(flag, action="store_true", help=summary)
        elif kind is list:
            group.add_argument(flag, action="append", default=[], metavar=metavar, help=summary)
        elif kind is tuple:
            group.add_argument(flag, action="extend", nargs="+", default=[], metavar=metavar, help=summary)
        elif callable(kind):
            group.add_argument(flag, type=kind, metavar=metavar, help=summary)
        else:
            group.add_argument(flag, choices=kind, help=summary)


def add_view_flags(group: argparse._ActionsContainer) -> None:
    """Add the flags for a plan's picture and its report."""
    flags = [
        Flag("--plot PICTURE", str, "draw the tours to a .png, .svg or .pdf file"),
        Flag("--report PAGE.html", str, "write a page with a map that plays the mission"),
    ]
    add_flags(group, flags)


def check_views(
    flags: argparse.Namespace,
    instance: Instance,
    inputs: Sequence[str | None],
    other_outputs: Sequence[str | None] = (),
) -> None:
    """Raise now for what would fail after the work is done, or destroy a file."""
    if flags.endurance and not instance.is_timed:
        raise InputError("--endurance needs the vehicles' speed: give --speed")

    views = [flags.plot, flags.report]
    check_apart(views, inputs)
    check_apart([*views, *other_outputs], [])
    if flags.report:
        check_replaceable(flags.report, "report")
    if flags.plot:
        from ..core.helpers.drawing import check_picture_path  # matplotlib is slow to import

        check_picture_path(flags.plot)
        check_replaceable(flags.plot, "picture")


def write_views(flags: argparse.Namespace, plan: Plan, endurance: float | None = None) -> list[str]:
    """Write the picture and the report that the flags ask for, and return their paths."""
    written = []
    if flags.plot:
        from ..core.helpers.drawing import save_plans  # matplotlib is slow to import

        save_plans([plan], flags.plot)
        written.append(flags.plot)
    if flags.report:
        write_report(plan, flags.report, endurance=endurance)
        written.append(flags.report)
    return written


def print_summary(plan: Plan, endurance: float | None = None) -> None:
    """Print the plan's summary. Whole flights get a table, and warnings about their batteries and heights."""
    flights = scheduled_flights(plan)
    table = text_table(planned_rows(plan, flights)) if flights else []
    print(*summary_lines(plan, endurance, table), sep="\n")

    warnings = margin_warnings(plan, flights)
    if plan.instance.flight_settings.terrain is not None:
        for flight in flights:
            warnings += height_warnings(plan.instance, flight.tour, flight_heights(plan, flight))
    for warning in warnings:
        _log.warning("%s", warning, extra={"label": "warning"})


def time_in(unit: float, may_be_zero: bool = False) -> Callable[[str], float]:
    """Return what reads a flag's time as seconds. A bare number counts in units of this many."""

    def read(text: str) -> float:
        try:
            return seconds(text, unit, may_be_zero)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


ENDURANCE = Flag(
    "--endurance MINUTES",
    time_in(MINUTE),
    "the longest a tour may last, or a whole flight; also takes 90s, 45min or 1.5h",
)

HOVER_FLAGS = [
    Flag("--vtol", bool, "the aircraft take off and land vertically"),
    Flag("--hover-drain FACTOR", float, "hovering drains a battery this many times as fast (default 3)"),
]
TERRAIN_FLAGS = [
    Flag("--terrain FILE", list, "GeoTIFF, .hgt or a folder; the altitude is then above it; may be repeated"),
    Flag("--climb-rate M/S", float, "what the aircraft can hold (default 2.5)"),
    Flag("--descent-rate M/S", float, "likewise (default 2)"),
    Flag("--max-height METRES", float, "warn of flight that is higher above the ground (default 120)"),
]
