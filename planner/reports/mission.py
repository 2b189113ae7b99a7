"""The report on one plan: a map that plays the mission, and a table per tour."""

import math
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.files import write_text
from ...core.helpers.page import cards, page, table, text
from ...core.helpers.palette import colour
from ...core.helpers.text import duration, readable
from ...core.plan import Plan
from ..itinerary import Stop, flying_first, itinerary
from ..summary import (
    bound_text,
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
    plan, instance = flying_first(plan), plan.instance
    if endurance and not instance.is_timed:
        raise InputError("an endurance needs the vehicles' speed, and this plan has none")
    stops = {tour: itinerary(plan, tour) for tour in range(len(plan.tours))}
    facts = {
        "Last back" if instance.is_scheduled else "Longest tour": objective_text(plan, plan.objective),
        "All tours": length_text(instance, sum(plan.lengths)),
        "Lower bound": bound_text(plan),
        "Method": method_text(plan),
    }
    warnings = "".join(f'<p class="warning">{text(line)}</p>' for line in overruns(plan, endurance))
    switches = "".join(
        f'<label><input type="checkbox" checked data-shows="vehicle-{vehicle}"> '
        f"{_badge(vehicle, vehicle_name(instance, vehicle))}</label>"
        for vehicle in dict.fromkeys(instance.flown_by[tour] for tour in stops if stops[tour])
    )
    tables = "".join(_tour_table(plan, tour, stops[tour]) for tour in stops)
    is_windy = any(instance.wind)
    left_out = "take-off and landing" if is_windy else "wind, take-off and landing"
    hints = {
        "Red zones are kept out of, and dark outlines kept within.": instance.zones,
        "Dashes mark the clearance.": instance.clearance,
        "Grey discs are ranges.": instance.ranges is not None,
        "Tracks are over the ground; distances are through the air, and bearings the nose's.": is_windy,
        f"North is up. Times leave out {left_out}.": instance.lat_lon is not None,
    }
    body = f"""{cards(facts)}{warnings}
<section class="panel">{mission_map(plan, stops)}<div id="scale"></div>{wind_sign(instance)}
<div id="zoom"><button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-out" aria-label="Zoom out">&minus;</button><button id="zoom-fit">Fit</button></div>
<div class="controls"><button id="play">Play</button>
<input id="progress" type="range" min="0" max="1000" step="any" value="0" aria-label="Mission progress">
<output id="clock"></output></div>{_timeline(plan) if instance.is_scheduled else ""}
<div class="controls">{switches}</div></section>
<div id="tooltip" hidden></div>
<p class="hint">Scroll to zoom, drag to pan, and point at a target for its name. A black dot is a depot.
{text(" ".join(filter(hints.get, hints)))}</p>{tables}"""
    script = Path(__file__).with_name("player.js").read_text(encoding="utf-8")
    write_text(path, page(instance.name, problem_text(instance), body, script))


def _badge(vehicle: int, name: str) -> str:
    return f'<span class="swatch" style="background:{colour(vehicle)}"></span>{text(name)}'


def _timeline(plan: Plan) -> str:
    """A row for each vehicle, with a bar for each of its flights."""
    instance, rows = plan.instance, [""] * plan.instance.vehicles
    for tour, (launch, seconds) in enumerate(zip(plan.launches, plan.durations, strict=True)):
        if seconds:
            vehicle, span = instance.flown_by[tour], f"{duration(launch)} to {duration(launch + seconds)}"
            place = f"left:{launch / plan.duration:.3%};width:{seconds / plan.duration:.3%}"
            rows[vehicle] += (
                f'<span class="flight" style="{place};background:{colour(vehicle)}" '
                f'title="{text(tour_name(instance, tour))}: {span}">{span}</span>'
            )
    lanes = "".join(
        f'<span>{text(vehicle_name(instance, vehicle))}</span><div class="lane">{bars}</div>'
        for vehicle, bars in enumerate(rows)
        if bars
    )
    return f'<div id="timeline">{lanes}</div>'


def _tour_table(plan: Plan, tour: int, stops: list[Stop]) -> str:
    instance, rows = plan.instance, []
    for order, stop in enumerate(stops):
        site = stop.site
        row = {"Stop": "depot" if site.range is None else str(order), "Id": site.id, "Name": site.name}
        if instance.lat_lon is None:
            row |= {"x": f"{site.x:.8g}", "y": f"{site.y:.8g}"}
            row |= {"Heading": f"{stop.heading_deg:.1f}°", "Distance": readable(stop.flown)}
        else:
            row |= {"Latitude": f"{site.lat_lon[0]:.6f}", "Longitude": f"{site.lat_lon[1]:.6f}"}
            row |= {
                "Bearing": f"{round(stop.bearing_deg or 0) % 360:03}°",
                "Distance": f"{stop.flown:,.0f} m",
            }
        if instance.ranges is not None:
            passed = math.hypot(stop.x - site.x, stop.y - site.y)
            row["Passes at"] = f"{passed:.4g} of {site.range:.4g}" if site.range else ""
        rows.append(
            row | {"Time": duration(plan.launches[tour] + stop.seconds)} if instance.is_timed else row
        )
    listing = table(list(rows[0]), [list(row.values()) for row in rows], (0, 1, 2)) if rows else ""
    shown = " open" if instance.target_count <= 200 else ""
    summary = f"{_badge(instance.flown_by[tour], tour_name(instance, tour))}: {text(tour_text(plan, tour))}"
    return f"<details{shown}><summary>{summary}</summary>{listing}</details>"
