"""The steps that anneal stops. Each changes a few legs, which frees the targets that those covered."""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs
from ...core.engine.tours import NOWHERE, Tours, note_edit
from ...core.geometry.wind import COSINE, HEADING, SINE, X, Y
from ..annealing import begin_step, end_step
from ..moves.reconnect import estimate, measure_tours, rejoin
from ..objective import Stage
from ..workspace import Workspace, draw_centre
from .recreate import find_missed, recreate
from .stops import Covering, copy_node, fly, leg_of, remove_stop
from .tightening import MOST_TIGHTENED, SHIFT, SWING, TURN, WIDEST_ANGLE, settle, tighten

_TIGHTENING_SHARE, _RECONNECTION_SHARE = 0.15, 0.1  # of the steps; the others are ruins
_MOST_REMOVED, _MOST_REMOVED_WITH_TURNS = 16, 10
_RECONNECTION_DRAWS = _STOP_DRAWS = 8
_SHIFT_SHARE, _TURN_SHARE = 0.25, 0.25  # of the tightening steps
_NARROWEST = 0.02  # of the widest angle


@inline_kernel
def _draw_stop(tours: Tours, work: Workspace) -> int:
    """A target, which is a stop unless those are rare."""
    for _ in range(_STOP_DRAWS):
        target = draw_centre(work)
        if tours.vehicle[target] != NOWHERE:
            break
    return target


@hot_kernel
def _ruin(costs: Costs, tours: Tours, work: Workspace, covering: Covering, centre: int) -> None:
    """Remove strings of stops from the legs that pass near `centre`."""
    most = _MOST_REMOVED_WITH_TURNS if costs.radius else _MOST_REMOVED
    left, gaps, count = 1 + below(work.stream, most), work.places, 0
    for neighbour in work.neighbours[centre]:
        stop = leg_of(tours, covering, neighbour)
        if covering.is_changed[stop]:
            continue
        size = 1 + below(work.stream, left)
        for _ in range(below(work.stream, size + (stop != neighbour))):
            stop = tours.before[stop] if tours.before[stop] < costs.targets else stop
        for _ in range(size):
            if stop < costs.targets:
                following = tours.after[stop]
                left -= remove_stop(costs, tours, work, covering, stop, False)
                stop = following
        covering.is_changed[stop] = True
        gaps[count], count = stop, count + 1
        if left == 0:
            break
    for stop in gaps[:count]:
        if tours.vehicle[stop] != NOWHERE:
            settle(costs, tours, work, covering, stop, False)


@inline_kernel
def _reverse(pose: np.ndarray) -> None:
    pose[HEADING], pose[SINE], pose[COSINE] = pose[HEADING] + math.pi, -pose[SINE], -pose[COSINE]


@hot_kernel
def _reconnect(costs: Costs, tours: Tours, work: Workspace, covering: Covering, cap: float) -> None:
    """The most promising of a few reconnections between legs that pass near each other."""
    poses, saved = covering.legs.poses, work.saved
    for node in range(costs.nodes):
        costs.points[node, X], costs.points[node, Y] = poses[node, X], poses[node, Y]
    measure_tours(costs, tours, work)
    least, chosen = np.inf, (0, 0, False)
    for _ in range(_RECONNECTION_DRAWS):
        target = _draw_stop(tours, work)
        neighbour = work.neighbours[target, below(work.stream, work.neighbours.shape[1])]
        one, two = covering.legs.covers[target], covering.legs.covers[neighbour]
        one = tours.before[one] if uniform(work.stream) < 0.5 else one
        two = tours.before[two] if uniform(work.stream) < 0.5 else two
        heads = tours.vehicle[one] == tours.vehicle[two] or uniform(work.stream) < 0.5
        increase = estimate(costs, tours, work, one, two, heads, cap)
        if increase < least:
            least, chosen = increase, (one, two, heads)
    if least == np.inf:
        return
    rejoin(costs, tours, work, *chosen)
    edited, joints, count = tours.edited[: tours.edits.count], work.places, 0
    for node in edited:
        is_reversed = tours.before[node] == saved.after[node] or tours.after[node] == saved.before[node]
        if is_reversed and node < costs.targets:
            _reverse(poses[node])
    for node in edited:
        fly(costs, tours, covering, node)
        if tours.before[node] != saved.before[node] and tours.before[node] != saved.after[node]:
            joints[count], count = node, count + 1
    for node in joints[:count]:
        if tours.vehicle[node] != NOWHERE:
            settle(costs, tours, work, covering, node, False)


@inline_kernel
def _tighten_near(costs: Costs, tours: Tours, work: Workspace, covering: Covering, centre: int) -> None:
    first, count = tours.before[covering.legs.covers[centre]], 1 + below(work.stream, MOST_TIGHTENED)
    angle = WIDEST_ANGLE * _NARROWEST ** uniform(work.stream)
    draw = uniform(work.stream) if costs.radius else 1.0
    move = SHIFT if draw < _SHIFT_SHARE else TURN if draw < _SHIFT_SHARE + _TURN_SHARE else SWING
    tighten(costs, tours, covering, first, count, angle, NOWHERE, move)
    remove_stop(costs, tours, work, covering, centre, True)


@hot_kernel
def _end_step(costs: Costs, tours: Tours, work: Workspace, covering: Covering, accepted: bool) -> None:
    """`end_step`, for the legs too."""
    for node in tours.edited[: tours.edits.count]:
        if accepted:
            copy_node(covering.legs, covering.saved, node)
        else:
            copy_node(covering.saved, covering.legs, node)
    covering.misses[:], covering.is_changed[:] = 0, False
    best = work.state.best_longest, work.state.best_total
    end_step(costs, tours, work, accepted)
    if best != (work.state.best_longest, work.state.best_total):
        for node in range(costs.nodes):
            copy_node(covering.legs, covering.best, node)


@hot_kernel
def anneal_covering(
    costs: Costs, tours: Tours, work: Workspace, covering: Covering, stage: Stage, steps: int
) -> None:
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        centre, draw = _draw_stop(tours, work), uniform(work.stream)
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
    """After the tours and the poses were set from outside."""
    for node in range(costs.nodes):
        note_edit(tours, node)
        if tours.vehicle[node] != NOWHERE:
            fly(costs, tours, covering, node)
    _end_step(costs, tours, work, covering, True)


@hot_kernel
def drop_needless(costs: Costs, tours: Tours, work: Workspace, covering: Covering, stops: np.ndarray) -> None:
    for stop in stops:
        if remove_stop(costs, tours, work, covering, stop, True):
            missed = find_missed(costs, tours, work, covering, costs.targets)
            _end_step(costs, tours, work, covering, missed == 0)
