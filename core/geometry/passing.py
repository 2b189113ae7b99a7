"""Where a path passes nearest to a point."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from .obstacles import FullPose, after_turn
from .wind import COSINE, HEADING, SINE, Path, VehicleKind, X, Y

_STEPS_IN_WIND = 4  # of Newton's method
_MIDDLE_PIECE, _LAST_PIECE = 1, 2


class Passing(NamedTuple):
    """A place on a path. Its `station` counts the path's three pieces: 1.5 is halfway along the second."""

    squared_distance: float
    station: float
    x: float
    y: float


@inline_kernel
def passing(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, path: Path, x: float, y: float
) -> Passing:
    """Return where a path passes (x, y). In wind the place is on the path, but may not be the nearest."""
    if kind.radius == 0:
        dx = goal[X] - start[X]
        dy = goal[Y] - start[Y]
        return _on_a_straight((start[X], start[Y]), dx, dy, x, y)
    return _on_a_word(kind, start, path, x, y)


@hot_kernel
def _on_a_word(kind: VehicleKind, start: np.ndarray, path: Path, x: float, y: float) -> Passing:
    """Return the nearest of the places on the path's three pieces."""
    pose = start[X], start[Y], start[HEADING], start[SINE], start[COSINE]
    squared_distance = (pose[X] - x) ** 2 + (pose[Y] - y) ** 2
    best = Passing(squared_distance, 0.0, pose[X], pose[Y])
    for piece, turn in enumerate((path.first, path.middle, path.last)):
        if piece == _MIDDLE_PIECE and path.straight:
            dx = path.straight * (pose[COSINE] + kind.drift_x)
            dy = path.straight * (pose[SINE] + kind.drift_y)
            best = _nearer(best, _on_a_straight(pose, dx, dy, x, y))
            pose = pose[X] + dx, pose[Y] + dy, pose[HEADING], pose[SINE], pose[COSINE]
        elif turn:
            # A turn that is too short to come nearer needs no trigonometry.
            most_ground = kind.radius * abs(turn) * kind.upwind
            reach = most_ground + math.sqrt(best.squared_distance)
            squared_distance = (pose[X] - x) ** 2 + (pose[Y] - y) ** 2
            if squared_distance < reach * reach:
                best = _nearer(best, _on_a_turn(kind, pose, turn, piece, x, y))
            if piece < _LAST_PIECE:
                side = math.copysign(1.0, turn)
                pose = after_turn(kind, pose, side, abs(turn))
    return best


@inline_kernel
def _nearer(best: Passing, candidate: Passing) -> Passing:
    return candidate if candidate.squared_distance < best.squared_distance else best


@inline_kernel
def _on_a_straight(start: tuple, dx: float, dy: float, x: float, y: float) -> Passing:
    """Return the foot of the perpendicular on a straight that covers (dx, dy), or else its nearer end."""
    along = (x - start[X]) * dx + (y - start[Y]) * dy
    squared_length = max(dx * dx + dy * dy, 1e-300)
    share = min(max(along / squared_length, 0.0), 1.0)
    near_x = start[X] + share * dx
    near_y = start[Y] + share * dy
    squared_distance = (near_x - x) ** 2 + (near_y - y) ** 2
    return Passing(squared_distance, _MIDDLE_PIECE + share, near_x, near_y)


@hot_kernel
def _on_a_turn(kind: VehicleKind, start: FullPose, turn: float, piece: int, x: float, y: float) -> Passing:
    """Return the place on a turn that lies towards the point, as seen from the circle's centre.

    The air's circle drifts, so in wind the angle of its nearest point is found by Newton's method.
    """
    radius = kind.radius
    side = math.copysign(1.0, turn)
    sweep = abs(turn)
    halfway = 0.5 * sweep
    has_wind = kind.drift_x != 0 or kind.drift_y != 0

    # Where the point lies, as seen from the start of the turn.
    dx = x - start[X]
    dy = y - start[Y]
    ahead = dx * start[COSINE] + dy * start[SINE]
    inward = side * (dy * start[COSINE] - dx * start[SINE])
    if has_wind:  # take the circle as it stands halfway
        drift_ahead = kind.drift_x * start[COSINE] + kind.drift_y * start[SINE]
        drift_left = kind.drift_y * start[COSINE] - kind.drift_x * start[SINE]
        ahead -= halfway * radius * drift_ahead
        inward -= halfway * radius * side * drift_left

    # Within half a circle of halfway, an angle outside the turn is next to the nearer end.
    angle = math.atan2(ahead, radius - inward)
    angle = halfway + (angle - halfway + math.pi) % math.tau - math.pi
    angle = min(max(angle, 0.0), sweep)
    pose = after_turn(kind, start, side, angle)

    if has_wind:
        # At the nearest place, the velocity over the ground is square to the line of sight.
        for _ in range(_STEPS_IN_WIND):
            east = pose[COSINE] + kind.drift_x
            north = pose[SINE] + kind.drift_y
            dx = x - pose[X]
            dy = y - pose[Y]
            residual = dx * east + dy * north
            inward = side * (dy * pose[COSINE] - dx * pose[SINE])
            fall_on_track = radius * (east * east + north * north)
            fall = max(fall_on_track - inward, 0.5 * fall_on_track)
            angle = min(max(angle + residual / fall, 0.0), sweep)
            pose = after_turn(kind, start, side, angle)

    squared_distance = (pose[X] - x) ** 2 + (pose[Y] - y) ** 2
    return Passing(squared_distance, piece + angle / sweep, pose[X], pose[Y])
