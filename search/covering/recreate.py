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
from .stops import RANGE, Covering, covering_leg, goal_row, is_open, miss_of, passing_of
from .tightening import NEW_STOP, settle

_MOST_INSERTIONS = 60  # a new stop may uncover other targets, without end
_MISS_NOISE = 0.8  # on the choice of the next target
_DETOUR_NOISE = 0.2  # on the choice of its leg
_LEAST_DETOUR = 0.01  # of the miss, as straight lines can make a detour from an arc look free
_BACKWARDS_SHARE = 0.1  # of new stops, which head against their leg

# Some new stops cross the rim. After a tight turn, only a loop might touch it.
_CROSSING_SHARE = 0.1
_WIDEST_CROSSING = 1.2  # radians


@inline_kernel
def _set_cover(tours: Tours, covering: Covering, target: int, leg: int, miss: float) -> None:
    """Note the leg that passes the target nearest, and by how much it misses the range."""
    covering.misses[target] = miss
    if covering.legs.covers[target] != leg:
        note_edit(tours, target)
        covering.legs.covers[target] = leg


@hot_kernel
def find_missed(costs: Costs, tours: Tours, work: Workspace, covering: Covering, newest: int) -> int:
    """Write the targets that no leg is known to cover to `work.removed`, and return how many there are.

    Those of a changed leg try it, the legs on either side, and those of the `newest` stop.
    """
    covers = covering.legs.covers
    is_changed = covering.is_changed
    misses = covering.misses
    count = 0
    for target in range(len(misses)):
        if not (is_changed[covers[target]] or misses[target]) or tours.tour_of[target] != NOWHERE:
            continue

        old_leg = covering_leg(tours, covering, target)
        legs = (old_leg, tours.after[old_leg], tours.before[old_leg], newest, tours.after[newest])
        best_leg = old_leg
        least_miss = np.inf
        for index, leg in enumerate(legs):
            if (index == 0 or is_changed[leg]) and tours.tour_of[leg] != NOWHERE:
                nearest = passing_of(costs, tours, covering, leg, target)
                miss = miss_of(covering, target, nearest)
                if miss < least_miss:
                    best_leg = leg
                    least_miss = miss
                if miss == 0:
                    break

        _set_cover(tours, covering, target, best_leg, least_miss)
        if least_miss > 0:
            work.removed[count] = target
            count += 1
    is_changed[:] = False
    return count


@inline_kernel
def _distance(pose: np.ndarray, x: float, y: float) -> float:
    return math.sqrt((pose[X] - x) ** 2 + (pose[Y] - y) ** 2)


@inline_kernel
def _on_the_rim(disc: np.ndarray, nearest: Passing) -> tuple[float, float]:
    """Return the point of the disc's rim that faces the place where a leg passes nearest."""
    share = disc[RANGE] / math.sqrt(nearest.squared_distance)
    x = disc[X] + share * (nearest.x - disc[X])
    y = disc[Y] + share * (nearest.y - disc[Y])
    return x, y


@inline_kernel
def _nearby_leg(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, target: int, rank: int
) -> int:
    """Return a leg to try for the target: that to each neighbour and that from it, then each tour's last."""
    neighbour_legs = 2 * work.neighbours.shape[1]
    if rank >= neighbour_legs:
        return costs.targets + rank - neighbour_legs
    neighbour = work.neighbours[target, rank // 2] if rank else target
    leg = covering.legs.covers[neighbour]
    # A covered neighbour has only one leg, but the nearest also tries the one after that.
    if rank % 2 and (leg == neighbour or rank == 1):
        return tours.after[leg]
    return leg


@hot_kernel
def _best_leg(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, target: int, cap: float, stage: Stage
) -> int:
    """Return a leg that covers the target, or else the one with the cheapest detour, by straight lines."""
    work.state.insertions += 1
    price_tours(costs, tours.lengths, cap, stage, work.prices)
    poses = covering.legs.poses
    best_leg = NOWHERE
    least_charge = np.inf
    for rank in range(2 * work.neighbours.shape[1] + len(tours.lengths)):
        leg = _nearby_leg(costs, tours, work, covering, target, rank)
        tour = tours.tour_of[leg]
        if work.tried[leg] == work.state.insertions or tour == NOWHERE:
            continue
        work.tried[leg] = work.state.insertions

        nearest = passing_of(costs, tours, covering, leg, target)
        miss = miss_of(covering, target, nearest)
        if miss == 0:
            _set_cover(tours, covering, target, leg, 0.0)
            return leg

        previous = tours.before[leg]
        start = poses[previous]
        goal = poses[goal_row(costs, covering, previous, leg)]
        x, y = _on_the_rim(covering.discs[target], nearest)
        detour = _distance(start, x, y) - _distance(start, nearest.x, nearest.y)
        if not is_open(costs, covering, leg):
            detour += _distance(goal, x, y) - _distance(goal, nearest.x, nearest.y)

        pace = covering.obstacles.kind[costs.kinds[tour]].pace
        added = max(detour, _LEAST_DETOUR * miss) * pace
        added *= 1 + _DETOUR_NOISE * uniform(work.stream)
        charge = insertion_charge(costs, tours.lengths, work.prices, tour, added, cap, stage)
        if charge < least_charge:
            best_leg = leg
            least_charge = charge
    return best_leg


@hot_kernel
def _add_stop(costs: Costs, tours: Tours, work: Workspace, covering: Covering, target: int, leg: int) -> None:
    """Make the target a stop, which at first touches its disc where the leg passed nearest, heading on."""
    poses = covering.legs.poses
    previous = tours.before[leg]
    start = poses[previous]
    goal = poses[goal_row(costs, covering, previous, leg)]
    disc = covering.discs[target]
    pose = poses[target]
    nearest = passing_of(costs, tours, covering, leg, target)
    pose[X], pose[Y] = _on_the_rim(disc, nearest)

    tangent_x = disc[Y] - nearest.y
    tangent_y = nearest.x - disc[X]
    is_tangent_backwards = tangent_x * (goal[X] - start[X]) + tangent_y * (goal[Y] - start[Y]) < 0
    heads_backwards = uniform(work.stream) < _BACKWARDS_SHARE
    sign = 1 if is_tangent_backwards == heads_backwards else -1
    pose[HEADING] = math.atan2(sign * tangent_y, sign * tangent_x)
    if costs.radius and uniform(work.stream) < _CROSSING_SHARE:
        pose[HEADING] += _WIDEST_CROSSING * (2 * uniform(work.stream) - 1)
    pose[SINE] = math.sin(pose[HEADING])
    pose[COSINE] = math.cos(pose[HEADING])

    insert_after(costs, tours, previous, target)
    _set_cover(tours, covering, target, target, 0.0)
    settle(costs, tours, work, covering, target, NEW_STOP)


@hot_kernel
def recreate(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, cap: float, stage: Stage, limit: float
) -> bool:
    """Add stops, first for the widest misses. Give up and return False once the objective passes `limit`."""
    missed = work.removed
    keys = work.keys
    target = costs.targets  # a depot node, until there is a new stop
    for _ in range(_MOST_INSERTIONS):
        count = find_missed(costs, tours, work, covering, target)
        for index in range(count):
            noise = 1 - _MISS_NOISE * uniform(work.stream)
            keys[index] = covering.misses[missed[index]] * noise

        # Take out the widest miss, until one is found that no other leg covers.
        leg = NOWHERE
        while count and leg == NOWHERE:
            widest = 0
            for index in range(count):
                if keys[index] > keys[widest]:
                    widest = index
            target = missed[widest]
            count -= 1
            missed[widest] = missed[count]
            keys[widest] = keys[count]
            leg = _best_leg(costs, tours, work, covering, target, cap, stage)
            if covering.misses[target] == 0:
                leg = NOWHERE

        if leg == NOWHERE:
            return objective(costs, tours.lengths, cap, stage) <= limit
        _add_stop(costs, tours, work, covering, target, leg)
        if objective(costs, tours.lengths, cap, stage) > limit:
            break
    return False
