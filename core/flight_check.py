"""Whether a flight does what its instance asks. It trusts nothing that the search computed."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .airspace import Airspace
from .errors import MAX_COORDINATE, InputError, finite_number
from .fleet import Vehicle
from .geometry.pieces import Piece
from .geometry.track import SIDES, Track
from .instance import Instance
from .pass_check import check_passes
from .sites import Sites
from .zones import zone_title

_STEP = math.radians(2)
_MOST_DEGREES = 3600
_LONGEST_STRAIGHT = 1e3 * MAX_COORDINATE
_MOST_TURNING = 1e6  # radians in one flight, which bounds the memory for its samples
_TURN_SLACK = 1e-5
_TIME_SLACK = 1e-6  # seconds


def checked_piece(piece: Any) -> Piece:
    """Return the piece as a tuple, if it is a turn or a straight of a sane size."""
    is_pair = isinstance(piece, list | tuple) and len(piece) == 2
    if is_pair and isinstance(piece[0], str) and piece[0] in SIDES:
        letter = piece[0]
        amount = finite_number("a piece of a path", piece[1])
        most = _LONGEST_STRAIGHT if letter == "S" else _MOST_DEGREES
        if 0 <= amount <= most:
            return letter, amount
    raise InputError(f"a piece of a path is L, R or S, and an amount of at least 0, not {str(piece)[:60]}")


def check_flight(
    instance: Instance,
    vehicle: Vehicle,
    flight: Track,
    rows: list[int],
    joints: np.ndarray,
    headings: np.ndarray,
) -> None:
    """Raise unless the flight visits the targets `rows`, reaches its end and keeps clear of the zones.

    `joints` are those of the flight at which it means to visit them, and `headings` what its tour states.
    """
    largest_coordinate = np.abs(flight.joints[:, :2]).max()
    slack = 1e-7 * flight.length + 1e-5 * vehicle.radius + 1e-13 * largest_coordinate
    _check_visits(instance.sites, rows, flight.joints[joints], headings, slack)
    _check_end(vehicle, flight, slack)
    if np.abs(flight.turns).sum() > _MOST_TURNING:
        raise InputError("its path turns too often to be checked")
    if instance.needs.passes:
        check_passes(instance, flight, rows, joints, slack)
    if instance.airspace.zones and flight.length > 0:
        _check_clearance(instance.airspace, flight)


def _check_visits(
    sites: Sites, rows: list[int], visits: np.ndarray, headings: np.ndarray, slack: float
) -> None:
    offsets = visits[:, :2] - sites.points[rows]
    distances = np.hypot(offsets[:, 0], offsets[:, 1])
    is_missed = distances > slack + sites.ranges[rows]
    if is_missed.any():
        visit = is_missed.argmax()
        target_id = sites.ids[rows[visit]]
        raise InputError(f"it passes {target_id!r} at {distances[visit]:.4g}, which is beyond its range")

    is_askew = _headings_differ(visits[:, 2], headings)
    if is_askew.any():
        target_id = sites.ids[rows[is_askew.argmax()]]
        raise InputError(f"its path does not have the stated heading at {target_id!r}")


def _check_end(vehicle: Vehicle, flight: Track, slack: float) -> None:
    if vehicle.end is None:
        return
    x, y, heading = flight.joints[-1]
    end_x, end_y, end_heading = vehicle.end.pose
    is_elsewhere = math.hypot(x - end_x, y - end_y) > slack
    is_askew = vehicle.radius > 0 and _headings_differ(heading, end_heading)
    if is_elsewhere or is_askew:
        raise InputError(f"its path does not end at {vehicle.end.id!r} on its heading")


def _check_clearance(airspace: Airspace, flight: Track) -> None:
    import shapely  # plain problems do without it

    line = shapely.linestrings(flight.sample(_STEP)[:, :2])
    chord_error = flight.radius * _STEP**2 / 8
    for index, zone in enumerate(airspace.zones):
        if not zone.admits(line, airspace.clearance - chord_error):
            raise InputError(f"its track does not keep clear of {zone_title(airspace.zones, index)}")


def check_launches(instance: Instance, launches: Sequence[float], durations: Sequence[float]) -> None:
    """Raise unless each vehicle is ready, and rests between its flights, and no launches are too close."""
    interval = instance.launch_interval or 0
    flown = [tour for tour, seconds in enumerate(durations) if seconds > 0]  # idle tours have no launch

    for tour in flown:
        vehicle = instance.aircraft[tour]
        if launches[tour] < vehicle.ready - _TIME_SLACK:
            raise InputError(
                f"vehicle {vehicle.id!r} is launched at {launches[tour]:.1f} s, "
                f"and is ready only at {vehicle.ready:.1f} s"
            )

    for earlier, later in pairwise(flown):
        is_same_vehicle = instance.flown_by[earlier] == instance.flown_by[later]
        turnaround = instance.turnaround_of(instance.aircraft[later])
        rest = launches[later] - launches[earlier] - durations[earlier]
        if is_same_vehicle and rest < turnaround - _TIME_SLACK:
            raise InputError(
                f"vehicle {instance.aircraft[later].id!r} is launched at {launches[later]:.1f} s, "
                f"{turnaround - rest:.3g} s before its turnaround is over"
            )

    times = sorted(launches[tour] for tour in flown)
    for first, second in pairwise(times):
        if second - first < interval - _TIME_SLACK:
            raise InputError(
                f"the launches at {first:.1f} s and {second:.1f} s are closer than the launch interval "
                f"of {interval:g} s"
            )


def _headings_differ(headings: np.ndarray, others: np.ndarray | float) -> np.ndarray:
    turns = (headings - others + math.pi) % math.tau - math.pi
    return np.abs(turns) > _TURN_SLACK
