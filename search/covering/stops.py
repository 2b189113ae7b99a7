"""Tours through some of the targets, their stops, each at a pose that may move freely around its disc.

Every other target is covered: a leg crosses its disc. Gates are stops too. They follow the targets in the
nodes' numbers, and have an infinite range. A leg has the number of the node that it leads to.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.references import by_reference
from ...core.compiled.stacking import row_at
from ...core.engine.costs import Costs, goal_node
from ...core.engine.flight_models import BLOCKED
from ...core.engine.tours import NOWHERE, Tours, note_edit, remove_string, set_gain
from ...core.geometry.obstacles import Obstacles, clear_path, complete_poses, focus_on
from ...core.geometry.passing import Passing, passing
from ...core.geometry.smoothing import Fans
from ...core.geometry.wind import HEADING, PATH_LENGTH, Path, X, Y, straight_length
from ..objective import TIE
from ..workspace import Workspace

RANGE = 2  # the column of `Covering.discs`
_ROUNDING = 1e-12

# When `remove_stop` removes one.
IF_NEEDLESS = True
EVEN_IF_NEEDED = False


@by_reference
class Legs(NamedTuple):
    """What `Tours` does not hold of a plan."""

    poses: np.ndarray  # per node, and then each vehicle's end, which is NaN if it has none
    paths: np.ndarray  # per node, the `Path` that leads to it
    covers: np.ndarray  # per target, the leg that visits it, or that last passed nearest


@by_reference
class Covering(NamedTuple):
    """What the annealing of stops keeps beside a chain's tours and workspace."""

    discs: np.ndarray  # per target and gate: x, y and the range
    obstacles: Obstacles  # a stack, by kind
    fans: Fans
    is_changed: np.ndarray  # per leg, since its targets were last checked
    misses: np.ndarray  # per target, how far its leg is beyond its range, if it is
    legs: Legs
    saved: Legs  # as they were before the present step
    best: Legs


@inline_kernel
def copy_row(source: np.ndarray | Path, copy: np.ndarray) -> None:
    """Copy a few numbers, without the checks of an assignment to a slice."""
    for index in range(len(source)):
        copy[index] = source[index]


@inline_kernel
def copy_node(source: Legs, copy: Legs, node: int) -> None:
    """Copy all that `Legs` holds of one node."""
    copy_row(source.poses[node], copy.poses[node])
    copy_row(source.paths[node], copy.paths[node])
    copy.covers[node] = source.covers[node]


@inline_kernel
def covering_leg(tours: Tours, covering: Covering, target: int) -> int:
    """Return the target's leg, or the one that took its place. A removed stop still points to its next."""
    leg = covering.legs.covers[target]
    while tours.tour_of[leg] == NOWHERE:
        leg = tours.after[leg]
    return leg


@inline_kernel
def is_open(costs: Costs, covering: Covering, leg: int) -> bool:
    """Tell whether the leg is the last of an open route, and so is not flown."""
    return math.isnan(covering.legs.poses[goal_node(costs, leg), X])


@inline_kernel
def goal_row(costs: Costs, covering: Covering, previous: int, leg: int) -> int:
    """Return the row of the pose that a leg from `previous` leads to."""
    if is_open(costs, covering, leg):
        return previous
    return goal_node(costs, leg)


@hot_kernel
def _path(costs: Costs, covering: Covering, tour: int, previous: int, node: int) -> Path:
    """Return the path between two nodes. Turns of radius 0 are left out where no zone depends on them."""
    obstacles = row_at(covering.obstacles, costs.kinds[tour])
    kind = obstacles.kind
    poses = covering.legs.poses
    row = goal_row(costs, covering, previous, node)
    start = poses[previous]
    goal = poses[row]
    if start[X] == goal[X] and start[Y] == goal[Y] and start[HEADING] == goal[HEADING]:
        return Path(0.0, 0.0, 0.0, 0.0, 0.0)

    if len(obstacles.edges):
        complete_poses(obstacles, poses[previous : previous + 1])
        complete_poses(obstacles, poses[row : row + 1])
        focus_on(obstacles, (start[X], start[Y]), (goal[X], goal[Y]), 0.0)
    elif kind.radius == 0:
        length = straight_length(goal[X] - start[X], goal[Y] - start[Y], kind.drift_x, kind.drift_y)
        return Path(length=length, first=0.0, straight=length, middle=0.0, last=0.0)
    return clear_path(obstacles, start, goal)


@inline_kernel
def _set_path(costs: Costs, tours: Tours, covering: Covering, leg: int, path: Path) -> None:
    """Give the leg this path, and its tour the time that the path takes."""
    note_edit(tours, leg)
    copy_row(path, covering.legs.paths[leg])
    kind = covering.obstacles.kind[costs.kinds[tours.tour_of[leg]]]
    set_gain(tours, leg, min(path.length * kind.pace, BLOCKED))
    covering.is_changed[leg] = True


@hot_kernel
def fly(costs: Costs, tours: Tours, covering: Covering, leg: int) -> None:
    """Find the leg's path anew."""
    path = _path(costs, covering, tours.tour_of[leg], tours.before[leg], leg)
    _set_path(costs, tours, covering, leg, path)


@inline_kernel
def _passing(
    costs: Costs, covering: Covering, tour: int, previous: int, node: int, path: Path, target: int
) -> Passing:
    """Return where a path between two nodes passes nearest to the target."""
    kind = covering.obstacles.kind[costs.kinds[tour]]
    poses = covering.legs.poses
    start = poses[previous]
    goal = poses[goal_row(costs, covering, previous, node)]
    disc = covering.discs[target]
    return passing(kind, start, goal, path, disc[X], disc[Y])


@inline_kernel
def passing_of(costs: Costs, tours: Tours, covering: Covering, leg: int, target: int) -> Passing:
    """Return where the leg passes nearest to the target."""
    row = covering.legs.paths[leg]
    path = Path(row[0], row[1], row[2], row[3], row[4])  # a kernel cannot unpack an array with a star
    return _passing(costs, covering, tours.tour_of[leg], tours.before[leg], leg, path, target)


@inline_kernel
def miss_of(covering: Covering, target: int, nearest: Passing) -> float:
    """Return how far beyond its range the target is passed, or 0."""
    reach = covering.discs[target, RANGE] + _ROUNDING
    if nearest.squared_distance <= reach * reach:
        return 0.0
    return math.sqrt(nearest.squared_distance) - reach


@hot_kernel
def remove_stop(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, stop: int, only_if_needless: bool
) -> bool:
    """Remove a stop unless a zone blocks the shortcut, and tell whether it went.

    A stop is needless if the shortcut is no longer than its two legs, and covers it.
    """
    if stop >= costs.targets or tours.tour_of[stop] == NOWHERE:
        return False
    previous = tours.before[stop]
    following = tours.after[stop]
    tour = tours.tour_of[stop]
    shortcut = _path(costs, covering, tour, previous, following)
    if shortcut.length == np.inf:
        return False

    if only_if_needless:
        paths = covering.legs.paths
        if shortcut.length > paths[stop, PATH_LENGTH] + paths[following, PATH_LENGTH] + TIE:
            return False
        nearest = _passing(costs, covering, tour, previous, following, shortcut, stop)
        if miss_of(covering, stop, nearest):
            return False

    remove_string(costs, tours, stop, 1, work.orders[0], 0)
    _set_path(costs, tours, covering, following, shortcut)
    covering.is_changed[stop] = True
    return True
