"""Exact shortest Dubins paths. A pose is (x, y, heading in radians, counter-clockwise from +x)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..errors import InputError

Pose = tuple[float, float, float]

WORDS = ("LSL", "LRL", "LSR", "RSL", "RSR", "RLR")
# Without these allowances, rounding noise would turn a goal on the turning circle into an extra loop.
TURN_NOISE = 1e-9
TOUCH_NOISE = 4e-12


@inline_kernel
def _turn(angle: float) -> float:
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
        best = _shorter(best, word, _turn(first), span if span >= TURN_NOISE else 0.0, _turn(last))
        if TURN_NOISE <= span < 4:
            swing = math.acos(span / 4) + math.pi / 2
            best = _shorter(best, word + 1, _turn(first + swing), 2 * swing, _turn(last + swing))

        # Between the centres of two circles that turn opposite ways.
        across, up = x + side * (goal_sin + start_sin), y - side * (goal_cos + start_cos)
        squared = across * across + up * up - 4
        if squared >= -TOUCH_NOISE:
            straight = math.sqrt(max(squared, 0.0))
            course = math.atan2(up, across) + side * math.atan2(2.0, straight)
            first, last = side * (course - start), side * (course - goal)
            best = _shorter(best, 2 if side > 0 else 3, _turn(first), straight, _turn(last))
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
    """Three segments, each a left turn (L), a right turn (R) or straight (S)."""

    start: Pose
    goal: Pose
    radius: float
    word: str
    segments: tuple[float, float, float]

    @property
    def length(self) -> float:
        return sum(self.segments)

    def poses_at(self, distances: Sequence[float] | np.ndarray) -> np.ndarray:
        """One row (x, y, heading) for each distance along the path."""
        distances = np.asarray(distances, dtype=float)
        x, y, heading = (np.full(len(distances), value) for value in self.start)
        if self.radius == 0:
            heading[:] = math.atan2(self.goal[1] - self.start[1], self.goal[0] - self.start[0])
        behind = 0.0
        for letter, length in zip(self.word, self.segments, strict=True):
            flown = np.clip(distances - behind, 0, length)
            behind += length
            if letter == "S":
                chord, turned = flown, np.zeros_like(flown)
            else:
                chord = 2 * self.radius * np.sin(flown / self.radius / 2)
                turned = flown / (self.radius if letter == "L" else -self.radius)
            x += chord * np.cos(heading + turned / 2)
            y += chord * np.sin(heading + turned / 2)
            heading += turned
        return np.column_stack([x, y, heading % math.tau])

    def sample(self, max_turn: float = math.radians(5)) -> np.ndarray:
        """Poses from the start to exactly the goal, with at most `max_turn` radians between two."""
        distances, behind = [0.0], 0.0
        for letter, length in zip(self.word, self.segments, strict=True):
            if length > TURN_NOISE * self.radius:
                pieces = 1 if letter == "S" else math.ceil(length / self.radius / max_turn)
                distances.extend(behind + length * np.arange(1, pieces + 1) / pieces)
            behind += length
        poses = self.poses_at(distances if len(distances) > 1 else [0.0, 0.0])
        poses[0], poses[-1] = self.start, self.goal
        return poses


def shortest_path(start: Sequence[float], goal: Sequence[float], radius: float) -> DubinsPath:
    """The shortest path between two poses. Radius 0 gives a straight line, with the word SSS."""
    x0, y0, heading0, x1, y1, heading1 = map(float, (*start, *goal))
    if not (radius >= 0 and math.isfinite(x0 + y0 + heading0 + x1 + y1 + heading1 + radius)):
        raise InputError("a Dubins path needs finite poses and a radius of at least 0")
    ends = (x0, y0, heading0), (x1, y1, heading1)
    if radius == 0:
        return DubinsPath(*ends, 0.0, "SSS", (0.0, math.hypot(x1 - x0, y1 - y0), 0.0))
    word, first, middle, last = _unit_path((x1 - x0) / radius, (y1 - y0) / radius, heading0, heading1)
    return DubinsPath(*ends, radius, WORDS[word], (radius * first, radius * middle, radius * last))
