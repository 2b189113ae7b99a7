"""Exact shortest Dubins paths. A pose is (x, y, heading in radians, counter-clockwise from +x)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..errors import InputError
from .pieces import PathPieces, Piece
from .track import HEADING, Pose, Track, X, Y, piece_of_turn

WORDS = ("LSL", "LRL", "LSR", "RSL", "RSR", "RLR")
_LSL, _LRL, _LSR, _RSL, _RSR, _RLR = range(len(WORDS))
LEFT, RIGHT = 1.0, -1.0  # the side of a turn is the sign of its change of heading

# Without these allowances, rounding noise would turn a goal on the turning circle into an extra loop.
TURN_NOISE = 1e-9
TOUCH_NOISE = 4e-12

UnitPath = tuple[int, float, float, float]  # the index of a word, and its segments' lengths at radius 1


@inline_kernel
def left_turn(angle: float) -> float:
    """Return the same direction as an angle in [0, 2 pi)."""
    circles = np.floor((angle + TURN_NOISE) / math.tau)
    return max(angle - math.tau * circles, 0.0)


@inline_kernel
def _shorter(best: UnitPath, word: int, first: float, middle: float, last: float) -> UnitPath:
    """Return the path of this word and these segments if it is shorter than `best`, and else `best`."""
    _, best_first, best_middle, best_last = best
    if first + middle + last < best_first + best_middle + best_last:
        return word, first, middle, last
    return best


@hot_kernel
def _unit_path(x: float, y: float, start: float, goal: float) -> UnitPath:
    """Return the shortest path from (0, 0, start) to (x, y, goal) at radius 1.

    Each pose has a turning circle on either side. A word joins a circle of the start to one of the goal,
    by a common tangent or by a third circle. (dx, dy) is the step between the two circles' centres.
    """
    start_sin = np.sin(start)
    start_cos = np.cos(start)
    goal_sin = np.sin(goal)
    goal_cos = np.cos(goal)
    best = (_LSL, np.inf, 0.0, 0.0)
    for side in (LEFT, RIGHT):  # of the first turn
        # The outer tangent of two circles that turn the same way is parallel to the step.
        dx = x - side * (goal_sin - start_sin)
        dy = y + side * (goal_cos - start_cos)
        span = math.sqrt(dx * dx + dy * dy)
        if span >= TURN_NOISE:
            course = math.atan2(dy, dx)
        else:  # both poses are on one circle
            span = 0.0
            course = start
        first = side * (course - start)
        last = side * (goal - course)
        word = _LSL if side == LEFT else _RSR
        best = _shorter(best, word, left_turn(first), span, left_turn(last))

        # A third circle can touch both if they are less than four radii apart.
        if 0 < span < 4:
            half_middle = math.acos(span / 4) + math.pi / 2
            first = left_turn(first + half_middle)
            last = left_turn(last + half_middle)
            word = _LRL if side == LEFT else _RLR
            best = _shorter(best, word, first, 2 * half_middle, last)

        # The inner tangent of two circles that turn opposite ways makes a right triangle with the step
        # and two radii.
        dx = x + side * (goal_sin + start_sin)
        dy = y - side * (goal_cos + start_cos)
        squared_straight = dx * dx + dy * dy - 4
        if squared_straight >= -TOUCH_NOISE:
            straight = math.sqrt(max(squared_straight, 0.0))
            course = math.atan2(dy, dx) + side * math.atan2(2.0, straight)
            first = left_turn(side * (course - start))
            last = left_turn(side * (course - goal))
            word = _LSR if side == LEFT else _RSL
            best = _shorter(best, word, first, straight, last)
    return best


@hot_kernel
def leg_length(dx: float, dy: float, start: float, goal: float, radius: float) -> float:
    """Return the shortest length to a goal that is (dx, dy) from the start, given both headings."""
    if radius == 0:
        return math.hypot(dx, dy)
    _, first, middle, last = _unit_path(dx / radius, dy / radius, start, goal)
    return radius * (first + middle + last)


@hot_kernel
def chain_length(poses: np.ndarray, radius: float) -> float:
    """Return the length of the shortest path through the rows of `poses`, in order."""
    length = 0.0
    for leg in range(len(poses) - 1):
        start, goal = poses[leg], poses[leg + 1]
        dx = goal[X] - start[X]
        dy = goal[Y] - start[Y]
        length += leg_length(dx, dy, start[HEADING], goal[HEADING], radius)
    return length


@dataclass(frozen=True)
class DubinsPath:
    """A path of three segments, as `shortest_path` returns it. `sample()` gives poses along it.

    Attributes:
        start: The first pose: x, y, and the heading in radians.
        goal: The last pose.
        radius: The radius of its turns.
        word: A letter for each segment: L for a left turn, R for a right turn, and S for straight.
        segments: The length of each, in the unit of x and y.
        length: Their sum.

    Example:
        path = shortest_path((0, 0, 0), (4, 4, math.pi), radius=1)
        print(path.word, path.segments, path.sample().shape)
    """

    start: Pose
    goal: Pose
    radius: float
    word: str
    segments: tuple[float, float, float]

    @property
    def length(self) -> float:
        """The sum of the segments."""
        return sum(self.segments)

    @cached_property
    def track(self) -> Track:
        """The same path as a track in still air."""
        if self.radius == 0:
            return Track(self.start, 0.0, self._pieces_without_radius())
        pieces = PathPieces(*map(self._piece, self.word, self.segments))
        return Track(self.start, self.radius, pieces)

    def poses_at(self, distances: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return one row (x, y, heading) for each distance along the path."""
        return self.track.poses_at(np.asarray(distances, dtype=float))

    def sample(self, max_turn: float = math.radians(5)) -> np.ndarray:
        """Return poses from the start to exactly the goal, with at most `max_turn` radians between two."""
        poses = self.track.sample(max_turn)
        poses[0] = self.start
        poses[-1] = self.goal
        return poses

    def _piece(self, letter: str, length: float) -> Piece:
        if letter == "S":
            return letter, length
        return letter, math.degrees(length / self.radius)

    def _pieces_without_radius(self) -> PathPieces:
        """Return a straight line, between two turns on the spot."""
        dx = self.goal[X] - self.start[X]
        dy = self.goal[Y] - self.start[Y]
        course = math.atan2(dy, dx)
        first_turn = math.remainder(course - self.start[HEADING], math.tau)
        last_turn = math.remainder(self.goal[HEADING] - course, math.tau)
        return PathPieces(
            first_turn=piece_of_turn(first_turn),
            middle=("S", self.length),
            last_turn=piece_of_turn(last_turn),
        )


def shortest_path(start: Sequence[float], goal: Sequence[float], radius: float) -> DubinsPath:
    """The shortest path between two poses.

    Args:
        start: x, y, and the heading in radians counter-clockwise from +x.
        goal: The same.
        radius: The minimum turning radius, in the unit of x and y. 0 gives a straight line, of the word SSS.

    Raises:
        InputError: The radius is negative, or a number is not finite.

    Example:
        quarter = shortest_path((0, 0, 0), (1, 1, math.pi / 2), radius=1)
        assert math.isclose(quarter.length, math.pi / 2)
    """
    x0, y0, heading0, x1, y1, heading1 = map(float, (*start, *goal))
    total = x0 + y0 + heading0 + x1 + y1 + heading1 + radius
    if not (radius >= 0 and math.isfinite(total)):
        raise InputError("a Dubins path needs finite poses and a radius of at least 0")

    start_pose = (x0, y0, heading0)
    goal_pose = (x1, y1, heading1)
    dx = x1 - x0
    dy = y1 - y0
    if radius == 0:
        segments = (0.0, math.hypot(dx, dy), 0.0)
        return DubinsPath(start_pose, goal_pose, 0.0, "SSS", segments)

    word, first, middle, last = _unit_path(dx / radius, dy / radius, heading0, heading1)
    segments = (radius * first, radius * middle, radius * last)
    return DubinsPath(start_pose, goal_pose, radius, WORDS[word], segments)
