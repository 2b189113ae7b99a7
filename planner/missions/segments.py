"""The waypoints along the parts of a mission, and their steering."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.geometry.track import Track
from ...core.instance import Instance
from ...core.plan import Plan
from ..geography import to_lat_lon
from ..itinerary import map_origin, stop_distances
from .autopilots import Guidance
from .flights import FINE_TURN, ROUNDING, Flight, are_legs_clear, points_at, waypoint_stations, waypoints_at
from .patterns import glide_height
from .photographs import TourCamera
from .steering import MAX_SHIFT, Stretch, steering_of


class Segment(NamedTuple):
    """Waypoints along one track."""

    stretch: Stretch
    lat_lon: np.ndarray
    altitudes: np.ndarray


class Waypoints(NamedTuple):
    """Waypoints as a mission gives them to the autopilot."""

    lat_lon: np.ndarray
    altitudes: np.ndarray
    radii: list[int]  # of acceptance; 0 leaves one to the autopilot
    largest_shift: float  # the most metres that one is beside its track


def mission_degrees(instance: Instance, points: np.ndarray) -> np.ndarray:
    """Return the points' latitudes and longitudes, rounded as missions and fences hold them."""
    return to_lat_lon(map_origin(instance), points).round(9)


def tour_segment(plan: Plan, flight: Flight, camera: TourCamera, allows_shifts: bool) -> Segment:
    """Return the flight's waypoints. None may shift that is at a stop or a lane's end, or is near a zone."""
    stops = stop_distances(plan, flight.tour)
    target_count = len(plan.tours[flight.tour.index].targets)
    visits = stops[1 : target_count + 1]
    visits = np.sort(np.append(visits, camera.stations_along_lanes(step=flight.tour.vehicle.speed)))
    fires_camera = np.zeros(len(flight.stations), bool)
    fires_camera[camera.trigger_waypoints(flight.stations)] = True

    may_shift = np.zeros(len(flight.stations), bool)
    if allows_shifts:
        points = points_at(flight.track, flight.stations)
        is_leg_clear = are_legs_clear(plan.instance, points, MAX_SHIFT + ROUNDING)
        may_shift[1:-1] = is_leg_clear[:-1] & is_leg_clear[1:]
        may_shift[waypoints_at(flight.stations, np.append(stops, camera.stations))] = False

    stretch = Stretch(flight.track, flight.stations, visits, may_shift, fires_camera)
    return Segment(stretch, flight.lat_lon, flight.heights)


def pattern_segment(
    instance: Instance, track: Track, altitude: float, *, climb: float = 0, has_end: bool = True
) -> Segment:
    """Return the waypoints along a track of a pattern, without its start.

    Their altitude changes from the given one by `climb` metres, no more steeply than a glide.
    """
    ends = np.array([0, track.length])
    stations = waypoint_stations(instance, track, ends, FINE_TURN)[1:]
    if not has_end:
        stations = stations[:-1]

    changes = np.minimum(abs(climb), glide_height(track, stations))
    altitudes = altitude + np.copysign(changes, climb)
    none = np.zeros(len(stations), bool)
    stretch = Stretch(track, stations, visits=np.empty(0), may_shift=none, fires_camera=none)
    lat_lon = mission_degrees(instance, points_at(track, stations))
    return Segment(stretch, lat_lon, altitudes.round(1))


def steered_waypoints(
    instance: Instance, segments: Sequence[Segment], speed: float, guidance: Guidance | None
) -> Waypoints:
    """Return the waypoints of segments that are flown one after another.

    They get shifts and acceptance radii only if the guidance and the airspeed are known.
    """
    lat_lon = np.concatenate([segment.lat_lon for segment in segments])
    altitudes = np.concatenate([segment.altitudes for segment in segments])
    if guidance is None or not instance.is_timed:
        radii = np.zeros(len(altitudes), int)
        if guidance is not None:
            radii[np.concatenate([segment.stretch.fires_camera for segment in segments])] = 1
        return Waypoints(lat_lon, altitudes, radii.tolist(), largest_shift=0.0)

    stretches = [segment.stretch for segment in segments]
    steering = steering_of(instance, stretches, speed, guidance)
    is_shifted = steering.shifts != 0
    lat_lon[is_shifted] = mission_degrees(instance, steering.points)[is_shifted]
    return Waypoints(lat_lon, altitudes, steering.radii, np.abs(steering.shifts).max())
