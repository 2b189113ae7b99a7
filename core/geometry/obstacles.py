"""Paths that keep clear of the zones' edges.

A flight starts where it is allowed and never comes near an edge, so nothing here asks what is inside a zone.
Whether a turn from a pose is clear depends on that pose alone, and is kept in its row.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.records import Record
from ..compiled.references import by_reference
from ..zones import Zone
from .dubins import LEFT, RIGHT
from .edges import Point, distance_from_edge, edges_of, edges_within, groups_of, squared_distance
from .wind import (
    COSINE,
    HEADING,
    NO_PATH,
    PATH_SIZE,
    SINE,
    WORD_COUNT,
    Path,
    VehicleKind,
    X,
    Y,
    quickest_path,
    word_path,
)

FullPose = tuple[float, float, float, float, float]  # x, y, the heading, its sine and its cosine

# A completed pose's row goes on with how far it may turn to either side, on leaving and on arriving.
POSE_SIZE = 9
_LEAVING_LEFT, _LEAVING_RIGHT, _ARRIVING_LEFT, _ARRIVING_RIGHT = range(COSINE + 1, POSE_SIZE)
_EDGE, _DISTANCE = range(2)  # the columns of `Obstacles.near`

_MOST_TURN_IN_WIND = 2 * math.tau
_MOST_STRAY = 4.5  # radii, by which a path in still air leaves the line between its ends
# A turn is checked in steps of this many radians.
_LEAST_STEP = 0.03
_MOST_STEP = 1.6


class Focus(Record):
    """The line that `focus_on` was last given, and what it found."""

    x0: float
    y0: float
    x1: float
    y1: float
    least_distance: float  # from an edge
    count: int  # of the rows in `near`


@by_reference
class Obstacles(NamedTuple):
    """The zones as one kind of vehicle meets them. Each thread needs its own `focus` and `near`."""

    kind: VehicleKind
    focus: Focus
    edges: np.ndarray  # from `edges_of`
    groups: np.ndarray  # from `groups_of`
    near: np.ndarray  # rows (an edge near the focus's line, its distance from that line)


def obstacles_of(zones: Sequence[Zone], kind: VehicleKind) -> Obstacles:
    """Return the zones as this kind of vehicle meets them."""
    edges = edges_of(zones)
    return Obstacles(
        kind=kind,
        focus=Focus.of(),
        edges=edges,
        groups=groups_of(zones, edges),
        near=np.zeros((len(edges), 2)),
    )


def for_another_thread(obstacles: Obstacles) -> Obstacles:
    """Return the same obstacles, with copies of what kernels write to."""
    return obstacles._replace(focus=obstacles.focus.copy(), near=obstacles.near.copy())


def pose_rows(poses: np.ndarray) -> np.ndarray:
    """Return the poses (x, y, heading) in rows that are wide enough for `complete_poses`."""
    rows = np.zeros((*poses.shape[:-1], POSE_SIZE))
    rows[..., : HEADING + 1] = poses[..., : HEADING + 1]
    return rows


@hot_kernel
def is_hidden(obstacles: Obstacles, start: Point, end: Point, clearance: float) -> bool:
    """Tell whether a segment comes within `clearance` of an edge."""
    for group in range(len(obstacles.groups)):
        first, stop = edges_within(obstacles.groups, group, start, end, clearance)
        for edge in range(first, stop):
            if distance_from_edge(obstacles.edges, edge, start, end) <= clearance:
                return True
    return False


@hot_kernel
def focus_on(obstacles: Obstacles, start: Point, end: Point, spread: float) -> float:
    """Gather the edges that matter to paths between poses within `spread` of a line.

    Return the line's distance from the nearest of them, which is infinite if there are none.
    """
    kind = obstacles.kind
    edges = obstacles.edges
    drift = math.hypot(kind.drift_x, kind.drift_y)
    stray = kind.radius * (_MOST_STRAY + _MOST_TURN_IN_WIND * drift)
    reach = spread + stray + 1.01 * kind.clearance

    least_distance = np.inf
    count = 0
    for group in range(len(obstacles.groups)):
        first, stop = edges_within(obstacles.groups, group, start, end, reach)
        for edge in range(first, stop):
            distance = distance_from_edge(edges, edge, start, end)
            if distance < reach:
                obstacles.near[count, _EDGE] = edge
                obstacles.near[count, _DISTANCE] = distance
                least_distance = min(least_distance, distance)
                count += 1

    focus = obstacles.focus
    focus.x0, focus.y0 = start
    focus.x1, focus.y1 = end
    focus.least_distance = least_distance
    focus.count = count
    return least_distance


@hot_kernel
def _is_chord_clear(obstacles: Obstacles, start: Point, end: Point, clearance: float) -> bool:
    """Tell whether a segment keeps the clearance from the edges in focus."""
    focus = obstacles.focus
    line_start = focus.x0, focus.y0
    line_end = focus.x1, focus.y1

    # An edge can come too near the segment only if it is within this reach of the focus's line.
    from_start = squared_distance(start, line_start, line_end)
    from_end = squared_distance(end, line_start, line_end)
    reach = clearance + math.sqrt(max(from_start, from_end))
    if reach <= focus.least_distance:
        return True

    for index in range(focus.count):
        edge = int(obstacles.near[index, _EDGE])
        is_in_reach = obstacles.near[index, _DISTANCE] < reach
        if is_in_reach and distance_from_edge(obstacles.edges, edge, start, end) < clearance:
            return False
    return True


@inline_kernel
def after_turn(kind: VehicleKind, pose: FullPose, side: float, angle: float) -> FullPose:
    """Return the pose after turning to one side, or before it for a negative angle."""
    heading = pose[HEADING] + side * angle
    sine = math.sin(heading)
    cosine = math.cos(heading)
    # In radii: the arc's chord, and the drift meanwhile.
    dx = side * (sine - pose[SINE]) + kind.drift_x * angle
    dy = side * (pose[COSINE] - cosine) + kind.drift_y * angle
    x = pose[X] + kind.radius * dx
    y = pose[Y] + kind.radius * dy
    return x, y, heading, sine, cosine


@hot_kernel
def _clear_angle(obstacles: Obstacles, pose: FullPose, side: float, angle: float) -> float:
    """Return how many radians of a turn are clear. For a negative angle, the turn goes back in time."""
    kind = obstacles.kind
    cleared = 0.0
    step = _MOST_STEP
    chord_start = pose[X], pose[Y]
    while cleared < abs(angle) and step > _LEAST_STEP:
        reached = min(cleared + step, abs(angle))
        chord_end = after_turn(kind, pose, side, math.copysign(reached, angle))[:2]
        # In wind too, an arc strays from its chord by this at most.
        sagitta = kind.radius * (reached - cleared) ** 2 / 8
        if _is_chord_clear(obstacles, chord_start, chord_end, kind.clearance + sagitta):
            cleared = reached
            chord_start = chord_end
            step = min(2 * step, _MOST_STEP)
        else:
            step *= 0.5
    return cleared


@hot_kernel
def complete_poses(obstacles: Obstacles, poses: np.ndarray) -> None:
    """Fill in rows that hold a position and a heading."""
    kind = obstacles.kind
    most_turn = _MOST_TURN_IN_WIND if kind.drift_x or kind.drift_y else math.tau
    for row in poses:
        row[SINE] = math.sin(row[HEADING])
        row[COSINE] = math.cos(row[HEADING])
        pose = row[X], row[Y], row[HEADING], row[SINE], row[COSINE]
        position = pose[:2]
        edge_distance = focus_on(obstacles, position, position, 0.0)
        turns_freely = edge_distance == np.inf or kind.radius == 0
        for column in range(_LEAVING_LEFT, POSE_SIZE):
            if turns_freely:
                row[column] = most_turn
            else:
                side = LEFT if (column - _LEAVING_LEFT) % 2 == 0 else RIGHT
                angle = most_turn if column < _ARRIVING_LEFT else -most_turn
                row[column] = _clear_angle(obstacles, pose, side, angle)


@hot_kernel
def is_clear(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray, path: Path) -> bool:
    """Tell whether a path keeps the clearance. Its poses must be completed, and within the present focus."""
    if len(obstacles.edges) == 0:
        return True
    _, first, straight, middle, last = path
    leaving = _LEAVING_RIGHT if first < 0 else _LEAVING_LEFT
    arriving = _ARRIVING_RIGHT if last < 0 else _ARRIVING_LEFT
    if abs(first) > start[leaving] or abs(last) > goal[arriving]:
        return False
    if obstacles.focus.count == 0:
        return True

    # Only the piece between the first turn and the last is left to check.
    kind = obstacles.kind
    pose = start[X], start[Y], start[HEADING], start[SINE], start[COSINE]
    pose = after_turn(kind, pose, math.copysign(1.0, first), abs(first))
    if middle:
        side = math.copysign(1.0, middle)
        return _clear_angle(obstacles, pose, side, abs(middle)) == abs(middle)
    end_x = pose[X] + straight * (pose[COSINE] + kind.drift_x)
    end_y = pose[Y] + straight * (pose[SINE] + kind.drift_y)
    return _is_chord_clear(obstacles, pose[:2], (end_x, end_y), kind.clearance)


@hot_kernel
def clear_word(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray, limit: float) -> Path:
    """Return the quickest word that is clear and shorter than `limit`."""
    best = NO_PATH
    for word in range(WORD_COUNT):
        path = word_path(obstacles.kind, start, goal, word, limit)
        if path.length < limit and is_clear(obstacles, start, goal, path):
            best = path
            limit = path.length
    return best


@hot_kernel
def clear_path(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray) -> Path:
    """Return `clear_word` with no limit. This is faster where the quickest of all is clear."""
    path = quickest_path(obstacles.kind, start, goal)
    if is_clear(obstacles, start, goal, path):
        return path
    return clear_word(obstacles, start, goal, np.inf)


@hot_kernel
def paths_through(obstacles: Obstacles, poses: np.ndarray, paths: np.ndarray) -> None:
    """Write the clear path between each two rows of `poses`, which are completed first."""
    complete_poses(obstacles, poses)
    for leg in range(len(poses) - 1):
        start, goal = poses[leg], poses[leg + 1]
        focus_on(obstacles, (start[X], start[Y]), (goal[X], goal[Y]), 0.0)
        path = clear_path(obstacles, start, goal)
        for column in range(PATH_SIZE):
            paths[leg, column] = path[column]
