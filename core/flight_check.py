"""Whether a flight does what its instance asks. It trusts nothing that the search computed."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .errors import MAX_COORDINATE, InputError, finite_number
from .fleet import Vehicle
from .geometry.track import SIDES, Piece, Track
from .instance import Instance
from .zones import zone_title

_STEP = math.radians(2)
_MOST_DEGREES = 3600
_MOST_TURNING = 1e6  # radians in one flight, which bounds the memory for its samples
_TURN_SLACK = 1e-5
_TIME_SLACK = 1e-6  # seconds


def checked_piece(piece: object) -> Piece:
    if (
        isinstance(piece, list | tuple)
        and len(piece) == 2
        and isinstance(piece[0], str)
        and piece[0] in SIDES
    ):
        amount = finite_number("a piece of a path", piece[1])
        if 0 <= amount <= (1e3 * MAX_COORDINATE if piece[0] == "S" else _MOST_DEGREES):
            return piece[0], amount
    raise InputError(f"a piece of a path is L, R or S, and an amount of at least 0, not {str(piece)[:60]}")


def check_flight(
    instance: Instance,
    vehicle: Vehicle,
    flight: Track,
    rows: list[int],
    visits: np.ndarray,
    headings: np.ndarray,
) -> None:
    """`visits` are the poses at which the flight means to visit the targets `rows`, at these headings."""
    slack = 1e-7 * flight.length + 1e-5 * vehicle.radius + 1e-13 * np.abs(flight.joints[:, :2]).max()
    misses = np.hypot(*(visits[:, :2] - instance.sites.points[rows]).T)
    if len(missed := np.flatnonzero(misses > slack + instance.sites.ranges[rows])):
        target = instance.sites.ids[rows[missed[0]]]
        raise InputError(f"it passes {target!r} at {misses[missed[0]]:.4g}, which is beyond its range")
    if len(askew := np.flatnonzero(_differ(visits[:, 2], headings))):
        raise InputError(
            f"its path does not have the stated heading at {instance.sites.ids[rows[askew[0]]]!r}"
        )
    if end := vehicle.end:
        x, y, heading = flight.joints[-1]
        if math.hypot(x - end.x, y - end.y) > slack or (vehicle.radius > 0 and _differ(heading, end.pose[2])):
            raise InputError(f"its path does not end at {end.id!r} on its heading")
    if np.abs(flight.turns).sum() > _MOST_TURNING:
        raise InputError("its path turns too often to be checked")
    if instance.airspace.zones and flight.length:
        import shapely  # plain problems do without it

        line = shapely.linestrings(flight.sample(_STEP)[:, :2])
        for index, zone in enumerate(instance.airspace.zones):
            if not zone.admits(line, instance.airspace.clearance - vehicle.radius * _STEP**2 / 8):
                raise InputError(
                    f"its track does not keep clear of {zone_title(instance.airspace.zones, index)}"
                )


def check_launches(instance: Instance, launches: Sequence[float], durations: Sequence[float]) -> None:
    """Each vehicle rests between its tours, and no two launches are too close. Idle tours have no launch."""
    flown = [tour for tour, seconds in enumerate(durations) if seconds > 0]
    for earlier, later in pairwise(flown):
        rest = launches[later] - launches[earlier] - durations[earlier]
        is_same = instance.flown_by[earlier] == instance.flown_by[later]
        if is_same and rest < (instance.turnaround or 0) - _TIME_SLACK:
            raise InputError(
                f"vehicle {instance.aircraft[later].id!r} is launched at {launches[later]:.1f} s, "
                f"{(instance.turnaround or 0) - rest:.3g} s before its turnaround is over"
            )
    for first, second in pairwise(sorted(launches[tour] for tour in flown)):
        if second - first < (instance.launch_interval or 0) - _TIME_SLACK:
            raise InputError(
                f"the launches at {first:.1f} s and {second:.1f} s are closer than the launch interval "
                f"of {instance.launch_interval:g} s"
            )


def _differ(headings: np.ndarray, others: np.ndarray | float) -> np.ndarray:
    return np.abs((headings - others + math.pi) % math.tau - math.pi) > _TURN_SLACK
