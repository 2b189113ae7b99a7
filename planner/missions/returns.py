"""Where a return in mid-tour can cross a zone. By default, both autopilots turn back and fly straight."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.instance import Instance
from ...core.zones import KEEP_OUT, zone_title
from ..geography import projected, turning_radius
from ..itinerary import map_origin
from .autopilots import ARDUPILOT, AUTOPILOTS, PX4, RETURN_ALTITUDE, air_density
from .commands import LAND_START, LANDINGS, Position
from .flights import points_at
from .items import Mission

_POSITION_COUNT = 200  # along a flight, from which a return is tried
_TURNING_BANK = 30  # degrees, which allow for rolling in, and for sideslip
_MARGIN = 1.0  # metres
_RALLY_LIMIT = 5000  # ArduPlane's RALLY_LIMIT_KM, in metres
_RALLY_REMEDY = "and a failsafe may fly there: move it in the ground station"


def return_warnings(instance: Instance, missions: Sequence[Mission]) -> list[str]:
    """Return a warning for each mission from which a straight return can cross a zone."""
    if not instance.zones:
        return []
    warnings = []
    for mission in missions:
        track = mission.flight.track
        stations = np.linspace(0, track.length, _POSITION_COUNT)
        crossed = crossed_zones(instance, mission, points_at(track, stations))
        if crossed.any():
            remedy = AUTOPILOTS[mission.autopilot].safe_return
            warnings.append(
                f"{mission.flight.tour.label}: from {_percent_of_positions(crossed)}% of the tour, "
                f"a straight return can cross a zone, most often {_most_crossed(instance, crossed)}: "
                f"{remedy}, or let it finish the mission"
            )
    return warnings


def crossed_zones(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """Tell for [zone, position] whether the turn back, the straight or the circle at its end can enter it."""
    goals = _return_goals(instance, mission, positions)
    return _crossed_on_the_way(instance, mission, positions, goals, goal_radius=_loiter_radius(mission))


def _return_goals(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """Return where a return flies from each position: to its base, or to a rally point."""
    landing_start = _landing_start(mission)
    base = mission.home if landing_start is None else mission.positions[-1]
    rally_points = mission.flight_settings.rally_points
    goals = _in_metres(instance, [base, *rally_points])

    distances = np.linalg.norm(positions[:, None] - goals, axis=2)
    if mission.autopilot == ARDUPILOT:  # which prefers any rally point in reach to home
        distances[:, 0] = _RALLY_LIMIT
    if landing_start is not None:  # PX4 chooses by the touchdown, but flies to where the landing starts
        goals[0] = _in_metres(instance, [landing_start])[0]
    return goals[distances.argmin(axis=1)]


def _landing_start(mission: Mission) -> Position | None:
    """Return the centre of the circle at which a return joins the mission's landing, if it does."""
    commands = [item.command for item in mission.items]
    if mission.autopilot != PX4 or LAND_START not in commands:
        return None
    circle = mission.items[commands.index(LAND_START) + 1]
    return circle.position


def _loiter_radius(mission: Mission) -> float:
    autopilot = AUTOPILOTS[mission.autopilot]
    if autopilot.widens_circles:
        return autopilot.loiter_radius / air_density(mission.altitude_above_sea)
    return autopilot.loiter_radius


def _crossed_on_the_way(
    instance: Instance, mission: Mission, positions: np.ndarray, goals: np.ndarray, goal_radius: float
) -> np.ndarray:
    """Tell for [zone, position] whether a flight from there to a circle around its goal can enter it."""
    import shapely  # plain problems do without it

    turn_reach = _loiter_radius(mission)
    if instance.is_timed:
        ground_speed = mission.flight.tour.vehicle.speed + math.hypot(*instance.wind)
        turn_reach = max(turn_reach, 2 * turning_radius(ground_speed, _TURNING_BANK))

    # The straight can begin anywhere in the turn, as PX4 circles there until it has climbed.
    turns = shapely.buffer(shapely.points(positions), turn_reach)
    circles = shapely.buffer(shapely.points(goals), goal_radius)
    swept = shapely.convex_hull(shapely.union(turns, circles))
    return np.array([~zone.admits(swept, _MARGIN) for zone in instance.zones])


def join_warnings(instance: Instance, missions: Sequence[Mission]) -> list[str]:
    """Return a warning for each mission that PX4 can cross a zone to join.

    Its return along the mission goes on from the nearest waypoint, unless it begins in the mission.
    """
    warnings = []
    for mission in missions:
        times = np.linspace(0, mission.trajectory.duration, _POSITION_COUNT)
        positions = mission.trajectory.at(times)
        goals = _nearest_waypoints(instance, mission, positions)
        crossed = _crossed_on_the_way(instance, mission, positions[:, :2], goals, goal_radius=_MARGIN)
        if crossed.any():
            warnings.append(
                f"{mission.flight.tour.label}: after a Hold, and always on PX4 1.15, a return joins the "
                f"nearest waypoint. From {_percent_of_positions(crossed)}% of the flight, that can cross a "
                f"zone, most often {_most_crossed(instance, crossed)}: let it finish the mission"
            )
    return warnings


def _nearest_waypoints(instance: Instance, mission: Mission, positions: np.ndarray) -> np.ndarray:
    """Return for each row (x, y, altitude) the x and y of the item in the air that is nearest to it."""
    in_the_air = []
    for item in mission.items:
        if item.position is not None and item.command not in LANDINGS:
            in_the_air.append(item.position)
    points = _in_metres(instance, in_the_air)
    altitudes = [position.altitude for position in in_the_air]
    waypoints = np.column_stack([points, altitudes])
    distances = np.linalg.norm(positions[:, None] - waypoints, axis=2)
    return points[distances.argmin(axis=1)]


def _in_metres(instance: Instance, positions: Sequence[Sequence[float]]) -> np.ndarray:
    """Return a row (x, y) for each row that begins with a latitude and a longitude."""
    return projected(map_origin(instance), np.array(positions))


def _percent_of_positions(crossed: np.ndarray) -> int:
    return math.ceil(100 * crossed.any(axis=0).mean())


def _most_crossed(instance: Instance, crossed: np.ndarray) -> str:
    counts = crossed.sum(axis=1)
    return zone_title(instance.zones, int(counts.argmax()))


def rally_warnings(instance: Instance, mission: Mission) -> list[str]:
    """Return a warning for each of the mission's rally points that is in a zone, or too high."""
    ceiling = mission.flight_settings.ceiling or math.inf
    warnings = []
    for number, (lat, lon, altitude) in enumerate(mission.flight_settings.rally_points, 1):
        for breach in _zone_breaches(instance, lat, lon):
            warnings.append(f"rally point {number} is {breach}, {_RALLY_REMEDY}")

        return_altitude = altitude + RETURN_ALTITUDE
        if altitude >= ceiling:
            warnings.append(f"rally point {number} is above the floor of a zone, {_RALLY_REMEDY}")
        elif mission.autopilot == PX4 and return_altitude >= ceiling:
            warnings.append(
                f"by default PX4 returns to rally point {number} at {return_altitude:g} m, "
                "which is above the floor of a zone: lower RTL_RETURN_ALT"
            )
    return warnings


def _zone_breaches(instance: Instance, lat: float, lon: float) -> Iterator[str]:
    """Yield words such as "inside the keep-out zone 2" for each zone that a point is not clear of."""
    point = _in_metres(instance, [(lat, lon)])
    for index, zone in enumerate(instance.zones):
        (distance,) = zone.room(point)
        title = zone_title(instance.zones, index)
        if 0 < distance <= instance.clearance:
            yield f"within the clearance of {title}"
        elif distance <= 0:
            side = "inside" if zone.kind == KEEP_OUT else "outside"
            yield f"{side} {title}"


def ground_warnings(missions: Sequence[Mission]) -> list[str]:
    """Return a warning if a straight return at the default altitude can come near the ground."""
    highest = max(missions, key=lambda mission: mission.return_altitude)
    if highest.return_altitude <= RETURN_ALTITUDE:
        return []
    name = AUTOPILOTS[highest.autopilot].parameter_names.return_altitude
    return [
        f"{highest.flight.tour.label}: at the default {RETURN_ALTITUDE:g} m above home, a straight return "
        f"can fly into the ground: set {name} to {highest.return_altitude:g} m"
    ]
