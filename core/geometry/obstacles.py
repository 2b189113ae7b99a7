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
from ..zones import Zone, edge_rows
from .wind import COSINE, HEADING, NO_PATH, SINE, WORDS, Path, VehicleKind, X, Y, quickest_path, word_path

# How far a pose may turn left and right on leaving, and then on arriving.
_LEAVING, _ARRIVING, POSE_SIZE = 5, 7, 9
_MOST_TURN = 2 * math.tau
_LEAST_STEP, _MOST_STEP = 0.03, 1.6  # radians
EDGE_RADIUS, EDGE_SIDE = 4, 5  # columns of `Obstacles.edges`
_GROUP = 10  # edges
Point = tuple[float, float]


class Focus(Record):
    """The line that `focus_on` was last given, and what it found."""

    x0: float
    y0: float
    x1: float
    y1: float
    least_room: float
    count: int  # of the rows in `near`


@by_reference
class Obstacles(NamedTuple):
    """The zones as one kind of vehicle meets them. Each thread needs its own `focus` and `near`."""

    kind: VehicleKind
    focus: Focus
    edges: np.ndarray  # rows (x0, y0, x1, y1, radius, side); a circle has no length
    groups: np.ndarray  # the spatial index: rows (x, y, radius, first, stop) of circles around runs of edges
    near: np.ndarray  # rows (an edge near that line, its room)


def obstacles_of(zones: Sequence[Zone], kind: VehicleKind) -> Obstacles:
    edges, groups, first = edge_rows(zones), [], 0
    edges[edges[:, EDGE_RADIUS] == 0, EDGE_SIDE] = 1  # a polygon's edge is kept away from on either side
    for zone in zones:
        stop = first + (len(zone.polygon) or 1)
        groups += [_group(edges, at, min(at + _GROUP, stop)) for at in range(first, stop, _GROUP)]
        first = stop
    return Obstacles(kind, Focus.of(), edges, np.array(groups).reshape(-1, 5), np.zeros((len(edges), 2)))


def _group(edges: np.ndarray, first: int, stop: int) -> tuple[float, ...]:
    ends = edges[first:stop, :4].reshape(-1, 2)
    middle = (ends.min(axis=0) + ends.max(axis=0)) / 2
    radius = np.hypot(*(ends - middle).T).max() + edges[first, EDGE_RADIUS]
    return *middle, radius if edges[first, EDGE_SIDE] > 0 else np.inf, first, stop


def for_another_thread(obstacles: Obstacles) -> Obstacles:
    return obstacles._replace(focus=obstacles.focus.copy(), near=obstacles.near.copy())


@inline_kernel
def _squared_gap(point: Point, start: Point, end: Point) -> float:
    """From a point to a segment."""
    across, up, x, y = end[0] - start[0], end[1] - start[1], point[0] - start[0], point[1] - start[1]
    share = min(max((x * across + y * up) / max(across * across + up * up, 1e-300), 0.0), 1.0)
    return (x - share * across) ** 2 + (y - share * up) ** 2


@inline_kernel
def _straddles(start: Point, end: Point, one: Point, two: Point) -> bool:
    across, up = end[0] - start[0], end[1] - start[1]
    first = across * (one[1] - start[1]) - up * (one[0] - start[0])
    return first * (across * (two[1] - start[1]) - up * (two[0] - start[0])) < 0


@hot_kernel
def _room(edges: np.ndarray, row: int, start: Point, end: Point) -> float:
    """How far a segment stays from an edge."""
    one, two = (edges[row, 0], edges[row, 1]), (edges[row, 2], edges[row, 3])
    radius = edges[row, EDGE_RADIUS]
    if edges[row, EDGE_SIDE] < 0:
        return radius - math.sqrt(max(_squared_gap(start, one, one), _squared_gap(end, one, one)))
    least = _squared_gap(one, start, end)
    if radius > 0:
        return math.sqrt(least) - radius
    if _straddles(start, end, one, two) and _straddles(one, two, start, end):
        return 0.0
    ends = min(_squared_gap(start, one, two), _squared_gap(end, one, two))
    return math.sqrt(min(least, ends, _squared_gap(two, start, end)))


@inline_kernel
def _edges_within(groups: np.ndarray, group: int, start: Point, end: Point, reach: float) -> tuple[int, int]:
    """The range of the group's edges, which is empty if they are all further than `reach` from a segment."""
    if _squared_gap((groups[group, X], groups[group, Y]), start, end) > (groups[group, 2] + reach) ** 2:
        return 0, 0
    return int(groups[group, 3]), int(groups[group, 4])


@hot_kernel
def is_hidden(obstacles: Obstacles, start: Point, end: Point, needed: float) -> bool:
    """Whether a segment has no more room than `needed`."""
    for group in range(len(obstacles.groups)):
        first, stop = _edges_within(obstacles.groups, group, start, end, needed)
        for row in range(first, stop):
            if _room(obstacles.edges, row, start, end) <= needed:
                return True
    return False


@hot_kernel
def focus_on(obstacles: Obstacles, start: Point, end: Point, spread: float) -> float:
    """Gather the edges that matter to paths between poses within `spread` of a line. Returns its own room."""
    kind, edges, focus = obstacles.kind, obstacles.edges, obstacles.focus
    turning = kind.radius * (4.5 + _MOST_TURN * math.hypot(kind.drift_x, kind.drift_y))
    reach, least, count = spread + turning + 1.01 * kind.clearance, np.inf, 0
    for group in range(len(obstacles.groups)):
        first, stop = _edges_within(obstacles.groups, group, start, end, reach)
        for row in range(first, stop):
            room = _room(edges, row, start, end)
            if room < reach:
                obstacles.near[count, 0], obstacles.near[count, 1] = row, room
                least, count = min(least, room), count + 1
    focus.x0, focus.y0, focus.x1, focus.y1 = start[0], start[1], end[0], end[1]
    focus.least_room, focus.count = least, count
    return least


@hot_kernel
def _is_chord_clear(obstacles: Obstacles, start: Point, end: Point, needed: float) -> bool:
    focus = obstacles.focus
    one, two = (focus.x0, focus.y0), (focus.x1, focus.y1)
    reach = needed + math.sqrt(max(_squared_gap(start, one, two), _squared_gap(end, one, two)))
    if reach <= focus.least_room:
        return True
    for index in range(focus.count):
        edge, room = int(obstacles.near[index, 0]), obstacles.near[index, 1]
        if room < reach and _room(obstacles.edges, edge, start, end) < needed:
            return False
    return True


@inline_kernel
def after_turn(kind: VehicleKind, pose: tuple, side: float, angle: float) -> tuple:
    """The pose after turning to one side, or before it for a negative angle."""
    radius, heading = kind.radius, pose[HEADING] + side * angle
    sine, cosine = math.sin(heading), math.cos(heading)
    x = pose[X] + radius * (side * (sine - pose[SINE]) + kind.drift_x * angle)
    y = pose[Y] + radius * (side * (pose[COSINE] - cosine) + kind.drift_y * angle)
    return x, y, heading, sine, cosine


@hot_kernel
def _clear_turn(obstacles: Obstacles, pose: tuple, side: float, most: float) -> float:
    """How much of a turn is clear, which goes back in time if `most` is negative."""
    kind, done, step, here = obstacles.kind, 0.0, _MOST_STEP, (pose[X], pose[Y])
    while done < abs(most) and step > _LEAST_STEP:
        reached = min(done + step, abs(most))
        there = after_turn(kind, pose, side, math.copysign(reached, most))[:2]
        # In wind too, an arc strays from its chord by this at most.
        if _is_chord_clear(obstacles, here, there, kind.clearance + kind.radius * (reached - done) ** 2 / 8):
            done, here, step = reached, there, min(2 * step, _MOST_STEP)
        else:
            step *= 0.5
    return done


@hot_kernel
def complete_poses(obstacles: Obstacles, poses: np.ndarray) -> None:
    """Fill in rows that hold a position and a heading."""
    kind = obstacles.kind
    most = _MOST_TURN if kind.drift_x or kind.drift_y else math.tau
    for row in poses:
        row[SINE], row[COSINE] = math.sin(row[HEADING]), math.cos(row[HEADING])
        pose = row[X], row[Y], row[HEADING], row[SINE], row[COSINE]
        is_open = focus_on(obstacles, pose[:2], pose[:2], 0.0) == np.inf or kind.radius == 0
        for turn in range(4):
            side, angle = 1.0 - 2 * (turn % 2), most if turn < 2 else -most
            row[_LEAVING + turn] = most if is_open else _clear_turn(obstacles, pose, side, angle)


@hot_kernel
def is_clear(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray, path: Path) -> bool:
    """For a path between completed poses within the present focus."""
    if len(obstacles.edges) == 0:
        return True
    _, first, straight, middle, last = path
    if abs(first) > start[_LEAVING + (first < 0)] or abs(last) > goal[_ARRIVING + (last < 0)]:
        return False
    if obstacles.focus.count == 0:
        return True
    kind, pose = obstacles.kind, (start[X], start[Y], start[HEADING], start[SINE], start[COSINE])
    pose = after_turn(kind, pose, math.copysign(1.0, first), abs(first))
    if middle:
        return _clear_turn(obstacles, pose, math.copysign(1.0, middle), abs(middle)) == abs(middle)
    across, up = straight * (pose[COSINE] + kind.drift_x), straight * (pose[SINE] + kind.drift_y)
    return _is_chord_clear(obstacles, pose[:2], (pose[X] + across, pose[Y] + up), kind.clearance)


@hot_kernel
def clear_word(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray, limit: float) -> Path:
    """The quickest word that is clear and shorter than `limit`."""
    best = NO_PATH
    for word in range(WORDS):
        path = word_path(obstacles.kind, start, goal, word, limit)
        if path.length < limit and is_clear(obstacles, start, goal, path):
            best, limit = path, path.length
    return best


@hot_kernel
def clear_path(obstacles: Obstacles, start: np.ndarray, goal: np.ndarray) -> Path:
    """`clear_word` with no limit, and faster where the quickest of all is clear."""
    path = quickest_path(obstacles.kind, start, goal)
    return path if is_clear(obstacles, start, goal, path) else clear_word(obstacles, start, goal, np.inf)


@hot_kernel
def paths_through(obstacles: Obstacles, poses: np.ndarray, paths: np.ndarray) -> None:
    """Write the clear path between each two rows of `poses`, which are completed first."""
    complete_poses(obstacles, poses)
    for leg in range(len(poses) - 1):
        start, goal = poses[leg], poses[leg + 1]
        focus_on(obstacles, (start[X], start[Y]), (goal[X], goal[Y]), 0.0)
        path = clear_path(obstacles, start, goal)
        for index in range(len(path)):
            paths[leg, index] = path[index]


def pose_rows(poses: np.ndarray) -> np.ndarray:
    """Rows (x, y, heading) with room to be completed."""
    rows = np.zeros((*poses.shape[:-1], POSE_SIZE))
    rows[..., :3] = poses[..., :3]
    return rows
