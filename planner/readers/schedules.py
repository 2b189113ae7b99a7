"""Whether a `schedule.csv` belongs to a plan and can be flown, also after a crew has edited it."""

import csv
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError, finite_number, located
from ...core.flight_check import check_launches
from ...core.helpers.decoding import decode, read_bytes
from ...core.plan import Plan
from ...methods.launch_order import flies
from ..itinerary import mission_files, mission_stem
from .mission_check import check_missions
from .numerals import plain_number

_TIMES = ("launch", "tour_start", "tour_end", "landed")
_ROUNDING = 0.25  # seconds


def check_schedule(plan: Plan, path: Path) -> None:
    """Each flight has a row and its own mission, its tour lasts as planned, and it leaves when it can."""
    instance, table = plan.instance, csv.DictReader(decode(read_bytes(path)).splitlines(), restval="")
    try:
        rows = list(table)
    except csv.Error as error:
        raise InputError(f"this is not a schedule: {error}") from None
    if missing := [key for key in ("file", *_TIMES) if key not in (table.fieldnames or ())]:
        raise InputError(f"this is not a schedule, as it has no column {missing[0]}")
    flights = (tour for tour in range(len(plan.tours)) if flies(plan, tour))
    waiting = {mission_stem(instance, tour): tour for tour in flights}
    launches, durations = [0.0] * len(plan.tours), [0.0] * len(plan.tours)
    for row in rows:
        with located(row["file"]):
            if (tour := waiting.pop(Path(row["file"]).stem, None)) is None:
                raise InputError("the plan has no such flight, or it is listed twice")
            if path.parent / row["file"] not in mission_files(path.parent):
                raise InputError("the mission's file is missing")
            row["landed"] = row["landed"] or row["tour_end"]
            times = launch, start, end, landed = [
                finite_number(key, plain_number(row[key])) for key in _TIMES
            ]
            if times != sorted(times) or abs(end - start - plan.durations[tour]) > _ROUNDING:
                raise InputError("its times do not fit the plan's tour")
        launches[tour], durations[tour] = launch, landed - launch
    if waiting:
        raise InputError(f"there is no row for {next(iter(waiting))}")
    check_missions(plan, path.parent)
    # The time on the ground was a setting of the export, which the plan does not know.
    check_launches(replace(instance, turnaround=instance.turnaround and 0), launches, durations)
