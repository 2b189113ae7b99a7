"""Where a return in mid-tour can cross a zone. By default, both autopilots turn back and fly straight."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.instance import Instance
from ...core.zones import zone_title
from ..geography import projected, turning_radius
from .autopilots import AUTOPILOTS, RETURN_ALTITUDE
from .items import LAND, LAND_START, Mission

_POSITIONS = 200  # along the tour
_TURNING_BANK = 30  # which allows for rolling in, and for sideslip
_MARGIN = 1.0  # metres
_RALLY_LIMIT = 5000  # ArduPlane's RALLY_LIMIT_KM, in metres


def crossed_zones(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """Say for [zone, position] whether the turn back, the straight or the circle at its end can enter it."""
    return _crossed(
        instance, mission, positions, _goals(instance, mission, positions), _loiter_radius(mission)
    )


def _loiter_radius(mission: Mission) -> float:
    autopilot = AUTOPILOTS[mission.autopilot]
    return autopilot.loiter_radius / (mission.density if autopilot.widens_circles else 1)


def _crossed(
    instance: Instance, mission: Mission, positions: np.ndarray, goals: np.ndarray, goal_radius: float
) -> np.ndarray:
    import shapely  # plain problems do without it

    swing = _loiter_radius(mission)
    if instance.is_timed:
        ground_speed = instance.aircraft[mission.flight.tour].speed + math.hypot(*instance.wind)
        swing = max(swing, 2 * turning_radius(ground_speed, _TURNING_BANK))
    # The straight can begin anywhere in the turn, as PX4 circles there until it has climbed.
    turns = shapely.buffer(shapely.points(positions), swing)
    circles = shapely.buffer(shapely.points(goals), goal_radius)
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
        crossed = crossed_zones(instance, mission, positions)
        if crossed.any():
            remedy = AUTOPILOTS[mission.autopilot].safe_return
            warnings.append(
                f"{mission.flight.label}: from {_percent(crossed)}% of the tour, a straight return can "
                f"cross a zone, most often {_most_crossed(instance, crossed)}: {remedy}, "
                "or let it finish the mission"
            )
    return warnings


def join_warnings(instance: Instance, missions: Sequence[Mission]) -> list[str]:
    """PX4's return along the mission goes on from the nearest waypoint, unless it begins in the mission."""
    assert instance.lat_lon is not None
    warnings = []
    for mission in missions:
        positions = mission.trajectory.at(np.linspace(0, mission.trajectory.times[-1], _POSITIONS))
        places = np.array([item.position for item in mission.items if item.position and item.command != LAND])
        waypoints = np.column_stack([projected(instance.lat_lon[0], places), places[:, 2]])
        nearest = np.linalg.norm(positions[:, None] - waypoints, axis=2).argmin(axis=1)
        crossed = _crossed(instance, mission, positions[:, :2], waypoints[nearest, :2], _MARGIN)
        if crossed.any():
            warnings.append(
                f"{mission.flight.label}: after a Hold, and always on PX4 1.15, a return joins the nearest "
                f"waypoint. From {_percent(crossed)}% of the flight, that can cross a zone, most often "
                f"{_most_crossed(instance, crossed)}: let it finish the mission"
            )
    return warnings


def _percent(crossed: np.ndarray) -> int:
    return math.ceil(100 * crossed.any(axis=0).mean())


def _most_crossed(instance: Instance, crossed: np.ndarray) -> str:
    return zone_title(instance.zones, int(crossed.sum(axis=1).argmax()))


def rally_warnings(instance: Instance, autopilot: str) -> list[str]:
    assert instance.lat_lon is not None
    remedy = "and a failsafe may fly there: move it in the ground station"
    warnings = []
    for number, (*lat_lon, altitude) in enumerate(instance.rally_points, 1):
        point = projected(instance.lat_lon[0], np.array([lat_lon]))
        for index, zone in enumerate(instance.zones):
            room = zone.room(point)[0]
            if room <= instance.clearance:
                side = "inside" if zone.side > 0 else "outside"
                where = "within the clearance of" if room > 0 else side
                warnings.append(
                    f"rally point {number} is {where} {zone_title(instance.zones, index)}, {remedy}"
                )
        if instance.ceiling and altitude >= instance.ceiling:
            warnings.append(f"rally point {number} is above the floor of a zone, {remedy}")
        elif instance.ceiling and autopilot == "px4" and altitude + RETURN_ALTITUDE >= instance.ceiling:
            warnings.append(
                f"by default PX4 returns to rally point {number} at {altitude + RETURN_ALTITUDE:g} m, "
                "which is above the floor of a zone: lower RTL_RETURN_ALT"
            )
    return warnings
