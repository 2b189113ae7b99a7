"""The steps that anneal stops. Each changes a few legs, which frees the targets that those covered."""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel, with_fixed_types
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs
from ...core.engine.tours import NOWHERE, Tours, note_edit
from ...core.geometry.wind import COSINE, HEADING, SINE, X, Y
from ..annealing import begin_step, end_step
from ..moves.interface import Move, MoveContext
from ..moves.reconnect import estimate, measure_tours, rejoin
from ..objective import Stage
from ..workspace import Workspace, draw_centre
from .recreate import find_missed, recreate
from .stops import EVEN_IF_NEEDED, IF_NEEDLESS, Covering, copy_node, covering_leg, fly, remove_stop
from .tightening import CHANGED_LEG, MOST_TIGHTENED, SHIFT, SWING, TURN, WIDEST_ANGLE, settle, tighten

# Shares of the steps. The others are ruins.
_TIGHTENING_SHARE = 0.15
_RECONNECTION_SHARE = 0.1

# Shares of the tightening steps. The others swing.
_SHIFT_SHARE = 0.25
_TURN_SHARE = 0.25
_NARROWEST = 0.02  # of the widest angle

_MOST_REMOVED = 16
_MOST_REMOVED_WITH_TURNS = 10
_RECONNECTION_DRAWS = 8
_STOP_DRAWS = 8


class CoveringSteps(Move):
    """Ruins, reconnections and tightenings of stops, after each of which all targets are covered again."""

    def __init__(self, covering: Covering) -> None:
        self._anneal = with_fixed_types(_anneal_stops)
        self._covering = covering

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        costs, tours, work, _ = context
        self._anneal(costs, tours, work, self._covering, stage, steps)
        return steps


@inline_kernel
def _draw_stop(tours: Tours, work: Workspace) -> int:
    """Return a random target, which is a stop unless those are rare."""
    for _ in range(_STOP_DRAWS):
        target = draw_centre(work)
        if tours.tour_of[target] != NOWHERE:
            break
    return target


@hot_kernel
def _ruin(costs: Costs, tours: Tours, work: Workspace, covering: Covering, centre: int) -> None:
    """Remove strings of stops from the legs that pass near `centre`."""
    most_removed = _MOST_REMOVED_WITH_TURNS if costs.radius else _MOST_REMOVED
    left_to_remove = 1 + below(work.stream, most_removed)
    gaps = work.places  # the legs that take the strings' places
    gap_count = 0
    for neighbour in work.neighbours[centre]:
        stop = covering_leg(tours, covering, neighbour)
        if covering.is_changed[stop]:
            continue

        # The string holds the neighbour, or if that is covered, either end of its leg.
        size = 1 + below(work.stream, left_to_remove)
        offsets = size if stop == neighbour else size + 1
        for _ in range(below(work.stream, offsets)):
            if tours.before[stop] < costs.targets:
                stop = tours.before[stop]
        for _ in range(size):
            if stop < costs.targets:
                following = tours.after[stop]
                if remove_stop(costs, tours, work, covering, stop, EVEN_IF_NEEDED):
                    left_to_remove -= 1
                stop = following

        covering.is_changed[stop] = True
        gaps[gap_count] = stop
        gap_count += 1
        if left_to_remove == 0:
            break

    for leg in gaps[:gap_count]:
        if tours.tour_of[leg] != NOWHERE:
            settle(costs, tours, work, covering, leg, CHANGED_LEG)


@inline_kernel
def _turn_around(pose: np.ndarray) -> None:
    pose[HEADING] += math.pi
    pose[SINE] = -pose[SINE]
    pose[COSINE] = -pose[COSINE]


@hot_kernel
def _reconnect(costs: Costs, tours: Tours, work: Workspace, covering: Covering, cap: float) -> None:
    """Make the most promising of a few reconnections between legs that pass near each other."""
    poses = covering.legs.poses
    for node in range(costs.nodes):  # the estimates go by straight lines between these points
        costs.points[node, X] = poses[node, X]
        costs.points[node, Y] = poses[node, Y]
    measure_tours(costs, tours, work)

    chosen = (0, 0, False)
    least_increase = np.inf
    for _ in range(_RECONNECTION_DRAWS):
        target = _draw_stop(tours, work)
        rank = below(work.stream, work.neighbours.shape[1])
        first = covering.legs.covers[target]
        second = covering.legs.covers[work.neighbours[target, rank]]
        if uniform(work.stream) < 0.5:
            first = tours.before[first]
        if uniform(work.stream) < 0.5:
            second = tours.before[second]
        joins_heads = tours.tour_of[first] == tours.tour_of[second] or uniform(work.stream) < 0.5
        increase = estimate(costs, tours, work, first, second, joins_heads, cap)
        if increase < least_increase:
            chosen = (first, second, joins_heads)
            least_increase = increase

    if least_increase < np.inf:
        rejoin(costs, tours, work, *chosen)
        _fly_reconnected(costs, tours, work, covering)


@inline_kernel
def _fly_reconnected(costs: Costs, tours: Tours, work: Workspace, covering: Covering) -> None:
    """Turn around the stops that are now flown backwards, fly the changed tours, and settle the new legs."""
    saved = work.saved
    edited = tours.edited[: tours.edits.count]
    for node in edited:
        is_reversed = tours.before[node] == saved.after[node] or tours.after[node] == saved.before[node]
        if is_reversed and node < costs.targets:
            _turn_around(covering.legs.poses[node])

    new_legs = work.places
    count = 0
    for node in edited:
        fly(costs, tours, covering, node)
        previous = tours.before[node]
        if previous != saved.before[node] and previous != saved.after[node]:
            new_legs[count] = node
            count += 1

    for leg in new_legs[:count]:
        if tours.tour_of[leg] != NOWHERE:
            settle(costs, tours, work, covering, leg, CHANGED_LEG)


@inline_kernel
def _tighten_near(costs: Costs, tours: Tours, work: Workspace, covering: Covering, centre: int) -> None:
    """Tighten a few stops from the leg of `centre` on, by a random motion and angle."""
    first = tours.before[covering.legs.covers[centre]]
    stop_count = 1 + below(work.stream, MOST_TIGHTENED)
    angle = WIDEST_ANGLE * _NARROWEST ** uniform(work.stream)
    motion = SWING
    if costs.radius:
        draw = uniform(work.stream)
        if draw < _SHIFT_SHARE:
            motion = SHIFT
        elif draw < _SHIFT_SHARE + _TURN_SHARE:
            motion = TURN
    tighten(costs, tours, covering, first, stop_count, angle, NOWHERE, motion)
    remove_stop(costs, tours, work, covering, centre, IF_NEEDLESS)


@hot_kernel
def _end_step(costs: Costs, tours: Tours, work: Workspace, covering: Covering, accepted: bool) -> None:
    """Do what `end_step` does, for the legs too."""
    for node in tours.edited[: tours.edits.count]:
        if accepted:
            copy_node(covering.legs, covering.saved, node)
        else:
            copy_node(covering.saved, covering.legs, node)
    covering.misses[:] = 0
    covering.is_changed[:] = False

    old_best = (work.state.best_longest, work.state.best_total)
    end_step(costs, tours, work, accepted)
    if old_best != (work.state.best_longest, work.state.best_total):
        for node in range(costs.nodes):
            copy_node(covering.legs, covering.best, node)


@hot_kernel
def _anneal_stops(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, stage: Stage, steps: int
) -> None:
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        centre = _draw_stop(tours, work)
        draw = uniform(work.stream)
        if draw < _TIGHTENING_SHARE:
            _tighten_near(costs, tours, work, covering, centre)
        elif draw < _TIGHTENING_SHARE + _RECONNECTION_SHARE:
            _reconnect(costs, tours, work, covering, cap)
        else:
            _ruin(costs, tours, work, covering, centre)
        accepted = recreate(costs, tours, work, covering, cap, stage, before + allowance)
        _end_step(costs, tours, work, covering, accepted)


@hot_kernel
def fly_all(costs: Costs, tours: Tours, work: Workspace, covering: Covering) -> None:
    """Find every leg's path and keep the plan, after the tours and the poses were set from outside."""
    for node in range(costs.nodes):
        note_edit(tours, node)
        if tours.tour_of[node] != NOWHERE:
            fly(costs, tours, covering, node)
    _end_step(costs, tours, work, covering, True)


@hot_kernel
def drop_needless(costs: Costs, tours: Tours, work: Workspace, covering: Covering, stops: np.ndarray) -> None:
    """Remove each of these stops that is needless, unless another target is then missed."""
    for stop in stops:
        if remove_stop(costs, tours, work, covering, stop, IF_NEEDLESS):
            missed_count = find_missed(costs, tours, work, covering, costs.targets)
            _end_step(costs, tours, work, covering, missed_count == 0)
