"""Whether a `schedule.csv` belongs to a plan and can be flown, also after a crew has edited it."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError, finite_number, located
from ...core.flight_check import check_launches
from ...core.helpers.decoding import decode, read_bytes
from ...core.plan import Plan
from ..itinerary import flying_tours, mission_files
from .mission_check import check_missions
from .numerals import plain_number

_ROUNDING = 0.25  # seconds
_TENTH = 0.1  # by which a landing is rounded up


class _Times(NamedTuple):
    """A row's seconds, in the order in which they must come. The fields are the names of their columns."""

    launch: float
    tour_start: float
    tour_end: float
    landed: float


def check_schedule(plan: Plan, path: Path) -> None:
    """Raise unless each flight has a row and its mission, lasts as planned, and leaves when it can."""
    rows = _rows_in(path)
    folder = path.parent
    missions = mission_files(folder)
    unlisted = {tour.mission_stem: tour for tour in flying_tours(plan)}
    launches = [0.0] * len(plan.tours)
    durations = [0.0] * len(plan.tours)
    for row in rows:
        file = row["file"]
        with located(file):
            tour = unlisted.pop(Path(file).stem, None)
            if tour is None:
                raise InputError("the plan has no such flight, or it is listed twice")
            if folder / file not in missions:
                raise InputError("the mission's file is missing")
            times = _checked_times(row, plan.durations[tour.index])
        launches[tour.index] = times.launch
        durations[tour.index] = times.landed - times.launch - _TENTH
    if unlisted:
        raise InputError(f"there is no row for {next(iter(unlisted))}")

    check_missions(plan, folder)
    instance = plan.instance
    if instance.turnaround is not None and instance.flight_settings.whole_flights is None:
        # The time on the ground was a setting of the export, which the plan does not know.
        fleet = [replace(vehicle, turnaround=None) for vehicle in instance.fleet]
        instance = replace(instance, turnaround=0, fleet=fleet)
    check_launches(instance, launches, durations)


def _rows_in(path: Path) -> list[dict[str, str]]:
    """Return the table's rows, if it has a schedule's columns."""
    lines = decode(read_bytes(path)).splitlines()
    table = csv.DictReader(lines, restval="")
    try:
        rows = list(table)
    except csv.Error as error:
        raise InputError(f"this is not a schedule: {error}") from None

    columns = table.fieldnames or ()
    for column in ("file", *_Times._fields):
        if column not in columns:
            raise InputError(f"this is not a schedule, as it has no column {column}")
    return rows


def _checked_times(row: dict[str, str], planned_seconds: float) -> _Times:
    """Return the row's times, if they are in order and its tour lasts as planned."""
    if not row["landed"]:  # only a complete mission has a landing
        row = {**row, "landed": row["tour_end"]}
    seconds = [finite_number(column, plain_number(row[column])) for column in _Times._fields]
    times = _Times(*seconds)

    tour_seconds = times.tour_end - times.tour_start
    if seconds != sorted(seconds) or abs(tour_seconds - planned_seconds) > _ROUNDING:
        raise InputError("its times do not fit the plan's tour")
    return times
