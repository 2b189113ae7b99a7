"""CSV: a row per stop."""

import math

from ...core.helpers.text import csv_text
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import Stop, itinerary
from ..summary import wind_flag


def stops_csv(plan: Plan, altitudes: list[float | None]) -> str:
    instance, rows = plan.instance, []
    for vehicle, altitude in enumerate(altitudes):
        for order, stop in enumerate(itinerary(plan, vehicle)):
            row: dict[str, object] = {"vehicle": vehicle + 1}
            row |= {"aircraft": instance.fleet[vehicle].id} if instance.fleet else {}
            row |= {"order": order, **_cells(instance, stop)}
            rows.append(row | {"altitude": altitude} if altitude is not None else row)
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
