"""A plan as the SVG map that `player.js` plays."""

import json
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.geometry.gates import clearance_lines
from ...core.geometry.track import Track
from ...core.helpers.page import text
from ...core.helpers.palette import AREA_COLOUR, RANGE_COLOUR, UNMAPPED_COLOUR, ZONE_COLOURS, colour
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.target import Target
from ..itinerary import PlannedTour, Stop, base_site
from ..missions.flights import distances_between
from ..summary import length_text, tour_name, wind_text

_MAP_UNITS = 1000  # browsers draw in single precision, so the map has small coordinates of its own
_MAP_MARGIN = 40
_MAX_ARC = math.radians(120)  # an SVG arc of half a circle or more is ill-conditioned
_MAX_CHORD = math.radians(4)

# The radii of dots, in pixels.
_BASE_SIZE = 7
_TARGET_SIZE = 4.5
_CROWDED_TARGET_SIZE = 2
_MAX_UNCROWDED_TARGETS = 500

_BASE_COLOUR = "#111"
_AIRCRAFT_CORNERS = "1.2,0 -0.8,0.8 -0.4,0 -0.8,-0.8"


class _DrawnTrack(NamedTuple):
    """An SVG path, and at which shares of the flight's time it has got to which shares of its length."""

    path: str
    time_shares: list[float]
    length_shares: list[float]


def mission_map(plan: Plan, itineraries: Mapping[PlannedTour, list[Stop]]) -> str:
    """Return the map with the areas, the zones, these tours and the bases."""
    instance = plan.instance
    shapes = [_survey(instance), _zones(instance)]
    for tour, stops in itineraries.items():
        shapes.append(_tour_group(plan, tour, stops))
    for base in instance.bases:
        shapes.append(_dot(instance, base_site(instance, base), _BASE_SIZE, _BASE_COLOUR, detail="Depot"))

    facts = {
        "makespan": plan.objective,
        "speed": 1 if instance.objective.is_seconds else instance.speed,
        "unitLength": instance.scale / _MAP_UNITS,
        "unit": "" if instance.lat_lon is None else " m",
    }
    attributes = f'viewBox="{_view_box(plan)}" data-facts="{text(json.dumps(facts))}"'
    return f'<svg id="map" aria-label="Tours" {attributes}>{"".join(shapes)}</svg>'


def wind_sign(instance: Instance) -> str:
    """Return an arrow that points downwind, with the wind in words. Still air has none."""
    if not any(instance.wind):
        return ""
    east, north = instance.wind
    angle = -math.degrees(math.atan2(north, east))
    arrow = f'<path d="M-9 0H9M3 -5L9 0L3 5" transform="rotate({angle:.0f})"/>'
    return f'<div id="wind"><svg viewBox="-11 -11 22 22">{arrow}</svg>{text(wind_text(instance))}</div>'


def _on_map(instance: Instance, points: np.ndarray) -> np.ndarray:
    """Return the map's coordinates of points or poses. Its y grows downward."""
    from_depot = points[..., :2] - instance.points[0]
    return from_depot * [1, -1] * _MAP_UNITS / instance.scale


def _length_on_map(instance: Instance, length: float) -> float:
    return length * _MAP_UNITS / instance.scale


def _view_box(plan: Plan) -> str:
    shown = np.concatenate([*plan.tracks(), plan.instance.in_view()])
    points = _on_map(plan.instance, shown)
    left, top = points.min(axis=0) - _MAP_MARGIN
    width, height = np.ptp(points, axis=0) + 2 * _MAP_MARGIN
    return f"{left:.3f} {top:.3f} {width:.3f} {height:.3f}"


def _polyline(instance: Instance, points: np.ndarray) -> str:
    corners = [f"{x:.3f} {y:.3f}" for x, y in _on_map(instance, points).tolist()]
    return "M" + "L".join(corners)


def _survey(instance: Instance) -> str:
    """Return each area with what stays unmapped of it, and the lanes that map no area."""
    if not instance.lanes:
        return ""
    from ...core.coverage import coverages_of, rings_of  # slow to import, for Shapely

    shapes = []
    for coverage in coverages_of(instance):
        name = coverage.area.name
        shapes.append(_ground(instance, rings_of(coverage.shape), AREA_COLOUR, name, "mapped"))
        if coverage.has_gaps:
            shapes.append(_ground(instance, rings_of(coverage.unmapped), UNMAPPED_COLOUR, name, "unmapped"))
    for lane in instance.lanes_without_area():
        line = _polyline(instance, np.array(lane.line))
        shapes.append(f'<path class="followed" color="{AREA_COLOUR}" d="{line}"/>')
    return "".join(shapes)


def _ground(instance: Instance, rings: list[np.ndarray], fill: str, name: str, kind: str) -> str:
    outline = "".join(_polyline(instance, ring) + "Z" for ring in rings)
    return (
        f'<path class="ground {kind}" color="{fill}" d="{outline}" '
        f'data-label="{text(name)}" data-detail="{kind}"/>'
    )


def _zones(instance: Instance) -> str:
    shapes = []
    for zone in instance.zones:
        outline = _polyline(instance, zone.outline())
        label = text(zone.name or "Zone")
        shapes.append(
            f'<path class="zone {zone.kind}" color="{ZONE_COLOURS[zone.kind]}" d="{outline}Z" '
            f'data-label="{label}" data-detail="{zone.kind}"/>'
        )
    for line in clearance_lines(instance.zones, instance.clearance):
        shapes.append(f'<path class="clearance" d="{_polyline(instance, line)}"/>')
    return "".join(shapes)


def _tour_group(plan: Plan, tour: PlannedTour, stops: list[Stop]) -> str:
    """Return the tour's track, its targets and its aircraft, with what the player needs to move that."""
    instance = plan.instance
    track = plan.flight(tour.index)
    drawn = _as_chords(instance, track) if any(track.drift) else _as_arcs(instance, track)
    shares = [drawn.time_shares, drawn.length_shares]
    fill = colour(tour.vehicle_index)
    return (
        f'<g class="vehicle vehicle-{tour.vehicle_index}" id="vehicle-{tour.index}" '
        f'data-launch="{plan.launches[tour.index]}" data-length="{plan.tour_costs[tour.index]}" '
        f'data-shares="{shares}">'
        f'<path stroke="{fill}" d="{drawn.path}"/>'
        f"{_target_dots(instance, tour, stops)}"
        f'<polygon class="aircraft" fill="{fill}" points="{_AIRCRAFT_CORNERS}"/></g>'
    )


def _as_arcs(instance: Instance, track: Track) -> _DrawnTrack:
    """Return a track in still air, where turns are arcs and equal times cover equal ground."""
    stations = track.stations(_MAX_ARC)
    middles = (stations[:-1] + stations[1:]) / 2
    pieces = track.marks.searchsorted(middles) - 1
    turns = track.turns[pieces].tolist()
    radius = _length_on_map(instance, track.radius)
    points = _on_map(instance, track.poses_at(stations)).tolist()
    start, *ends = [f"{x:.3f} {y:.3f}" for x, y in points]

    commands = [f"M{start}"]
    for turn, end in zip(turns, ends, strict=True):
        if turn == 0:
            commands.append(f"L{end}")
        else:
            is_clockwise = int(turn < 0)
            commands.append(f"A{radius:.3f} {radius:.3f} 0 0 {is_clockwise} {end}")
    return _DrawnTrack("".join(commands), time_shares=[0, 1], length_shares=[0, 1])


def _as_chords(instance: Instance, track: Track) -> _DrawnTrack:
    """Return a track in wind, where turns are no arcs over the ground."""
    stations = track.stations(_MAX_CHORD)
    poses = track.poses_at(stations)
    covered = np.append(0.0, distances_between(poses)).cumsum()
    time_shares = stations / (track.length or 1)
    length_shares = covered / (covered[-1] or 1)
    return _DrawnTrack(
        path=_polyline(instance, poses),
        time_shares=time_shares.round(6).tolist(),
        length_shares=length_shares.round(6).tolist(),
    )


def _target_dots(instance: Instance, tour: PlannedTour, stops: list[Stop]) -> str:
    is_crowded = instance.target_count > _MAX_UNCROWDED_TARGETS
    size = _CROWDED_TARGET_SIZE if is_crowded else _TARGET_SIZE
    fill = colour(tour.vehicle_index)
    dots = []
    for order, stop in enumerate(stops):
        if stop.is_base:
            continue
        flown = length_text(instance, stop.distance, tour.vehicle.speed)
        detail = f"{tour_name(tour)}, stop {order}: {flown}"
        dots.append(_dot(instance, stop.site, size, fill, detail))
    return "".join(dots)


def _dot(instance: Instance, site: Target, size: float, fill: str, detail: str) -> str:
    """Return the site's dot, on a disc for its range if it has one. `detail` is its tooltip's second line."""
    x, y = _on_map(instance, np.array([site.x, site.y]))
    centre = f'cx="{x:.3f}" cy="{y:.3f}"'
    label = site.id
    if site.name and site.name != site.id:
        label = f"{site.name} ({site.id})"
    dot = (
        f'<circle class="site" {centre} r="{size}" fill="{fill}" data-size="{size}" '
        f'data-label="{text(label)}" data-detail="{text(detail)}"/>'
    )

    radius = _length_on_map(instance, site.range)
    if radius == 0:
        return dot
    return f'<circle class="range" {centre} r="{radius:.3f}" fill="{RANGE_COLOUR}"/>{dot}'
