"""Exact shortest Dubins paths. A pose is (x, y, heading in radians, counter-clockwise from +x)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..errors import InputError
from .track import Pose, Track, piece_of_turn

WORDS = ("LSL", "LRL", "LSR", "RSL", "RSR", "RLR")
# Without these allowances, rounding noise would turn a goal on the turning circle into an extra loop.
TURN_NOISE = 1e-9
TOUCH_NOISE = 4e-12


@inline_kernel
def left_turn(angle: float) -> float:
    """The angle in [0, 2 pi)."""
    angle -= math.tau * np.floor((angle + TURN_NOISE) / math.tau)
    return max(angle, 0.0)


@inline_kernel
def _shorter(
    best: tuple[int, float, float, float], word: int, first: float, middle: float, last: float
) -> tuple[int, float, float, float]:
    if first + middle + last < best[1] + best[2] + best[3]:
        return word, first, middle, last
    return best


@hot_kernel
def _unit_path(x: float, y: float, start: float, goal: float) -> tuple[int, float, float, float]:
    """The word and three segment lengths from (0, 0, start) to (x, y, goal) at radius 1."""
    start_sin, start_cos, goal_sin, goal_cos = np.sin(start), np.cos(start), np.sin(goal), np.cos(goal)
    best = (0, np.inf, 0.0, 0.0)
    for side in (1.0, -1.0):  # the first turn: left, then right
        # Between the centres of two circles that turn the same way.
        across, up = x - side * (goal_sin - start_sin), y + side * (goal_cos - start_cos)
        span = math.sqrt(across * across + up * up)
        course = math.atan2(up, across) if span >= TURN_NOISE else start
        first, last = side * (course - start), side * (goal - course)
        word = 0 if side > 0 else 4
        best = _shorter(best, word, left_turn(first), span if span >= TURN_NOISE else 0.0, left_turn(last))
        if TURN_NOISE <= span < 4:
            swing = math.acos(span / 4) + math.pi / 2
            best = _shorter(best, word + 1, left_turn(first + swing), 2 * swing, left_turn(last + swing))

        # Between the centres of two circles that turn opposite ways.
        across, up = x + side * (goal_sin + start_sin), y - side * (goal_cos + start_cos)
        squared = across * across + up * up - 4
        if squared >= -TOUCH_NOISE:
            straight = math.sqrt(max(squared, 0.0))
            course = math.atan2(up, across) + side * math.atan2(2.0, straight)
            first, last = side * (course - start), side * (course - goal)
            best = _shorter(best, 2 if side > 0 else 3, left_turn(first), straight, left_turn(last))
    return best


@hot_kernel
def leg_length(across: float, up: float, start: float, goal: float, radius: float) -> float:
    """The shortest length to a goal `across` and `up` from the start, given both headings."""
    if radius == 0:
        return math.hypot(across, up)
    _, first, middle, last = _unit_path(across / radius, up / radius, start, goal)
    return radius * (first + middle + last)


@hot_kernel
def chain_length(poses: np.ndarray, radius: float) -> float:
    """The length of the shortest path through the rows of `poses`, in order."""
    length = 0.0
    for leg in range(len(poses) - 1):
        start, goal = poses[leg], poses[leg + 1]
        length += leg_length(goal[0] - start[0], goal[1] - start[1], start[2], goal[2], radius)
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
        return sum(self.segments)

    @cached_property
    def track(self) -> Track:
        """At radius 0, its turns take no room."""
        if self.radius == 0:
            course = math.atan2(self.goal[1] - self.start[1], self.goal[0] - self.start[0])
            first = math.remainder(course - self.start[2], math.tau)
            last = math.remainder(self.goal[2] - course, math.tau)
            return Track(self.start, 0.0, (piece_of_turn(first), ("S", self.length), piece_of_turn(last)))
        pieces = (
            (letter, length if letter == "S" else math.degrees(length / self.radius))
            for letter, length in zip(self.word, self.segments, strict=True)
        )
        return Track(self.start, self.radius, tuple(pieces))

    def poses_at(self, distances: Sequence[float] | np.ndarray) -> np.ndarray:
        """One row (x, y, heading) for each distance along the path."""
        return self.track.poses_at(np.asarray(distances, dtype=float))

    def sample(self, max_turn: float = math.radians(5)) -> np.ndarray:
        """Poses from the start to exactly the goal, with at most `max_turn` radians between two."""
        poses = self.track.sample(max_turn)
        poses[0], poses[-1] = self.start, self.goal
        return poses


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
    if not (radius >= 0 and math.isfinite(x0 + y0 + heading0 + x1 + y1 + heading1 + radius)):
        raise InputError("a Dubins path needs finite poses and a radius of at least 0")
    ends = (x0, y0, heading0), (x1, y1, heading1)
    if radius == 0:
        return DubinsPath(*ends, 0.0, "SSS", (0.0, math.hypot(x1 - x0, y1 - y0), 0.0))
    word, first, middle, last = _unit_path((x1 - x0) / radius, (y1 - y0) / radius, heading0, heading1)
    return DubinsPath(*ends, radius, WORDS[word], (radius * first, radius * middle, radius * last))
