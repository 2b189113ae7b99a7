"""A plan as the SVG map that `player.js` plays."""

import json
import math

import numpy as np

from ...core.geometry.gates import clearance_lines
from ...core.geometry.track import Track
from ...core.helpers.page import text
from ...core.helpers.palette import RANGE_COLOUR, ZONE_COLOURS, colour
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import Site, Stop, base_site
from ..summary import length_text, tour_name, wind_text

_MAP_UNITS = 1000  # browsers draw in single precision, so the map has small coordinates of its own
_ARC = math.radians(120)  # an SVG arc of half a circle or more is ill-conditioned
_CHORD = math.radians(4)


def _on_map(instance: Instance, points: object) -> np.ndarray:
    return (np.asarray(points)[..., :2] - instance.points[0]) * [1, -1] * _MAP_UNITS / instance.scale


def _polyline(instance: Instance, points: np.ndarray) -> str:
    return "M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in _on_map(instance, points).tolist())


def _course(instance: Instance, track: Track) -> tuple[str, list[list[float]]]:
    """The SVG path, and at which shares of the flight's time it has got to which shares of its length."""
    if any(track.drift):
        stations = track.stations(_CHORD)
        points = track.poses_at(stations)
        drawn = np.hypot(*np.diff(points[:, :2], axis=0, prepend=points[:1, :2]).T).cumsum()
        shares = np.array([stations / (track.length or 1), drawn / (drawn[-1] or 1)])
        return _polyline(instance, points), shares.round(6).tolist()
    stations, radius = track.stations(_ARC), track.radius * _MAP_UNITS / instance.scale
    middles = track.marks.searchsorted((stations[:-1] + stations[1:]) / 2) - 1
    (x, y), *ends = _on_map(instance, track.poses_at(stations)).tolist()
    commands = [
        f"{f'A{radius:.3f} {radius:.3f} 0 0 {int(turn < 0)} ' if turn else 'L'}{east:.3f} {south:.3f}"
        for turn, (east, south) in zip(track.turns[middles].tolist(), ends, strict=True)
    ]
    return f"M{x:.3f} {y:.3f}{''.join(commands)}", [[0, 1], [0, 1]]


def _site(instance: Instance, site: Site, fill: str, detail: str) -> str:
    x, y = _on_map(instance, (site.x, site.y))
    size = 7 if site.range is None else 4.5 if instance.target_count <= 500 else 2
    label = f"{site.name} ({site.id})" if site.name and site.name != site.id else site.id
    reach = (site.range or 0) * _MAP_UNITS / instance.scale
    circle = f'<circle class="range" cx="{x:.3f}" cy="{y:.3f}" r="{reach:.3f}" fill="{RANGE_COLOUR}"/>'
    disc = circle if reach else ""
    return (
        f'{disc}<circle class="site" cx="{x:.3f}" cy="{y:.3f}" r="{size}" fill="{fill}" data-size="{size}" '
        f'data-label="{text(label)}" data-detail="{text(detail)}"/>'
    )


def _zones(instance: Instance) -> str:
    shapes = [
        f'<path class="zone {zone.kind}" color="{ZONE_COLOURS[zone.kind]}" '
        f'd="{_polyline(instance, zone.outline())}Z" '
        f'data-label="{text(zone.name or "Zone")}" data-detail="{zone.kind}"/>'
        for zone in instance.zones
    ]
    lines = clearance_lines(instance.zones, instance.clearance)
    return "".join(shapes + [f'<path class="clearance" d="{_polyline(instance, line)}"/>' for line in lines])


def wind_sign(instance: Instance) -> str:
    if not any(instance.wind):
        return ""
    angle = -math.degrees(math.atan2(instance.wind[1], instance.wind[0]))
    arrow = f'<path d="M-9 0H9M3 -5L9 0L3 5" transform="rotate({angle:.0f})"/>'
    return f'<div id="wind"><svg viewBox="-11 -11 22 22">{arrow}</svg>{text(wind_text(instance))}</div>'


def mission_map(plan: Plan, stops: dict[int, list[Stop]]) -> str:
    instance, groups = plan.instance, []
    for tour in filter(stops.get, stops):
        vehicle, speed, sites = instance.flown_by[tour], instance.aircraft[tour].speed, ""
        shade = colour(vehicle)
        for order, stop in enumerate(stops[tour]):
            if stop.site.range is not None:
                detail = (
                    f"{tour_name(instance, tour)}, stop {order}: {length_text(instance, stop.flown, speed)}"
                )
                sites += _site(instance, stop.site, shade, detail)
        path, shares = _course(instance, plan.flight(tour))
        groups.append(
            f'<g class="vehicle vehicle-{vehicle}" id="vehicle-{tour}" data-launch="{plan.launches[tour]}" '
            f'data-length="{plan.tour_costs[tour]}" data-shares="{shares}">'
            f'<path stroke="{shade}" d="{path}"/>{sites}'
            f'<polygon class="aircraft" fill="{shade}" points="1.2,0 -0.8,0.8 -0.4,0 -0.8,-0.8"/></g>'
        )
    drawn = _on_map(instance, np.concatenate([*plan.tracks(), instance.in_view()]))
    box = " ".join(f"{side:.3f}" for side in (*drawn.min(axis=0) - 40, *np.ptp(drawn, axis=0) + 80))
    facts = {
        "makespan": plan.objective,
        "speed": 1 if instance.objective.is_seconds else instance.speed,
        "unitLength": instance.scale / _MAP_UNITS,
        "unit": "" if instance.lat_lon is None else " m",
    }
    bases = "".join(_site(instance, base_site(instance, base), "#111", "Depot") for base in instance.bases)
    opening = f'<svg id="map" aria-label="Tours" viewBox="{box}" data-facts="{text(json.dumps(facts))}">'
    return f"{opening}{_zones(instance)}{''.join(groups)}{bases}</svg>"
