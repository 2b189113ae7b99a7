"""The report on one plan: a map that plays the mission, and a table per vehicle."""

import math
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.files import write_text
from ...core.helpers.palette import colour
from ...core.helpers.text import duration, readable
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import Stop, flying_first, itinerary
from ..summary import (
    bound_text,
    length_text,
    method_text,
    objective_text,
    overruns,
    problem_text,
    tour_text,
    vehicle_name,
)
from .mission_map import mission_map, wind_sign
from .page import asset, cards, page, table, text


def write_report(plan: Plan, path: str | Path, *, endurance: float | None = None) -> None:
    """Write one HTML file that works offline. `endurance` is in seconds."""
    plan, instance = flying_first(plan), plan.instance
    if endurance and not instance.is_timed:
        raise InputError("an endurance needs the vehicles' speed, and this plan has none")
    stops = {vehicle: itinerary(plan, vehicle) for vehicle in range(instance.vehicles)}
    facts = {
        "Longest tour": objective_text(plan, plan.objective),
        "All tours": length_text(instance, sum(plan.lengths)),
        "Lower bound": bound_text(plan),
        "Method": method_text(plan),
    }
    warnings = "".join(f'<p class="warning">{text(line)}</p>' for line in overruns(plan, endurance))
    switches = "".join(
        f'<label><input type="checkbox" checked data-shows="vehicle-{vehicle}"> '
        f"{_badge(instance, vehicle)}</label>"
        for vehicle in stops
        if stops[vehicle]
    )
    tables = "".join(_vehicle_table(plan, vehicle, stops[vehicle]) for vehicle in stops)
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
<output id="clock"></output></div>
<div class="controls">{switches}</div></section>
<div id="tooltip" hidden></div>
<p class="hint">Scroll to zoom, drag to pan, and point at a target for its name. A black dot is a depot.
{text(" ".join(filter(hints.get, hints)))}</p>{tables}"""
    write_text(path, page(instance.name, problem_text(instance), body, asset("player.js")))


def _badge(instance: Instance, vehicle: int) -> str:
    swatch = f'<span class="swatch" style="background:{colour(vehicle)}"></span>'
    return swatch + text(vehicle_name(instance, vehicle))


def _vehicle_table(plan: Plan, vehicle: int, stops: list[Stop]) -> str:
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
        rows.append(row | {"Time": duration(stop.seconds)} if instance.is_timed else row)
    listing = table(list(rows[0]), [list(row.values()) for row in rows], (0, 1, 2)) if rows else ""
    shown = " open" if instance.target_count <= 200 else ""
    summary = f"{_badge(instance, vehicle)}: {text(tour_text(plan, vehicle))}"
    return f"<details{shown}><summary>{summary}</summary>{listing}</details>"
