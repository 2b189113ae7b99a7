"""Pulling a few stops in a row taut, by the best mix of small moves."""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import uniform
from ...core.compiled.stacking import row_at
from ...core.engine.costs import Costs
from ...core.engine.tours import NOWHERE, Tours
from ...core.geometry.smoothing import choose
from ...core.geometry.wind import COSINE, HEADING, SINE, X, Y
from ..workspace import Workspace
from .stops import RANGE, Covering, copy_row, fly, goal_of, is_open, remove_stop

MOST_TIGHTENED, WIDEST_ANGLE = 6, 0.8  # stops at a time, and radians
SWING, SHIFT, TURN = range(3)  # around the disc, sideways, and on the spot
_LEVELS, _NARROWING = 3, 0.4  # fans in turn, and the angle of each in that of the one before


@inline_kernel
def _swing(pose: np.ndarray, disc: np.ndarray, turn: tuple[float, float, float], swung: np.ndarray) -> None:
    """Around the disc's centre, by an angle with its sine and cosine, so that a tangent pose stays one."""
    angle, sine, cosine = turn
    across, up = pose[X] - disc[X], pose[Y] - disc[Y]
    swung[X], swung[Y] = disc[X] + across * cosine - up * sine, disc[Y] + across * sine + up * cosine
    swung[HEADING] = pose[HEADING] + angle
    swung[SINE] = pose[SINE] * cosine + pose[COSINE] * sine
    swung[COSINE] = pose[COSINE] * cosine - pose[SINE] * sine


@inline_kernel
def _shift(pose: np.ndarray, disc: np.ndarray, left: float, shifted: np.ndarray) -> None:
    """Sideways, unless that leaves the disc. Within it, a stop can spare its legs a sharper turn."""
    copy_row(pose, shifted)
    x, y = pose[X] - left * pose[SINE], pose[Y] + left * pose[COSINE]
    if (x - disc[X]) ** 2 + (y - disc[Y]) ** 2 <= disc[RANGE] ** 2:
        shifted[X], shifted[Y] = x, y


@hot_kernel
def tighten(
    costs: Costs,
    tours: Tours,
    covering: Covering,
    first: int,
    count: int,
    angle: float,
    new: int,
    move: int,
) -> None:
    """Move `count` stops from `first` on, by ever less. A `new` one tries all around its disc."""
    first = first if first < costs.targets else tours.after[first]
    vehicle, fans, poses, stop, stops = tours.vehicle[first], covering.fans, covering.legs.poses, first, 0
    while stops < count and stop < costs.targets:
        stop, stops = tours.after[stop], stops + 1
    obstacles = row_at(covering.obstacles, costs.kinds[vehicle])
    rows = stops + 1 if is_open(costs, covering, stop) else stops + 2
    copy_row(poses[tours.before[first]], fans.poses[0, 0])
    copy_row(poses[goal_of(costs, covering, first, stop)], fans.poses[stops + 1, 0])
    fans.sizes[0] = fans.sizes[stops + 1] = 1
    for level in range(_LEVELS):
        sine, cosine, stop = math.sin(angle), math.cos(angle), first
        for row in range(1, stops + 1):
            fan, disc = fans.poses[row], covering.discs[stop]
            copy_row(poses[stop], fan[0])
            fans.sizes[row] = len(fan) if stop == new and level == 0 and obstacles.kind.radius else 3
            for index in range(1, fans.sizes[row]):
                side, inner = 1 - 2 * (index % 2), fan[max(index - 2, 0)]
                if move == SHIFT:
                    _shift(inner, disc, side * angle * min(disc[RANGE], obstacles.kind.radius), fan[index])
                else:
                    _swing(
                        inner,
                        disc if move == SWING else inner,
                        (side * angle, side * sine, cosine),
                        fan[index],
                    )
            stop = tours.after[stop]
        is_flyable, stop = choose(obstacles, fans, rows) < np.inf, first
        for row in range(1, stops * is_flyable + 1):
            copy_row(fans.poses[row, fans.choices[row, 0]], poses[stop])
            stop = tours.after[stop]
        angle *= _NARROWING
    for _ in range(stops + 1):
        fly(costs, tours, covering, first)
        first = tours.after[first]


@hot_kernel
def settle(costs: Costs, tours: Tours, work: Workspace, covering: Covering, node: int, is_new: bool) -> None:
    """Tighten the flight around a new stop, or else around the leg to a node, and drop needless stops."""
    previous, following = tours.before[node], tours.after[node]
    count = (previous < costs.targets) + (node < costs.targets) + is_new
    angle = WIDEST_ANGLE * (0.5 + 0.5 * uniform(work.stream))
    tighten(costs, tours, covering, previous, count, angle, node if is_new else NOWHERE, SWING)
    has_dropped = remove_stop(costs, tours, work, covering, previous, True)
    has_dropped |= remove_stop(costs, tours, work, covering, following if is_new else node, True)
    if has_dropped and is_new:
        previous = tours.before[node]
        tighten(costs, tours, covering, previous, 2 + (previous < costs.targets), 0.5 * angle, NOWHERE, SWING)
