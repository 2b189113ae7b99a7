"""Pulling a flight taut: its poses move a little at a time, with the best mix of moves chosen exactly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.references import by_reference
from .obstacles import POSE_SIZE, Obstacles, clear_path, complete_poses, focus_on, paths_through, pose_rows
from .wind import HEADING, X, Y, crossing

_FAN = np.array([0, -1, 1, -0.4, 0.4])
_ANGLES = math.radians(50) * 0.62 ** np.arange(13)
_LEAST_LEVELS = 3


@by_reference
class Fans(NamedTuple):
    """A few poses for each of some stops in a row, from which `choose` takes one each."""

    poses: np.ndarray  # [stop, candidate, pose]
    sizes: np.ndarray  # how many candidates each stop has
    lengths: np.ndarray
    choices: np.ndarray


def new_fans(stops: int, size: int) -> Fans:
    lengths, choices = np.zeros((stops, size)), np.zeros((stops, size), np.int64)
    return Fans(np.zeros((stops, size, POSE_SIZE)), np.full(stops, size), lengths, choices)


def smoothed(
    obstacles: Obstacles, poses: np.ndarray, discs: np.ndarray, is_open: bool, is_over: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray]:
    """Better poses, and which of the given ones they stand for.

    Each pose stays within its row of `discs` (x, y, radius). With an infinite radius it is a gate, which goes
    once it is not needed. The first pose is fixed, and so is the last unless the flight `is_open`.
    """
    gaps = np.hypot(*np.diff(poses[:, :2], axis=0).T)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    is_gate = np.isinf(discs[:, 2])
    reach = np.where(is_gate, obstacles.kind.radius + 0.05 * nearest, 2 * discs[:, 2])
    is_free = np.append(False, np.ones(len(poses) - 1, bool))
    is_free[-1] &= is_open
    moves = [_turned] * bool(obstacles.kind.radius) + [_aside, _ahead, _swung] * bool(reach[is_free].any())
    for level, angle in enumerate(_ANGLES):
        if level >= _LEAST_LEVELS and is_over():
            break
        for move in moves:
            angles = angle * np.outer(is_free, _FAN)
            candidates = _within(move(poses[:, None], angles, reach[:, None], discs[:, None]), discs[:, None])
            candidates[:, 0] = poses
            poses = candidates[np.arange(len(poses)), _best_choices(obstacles, candidates)]
    kept = list(range(len(poses)))
    for gate in np.flatnonzero(is_gate).tolist():
        at = kept.index(gate)
        through = poses[kept[at - 1 : at + 2]]
        if _length(obstacles, through[::2]) <= _length(obstacles, through):
            del kept[at]
    return poses[kept], np.array(kept)


def flown_paths(obstacles: Obstacles, poses: np.ndarray) -> np.ndarray:
    """A row for the clear path between each two poses, whose length is infinite if there is none."""
    paths = np.empty((len(poses) - 1, 5))
    paths_through(obstacles, pose_rows(poses), paths)
    return paths


def _length(obstacles: Obstacles, poses: np.ndarray) -> float:
    return flown_paths(obstacles, poses)[:, 0].sum()


def _shifted(poses: np.ndarray, distances: np.ndarray, angle: float) -> np.ndarray:
    way = poses[..., HEADING] + angle
    return poses + np.stack([distances * np.cos(way), distances * np.sin(way), 0 * distances], axis=-1)


def _turned(poses: np.ndarray, angles: np.ndarray, *_: np.ndarray) -> np.ndarray:
    return poses + angles[..., None] * [0, 0, 1]


def _aside(poses: np.ndarray, angles: np.ndarray, reach: np.ndarray, _: np.ndarray) -> np.ndarray:
    return _shifted(poses, angles * reach, math.pi / 2)


def _ahead(poses: np.ndarray, angles: np.ndarray, reach: np.ndarray, _: np.ndarray) -> np.ndarray:
    return _shifted(poses, angles * reach, 0.0)


def _swung(poses: np.ndarray, angles: np.ndarray, _: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """Around the disc's centre, so that a tangent pose stays one."""
    arms = (poses[..., X] - discs[..., X] + 1j * (poses[..., Y] - discs[..., Y])) * np.exp(1j * angles)
    x, y = discs[..., X] + arms.real, discs[..., Y] + arms.imag
    return np.stack([x, y, poses[..., HEADING] + angles], axis=-1)


def _within(poses: np.ndarray, discs: np.ndarray) -> np.ndarray:
    arms = poses[..., :2] - discs[..., :2]
    lengths = np.maximum(np.hypot(arms[..., X], arms[..., Y]), 1e-300)
    poses[..., :2] = discs[..., :2] + arms * (np.minimum(discs[..., 2], lengths) / lengths)[..., None]
    return poses


def _best_choices(obstacles: Obstacles, poses: np.ndarray) -> np.ndarray:
    fans = new_fans(*poses.shape[:2])
    fans.poses[..., :5] = np.concatenate([poses, np.sin(poses[..., 2:]), np.cos(poses[..., 2:])], axis=2)
    choose(obstacles, fans, len(poses))
    return fans.choices[:, 0]


@inline_kernel
def _spread(poses: np.ndarray, size: int) -> float:
    squared = 0.0
    for pose in poses[:size]:
        squared = max(squared, (pose[X] - poses[0, X]) ** 2 + (pose[Y] - poses[0, Y]) ** 2)
    return math.sqrt(squared)


@inline_kernel
def _extend(obstacles: Obstacles, fans: Fans, stop: int, is_straight: bool) -> None:
    """Find the quickest way to each of the stop's candidates."""
    kind, lengths, sizes = obstacles.kind, fans.lengths, fans.sizes
    starts, goals = fans.poses[stop - 1], fans.poses[stop]
    if len(obstacles.edges):
        complete_poses(obstacles, goals[: sizes[stop]])
        spread = max(_spread(starts, sizes[stop - 1]), _spread(goals, sizes[stop]))
        focus_on(obstacles, (starts[0, X], starts[0, Y]), (goals[0, X], goals[0, Y]), spread)
    for goal in range(sizes[stop]):
        least, choice = np.inf, 0
        for start in range(sizes[stop - 1]):
            across, up = goals[goal, X] - starts[start, X], goals[goal, Y] - starts[start, Y]
            length = lengths[stop - 1, start] + crossing(across, up, kind.drift_x, kind.drift_y)
            if length < least and not is_straight:
                length = lengths[stop - 1, start] + clear_path(obstacles, starts[start], goals[goal]).length
            if length < least:
                least, choice = length, start
        lengths[stop, goal], fans.choices[stop, goal] = least, choice


@hot_kernel
def choose(obstacles: Obstacles, fans: Fans, count: int) -> float:
    """The quickest way through the first `count` stops, which ends up in the first column of `choices`."""
    lengths, choices = fans.lengths, fans.choices
    if len(obstacles.edges):
        complete_poses(obstacles, fans.poses[0, : fans.sizes[0]])
    for stop in range(1, count):
        if obstacles.kind.radius == 0 and len(obstacles.edges) == 0:
            _extend(obstacles, fans, stop, True)
        else:
            _extend(obstacles, fans, stop, False)
    chosen = 0
    for goal in range(fans.sizes[count - 1]):
        chosen = goal if lengths[count - 1, goal] < lengths[count - 1, chosen] else chosen
    length = lengths[count - 1, chosen]
    for stop in range(count - 1, -1, -1):
        choices[stop, 0], chosen = chosen, choices[stop, chosen]
    return length
