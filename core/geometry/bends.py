"""Following a line over the ground: a straight along each segment, and one turn to round each corner."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .gates import heading_for
from .track import Track, piece_of_turn

_NO_BEND = 1e-9  # radians
_SHARPEST_BEND = math.radians(120)
_ARC_STEP = math.radians(2)


class Bend(NamedTuple):
    """The turn that rounds a corner. Its distances are over the ground."""

    turn: float  # radians to the left
    before: float  # the corner, where the turn begins
    after: float  # the corner, where it ends
    miss: float  # how far from the corner it passes


def courses_along(corners: np.ndarray) -> np.ndarray:
    """Return each segment's direction, in radians."""
    east, north = np.diff(corners, axis=0).T
    return np.arctan2(north, east)


def ground_per_air(headings: np.ndarray, drift: Sequence[float]) -> np.ndarray:
    """Return the ground speed over the airspeed, at these headings."""
    drift_x, drift_y = drift
    return np.hypot(np.cos(headings) + drift_x, np.sin(headings) + drift_y)


def bend_between(course: float, next_course: float, radius: float, drift: tuple[float, float]) -> Bend:
    """Return the turn from one course to the next. One that nearly turns back has infinite distances."""
    change = math.remainder(next_course - course, math.tau)
    heading, next_heading = heading_for(np.array([course, course + change]), drift).tolist()
    turn = next_heading - heading
    if abs(change) > _SHARPEST_BEND:
        return Bend(turn, math.inf, math.inf, math.inf)
    if abs(change) < _NO_BEND or radius == 0:
        return Bend(turn, 0.0, 0.0, 0.0)

    # The turn's step over the ground is one step along each of the two courses.
    arc = Track((0.0, 0.0, heading), radius, (piece_of_turn(turn),), drift)
    directions = np.array([np.cos([course, next_course]), np.sin([course, next_course])])
    before, after = np.linalg.solve(directions, arc.joints[-1, :2]).tolist()
    corner = before * directions[:, 0]
    miss = np.linalg.norm(arc.sample(_ARC_STEP)[:, :2] - corner, axis=1).min()
    return Bend(turn, before, after, float(miss))
