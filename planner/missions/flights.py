"""A track as straight legs between waypoints, which is how autopilots fly.

A station is a distance along a track.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.geometry.track import Track
from ...core.instance import Instance
from ...core.plan import Plan
from ...methods.launch_order import SAME_PLACE
from ..geography import to_lat_lon
from ..itinerary import PlannedTour, map_origin, sites_of, stop_distances
from .profiles import Profile

DEFAULT_TOLERANCE = 1.0  # metres
SPARE_ITEMS = 10  # for the home position, and the take-off and landing that the operator adds
ROUNDING = 0.02  # metres, which covers that of MAVLink's coordinates

# How much of a turn one leg spans.
FINE_TURN = math.radians(25)  # such chords lose 0.8% of an arc
_FINEST_TURN = 1e-3
_COARSEST_TURN = math.radians(90)
_TURN_GROWTH = 1.1

_MAX_SHORTFALL = 0.01  # the share of a track's length that coarse legs may lose
_MAX_HALVINGS = 30


@dataclass(frozen=True)
class Flight:
    """A tour as waypoints on its track.

    Attributes:
        tour: Which tour it is.
        track: The planned track.
        stations: Each waypoint's station.
        lat_lon: Each waypoint's degrees.
        altitude: Metres above home. A map may have none.
        profile: The heights above home, which are the altitude unless they follow the terrain.
        tolerance: The most metres that the legs stray from the track.
    """

    tour: PlannedTour
    track: Track
    stations: np.ndarray
    lat_lon: np.ndarray
    altitude: float | None
    profile: Profile
    tolerance: float

    @property
    def heights(self) -> np.ndarray:
        """Each waypoint's metres above home."""
        return self.profile.at(self.stations)


def flight_of(
    plan: Plan,
    tour: PlannedTour,
    altitude: float | None,
    profile: Profile,
    tolerance: float | None,
    max_items: int | None = None,
    other_items: int = SPARE_ITEMS,
    other_stations: Sequence[float] = (),
) -> Flight:
    """Return the tour as waypoints, which leave `other_items` of the `max_items` free.

    Its stops, the profile's bends and the `other_stations` each get one. Only a tolerance that the user
    left open is widened to make them fit.
    """
    track = plan.flight(tour.index)
    stops = stop_distances(plan, tour)
    fixed = np.sort(np.concatenate([stops, profile.bends, other_stations]))
    max_waypoints = math.inf if max_items is None else max_items - other_items

    wanted_turn = _turn_within(tolerance or DEFAULT_TOLERANCE, track.radius)
    turn = wanted_turn
    stations = waypoint_stations(plan.instance, track, fixed, turn)
    while len(stations) > max_waypoints and turn < _COARSEST_TURN:
        turn *= _TURN_GROWTH
        stations = waypoint_stations(plan.instance, track, fixed, turn)
    is_widened = turn > wanted_turn
    reached_tolerance = track.radius * (1 - math.cos(turn / 2))

    if len(stations) > max_waypoints or (is_widened and _falls_short(track, stations)):
        target_count = len(plan.tours[tour.index].targets)
        raise InputError(
            f"{tour.label} cannot fly its {target_count:,} targets and their arcs in {max_items} mission "
            "items: plan with more vehicles, or raise --max-items if the autopilot holds more"
        )
    if tolerance and is_widened and reached_tolerance > tolerance:
        raise InputError(
            f"{tour.label} needs more than {max_items} items at a tolerance of {tolerance:g} m: "
            f"use --tolerance {reached_tolerance * 1.05:.2g}, "
            "or raise --max-items if the autopilot holds more"
        )

    lat_lon = _waypoint_degrees(plan, tour, points_at(track, stations), waypoints_at(stations, stops))
    return Flight(tour, track, stations, lat_lon, altitude, profile, reached_tolerance)


def flight_note(flight: Flight, tolerance: float | None) -> str:
    """Return how many waypoints the flight has, and why it keeps closer to its arcs than was asked."""
    count = len(flight.lat_lon)
    note = f"{flight.tour.label}: {count} waypoints, within {flight.tolerance:.2g} m of its arcs"
    if tolerance and 0 < flight.tolerance < 0.99 * tolerance:
        note += ", as no leg spans more than 25 degrees of a turn"
    return note


def points_at(track: Track, stations: np.ndarray) -> np.ndarray:
    """Return a row (x, y) for each station."""
    return track.poses_at(stations)[:, :2]


def distances_between(points: np.ndarray) -> np.ndarray:
    """Return the distance over the ground from each point to the next."""
    steps = np.diff(points[:, :2], axis=0)
    return np.hypot(*steps.T)


def waypoints_at(stations: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the index of each stop's waypoint. Stops that all but coincide share one."""
    return stations.searchsorted(stops, "right") - 1


def _turn_within(tolerance: float, radius: float) -> float:
    """Return the radians of a turn that one leg may span, if it is to keep within the tolerance."""
    if radius == 0:
        return FINE_TURN
    cosine = max(0.0, 1 - tolerance / radius)
    turn = min(FINE_TURN, 2 * math.acos(cosine))
    return max(turn, _FINEST_TURN)


def _falls_short(track: Track, stations: np.ndarray) -> bool:
    """Tell whether the legs between these stations lose too much of the track's length."""
    track_length = distances_between(track.sample(math.radians(1))).sum()
    legs_length = distances_between(points_at(track, stations)).sum()
    return legs_length < (1 - _MAX_SHORTFALL) * track_length - 2 * SAME_PLACE


def _waypoint_degrees(
    plan: Plan, tour: PlannedTour, points: np.ndarray, stop_waypoints: np.ndarray
) -> np.ndarray:
    """Return the waypoints' latitudes and longitudes. One that is on a site gets the site's exactly."""
    lat_lon = to_lat_lon(map_origin(plan.instance), points)
    sites = sites_of(plan, tour)
    pairs = list(zip(stop_waypoints[: len(sites)], sites, strict=True))
    # Of sites that share a waypoint, the first is written last.
    for waypoint, site in reversed(pairs):
        if site.range == 0:
            lat_lon[waypoint] = site.lat_lon
    return lat_lon


def waypoint_stations(instance: Instance, track: Track, stops: np.ndarray, max_turn: float) -> np.ndarray:
    """Return stations which include the `stops`, and whose chords keep the clearance.

    Autopilots stumble on waypoints that all but coincide, as the ends of tiny pieces would. So those are
    left out.
    """
    between = _stations_between(track, stops, max_turn)
    stations = np.union1d(between, _distinct_stops(track, stops, between))
    return _clear_of_zones(instance, track, stations)


def _leg_indices(stops: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """Return for each station the index of the stop at which its leg of the tour begins."""
    return np.clip(stops.searchsorted(stations) - 1, 0, len(stops) - 2)


def _stations_between(track: Track, stops: np.ndarray, max_turn: float) -> np.ndarray:
    """Return the stations along the arcs, but none that is too near its leg's start or the next waypoint."""
    stations = track.stations(max_turn)[1:-1]
    points = points_at(track, stations)
    stop_points = points_at(track, stops)
    legs = _leg_indices(stops, stations)

    is_last_of_leg = np.append(legs[1:], -1) != legs
    following = np.roll(points, -1, axis=0)
    next_points = np.where(is_last_of_leg[:, None], stop_points[legs + 1], following)
    to_next = np.hypot(*(points - next_points).T)
    from_leg_start = np.hypot(*(points - stop_points[legs]).T)

    min_spacing = max(0.1 * max_turn * track.radius, SAME_PLACE)
    return stations[np.minimum(to_next, from_leg_start) > min_spacing]


def _distinct_stops(track: Track, stops: np.ndarray, between: np.ndarray) -> list[float]:
    """Return the stops, but none that would directly follow a waypoint in the same place."""
    points = points_at(track, stops)
    legs_with_waypoints = set(_leg_indices(stops, between).tolist())
    kept = [stops[0]]
    last_point = points[0]
    for index in range(1, len(stops)):
        follows_other_waypoints = index - 1 in legs_with_waypoints
        if follows_other_waypoints or math.dist(last_point, points[index]) > SAME_PLACE:
            kept.append(stops[index])
            last_point = points[index]
    return kept


def _clear_of_zones(instance: Instance, track: Track, stations: np.ndarray) -> np.ndarray:
    """Return the stations, with each chord halved until it keeps the clearance.

    A chord cuts inside its turn, which is where a zone is. Tracks keep a small margin for that.
    """
    for _ in range(_MAX_HALVINGS):
        is_cutting = ~are_legs_clear(instance, points_at(track, stations), ROUNDING)
        if not is_cutting.any():
            return stations
        if np.diff(stations)[is_cutting].min() < SAME_PLACE:
            break
        middles = (stations[:-1] + stations[1:]) / 2
        stations = np.union1d(stations, middles[is_cutting])
    raise InputError(
        "a track is too close to a zone for straight legs to keep the clearance: solve the plan again"
    )


def are_legs_clear(instance: Instance, points: np.ndarray, margin: float) -> np.ndarray:
    """Tell for each straight leg from one point to the next whether it keeps the clearance and the margin."""
    legs = np.stack([points[:-1], points[1:]], axis=1)
    if not instance.zones or len(legs) == 0:
        return np.ones(len(legs), bool)
    import shapely  # plain problems do without it

    lines = shapely.linestrings(legs)
    clearance = instance.clearance + margin
    return np.all([zone.admits(lines, clearance) for zone in instance.zones], axis=0)
