"""The report on one plan: a map that plays the mission, and a table per tour."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.files import write_text
from ...core.helpers.page import cards, page, table, text
from ...core.helpers.palette import colour
from ...core.helpers.text import duration, readable
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import PlannedTour, Stop, flying_first, have_launch_times, itinerary, planned_tours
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
    vehicle_name,
)
from .mission_map import mission_map, wind_sign

_MAX_TARGETS_FOR_OPEN_TABLES = 200
_TEXT_COLUMNS = (0, 1, 2)  # the stop, its id and its name

_BODY = """{cards}{warnings}
<section class="panel">{map}<div id="scale"></div>{wind}
<div id="zoom"><button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-out" aria-label="Zoom out">&minus;</button><button id="zoom-fit">Fit</button></div>
<div class="controls"><button id="play">Play</button>
<input id="progress" type="range" min="0" max="1000" step="any" value="0" aria-label="Mission progress">
<output id="clock"></output></div>{timeline}
<div class="controls">{switches}</div></section>
<div id="tooltip" hidden></div>
<p class="hint">Scroll to zoom, drag to pan, and point at a target for its name. A black dot is a depot.
{hints}</p>{tables}"""


def write_report(plan: Plan, path: str | Path, *, endurance: float | None = None) -> None:
    """Write one HTML page that works offline, with a map that plays the plan and a table for each tour.

    Args:
        plan: Any plan.
        path: The page's file.
        endurance: Seconds. The page warns of tours that last longer.

    Raises:
        InputError: There is an endurance and no speed, or the file cannot be written.

    Example:
        write_report(solve(bundled_instance("ulysses16"), "sweep"), "plan.html")
    """
    plan = flying_first(plan)
    instance = plan.instance
    if endurance and not instance.is_timed:
        raise InputError("an endurance needs the vehicles' speed, and this plan has none")

    body = _body(plan, endurance)
    script = Path(__file__).with_name("player.js").read_text(encoding="utf-8")
    write_text(path, page(instance.name, problem_text(instance), body, script))


def _body(plan: Plan, endurance: float | None) -> str:
    tours = planned_tours(plan)
    if have_launch_times(tours):
        objective_title = "Last back"
        timeline = _timeline(plan, tours)
    else:
        objective_title = "Longest tour"
        timeline = ""
    facts = {
        objective_title: objective_text(plan, plan.objective),
        "All tours": length_text(plan.instance, sum(plan.lengths)),
        "Lower bound": bound_text(plan),
        "Method": method_text(plan),
    }
    warnings = [f'<p class="warning">{text(line)}</p>' for line in overruns(plan, endurance)]
    areas = [f'<p class="hint">{text(line)}</p>' for line in coverage_lines(plan.instance)]

    tables = []
    itineraries = {}  # of the tours that are not idle
    for tour in tours:
        stops = itinerary(plan, tour)
        tables.append(_tour_table(plan, tour, stops))
        if stops:
            itineraries[tour] = stops

    return _BODY.format(
        cards=cards(facts),
        warnings="".join(warnings),
        map=mission_map(plan, itineraries),
        wind=wind_sign(plan.instance),
        timeline=timeline,
        switches=_switches(itineraries),
        hints=text(_hints(plan.instance)),
        tables="".join(areas + tables),
    )


def _hints(instance: Instance) -> str:
    """Return the sentences that explain what this instance's map shows."""
    is_windy = any(instance.wind)
    hints = []
    if instance.lanes:
        hints.append("Green ground is mapped, and yellow is left out. A lane's dot is at its middle.")
    if instance.zones:
        hints.append("Red zones are kept out of, and dark outlines kept within.")
    if instance.clearance > 0:
        hints.append("Dashes mark the clearance.")
    if instance.ranges is not None:
        hints.append("Grey discs are ranges.")
    if is_windy:
        hints.append("Tracks are over the ground; distances are through the air, and bearings the nose's.")
    if instance.lat_lon is not None:
        left_out = "take-off and landing" if is_windy else "wind, take-off and landing"
        hints.append(f"North is up. Times leave out {left_out}.")
    return " ".join(hints)


def _badge(tour: PlannedTour, name: str) -> str:
    """Return the name, after a swatch in the colour of the tour's vehicle."""
    return f'<span class="swatch" style="background:{colour(tour.vehicle_index)}"></span>{text(name)}'


def _switches(tours: Iterable[PlannedTour]) -> str:
    """Return a check box for each of the tours' vehicles, which shows or hides it on the map."""
    switches = {}
    for tour in tours:
        box = f'<input type="checkbox" checked data-shows="vehicle-{tour.vehicle_index}">'
        switches[tour.vehicle_index] = f"<label>{box} {_badge(tour, vehicle_name(tour))}</label>"
    return "".join(switches.values())


def _timeline(plan: Plan, tours: Sequence[PlannedTour]) -> str:
    """Return a lane for each vehicle that flies, with a bar for each of its flights."""
    bars_by_vehicle: dict[str, list[str]] = {}
    for tour, seconds in zip(tours, plan.durations, strict=True):
        if seconds > 0:
            bars = bars_by_vehicle.setdefault(vehicle_name(tour), [])
            bars.append(_flight_bar(plan, tour, seconds))

    lanes = []
    for name, bars in bars_by_vehicle.items():
        lanes.append(f'<span>{text(name)}</span><div class="lane">{"".join(bars)}</div>')
    return f'<div id="timeline">{"".join(lanes)}</div>'


def _flight_bar(plan: Plan, tour: PlannedTour, seconds: float) -> str:
    launch = plan.launches[tour.index]
    left = launch / plan.duration
    width = seconds / plan.duration
    style = f"left:{left:.3%};width:{width:.3%};background:{colour(tour.vehicle_index)}"
    span = f"{duration(launch)} to {duration(launch + seconds)}"
    return f'<span class="flight" style="{style}" title="{text(tour_name(tour))}: {span}">{span}</span>'


def _tour_table(plan: Plan, tour: PlannedTour, stops: list[Stop]) -> str:
    """Return the tour's summary, which unfolds to a table of its stops."""
    instance = plan.instance
    launch = plan.launches[tour.index]
    rows = [_stop_row(instance, order, stop, launch) for order, stop in enumerate(stops)]
    listing = ""
    if rows:
        header = list(rows[0])
        cells = [list(row.values()) for row in rows]
        listing = table(header, cells, _TEXT_COLUMNS)

    summary = f"{_badge(tour, tour_name(tour))}: {text(tour_text(plan, tour))}"
    is_open = instance.target_count <= _MAX_TARGETS_FOR_OPEN_TABLES
    opening = "<details open>" if is_open else "<details>"
    return f"{opening}<summary>{summary}</summary>{listing}</details>"


def _stop_row(instance: Instance, order: int, stop: Stop, launch: float) -> dict[str, str]:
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
    if instance.is_timed:
        row["Time"] = duration(launch + stop.seconds)
    return row
