"""A track as straight legs between waypoints, which is how autopilots fly."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.geometry.track import Track
from ...core.instance import Instance
from ...core.plan import Plan
from ...methods.launch_order import SAME_PLACE
from ..geography import to_lat_lon
from ..itinerary import sites_of, tour_label

DEFAULT_TOLERANCE = 1.0
SPARE_ITEMS = 10  # for the home position, and the take-off and landing that the operator adds
FINE_TURN, _COARSEST_TURN = math.radians(25), math.radians(90)  # chords of 25 degrees lose 0.8% of an arc
_MOST_SHORTFALL = 0.01
ROUNDING = 0.02  # metres, which covers that of MAVLink's coordinates
_MOST_HALVINGS = 30


@dataclass(frozen=True)
class Flight:
    """`stations` are the waypoints' distances along the `track`."""

    tour: int  # its index in the plan
    label: str
    track: Track
    stations: np.ndarray
    lat_lon: np.ndarray
    altitude: float | None
    tolerance: float


def flight_of(
    plan: Plan,
    vehicle: int,
    altitude: float | None,
    tolerance: float | None,
    max_items: int | None,
    other_items: int = SPARE_ITEMS,
) -> Flight:
    """Waypoints from the start to the end. Only a tolerance that the user left open is widened to fit."""
    instance, track, label = plan.instance, plan.flight(vehicle), tour_label(plan.instance, vehicle)
    assert instance.lat_lon is not None
    stops, radius = track.marks[plan.stops(vehicle)], track.radius
    room, wanted = math.inf if max_items is None else max_items - other_items, tolerance or DEFAULT_TOLERANCE
    turn = min(FINE_TURN, 2 * math.acos(max(0.0, 1 - wanted / radius))) if radius else FINE_TURN
    turn = first_turn = max(turn, 1e-3)
    while len(stations := waypoint_stations(instance, track, stops, turn)) > room and turn < _COARSEST_TURN:
        turn *= 1.1
    points, reached = track.poses_at(stations)[:, :2], radius * (1 - math.cos(turn / 2))
    least = (1 - _MOST_SHORTFALL) * _length(track.sample(math.radians(1))) - 2 * SAME_PLACE
    if len(points) > room or (turn > first_turn and _length(points) < least):
        raise InputError(
            f"{label} cannot fly its {len(plan.tours[vehicle].targets):,} targets and their "
            f"arcs in {max_items} mission items: plan with more vehicles, "
            "or raise --max-items if the autopilot holds more"
        )
    if tolerance and turn > first_turn and reached > tolerance:
        raise InputError(
            f"{label} needs more than {max_items} items at a tolerance of {tolerance:g} m: "
            f"use --tolerance {reached * 1.05:.2g}, or raise --max-items if the autopilot holds more"
        )
    lat_lon, places = to_lat_lon(instance.lat_lon[0], points), stations.searchsorted(stops, "right") - 1
    # Of sites that share a waypoint, the first is written last.
    for place, site in list(zip(places, sites_of(plan, vehicle), strict=True))[::-1]:
        if not site.range:
            lat_lon[place] = site.lat_lon
    return Flight(vehicle, label, track, stations, lat_lon, altitude, reached)


def flight_note(flight: Flight, tolerance: float | None) -> str:
    note = f"{flight.label}: {len(flight.lat_lon)} waypoints, within {flight.tolerance:.2g} m of its arcs"
    is_finer = tolerance and 0 < flight.tolerance < 0.99 * tolerance
    return note + ", as no leg spans more than 25 degrees of a turn" * bool(is_finer)


def _length(points: np.ndarray) -> float:
    return np.hypot(*np.diff(points[:, :2], axis=0).T).sum()


def waypoint_stations(instance: Instance, track: Track, stops: np.ndarray, max_turn: float) -> np.ndarray:
    """Distances along the track, which include `stops`, and whose chords keep the clearance."""
    between = track.stations(max_turn)[1:-1]
    points, ends = track.poses_at(between)[:, :2], track.poses_at(stops)[:, :2]
    legs = np.clip(stops.searchsorted(between) - 1, 0, len(stops) - 2)
    ahead = np.where((np.append(legs[1:], -1) == legs)[:, None], np.roll(points, -1, axis=0), ends[legs + 1])
    # Autopilots stumble on waypoints that all but coincide, which the ends of tiny pieces would.
    least = max(0.1 * max_turn * track.radius, SAME_PLACE)
    is_kept = np.minimum(np.hypot(*(points - ahead).T), np.hypot(*(points - ends[legs]).T)) > least
    has_others, last, kept = np.isin(np.arange(len(stops)), legs[is_kept] + 1), ends[0], [stops[0]]
    for stop, end, is_apart in zip(stops[1:], ends[1:], has_others[1:], strict=True):
        if is_apart or math.dist(last, end) > SAME_PLACE:
            last = end
            kept.append(stop)
    return _clear_of_zones(instance, track, np.union1d(between[is_kept], kept))


def _clear_of_zones(instance: Instance, track: Track, stations: np.ndarray) -> np.ndarray:
    """A chord cuts inside its turn, which is where a zone is. Tracks keep a little room for that."""
    for _ in range(_MOST_HALVINGS):
        points = track.poses_at(stations)[:, :2]
        is_cutting = ~are_clear(instance, np.stack([points[:-1], points[1:]], axis=1), ROUNDING)
        if not is_cutting.any():
            return stations
        if np.diff(stations)[is_cutting].min() < SAME_PLACE:
            break
        stations = np.union1d(stations, (stations[:-1] + stations[1:])[is_cutting] / 2)
    raise InputError(
        "a track is too close to a zone for straight legs to keep the clearance: solve the plan again"
    )


def are_clear(instance: Instance, lines: np.ndarray, margin: float) -> np.ndarray:
    """Whether each of the lines [line, point, xy] keeps the clearance and this much more."""
    if not instance.zones or len(lines) == 0:
        return np.ones(len(lines), bool)
    import shapely  # plain problems do without it

    shapes = shapely.linestrings(lines)
    return np.all([zone.admits(shapes, instance.clearance + margin) for zone in instance.zones], axis=0)
