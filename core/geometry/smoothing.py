"""Pulling a flight taut: its poses move a little at a time, with the best mix of moves chosen exactly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.references import by_reference
from .obstacles import POSE_SIZE, Obstacles, clear_path, complete_poses, focus_on, paths_through, pose_rows
from .wind import COSINE, HEADING, PATH_LENGTH, PATH_SIZE, SINE, X, Y, straight_length

DISC_RADIUS = 2  # the column after a disc's x and y

# At each level, a move offers each pose these shares of the level's angle. The first leaves it as it is.
_FAN = np.array([0, -1, 1, -0.4, 0.4])
_LEVEL_ANGLES = math.radians(50) * 0.62 ** np.arange(13)
_LEAST_LEVELS = 3  # which are run even if the time is up


@by_reference
class Fans(NamedTuple):
    """A few poses for each of some stops in a row, from which `choose` takes one each."""

    poses: np.ndarray  # [stop, candidate, pose]
    sizes: np.ndarray  # how many candidates each stop has
    lengths: np.ndarray  # [stop, candidate]: of the quickest flight from the first stop
    choices: np.ndarray  # [stop, candidate]: the previous stop's candidate on that flight


class _Stops(NamedTuple):
    """What a move starts from. The middle axis of each array has length 1, and stands for the candidates."""

    poses: np.ndarray  # [stop, 1, pose]
    discs: np.ndarray  # [stop, 1, disc]
    reach: np.ndarray  # [stop, 1]: how far a pose is shifted for an angle of one radian


# A move makes poses [stop, candidate, pose] from angles [stop, candidate].
_Move = Callable[[_Stops, np.ndarray], np.ndarray]


def new_fans(stops: int, size: int) -> Fans:
    """Return empty fans for this many stops, with `size` candidates each."""
    return Fans(
        poses=np.zeros((stops, size, POSE_SIZE)),
        sizes=np.full(stops, size),
        lengths=np.zeros((stops, size)),
        choices=np.zeros((stops, size), np.int64),
    )


def flown_paths(obstacles: Obstacles, poses: np.ndarray) -> np.ndarray:
    """Return a row for the clear path between each two poses, whose length is infinite if there is none.

    The columns are the fields of a `Path`, from `PATH_LENGTH` to `PATH_LAST`.
    """
    paths = np.empty((len(poses) - 1, PATH_SIZE))
    paths_through(obstacles, pose_rows(poses), paths)
    return paths


def smoothed(
    obstacles: Obstacles, poses: np.ndarray, discs: np.ndarray, is_open: bool, is_over: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray]:
    """Return better poses, and which of the given ones they stand for.

    Each pose stays within its row of `discs` (x, y, radius). With an infinite radius it is a gate, which goes
    once it is not needed. The first pose is fixed, and so is the last unless the flight `is_open`.
    """
    is_gate = np.isinf(discs[:, DISC_RADIUS])
    gate_reach = obstacles.kind.radius + 0.05 * _neighbour_distances(poses)
    reach = np.where(is_gate, gate_reach, 2 * discs[:, DISC_RADIUS])
    is_free = np.ones(len(poses), bool)
    is_free[0] = False
    if not is_open:
        is_free[-1] = False

    moves: list[_Move] = []
    if obstacles.kind.radius:
        moves.append(_turned)
    if reach[is_free].any():
        moves += [_shifted_aside, _shifted_ahead, _revolved]

    for level, level_angle in enumerate(_LEVEL_ANGLES):
        if level >= _LEAST_LEVELS and is_over():
            break
        angles = level_angle * np.outer(is_free, _FAN)
        for move in moves:
            stops = _Stops(poses[:, None], discs[:, None], reach[:, None])
            candidates = move(stops, angles)
            _pull_into_discs(candidates, stops.discs)
            candidates[:, 0] = poses
            poses = _best_candidates(obstacles, candidates)

    kept = _without_needless_gates(obstacles, poses, is_gate)
    return poses[kept], np.array(kept)


def _neighbour_distances(poses: np.ndarray) -> np.ndarray:
    """Return each pose's distance from the nearer of the poses before and after it."""
    dx, dy = np.diff(poses[:, :2], axis=0).T
    gaps = np.hypot(dx, dy)
    to_next = np.append(gaps, np.inf)
    to_previous = np.append(np.inf, gaps)
    return np.minimum(to_next, to_previous)


def _without_needless_gates(obstacles: Obstacles, poses: np.ndarray, is_gate: np.ndarray) -> list[int]:
    """Return the indices of the poses, but for the gates without which the flight is no longer."""
    kept = list(range(len(poses)))
    for gate in np.flatnonzero(is_gate).tolist():
        position = kept.index(gate)
        with_gate = poses[kept[position - 1 : position + 2]]
        without_gate = with_gate[::2]
        if _flown_length(obstacles, without_gate) <= _flown_length(obstacles, with_gate):
            del kept[position]
    return kept


def _flown_length(obstacles: Obstacles, poses: np.ndarray) -> float:
    return flown_paths(obstacles, poses)[:, PATH_LENGTH].sum()


def _turned(stops: _Stops, angles: np.ndarray) -> np.ndarray:
    """Return the poses, turned where they stand."""
    return stops.poses + angles[..., None] * [0, 0, 1]


def _shifted_aside(stops: _Stops, angles: np.ndarray) -> np.ndarray:
    return _shifted(stops.poses, angles * stops.reach, relative_bearing=math.pi / 2)


def _shifted_ahead(stops: _Stops, angles: np.ndarray) -> np.ndarray:
    return _shifted(stops.poses, angles * stops.reach, relative_bearing=0.0)


def _shifted(poses: np.ndarray, distances: np.ndarray, relative_bearing: float) -> np.ndarray:
    directions = poses[..., HEADING] + relative_bearing
    dx = distances * np.cos(directions)
    dy = distances * np.sin(directions)
    no_turn = 0 * distances
    return poses + np.stack([dx, dy, no_turn], axis=-1)


def _revolved(stops: _Stops, angles: np.ndarray) -> np.ndarray:
    """Return the poses, rotated around their discs' centres, so that a tangent pose stays one."""
    centre_x = stops.discs[..., X]
    centre_y = stops.discs[..., Y]
    dx = stops.poses[..., X] - centre_x
    dy = stops.poses[..., Y] - centre_y
    offsets = (dx + 1j * dy) * np.exp(1j * angles)
    x = centre_x + offsets.real
    y = centre_y + offsets.imag
    headings = stops.poses[..., HEADING] + angles
    return np.stack([x, y, headings], axis=-1)


def _pull_into_discs(poses: np.ndarray, discs: np.ndarray) -> None:
    """Move each pose that lies outside its disc to the nearest place on the edge."""
    centres = discs[..., :2]
    offsets = poses[..., :2] - centres
    distances = np.hypot(offsets[..., X], offsets[..., Y])
    distances = np.maximum(distances, 1e-300)
    shares = np.minimum(discs[..., DISC_RADIUS], distances) / distances
    poses[..., :2] = centres + offsets * shares[..., None]


def _best_candidates(obstacles: Obstacles, candidates: np.ndarray) -> np.ndarray:
    """Return one candidate of each stop, so that the flight through them is the quickest."""
    stop_count, size, _ = candidates.shape
    fans = new_fans(stop_count, size)
    fans.poses[..., : HEADING + 1] = candidates
    fans.poses[..., SINE] = np.sin(candidates[..., HEADING])
    fans.poses[..., COSINE] = np.cos(candidates[..., HEADING])
    choose_poses(obstacles, fans, stop_count)
    return candidates[np.arange(stop_count), fans.choices[:, 0]]


@hot_kernel
def choose_poses(obstacles: Obstacles, fans: Fans, count: int) -> float:
    """Return the length of the quickest flight through the first `count` stops, by dynamic programming.

    Its candidates end up in the first column of `choices`.
    """
    lengths = fans.lengths
    choices = fans.choices
    if len(obstacles.edges):
        complete_poses(obstacles, fans.poses[0, : fans.sizes[0]])
    for stop in range(1, count):
        # With a constant argument, each case is compiled to a loop of its own.
        if obstacles.kind.radius == 0 and len(obstacles.edges) == 0:
            _extend(obstacles, fans, stop, True)
        else:
            _extend(obstacles, fans, stop, False)

    last_stop = count - 1
    chosen = 0
    for candidate in range(fans.sizes[last_stop]):
        if lengths[last_stop, candidate] < lengths[last_stop, chosen]:
            chosen = candidate
    length = lengths[last_stop, chosen]

    for stop in range(last_stop, -1, -1):
        previous = choices[stop, chosen]
        choices[stop, 0] = chosen
        chosen = previous
    return length


@inline_kernel
def _extend(obstacles: Obstacles, fans: Fans, stop: int, is_straight: bool) -> None:
    """Find the quickest flight to each of the stop's candidates."""
    kind = obstacles.kind
    lengths = fans.lengths
    starts, goals = fans.poses[stop - 1], fans.poses[stop]
    start_count, goal_count = fans.sizes[stop - 1], fans.sizes[stop]
    if len(obstacles.edges):
        complete_poses(obstacles, goals[:goal_count])
        spread = max(_spread(starts, start_count), _spread(goals, goal_count))
        first_start = starts[0, X], starts[0, Y]
        first_goal = goals[0, X], goals[0, Y]
        focus_on(obstacles, first_start, first_goal, spread)

    for goal in range(goal_count):
        least_length = np.inf
        choice = 0
        for start in range(start_count):
            flown = lengths[stop - 1, start]
            dx = goals[goal, X] - starts[start, X]
            dy = goals[goal, Y] - starts[start, Y]
            # No path beats a straight flight, so most need not be found.
            length = flown + straight_length(dx, dy, kind.drift_x, kind.drift_y)
            if length < least_length and not is_straight:
                length = flown + clear_path(obstacles, starts[start], goals[goal]).length
            if length < least_length:
                least_length = length
                choice = start
        lengths[stop, goal] = least_length
        fans.choices[stop, goal] = choice


@inline_kernel
def _spread(poses: np.ndarray, count: int) -> float:
    """Return the greatest distance from the first pose, among the first `count`."""
    squared_spread = 0.0
    for pose in poses[:count]:
        dx = pose[X] - poses[0, X]
        dy = pose[Y] - poses[0, Y]
        squared_spread = max(squared_spread, dx**2 + dy**2)
    return math.sqrt(squared_spread)
