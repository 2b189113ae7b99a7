"""CSV: a row per stop, or per launch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.helpers.text import csv_text
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import Stop, itinerary, tour_numbers
from ..summary import wind_flag


class Sortie(NamedTuple):
    """A row of the schedule, in seconds from the first launch. Only a complete mission has a landing."""

    vehicle: str
    sortie: int
    file: str
    launch: float
    tour_start: float
    tour_end: float
    landed: float | None


def stops_csv(plan: Plan, altitudes: dict[int, float | None]) -> str:
    instance, rows = plan.instance, []
    for tour in range(len(plan.tours)):
        (number, sortie), altitude = tour_numbers(instance, tour), altitudes.get(tour)
        for order, stop in enumerate(itinerary(plan, tour)):
            row: dict[str, object] = {"vehicle": number}
            row |= {"aircraft": instance.aircraft[tour].id} if instance.fleet else {}
            row |= {"order": order, **_cells(instance, stop)}
            if instance.is_scheduled:
                row |= {"sortie": sortie, "launch": round(plan.launches[tour], 1)}
            rows.append(row | {"altitude": altitude} if altitude is not None else row)
    return _table(rows)


def schedule_csv(schedule: Sequence[Sortie]) -> str:
    return _table([sortie._asdict() for sortie in schedule])


def _table(rows: list[dict[str, object]]) -> str:
    text = csv_text(list({key: None for row in rows for key in row}), rows)
    # The byte-order mark is how Excel knows that the file is UTF-8.
    return ("" if text.isascii() else "\ufeff") + text


def _cells(instance: Instance, stop: Stop) -> dict[str, object]:
    site = stop.site
    row: dict[str, object] = {"id": site.id, "name": site.name}
    if site.lat_lon:
        row |= zip(("latitude", "longitude"), site.lat_lon, strict=True)
        row["bearing_deg"] = round(stop.bearing_deg or 0.0, 3) % 360
    row |= {"x": site.x, "y": site.y, "heading_deg": stop.heading_deg, "distance": stop.flown}
    if instance.is_timed:
        row["seconds"] = round(stop.seconds, 1)
    if instance.ranges is not None:
        passed = math.hypot(stop.x - site.x, stop.y - site.y)
        row |= {"range": site.range, "passed_at": round(passed, 6), "visit_x": stop.x, "visit_y": stop.y}
    return row | ({"wind": wind_flag(instance)} if any(instance.wind) else {})
