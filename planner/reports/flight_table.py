"""A row for each whole flight, as the terminal, the report and the briefing show it."""

from ...core.helpers.text import duration, printable
from ...core.plan import Plan
from ..clock import Clock
from ..missions.day import ScheduledFlight, altitude_of
from ..missions.heights import Heights, heights_of

Row = dict[str, str]
TEXT_COLUMNS = ("Flight", "Aircraft")
_MAX_ID_LENGTH = 24


def flight_row(plan: Plan, flight: ScheduledFlight, clock: Clock, name: str, altitude: float) -> Row:
    """Return the flight's cells, by the titles of their columns."""
    row = {"Flight": name}
    if plan.instance.fleet:
        row["Aircraft"] = printable(flight.tour.vehicle.id)[:_MAX_ID_LENGTH]
    row["Launch"] = clock.text(flight.launch)
    row["Landing"] = clock.text(flight.landed)
    row["In the air"] = duration(flight.timing.landed)
    if flight.endurance is not None:
        row["Battery left"] = _margin_text(flight.margin, flight.endurance)
    row["Targets"] = f"{len(plan.tours[flight.tour.index].targets):,}"
    if plan.instance.flight_settings.terrain is None:
        row["Altitude"] = f"{altitude:g} m"
    else:
        row["Above ground"] = flight_heights(plan, flight).span_text
    return row


def planned_rows(plan: Plan, flights: list[ScheduledFlight]) -> list[Row]:
    """Return the rows of a plan's own whole flights, in the order of their launches."""
    rows = []
    for flight in sorted(flights, key=lambda flight: flight.launch):
        altitude = altitude_of(plan.instance, flight.tour.vehicle_number)
        rows.append(flight_row(plan, flight, Clock(), flight.tour.mission_stem, altitude))
    return rows


def flight_heights(plan: Plan, flight: ScheduledFlight) -> Heights:
    """Return the flight's heights over the plan's terrain."""
    trajectory = flight.whole.prediction.trajectory
    return heights_of(
        plan.instance, flight.tour, trajectory, flight.timing.tour_start, flight.timing.tour_end
    )


def titles_of(rows: list[Row]) -> list[str]:
    """Return the title of each column that any of the rows has."""
    fullest = max(rows, key=len)
    return list(fullest)


def text_table(rows: list[Row]) -> list[str]:
    """Return the rows as lines with aligned columns, below their titles."""
    titles = titles_of(rows)
    table = [titles] + [[row.get(title, "") for title in titles] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for cells in table:
        padded = []
        for title, cell, width in zip(titles, cells, widths, strict=True):
            padded.append(cell.ljust(width) if title in TEXT_COLUMNS else cell.rjust(width))
        lines.append("  ".join(padded))
    return lines


def _margin_text(margin: float, endurance: float) -> str:
    if margin < 0:
        return f"{duration(-margin)} short"
    return f"{duration(margin)} ({int(100 * margin / endurance + 1e-6)}%)"
