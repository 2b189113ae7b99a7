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
from ...core.engine.costs import Costs, as_a_goal
from ...core.engine.flight_models import BLOCKED
from ...core.engine.tours import NOWHERE, Tours, note_edit, remove_string, set_gain
from ...core.geometry.obstacles import Obstacles, clear_path, complete_poses, focus_on
from ...core.geometry.passing import Passing, passing
from ...core.geometry.smoothing import Fans
from ...core.geometry.wind import HEADING, Path, X, Y, crossing
from ..objective import TIE
from ..workspace import Workspace

RANGE = 2  # the column of `Covering.discs`
_ROUNDING = 1e-12


@by_reference
class Legs(NamedTuple):
    """What `Tours` does not hold of a plan."""

    poses: np.ndarray  # per node, and then each vehicle's end, which is NaN if it has none
    paths: np.ndarray  # per node, the `Path` that leads to it
    covers: np.ndarray  # per target, the leg that visits it, or that last passed nearest


@by_reference
class Covering(NamedTuple):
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
    for index in range(len(source)):
        copy[index] = source[index]


@inline_kernel
def copy_node(source: Legs, copy: Legs, node: int) -> None:
    copy_row(source.poses[node], copy.poses[node])
    copy_row(source.paths[node], copy.paths[node])
    copy.covers[node] = source.covers[node]


@inline_kernel
def leg_of(tours: Tours, covering: Covering, target: int) -> int:
    """A stop that has just been removed still points to the node that followed it."""
    leg = covering.legs.covers[target]
    while tours.vehicle[leg] == NOWHERE:
        leg = tours.after[leg]
    return leg


@inline_kernel
def is_open(costs: Costs, covering: Covering, leg: int) -> bool:
    """Whether the leg is the last of an open route, and so is not flown."""
    return math.isnan(covering.legs.poses[as_a_goal(costs, leg), X])


@inline_kernel
def goal_of(costs: Costs, covering: Covering, start: int, goal: int) -> int:
    """The row of the pose that a leg leads to."""
    return start if is_open(costs, covering, goal) else as_a_goal(costs, goal)


@hot_kernel
def _path(costs: Costs, covering: Covering, vehicle: int, one: int, two: int) -> Path:
    """Turns that take no room are left out where no zone depends on them."""
    obstacles = row_at(covering.obstacles, costs.kinds[vehicle])
    poses, two, kind = covering.legs.poses, goal_of(costs, covering, one, two), obstacles.kind
    start, goal = poses[one], poses[two]
    if start[X] == goal[X] and start[Y] == goal[Y] and start[HEADING] == goal[HEADING]:
        return Path(0.0, 0.0, 0.0, 0.0, 0.0)
    if len(obstacles.edges):
        complete_poses(obstacles, poses[one : one + 1])
        complete_poses(obstacles, poses[two : two + 1])
        focus_on(obstacles, (start[X], start[Y]), (goal[X], goal[Y]), 0.0)
    elif kind.radius == 0:
        length = crossing(goal[X] - start[X], goal[Y] - start[Y], kind.drift_x, kind.drift_y)
        return Path(length, 0.0, length, 0.0, 0.0)
    return clear_path(obstacles, start, goal)


@inline_kernel
def _set_path(costs: Costs, tours: Tours, covering: Covering, leg: int, path: Path) -> None:
    note_edit(tours, leg)
    copy_row(path, covering.legs.paths[leg])
    pace = covering.obstacles.kind[costs.kinds[tours.vehicle[leg]]].pace
    set_gain(tours, leg, min(path.length * pace, BLOCKED))
    covering.is_changed[leg] = True


@hot_kernel
def fly(costs: Costs, tours: Tours, covering: Covering, leg: int) -> None:
    """Find the leg's path anew."""
    _set_path(costs, tours, covering, leg, _path(costs, covering, tours.vehicle[leg], tours.before[leg], leg))


@inline_kernel
def _passing(
    costs: Costs, covering: Covering, vehicle: int, one: int, two: int, path: Path, target: int
) -> Passing:
    poses, disc, kind = (
        covering.legs.poses,
        covering.discs[target],
        covering.obstacles.kind[costs.kinds[vehicle]],
    )
    return passing(kind, poses[one], poses[goal_of(costs, covering, one, two)], path, disc[X], disc[Y])


@inline_kernel
def passing_of(costs: Costs, tours: Tours, covering: Covering, leg: int, target: int) -> Passing:
    row = covering.legs.paths[leg]
    path = Path(row[0], row[1], row[2], row[3], row[4])
    return _passing(costs, covering, tours.vehicle[leg], tours.before[leg], leg, path, target)


@inline_kernel
def miss_of(covering: Covering, target: int, nearest: Passing) -> float:
    """How far beyond its range the target is passed, or 0."""
    reach = covering.discs[target, RANGE] + _ROUNDING
    return 0.0 if nearest.squared_gap <= reach * reach else math.sqrt(nearest.squared_gap) - reach


@hot_kernel
def remove_stop(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, stop: int, if_needless: bool
) -> bool:
    """Unless a zone blocks the shortcut. A stop is needless if the shortcut is no longer, and covers it."""
    if stop >= costs.targets or tours.vehicle[stop] == NOWHERE:
        return False
    previous, following, vehicle = tours.before[stop], tours.after[stop], tours.vehicle[stop]
    path, paths = _path(costs, covering, vehicle, previous, following), covering.legs.paths
    if path.length == np.inf:
        return False
    if if_needless:
        if path.length > paths[stop, 0] + paths[following, 0] + TIE:
            return False
        if miss_of(covering, stop, _passing(costs, covering, vehicle, previous, following, path, stop)):
            return False
    remove_string(costs, tours, stop, 1, work.orders[0], 0)
    _set_path(costs, tours, covering, following, path)
    covering.is_changed[stop] = True
    return True
