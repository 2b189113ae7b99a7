"""CSV: a row per stop."""

from ...core.helpers.text import csv_text
from ...core.plan import Plan
from ..itinerary import itinerary


def stops_csv(plan: Plan, altitudes: list[float | None]) -> str:
    instance, rows = plan.instance, []
    for vehicle, altitude in enumerate(altitudes):
        for order, stop in enumerate(itinerary(plan, vehicle)):
            row: dict[str, object] = {"vehicle": vehicle + 1, "order": order}
            row |= {"id": instance.ids[stop.row], "name": instance.names[stop.row]}
            if instance.lat_lon is not None:
                row |= zip(("latitude", "longitude"), instance.lat_lon[stop.row].tolist(), strict=True)
                row["bearing_deg"] = round(stop.bearing_deg or 0.0, 3) % 360
            row |= zip("xy", instance.points[stop.row].tolist(), strict=True)
            row |= {"heading_deg": stop.heading_deg, "distance": stop.flown}
            if instance.speed:
                row["seconds"] = round(stop.flown / instance.speed, 1)
            rows.append(row if altitude is None else row | {"altitude": altitude})
    # The byte-order mark is how Excel knows that the file is UTF-8.
    return ("" if "".join(instance.ids + instance.names).isascii() else "\ufeff") + csv_text(
        list(rows[0]), rows
    )
