"""The report on one plan: a map that plays the mission, and a table per vehicle."""

import json
from pathlib import Path

import numpy as np

from ...core.helpers.files import write_text
from ...core.helpers.palette import colour
from ...core.helpers.text import duration, readable
from ...core.plan import Plan
from ..itinerary import Stop, flying_first, itinerary
from ..summary import bound_text, length_text, method_text, overruns, problem_text, tour_text
from .page import asset, cards, page, table, text

_MAP_UNITS = 1000  # browsers draw in single precision, so the map has small coordinates of its own


def write_report(plan: Plan, path: str | Path, *, endurance: float | None = None) -> None:
    """Write one HTML file that works offline. `endurance` is in seconds."""
    plan, instance = flying_first(plan), plan.instance
    stops = {vehicle: itinerary(plan, vehicle) for vehicle in range(instance.vehicles)}
    facts = {
        "Longest tour": length_text(instance, plan.makespan),
        "All tours": length_text(instance, sum(plan.lengths)),
        "Lower bound": bound_text(plan),
        "Method": method_text(plan),
    }
    warnings = "".join(f'<p class="warning">{text(line)}</p>' for line in overruns(plan, endurance))
    switches = "".join(
        f'<label><input type="checkbox" checked data-shows="vehicle-{vehicle}"> {_badge(vehicle)}</label>'
        for vehicle in stops
        if stops[vehicle]
    )
    tables = "".join(_vehicle_table(plan, vehicle, stops[vehicle]) for vehicle in stops)
    north = "" if instance.lat_lon is None else "North is up. Times leave out wind, take-off and landing."
    body = f"""{cards(facts)}{warnings}
<section class="panel">{_map(plan, stops)}<div id="scale"></div>
<div id="zoom"><button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-out" aria-label="Zoom out">&minus;</button><button id="zoom-fit">Fit</button></div>
<div class="controls"><button id="play">Play</button>
<input id="progress" type="range" min="0" max="1000" step="any" value="0" aria-label="Mission progress">
<output id="clock"></output></div>
<div class="controls">{switches}</div></section>
<div id="tooltip" hidden></div>
<p class="hint">Scroll to zoom, drag to pan, and point at a target for its name. The black dot is the depot.
{north}</p>{tables}"""
    write_text(path, page(instance.name, problem_text(instance), body, asset("player.js")))


def _badge(vehicle: int) -> str:
    return f'<span class="swatch" style="background:{colour(vehicle)}"></span>Vehicle {vehicle + 1}'


def _on_map(plan: Plan, points: np.ndarray) -> np.ndarray:
    return (points[..., :2] - plan.instance.points[0]) * [1, -1] * _MAP_UNITS / plan.instance.scale


def _svg_path(plan: Plan, vehicle: int) -> str:
    radius, commands = plan.instance.radius * _MAP_UNITS / plan.instance.scale, ["M0 0"]
    for leg in plan.legs(vehicle):
        # In thirds, since an SVG arc of half a circle or more is ill-conditioned.
        ends = _on_map(plan, leg.poses_at(np.cumsum(np.repeat(leg.segments, 3)) / 3)).reshape(3, 3, 2)
        for letter, length, thirds in zip(leg.word, leg.segments, ends, strict=True):
            if length > 1e-9 * plan.instance.scale:
                command = "L" if letter == "S" else f"A{radius:.3f} {radius:.3f} 0 0 {int(letter == 'R')} "
                commands += [f"{command}{x:.3f} {y:.3f}" for x, y in thirds[2 * (letter == "S") :]]
    return "".join(commands)


def _site(plan: Plan, row: int, fill: str, detail: str) -> str:
    instance = plan.instance
    x, y = _on_map(plan, instance.points[row])
    size = 7 if row == 0 else 4.5 if instance.target_count <= 500 else 2
    name, own_id = instance.names[row], instance.ids[row]
    label = f"{name} ({own_id})" if name and name != own_id else own_id
    return (
        f'<circle class="site" cx="{x:.3f}" cy="{y:.3f}" r="{size}" fill="{fill}" data-size="{size}" '
        f'data-label="{text(label)}" data-detail="{text(detail)}"/>'
    )


def _map(plan: Plan, stops: dict[int, list[Stop]]) -> str:
    instance, groups = plan.instance, []
    for vehicle in filter(stops.get, stops):
        shade = colour(vehicle)
        sites = "".join(
            _site(
                plan,
                stop.row,
                shade,
                f"Vehicle {vehicle + 1}, stop {order}: {length_text(instance, stop.flown)}",
            )
            for order, stop in enumerate(stops[vehicle][1:-1], 1)
        )
        groups.append(
            f'<g class="vehicle" id="vehicle-{vehicle}" data-length="{plan.lengths[vehicle]}">'
            f'<path stroke="{shade}" d="{_svg_path(plan, vehicle)}"/>{sites}'
            f'<polygon class="aircraft" fill="{shade}" points="1.2,0 -0.8,0.8 -0.4,0 -0.8,-0.8"/></g>'
        )
    drawn = _on_map(plan, np.concatenate(plan.tracks()))
    box = " ".join(f"{side:.3f}" for side in (*drawn.min(axis=0) - 40, *np.ptp(drawn, axis=0) + 80))
    unit = "" if instance.lat_lon is None else " m"
    facts = {
        "makespan": plan.makespan,
        "speed": instance.speed,
        "unitLength": instance.scale / _MAP_UNITS,
        "unit": unit,
    }
    opening = f'<svg id="map" aria-label="Tours" viewBox="{box}" data-facts="{text(json.dumps(facts))}">'
    return f"{opening}{''.join(groups)}{_site(plan, 0, '#111', 'Depot')}</svg>"


def _vehicle_table(plan: Plan, vehicle: int, stops: list[Stop]) -> str:
    instance, rows = plan.instance, []
    for order, stop in enumerate(stops):
        row = {
            "Stop": str(order) if stop.row else "depot",
            "Id": instance.ids[stop.row],
            "Name": instance.names[stop.row],
        }
        if instance.lat_lon is None:
            row |= zip("xy", (f"{value:.8g}" for value in instance.points[stop.row]), strict=True)
            row |= {"Heading": f"{stop.heading_deg:.1f}°", "Distance": readable(stop.flown)}
        else:
            row |= zip(
                ("Latitude", "Longitude"),
                (f"{value:.6f}" for value in instance.lat_lon[stop.row]),
                strict=True,
            )
            row |= {
                "Bearing": f"{round(stop.bearing_deg or 0) % 360:03}°",
                "Distance": f"{stop.flown:,.0f} m",
            }
        rows.append(row | {"Time": duration(stop.flown / instance.speed)} if instance.speed else row)
    listing = table(list(rows[0]), [list(row.values()) for row in rows], (0, 1, 2)) if rows else ""
    shown = " open" if instance.target_count <= 200 else ""
    summary = f"{_badge(vehicle)}: {text(tour_text(plan, vehicle))}"
    return f"<details{shown}><summary>{summary}</summary>{listing}</details>"
