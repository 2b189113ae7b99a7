"""CSV: a row per stop, per launch, or per mission item."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.helpers.text import csv_text
from ...core.instance import Instance
from ...core.plan import Plan
from ..clock import Clock
from ..geography import to_lat_lon
from ..itinerary import PlannedTour, Stop, itinerary, map_origin, planned_tours
from ..missions.commands import Item
from ..summary import wind_flag
from .own_columns import under_free_names

_Row = dict[str, object]
_BYTE_ORDER_MARK = "\ufeff"  # which is how Excel knows that a file is UTF-8


class Sortie(NamedTuple):
    """A row of the schedule, in seconds from the first launch. Only a complete mission has a landing."""

    vehicle: str
    sortie: int
    file: str
    launch: float
    tour_start: float
    tour_end: float
    landed: float | None


def schedule_csv(schedule: Sequence[Sortie], clock: Clock) -> str:
    """Return the text of a table with a row for each launch."""
    rows = []
    for sortie in schedule:
        row = sortie._asdict()
        if clock.is_set:
            row["launch_time"] = clock.text(sortie.launch)
            row["landing_time"] = None if sortie.landed is None else clock.text(sortie.landed)
        rows.append(row)
    return _table(rows)


def items_csv(items_by_file: Mapping[str, Sequence[Item]]) -> str:
    """Return the text of a table with a row for each item of these missions, numbered as autopilots do."""
    rows: list[_Row] = []
    for file, items in items_by_file.items():
        for number, item in enumerate(items, 1):
            rows.append({"file": file, "item": number, "command": item.command, "target": item.target})
    return _table(rows)


def stops_csv(plan: Plan, altitudes: Mapping[PlannedTour, float | None], clock: Clock) -> str:
    """Return the text of a table with a row for each stop of each tour. The user's own columns come last."""
    rows = []
    own_cells = []
    for tour in planned_tours(plan):
        vehicle_cells = _vehicle_cells(plan.instance, tour)
        flight_cells = _flight_cells(tour, altitudes.get(tour))
        for order, stop in enumerate(itinerary(plan, tour, plan.overheads[tour.index].before)):
            stop_cells = _stop_cells(plan.instance, stop)
            if clock.is_set:
                stop_cells["time"] = clock.text(plan.launches[tour.index] + stop.seconds)
            rows.append({**vehicle_cells, "order": order, **stop_cells, **flight_cells})
            own_cells.append(stop.site.columns)

    taken = set(chain.from_iterable(rows))
    for row, cells in zip(rows, own_cells, strict=True):
        row |= under_free_names(cells, taken)
    return _table(rows, last=[header for header in chain.from_iterable(rows) if header not in taken])


def _vehicle_cells(instance: Instance, tour: PlannedTour) -> _Row:
    cells: _Row = {"vehicle": tour.vehicle_number}
    if instance.fleet:
        cells["aircraft"] = tour.vehicle.id
    return cells


def _stop_cells(instance: Instance, stop: Stop) -> _Row:
    site = stop.site
    cells: _Row = {"id": site.id, "name": site.name}
    if site.lat_lon is not None:
        cells["latitude"], cells["longitude"] = site.lat_lon
        cells["bearing_deg"] = round(stop.bearing_deg or 0.0, 3) % 360
    cells["x"] = site.x
    cells["y"] = site.y
    cells["heading_deg"] = stop.heading_deg
    cells["distance"] = stop.distance

    if instance.is_timed:
        cells["seconds"] = round(stop.seconds, 1)
    if instance.ranges is not None:
        cells["range"] = None if stop.is_base else site.range
        cells["passed_at"] = round(stop.miss_distance, 6)
        cells["visit_x"] = stop.x
        cells["visit_y"] = stop.y
    if any(instance.wind):
        cells["wind"] = wind_flag(instance)
    if site.lane is not None:
        cells["line"] = _line_text(instance, np.array(site.lane.line))
    return cells


def _line_text(instance: Instance, corners: np.ndarray) -> str:
    """Return a lane as WKT, which on a map has longitudes and latitudes."""
    if instance.lat_lon is not None:
        corners = to_lat_lon(map_origin(instance), corners)[:, ::-1]
    pairs = [f"{x:.12g} {y:.12g}" for x, y in corners.tolist()]
    return f"LINESTRING ({', '.join(pairs)})"


def _flight_cells(tour: PlannedTour, altitude: float | None) -> _Row:
    cells: _Row = {}
    if tour.launch is not None:
        cells["sortie"] = tour.sortie
        cells["launch"] = round(tour.launch, 1)
    if altitude is not None:
        cells["altitude"] = altitude
    return cells


def _table(rows: list[_Row], last: Sequence[str] = ()) -> str:
    """Return the rows as CSV, with a column for each key that any of them has."""
    keys = dict.fromkeys(chain.from_iterable(rows))
    last_keys = dict.fromkeys(last)
    columns = [key for key in keys if key not in last_keys] + list(last_keys)
    text = csv_text(columns, rows)
    if text.isascii():
        return text
    return _BYTE_ORDER_MARK + text
