"""Finding the targets that a changed plan misses, and adding stops until there are none."""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import uniform
from ...core.engine.costs import Costs
from ...core.engine.tours import NOWHERE, Tours, insert_after, note_edit
from ...core.geometry.passing import Passing
from ...core.geometry.wind import COSINE, HEADING, SINE, X, Y
from ..objective import Stage, insertion_charge, objective, price_tours
from ..workspace import Workspace
from .stops import RANGE, Covering, goal_of, is_open, leg_of, miss_of, passing_of
from .tightening import settle

_MOST_INSERTIONS = 60  # a new stop may uncover other targets, without end
_MISS_NOISE, _DETOUR_NOISE = 0.8, 0.2  # on the choice of the next target, and of its leg
_LEAST_DETOUR = 0.01  # of the miss, as straight lines can make a detour from an arc look free
_BACKWARDS_SHARE = 0.1  # of new stops, which head against their leg
# Others cross the rim, by up to this many radians. After a tight turn, only a loop might touch it.
_CROSSING_SHARE, _WIDEST_CROSSING = 0.1, 1.2


@inline_kernel
def _set_cover(tours: Tours, covering: Covering, target: int, leg: int, miss: float) -> None:
    covering.misses[target] = miss
    if covering.legs.covers[target] != leg:
        note_edit(tours, target)
        covering.legs.covers[target] = leg


@hot_kernel
def find_missed(costs: Costs, tours: Tours, work: Workspace, covering: Covering, newest: int) -> int:
    """Write the targets that no leg is known to cover to `work.removed`, and return how many there are.

    Those of a changed leg try it, the legs on either side, and those of the `newest` stop.
    """
    count, covers, is_changed, misses = 0, covering.legs.covers, covering.is_changed, covering.misses
    for target in range(len(misses)):
        if (is_changed[covers[target]] or misses[target]) and tours.vehicle[target] == NOWHERE:
            own = best = leg_of(tours, covering, target)
            least, legs = np.inf, (own, tours.after[own], tours.before[own], newest, tours.after[newest])
            for index, leg in enumerate(legs):
                if (index == 0 or is_changed[leg]) and tours.vehicle[leg] != NOWHERE:
                    miss = miss_of(covering, target, passing_of(costs, tours, covering, leg, target))
                    if miss < least:
                        least, best = miss, leg
                    if miss == 0:
                        break
            _set_cover(tours, covering, target, best, least)
            work.removed[count], count = target, count + (least > 0)
    is_changed[:] = False
    return count


@inline_kernel
def _distance(pose: np.ndarray, x: float, y: float) -> float:
    return math.sqrt((pose[X] - x) ** 2 + (pose[Y] - y) ** 2)


@inline_kernel
def _on_the_rim(disc: np.ndarray, nearest: Passing) -> tuple[float, float]:
    share = disc[RANGE] / math.sqrt(nearest.squared_gap)
    return disc[X] + share * (nearest.x - disc[X]), disc[Y] + share * (nearest.y - disc[Y])


@hot_kernel
def _best_leg(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, target: int, cap: float, stage: Stage
) -> int:
    """One that covers the target, or else the one that a detour to it costs least, by straight lines."""
    work.state.insertions += 1
    price_tours(costs, tours.lengths, cap, stage, work.prices)
    best, least, near, poses = NOWHERE, np.inf, work.neighbours.shape[1], covering.legs.poses
    for rank in range(2 * near + len(tours.lengths)):
        if rank < 2 * near:  # the legs to and from each neighbour, and then each tour's last
            neighbour = work.neighbours[target, rank // 2] if rank else target
            leg = covering.legs.covers[neighbour]
            leg = tours.after[leg] if rank % 2 and (leg == neighbour or rank == 1) else leg
        else:
            leg = costs.targets + rank - 2 * near
        if work.tried[leg] == work.state.insertions or tours.vehicle[leg] == NOWHERE:
            continue
        work.tried[leg], nearest = work.state.insertions, passing_of(costs, tours, covering, leg, target)
        miss = miss_of(covering, target, nearest)
        if miss == 0:
            _set_cover(tours, covering, target, leg, 0.0)
            return leg
        previous, vehicle = tours.before[leg], tours.vehicle[leg]
        start, goal = poses[previous], poses[goal_of(costs, covering, previous, leg)]
        x, y = _on_the_rim(covering.discs[target], nearest)
        added = _distance(start, x, y) - _distance(start, nearest.x, nearest.y)
        if not is_open(costs, covering, leg):
            added += _distance(goal, x, y) - _distance(goal, nearest.x, nearest.y)
        added = max(added, _LEAST_DETOUR * miss) * covering.obstacles.kind[costs.kinds[vehicle]].pace
        added *= 1 + _DETOUR_NOISE * uniform(work.stream)
        charge = insertion_charge(costs, tours.lengths, work.prices, vehicle, added, cap, stage)
        if charge < least:
            best, least = leg, charge
    return best


@hot_kernel
def _insert(costs: Costs, tours: Tours, work: Workspace, covering: Covering, target: int, leg: int) -> None:
    """At first the stop touches its disc where the leg passed nearest, and heads the leg's way."""
    previous, disc, pose = tours.before[leg], covering.discs[target], covering.legs.poses[target]
    start, goal = covering.legs.poses[previous], covering.legs.poses[goal_of(costs, covering, previous, leg)]
    nearest = passing_of(costs, tours, covering, leg, target)
    pose[X], pose[Y] = _on_the_rim(disc, nearest)
    across, up = disc[Y] - nearest.y, nearest.x - disc[X]
    is_backwards = across * (goal[X] - start[X]) + up * (goal[Y] - start[Y]) < 0
    way = -1 if is_backwards != (uniform(work.stream) < _BACKWARDS_SHARE) else 1
    pose[HEADING] = math.atan2(way * up, way * across)
    if costs.radius and uniform(work.stream) < _CROSSING_SHARE:
        pose[HEADING] += _WIDEST_CROSSING * (2 * uniform(work.stream) - 1)
    pose[SINE], pose[COSINE] = math.sin(pose[HEADING]), math.cos(pose[HEADING])
    insert_after(costs, tours, previous, target)
    _set_cover(tours, covering, target, target, 0.0)
    settle(costs, tours, work, covering, target, True)


@hot_kernel
def recreate(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, cap: float, stage: Stage, limit: float
) -> bool:
    """Add stops, first for the widest misses. False, and unfinished, once the objective passes `limit`."""
    target = costs.targets
    for _ in range(_MOST_INSERTIONS):
        count, missed, leg = find_missed(costs, tours, work, covering, target), work.removed, NOWHERE
        for index in range(count):
            work.keys[index] = covering.misses[missed[index]] * (1 - _MISS_NOISE * uniform(work.stream))
        while count and leg == NOWHERE:
            worst = 0
            for index in range(count):
                worst = index if work.keys[index] > work.keys[worst] else worst
            target, count = missed[worst], count - 1
            missed[worst], work.keys[worst] = missed[count], work.keys[count]
            leg = _best_leg(costs, tours, work, covering, target, cap, stage)
            leg = leg if covering.misses[target] else NOWHERE
        if leg == NOWHERE:
            return objective(costs, tours.lengths, cap, stage) <= limit
        _insert(costs, tours, work, covering, target, leg)
        if objective(costs, tours.lengths, cap, stage) > limit:
            break
    return False
