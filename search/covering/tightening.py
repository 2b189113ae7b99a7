"""Pulling a few stops in a row taut, by the best mix of small motions."""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import uniform
from ...core.compiled.stacking import row_at
from ...core.engine.costs import Costs
from ...core.engine.tours import NOWHERE, Tours
from ...core.geometry.smoothing import choose_poses
from ...core.geometry.wind import COSINE, HEADING, SINE, X, Y
from ..workspace import Workspace
from .stops import IF_NEEDLESS, RANGE, Covering, copy_row, fly, goal_row, is_open, remove_stop

MOST_TIGHTENED = 6  # stops at a time
WIDEST_ANGLE = 0.8  # radians

# The motions of a stop.
SWING = 0  # around its disc
SHIFT = 1  # sideways
TURN = 2  # on the spot

# What `settle` tightens around.
NEW_STOP = True
CHANGED_LEG = False

_LEVELS = 3  # fans in turn
_NARROWING = 0.4  # each fan's angle, in that of the one before
_SMALL_FAN = 3  # poses: a stop's own, and one to either side


@inline_kernel
def _swing(
    pose: np.ndarray, centre: np.ndarray, angle: float, sine: float, cosine: float, swung: np.ndarray
) -> None:
    """Rotate a pose by an angle with its sine and cosine, so that one on a tangent stays on one."""
    east = pose[X] - centre[X]
    north = pose[Y] - centre[Y]
    swung[X] = centre[X] + east * cosine - north * sine
    swung[Y] = centre[Y] + east * sine + north * cosine
    swung[HEADING] = pose[HEADING] + angle
    swung[SINE] = pose[SINE] * cosine + pose[COSINE] * sine
    swung[COSINE] = pose[COSINE] * cosine - pose[SINE] * sine


@inline_kernel
def _shift(pose: np.ndarray, disc: np.ndarray, to_the_left: float, shifted: np.ndarray) -> None:
    """Move a pose sideways, unless it leaves the disc. Inside, a stop can spare its legs a sharper turn."""
    copy_row(pose, shifted)
    x = pose[X] - to_the_left * pose[SINE]
    y = pose[Y] + to_the_left * pose[COSINE]
    if (x - disc[X]) ** 2 + (y - disc[Y]) ** 2 <= disc[RANGE] ** 2:
        shifted[X] = x
        shifted[Y] = y


@hot_kernel
def tighten(
    costs: Costs,
    tours: Tours,
    covering: Covering,
    first: int,
    most_stops: int,
    angle: float,
    new_stop: int,
    motion: int,
) -> None:
    """Move up to `most_stops` stops from `first` on, by ever less. `new_stop` tries all around its disc.

    Each stop gets a fan of poses, and dynamic programming takes one from each.
    """
    if first >= costs.targets:
        first = tours.after[first]
    beyond = first
    stop_count = 0
    while stop_count < most_stops and beyond < costs.targets:
        beyond = tours.after[beyond]
        stop_count += 1

    # The poses before and after the stops are fixed. An open route has none after its last stop.
    fans = covering.fans
    poses = covering.legs.poses
    last_row = stop_count + 1
    copy_row(poses[tours.before[first]], fans.poses[0, 0])
    copy_row(poses[goal_row(costs, covering, first, beyond)], fans.poses[last_row, 0])
    fans.sizes[0] = 1
    fans.sizes[last_row] = 1
    row_count = last_row if is_open(costs, covering, beyond) else last_row + 1

    obstacles = row_at(covering.obstacles, costs.kinds[tours.tour_of[first]])
    radius = obstacles.kind.radius
    for level in range(_LEVELS):
        sine = math.sin(angle)
        cosine = math.cos(angle)
        stop = first
        for row in range(1, last_row):
            fan = fans.poses[row]
            disc = covering.discs[stop]
            copy_row(poses[stop], fan[0])
            is_wide = stop == new_stop and level == 0 and radius != 0
            fans.sizes[row] = len(fan) if is_wide else _SMALL_FAN
            # The poses go to alternate sides, each a step beyond the last on its side.
            for index in range(1, fans.sizes[row]):
                side = -1 if index % 2 else 1
                inner = fan[max(index - 2, 0)]
                if motion == SHIFT:
                    _shift(inner, disc, side * angle * min(disc[RANGE], radius), fan[index])
                else:
                    centre = disc if motion == SWING else inner
                    _swing(inner, centre, side * angle, side * sine, cosine, fan[index])
            stop = tours.after[stop]

        if choose_poses(obstacles, fans, row_count) < np.inf:
            stop = first
            for row in range(1, last_row):
                copy_row(fans.poses[row, fans.choices[row, 0]], poses[stop])
                stop = tours.after[stop]
        angle *= _NARROWING

    leg = first
    for _ in range(stop_count + 1):
        fly(costs, tours, covering, leg)
        leg = tours.after[leg]


@hot_kernel
def settle(costs: Costs, tours: Tours, work: Workspace, covering: Covering, node: int, is_new: bool) -> None:
    """Tighten the flight around a new stop, or else around the leg to a node, and drop needless stops."""
    previous = tours.before[node]
    last = tours.after[node] if is_new else node
    new_stop = node if is_new else NOWHERE
    stop_count = 1 if is_new else 0
    if previous < costs.targets:
        stop_count += 1
    if node < costs.targets:
        stop_count += 1
    angle = WIDEST_ANGLE * (0.5 + 0.5 * uniform(work.stream))
    tighten(costs, tours, covering, previous, stop_count, angle, new_stop, SWING)

    dropped_previous = remove_stop(costs, tours, work, covering, previous, IF_NEEDLESS)
    dropped_last = remove_stop(costs, tours, work, covering, last, IF_NEEDLESS)
    if is_new and (dropped_previous or dropped_last):
        previous = tours.before[node]
        stop_count = 3 if previous < costs.targets else 2
        tighten(costs, tours, covering, previous, stop_count, 0.5 * angle, NOWHERE, SWING)
