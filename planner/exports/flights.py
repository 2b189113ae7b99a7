"""Each vehicle's tour as straight legs between waypoints, which is how autopilots fly."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.geometry.dubins import DubinsPath
from ...core.plan import Plan
from ..geography import to_lat_lon
from ..itinerary import SAME_PLACE

DEFAULT_TOLERANCE = 1.0
SPARE_ITEMS = 10  # for the home position, and the take-off and landing that the operator adds
_FINE_TURN, _COARSEST_TURN = math.radians(25), math.radians(90)  # chords of 25 degrees lose 0.8% of an arc
_MOST_SHORTFALL = 0.01


@dataclass(frozen=True)
class Flight:
    number: int
    lat_lon: np.ndarray
    altitude: float | None
    tolerance: float


def flight_of(
    plan: Plan, vehicle: int, altitude: float | None, tolerance: float | None, max_items: int | None
) -> Flight:
    """Waypoints from the depot and back. Only a tolerance that the user left open is widened to fit."""
    instance, legs = plan.instance, plan.legs(vehicle)
    assert instance.lat_lon is not None
    radius, room = instance.radius, math.inf if max_items is None else max_items - SPARE_ITEMS
    wanted = tolerance or DEFAULT_TOLERANCE
    turn = min(_FINE_TURN, 2 * math.acos(max(0.0, 1 - wanted / radius))) if radius else _FINE_TURN
    turn = first_turn = max(turn, 1e-3)
    points, counts = _sampled(legs, turn)
    while len(points) > room and turn < _COARSEST_TURN:
        turn *= 1.1
        points, counts = _sampled(legs, turn)
    reached = radius * (1 - math.cos(turn / 2))
    too_short = (
        np.hypot(*np.diff(points, axis=0).T).sum()
        < (1 - _MOST_SHORTFALL) * plan.lengths[vehicle] - 2 * SAME_PLACE
    )
    if len(points) > room or too_short:
        raise InputError(
            f"vehicle {vehicle + 1} cannot fly its {len(legs) - 1:,} targets and their arcs in {max_items} "
            "mission items: plan with more vehicles, or raise --max-items if the autopilot holds more"
        )
    if tolerance and turn > first_turn and reached > tolerance:
        raise InputError(
            f"vehicle {vehicle + 1} needs more than {max_items} items at a tolerance of {tolerance:g} m: "
            f"use --tolerance {reached * 1.05:.2g}, or raise --max-items if the autopilot holds more"
        )
    rows, ends = np.full(len(points), -1), np.cumsum([0, *counts])
    # Of sites that share a waypoint, the first is written last.
    rows[ends[::-1]] = [0, *plan.tours[vehicle].targets[::-1], 0]
    lat_lon = to_lat_lon(instance.lat_lon[0], points)
    lat_lon[rows >= 0] = instance.lat_lon[rows[rows >= 0]]
    return Flight(vehicle + 1, lat_lon, altitude, reached)


def _sampled(legs: list[DubinsPath], max_turn: float) -> tuple[np.ndarray, list[int]]:
    """The waypoints in metres, and how many of them each leg adds."""
    parts = [leg.sample(max_turn)[1:, :2] for leg in legs]
    # Autopilots stumble on waypoints that all but coincide, which the ends of tiny segments would.
    last = np.array(legs[0].start[:2])
    for index, (leg, part) in enumerate(zip(legs, parts, strict=True)):
        least = max(0.1 * max_turn * leg.radius, SAME_PLACE)
        ahead = np.hypot(*np.diff(part, axis=0).T)
        keep = (ahead > least) & (np.hypot(*(part[:-1] - leg.start[:2]).T) > least)
        parts[index] = part[np.append(keep, keep.any() or math.dist(last, part[-1]) > SAME_PLACE)]
        last = parts[index][-1] if len(parts[index]) else last
    return np.concatenate([[legs[0].start[:2]], *parts]), [len(part) for part in parts]
