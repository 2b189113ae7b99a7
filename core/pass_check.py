"""Whether a flight follows its lanes and crosses its level passes. It trusts nothing of the search."""

import math

import numpy as np

from .errors import InputError
from .geometry.track import Track
from .instance import Instance
from .target import Target

_NO_TURN = 1e-5  # radians
_BEARING_SLACK = math.radians(2)
_ARC_STEP = math.radians(1)
_SAMPLES_PER_SEGMENT = 20  # of a corridor


def check_passes(
    instance: Instance, flight: Track, rows: list[int], joints: np.ndarray, slack: float
) -> None:
    """Raise unless the targets `rows`, which the flight visits at these joints, are flown as they must be."""
    straights = _straights_through(flight, joints)
    for row, (begin, end) in zip(rows, straights, strict=True):
        target = instance.sites[row]
        if target.lane is not None and target.lane.has_bends:
            _check_corridor(target, flight, slack)
        elif target.has_course or instance.survey.level_pass:
            _check_straight(instance, target, begin, end, slack)


def _straights_through(flight: Track, joints: np.ndarray) -> np.ndarray:
    """Return [joint, end, xy]: where the longest straight through each of these joints begins and ends."""
    turns = np.flatnonzero(np.abs(flight.turns) > _NO_TURN)
    turns_before = turns.searchsorted(joints)
    firsts = np.append(0, turns + 1)[turns_before]
    lasts = np.append(turns, len(flight.turns))[turns_before]
    places = flight.joints[:, :2]
    return np.stack([places[firsts], places[lasts]], axis=1)


def _check_straight(
    instance: Instance, target: Target, begin: np.ndarray, end: np.ndarray, slack: float
) -> None:
    survey = instance.survey
    length = math.dist(begin, end)
    east, north = (end - begin) / max(length, 1e-300)
    offsets = np.array(target.lane.line if target.lane else [(target.x, target.y)]) - begin
    along = offsets @ (east, north)
    aside = offsets @ (-north, east)
    has_run_in = along.min() >= survey.run_in - slack
    has_run_out = along.max() <= length - survey.run_out + slack
    is_near = np.abs(aside).max() <= target.tolerance + slack
    if not (has_run_in and has_run_out and is_near):
        raise InputError(f"it does not fly {target.id!r} on a straight with its run-in and its run-out")

    if target.bearing_deg is not None:
        off_course = math.remainder(math.atan2(east, north) - math.radians(target.bearing_deg), math.tau)
        if abs(off_course) > _BEARING_SLACK:
            raise InputError(f"it does not cross {target.id!r} on its bearing")


def _check_corridor(target: Target, flight: Track, slack: float) -> None:
    import shapely  # plain problems do without it

    assert target.lane is not None
    corners = np.array(target.lane.line)
    points = np.linspace(corners[:-1], corners[1:], _SAMPLES_PER_SEGMENT + 1).reshape(-1, 2)
    reach = target.tolerance + slack + flight.radius * _ARC_STEP**2 / 8
    track = shapely.linestrings(flight.sample(_ARC_STEP)[:, :2])
    shapely.prepare(track)
    if not shapely.dwithin(track, shapely.points(points), reach).all():
        raise InputError(f"its track leaves the corridor {target.id!r}")
