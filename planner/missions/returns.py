"""Where a return in mid-tour can cross a zone. By default, both autopilots turn back and fly straight."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.instance import Instance
from ...core.zones import zone_title
from ..geography import projected, turning_radius
from .autopilots import AUTOPILOTS
from .items import LAND_START, Mission

_POSITIONS = 200  # along the tour
_TURNING_BANK = 30  # which allows for rolling in, and for sideslip
_MARGIN = 1.0  # metres
_RALLY_LIMIT = 5000  # ArduPlane's RALLY_LIMIT_KM, in metres


def crossed_zones(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """[zone, position]: whether the turn back, the straight or the circle at its end can enter the zone."""
    import shapely  # plain problems do without it

    loiter = swing = AUTOPILOTS[mission.autopilot].loiter_radius
    if instance.is_timed:
        ground_speed = instance.aircraft[mission.flight.tour].speed + math.hypot(*instance.wind)
        swing = max(loiter, 2 * turning_radius(ground_speed, _TURNING_BANK))
    # The straight can begin anywhere in the turn, as PX4 circles there until it has climbed.
    turns = shapely.buffer(shapely.points(positions), swing)
    circles = shapely.buffer(shapely.points(_goals(instance, mission, positions)), loiter)
    swept = shapely.convex_hull(shapely.union(turns, circles))
    return np.array([~zone.admits(swept, _MARGIN) for zone in instance.zones])


def _goals(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """Where it flies from each position."""
    assert instance.lat_lon is not None
    commands = [item.command for item in mission.items]
    lands = mission.autopilot == "px4" and LAND_START in commands
    base = mission.items[-1].position if lands else mission.home
    places = projected(instance.lat_lon[0], np.array([base, *instance.rally_points]))
    distances = np.linalg.norm(positions[:, None] - places, axis=2)
    if mission.autopilot == "ardupilot":  # which prefers any rally point in reach to home
        distances[:, 0] = _RALLY_LIMIT
    if lands:
        circle = mission.items[commands.index(LAND_START) + 1].position
        places[0] = projected(instance.lat_lon[0], np.array([circle]))[0]
    return places[distances.argmin(axis=1)]


def return_warnings(instance: Instance, missions: Sequence[Mission]) -> list[str]:
    warnings = []
    for mission in missions if instance.zones else ():
        track = mission.flight.track
        positions = track.poses_at(np.linspace(0, track.length, _POSITIONS))[:, :2]
        if (crossed := crossed_zones(instance, mission, positions)).any():
            share, zone = math.ceil(100 * crossed.any(axis=0).mean()), int(crossed.sum(axis=1).argmax())
            remedy = AUTOPILOTS[mission.autopilot].safe_return
            warnings.append(
                f"{mission.flight.label}: from {share}% of the tour, a straight return can cross a "
                f"zone, most often {zone_title(instance.zones, zone)}: {remedy}, or let it finish the mission"
            )
    return warnings


def rally_warnings(instance: Instance) -> list[str]:
    assert instance.lat_lon is not None
    warnings, remedy = [], "and a failsafe may fly there: move it in the ground station"
    for number, (*lat_lon, altitude) in enumerate(instance.rally_points, 1):
        point = projected(instance.lat_lon[0], np.array([lat_lon]))
        for index, zone in enumerate(instance.zones):
            if (room := zone.room(point)[0]) <= instance.clearance:
                side = "within the clearance of" if room > 0 else "inside" if zone.side > 0 else "outside"
                warnings.append(
                    f"rally point {number} is {side} {zone_title(instance.zones, index)}, {remedy}"
                )
        if instance.ceiling and altitude >= instance.ceiling:
            warnings.append(f"rally point {number} is above the floor of a zone, {remedy}")
    return warnings
