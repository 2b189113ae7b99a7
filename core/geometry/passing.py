"""Where a path passes nearest to a point."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from .obstacles import after_turn
from .wind import COSINE, HEADING, SINE, Path, VehicleKind, X, Y

_ROUNDS_IN_WIND = 4


class Passing(NamedTuple):
    """A place on a path. Its `station` counts the path's three pieces: 1.5 is halfway along the second."""

    squared_gap: float
    station: float
    x: float
    y: float


@inline_kernel
def _on_a_line(start: tuple, across: float, up: float, x: float, y: float) -> Passing:
    along = (x - start[X]) * across + (y - start[Y]) * up
    share = min(max(along / max(across * across + up * up, 1e-300), 0.0), 1.0)
    near_x, near_y = start[X] + share * across, start[Y] + share * up
    return Passing((near_x - x) ** 2 + (near_y - y) ** 2, 1 + share, near_x, near_y)


@hot_kernel
def _on_a_turn(kind: VehicleKind, start: tuple, turn: float, piece: int, x: float, y: float) -> Passing:
    """The air's circle drifts, so in wind the angle of its nearest point is found by Newton's method."""
    side, radius, sweep = math.copysign(1.0, turn), kind.radius, abs(turn)
    across, up = x - start[X], y - start[Y]
    ahead = across * start[COSINE] + up * start[SINE]
    inward = side * (up * start[COSINE] - across * start[SINE])
    has_wind = kind.drift_x != 0 or kind.drift_y != 0
    if has_wind:  # the circle as it stands halfway
        ahead -= 0.5 * sweep * radius * (kind.drift_x * start[COSINE] + kind.drift_y * start[SINE])
        inward -= 0.5 * sweep * radius * side * (kind.drift_y * start[COSINE] - kind.drift_x * start[SINE])
    angle = 0.5 * sweep + (math.atan2(ahead, radius - inward) - 0.5 * sweep + math.pi) % math.tau - math.pi
    angle = min(max(angle, 0.0), sweep)
    pose = after_turn(kind, start, side, angle)
    for _ in range(_ROUNDS_IN_WIND * has_wind):
        east, north = pose[COSINE] + kind.drift_x, pose[SINE] + kind.drift_y
        across, up = x - pose[X], y - pose[Y]
        speed = radius * (east * east + north * north)
        bend = max(speed - side * (up * pose[COSINE] - across * pose[SINE]), 0.5 * speed)
        angle = min(max(angle + (across * east + up * north) / bend, 0.0), sweep)
        pose = after_turn(kind, start, side, angle)
    return Passing((pose[X] - x) ** 2 + (pose[Y] - y) ** 2, piece + angle / sweep, pose[X], pose[Y])


@inline_kernel
def _nearer(one: Passing, other: Passing) -> Passing:
    return other if other.squared_gap < one.squared_gap else one


@hot_kernel
def _on_a_word(kind: VehicleKind, start: np.ndarray, path: Path, x: float, y: float) -> Passing:
    pose = start[X], start[Y], start[HEADING], start[SINE], start[COSINE]
    best, straight = Passing((pose[X] - x) ** 2 + (pose[Y] - y) ** 2, 0.0, pose[X], pose[Y]), path.straight
    for piece, turn in enumerate((path.first, path.middle, path.last)):
        if piece == 1 and straight:
            across, up = straight * (pose[COSINE] + kind.drift_x), straight * (pose[SINE] + kind.drift_y)
            best = _nearer(best, _on_a_line(pose, across, up, x, y))
            pose = pose[X] + across, pose[Y] + up, pose[HEADING], pose[SINE], pose[COSINE]
        elif turn:
            # A turn that is too short to come nearer needs no trigonometry.
            reach = kind.radius * abs(turn) * kind.upwind + math.sqrt(best.squared_gap)
            if (pose[X] - x) ** 2 + (pose[Y] - y) ** 2 < reach * reach:
                best = _nearer(best, _on_a_turn(kind, pose, turn, piece, x, y))
            if piece < 2:
                pose = after_turn(kind, pose, math.copysign(1.0, turn), abs(turn))
    return best


@inline_kernel
def passing(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, path: Path, x: float, y: float
) -> Passing:
    """In wind the place is on the path, but may not be the very nearest."""
    if kind.radius == 0:
        return _on_a_line((start[X], start[Y]), goal[X] - start[X], goal[Y] - start[Y], x, y)
    return _on_a_word(kind, start, path, x, y)
