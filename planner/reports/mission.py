"""The report on one plan: a map that plays the mission, and a table per tour."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.durations import Duration, as_seconds
from ...core.helpers.files import write_text
from ...core.helpers.page import cards, page, table, text
from ...core.helpers.palette import colour
from ...core.helpers.text import readable
from ...core.instance import Instance
from ...core.plan import Plan
from ..clock import Clock
from ..itinerary import Stop, flying_first, planned_tours
from ..missions.day import ScheduledFlight, scheduled_flights
from ..summary import (
    bound_text,
    coverage_lines,
    length_text,
    method_text,
    objective_text,
    overruns,
    problem_text,
    tour_name,
    tour_text,
    work_text,
)
from .flight_table import TEXT_COLUMNS, Row, planned_rows, titles_of
from .panel import badge, panel, player_script
from .shown_tours import ShownTour, shown_tours

_MAX_TARGETS_FOR_OPEN_TABLES = 200
_STOP_TEXT_COLUMNS = (0, 1, 2)  # the stop, its id and its name


def write_report(plan: Plan, path: str | Path, *, endurance: Duration | None = None) -> None:
    """Write one HTML page that works offline, with a map that plays the plan and a table for each tour.

    Args:
        plan: Any plan.
        path: The page's file.
        endurance: Seconds, a `timedelta`, or a text with a unit. The page warns of flights that last longer.

    Raises:
        InputError: There is an endurance and no speed, or the file cannot be written.

    Example:
        write_report(solve(bundled_instance("ulysses16"), "sweep"), "plan.html")
    """
    plan = flying_first(plan)
    instance = plan.instance
    if endurance and not instance.is_timed:
        raise InputError("an endurance needs the vehicles' speed, and this plan has none")

    body = _body(plan, as_seconds("the endurance", endurance))
    write_text(path, page(instance.name, problem_text(instance), body, player_script()))


def _body(plan: Plan, endurance: float | None) -> str:
    flights = scheduled_flights(plan)
    objective_title = "Last back" if plan.instance.needs.launch_times else "Longest tour"
    facts = {
        objective_title: objective_text(plan, plan.objective),
        "All tours": length_text(plan.instance, sum(plan.lengths)),
        "Lower bound": bound_text(plan),
        "Method": method_text(plan),
    }
    parts = [cards(facts)]
    parts += [f'<p class="warning">{text(line)}</p>' for line in overruns(plan, endurance)]
    if flights:
        parts.append(flights_table(planned_rows(plan, flights)))
    parts.append(panel(plan, flights, Clock()))
    parts += [f'<p class="hint">{text(line)}</p>' for line in coverage_lines(plan.instance)]
    parts.append(tour_tables(plan, flights, Clock()))
    return "".join(parts)


def flights_table(rows: list[Row]) -> str:
    """Return the table with a row for each whole flight."""
    titles = titles_of(rows)
    cells = [[row.get(title, "") for title in titles] for row in rows]
    text_columns = [index for index, title in enumerate(titles) if title in TEXT_COLUMNS]
    return f'<div id="flights">{table(titles, cells, text_columns)}</div>'


def tour_tables(plan: Plan, flights: Sequence[ScheduledFlight], clock: Clock) -> str:
    """Return each tour's summary, which unfolds to a table of its stops."""
    shown_by_tour = {shown.tour.index: shown for shown in shown_tours(plan, flights)}
    is_open = plan.instance.target_count <= _MAX_TARGETS_FOR_OPEN_TABLES
    opening = "<details open>" if is_open else "<details>"
    tables = []
    for tour in planned_tours(plan):
        shown = shown_by_tour.get(tour.index)
        listing = _stops_table(plan.instance, shown, clock) if shown else ""
        description = work_text(plan, tour) if flights else tour_text(plan, tour)
        summary = f"{badge(colour(tour.index), tour_name(tour))}: {text(description)}"
        tables.append(f"{opening}<summary>{summary}</summary>{listing}</details>")
    return "".join(tables)


def _stops_table(instance: Instance, shown: ShownTour, clock: Clock) -> str:
    rows = []
    for order, stop in enumerate(shown.stops):
        row = _stop_row(instance, order, stop)
        if instance.is_timed:
            row["Time"] = clock.text(shown.launch + stop.seconds)
        rows.append(row)
    return table(list(rows[0]), [list(row.values()) for row in rows], _STOP_TEXT_COLUMNS)


def _stop_row(instance: Instance, order: int, stop: Stop) -> dict[str, str]:
    """Return the stop's cells, by the titles of their columns."""
    site = stop.site
    row = {"Stop": "depot" if stop.is_base else str(order), "Id": site.id, "Name": site.name}
    if site.lat_lon is None:
        row["x"] = f"{site.x:.8g}"
        row["y"] = f"{site.y:.8g}"
        row["Heading"] = f"{stop.heading_deg:.1f}°"
        row["Distance"] = readable(stop.distance)
    else:
        lat, lon = site.lat_lon
        bearing = round(stop.bearing_deg or 0) % 360
        row["Latitude"] = f"{lat:.6f}"
        row["Longitude"] = f"{lon:.6f}"
        row["Bearing"] = f"{bearing:03}°"
        row["Distance"] = f"{stop.distance:,.0f} m"

    if instance.ranges is not None:
        row["Passes at"] = f"{stop.miss_distance:.4g} of {site.range:.4g}" if site.range > 0 else ""
    return row
