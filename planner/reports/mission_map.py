"""A plan as the SVG map that `player.js` plays."""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.geometry.gates import clearance_lines, course_of
from ...core.geometry.track import Track
from ...core.helpers.page import text
from ...core.helpers.palette import (
    AREA_COLOUR,
    EARLIER_COLOUR,
    RANGE_COLOUR,
    UNMAPPED_COLOUR,
    ZONE_COLOURS,
)
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.target import Target
from ..clock import Clock
from ..itinerary import base_site
from ..missions.flights import distances_between
from ..summary import length_text, tour_name, wind_text
from .relief import relief_image
from .shown_tours import ShownTour

_MAP_UNITS = 1000  # browsers draw in single precision, so the map has small coordinates of its own
_MAP_MARGIN = 40
_MAX_ARC = math.radians(120)  # an SVG arc of half a circle or more is ill-conditioned
_MAX_CHORD = math.radians(4)

# The radii of dots, in pixels.
_BASE_SIZE = 7
_TARGET_SIZE = 4.5
_CROWDED_TARGET_SIZE = 2
_MAX_UNCROWDED_TARGETS = 500

_MOST_NAMES = 100
_LONGEST_NAME = 30
_ARROW_SPACING = 0.3  # of the instance's scale
_MOST_ARROWS = 60  # on one tour
_ARROW_CORNERS = "5,0 -4,4.5 -4,-4.5"
_BASE_COLOUR = "#111"
_AIRCRAFT_CORNERS = "1.2,0 -0.8,0.8 -0.4,0 -0.8,-0.8"


class _DrawnTrack(NamedTuple):
    """An SVG path, and at which shares of the flight's time it has got to which shares of its length."""

    path: str
    time_shares: list[float]
    length_shares: list[float]


def mission_map(plan: Plan, tours: Sequence[ShownTour], last_end: float, clock: Clock) -> str:
    """Return the map with the ground, the areas, the zones, these tours and the bases."""
    instance = plan.instance
    shapes = [_relief(instance), _survey(instance), _zones(instance), _earlier_flights(instance)]
    shapes += [_tour_group(plan, shown, clock) for shown in tours]
    for base in instance.bases:
        site = base_site(instance, base)
        shapes.append(_dot(instance, site, _BASE_SIZE, _BASE_COLOUR, detail="Depot"))
        shapes.append(_name(instance, site))

    is_in_seconds = instance.objective.is_seconds or any(shown.flight for shown in tours)
    facts = {
        "makespan": last_end,
        "speed": 1 if is_in_seconds else instance.speed,
        "startTime": clock.start_seconds if clock.is_set else None,
        "unitLength": instance.scale / _MAP_UNITS,
        "unit": "" if instance.lat_lon is None else " m",
    }
    attributes = f'viewBox="{_view_box(plan, tours)}" data-facts="{text(json.dumps(facts))}"'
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


def _view_box(plan: Plan, tours: Sequence[ShownTour]) -> str:
    in_view = [*plan.tracks(), plan.instance.in_view()]
    in_view += [shown.flight.whole.prediction.trajectory.points[:, :2] for shown in tours if shown.flight]
    progress = plan.instance.flight_settings.progress
    if progress is not None:
        in_view += [np.array(flight.track)[:, 1:3] for flight in progress.flights]
    points = _on_map(plan.instance, np.concatenate(in_view))
    left, top = points.min(axis=0) - _MAP_MARGIN
    width, height = np.ptp(points, axis=0) + 2 * _MAP_MARGIN
    return f"{left:.3f} {top:.3f} {width:.3f} {height:.3f}"


def _polyline(instance: Instance, points: np.ndarray) -> str:
    corners = [f"{x:.3f} {y:.3f}" for x, y in _on_map(instance, points).tolist()]
    return "M" + "L".join(corners)


def _relief(instance: Instance) -> str:
    terrain = instance.flight_settings.terrain
    if terrain is None:
        return ""
    height, width = terrain.cell * np.array(terrain.heights.shape)
    left, top = _on_map(instance, np.array([terrain.west, terrain.south + height]))
    size = f'width="{_length_on_map(instance, width):.3f}" height="{_length_on_map(instance, height):.3f}"'
    place = f'x="{left:.3f}" y="{top:.3f}"'
    return f'<image {place} {size} preserveAspectRatio="none" href="{relief_image(terrain)}"/>'


def _earlier_flights(instance: Instance) -> str:
    progress = instance.flight_settings.progress
    if progress is None:
        return ""
    shapes = []
    for flight in progress.flights:
        line = _polyline(instance, np.array(flight.track)[:, 1:3])
        shapes.append(
            f'<path class="earlier" d="{line}" data-label="{text(flight.name)}" data-detail="earlier"/>'
        )
    for target in progress.done:
        shapes.append(_dot(instance, target, _TARGET_SIZE, EARLIER_COLOUR, detail="Done"))
    return "".join(shapes)


def _survey(instance: Instance) -> str:
    """Return each area with what stays unmapped of it, and the lanes that map no area."""
    if not instance.lanes and not instance.areas:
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


def _tour_group(plan: Plan, shown: ShownTour, clock: Clock) -> str:
    """Return the tour's track, its targets and its aircraft. The player moves that along the first path."""
    instance = plan.instance
    track = plan.flight(shown.tour.index)
    drawn = _as_chords(instance, track) if any(track.drift) else _as_arcs(instance, track)
    paths = f'<path stroke="{shown.colour}" d="{drawn.path}"/>'
    if shown.flight is not None:
        times, points = shown.flight.whole.prediction.trajectory
        drawn = _through_points(instance, times, points)
        paths = f'<path class="whole" stroke="{shown.colour}" d="{drawn.path}"/>{paths}'

    shares = [drawn.time_shares, drawn.length_shares]
    return (
        f'<g class="vehicle" id="vehicle-{shown.tour.index}" '
        f'data-launch="{shown.launch}" data-length="{shown.length}" data-shares="{shares}">'
        f"{paths}{_arrows(instance, track, shown.colour)}{_target_dots(instance, shown, clock)}"
        f'<polygon class="aircraft" fill="{shown.colour}" points="{_AIRCRAFT_CORNERS}"/></g>'
    )


def _arrows(instance: Instance, track: Track, fill: str) -> str:
    """Return arrowheads along the track, which show its direction on paper."""
    count = min(math.ceil(track.length / (_ARROW_SPACING * instance.scale)), _MOST_ARROWS)
    stations = (np.arange(count) + 0.5) * track.length / max(count, 1)
    poses = track.poses_at(stations)
    courses = np.degrees(course_of(poses[:, 2], track.drift))
    arrows = []
    for (x, y), course in zip(_on_map(instance, poses), courses, strict=True):
        place = f"translate({x:.3f} {y:.3f}) rotate({-course:.0f})"
        arrows.append(
            f'<g transform="{place}"><polygon class="arrow" fill="{fill}" points="{_ARROW_CORNERS}"/></g>'
        )
    return "".join(arrows)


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
    return _through_points(instance, stations, track.poses_at(stations))


def _through_points(instance: Instance, times: np.ndarray, points: np.ndarray) -> _DrawnTrack:
    covered = np.append(0.0, distances_between(points)).cumsum()
    time_shares = times / (times[-1] or 1)
    length_shares = covered / (covered[-1] or 1)
    return _DrawnTrack(
        path=_polyline(instance, points),
        time_shares=time_shares.round(6).tolist(),
        length_shares=length_shares.round(6).tolist(),
    )


def _target_dots(instance: Instance, shown: ShownTour, clock: Clock) -> str:
    is_crowded = instance.target_count > _MAX_UNCROWDED_TARGETS
    size = _CROWDED_TARGET_SIZE if is_crowded else _TARGET_SIZE
    point_count = instance.target_count - sum(lane is not None for lane in instance.lanes)
    dots = []
    for order, stop in enumerate(shown.stops):
        if stop.is_base:
            continue
        when = length_text(instance, stop.distance, shown.tour.vehicle.speed)
        if shown.flight is not None:
            when = clock.text(shown.launch + stop.seconds)
        detail = f"{tour_name(shown.tour)}, stop {order}: {when}"
        dots.append(_dot(instance, stop.site, size, shown.colour, detail))
        if stop.site.lane is None and point_count <= _MOST_NAMES:
            dots.append(_name(instance, stop.site))
    return "".join(dots)


def _name(instance: Instance, site: Target) -> str:
    x, y = _on_map(instance, np.array([site.x, site.y]))
    label = text((site.name or site.id)[:_LONGEST_NAME])
    return f'<g transform="translate({x:.3f} {y:.3f})"><text x="7" y="-6">{label}</text></g>'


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
