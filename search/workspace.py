"""The memory of one annealing chain."""

from typing import NamedTuple

import numpy as np

from ..core.compiled.jit import inline_kernel
from ..core.compiled.lanes import item
from ..core.compiled.random_stream import below, new_stream
from ..core.compiled.records import Record, unshared_zeros
from ..core.compiled.references import by_reference
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, empty_tours
from .objective import TIE, Prices, ranking_key


class ChainState(Record):
    """The single numbers that kernels change."""

    spent: float  # the work so far, which moves count in about microseconds
    best_longest: float  # the lengths of the best tours seen
    best_total: float
    is_measured: bool  # whether `flown` and `position` are those of the present tours
    insertions: int  # so far
    draws: int  # of strings, so far
    movable: int  # how many of `Workspace.movable` are in use


@by_reference
class Workspace(NamedTuple):
    """All that a chain's kernels keep beside the tours, so that they allocate nothing."""

    state: ChainState
    saved: Tours  # the tours as they were before the present step
    neighbours: np.ndarray  # [node, rank]: the nearest targets
    stream: np.ndarray  # of random numbers
    removed: np.ndarray  # the targets that are to be inserted
    keys: np.ndarray  # what `removed` or `places` is ranked by
    prices: Prices
    tried: np.ndarray  # per node, the last insertion that tried the leg after it
    places: np.ndarray  # the nodes that the present insertion may follow; `keys` then has their floors
    marks: np.ndarray  # per node, the last draw of strings that held it
    flown: np.ndarray  # per node, the length from the depot
    position: np.ndarray  # per node, the number of targets from the depot
    orders: np.ndarray  # four rows, for rearranging two tours
    best_after: np.ndarray  # the links of the best tours seen
    is_fixed: np.ndarray  # per node: a depot node, or a target outside the chain's part of the plan
    movable: np.ndarray  # the other targets


def new_workspace(costs: Costs, neighbours: np.ndarray) -> Workspace:
    """Return a workspace in which every target may move."""
    nodes = costs.nodes
    tour_count = nodes - costs.targets
    prices = Prices(
        loads=unshared_zeros(tour_count, float),
        rates=unshared_zeros(tour_count, float),
    )
    work = Workspace(
        state=ChainState.of(),
        saved=empty_tours(costs),
        neighbours=neighbours,
        stream=new_stream(0),
        removed=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        prices=prices,
        tried=np.zeros(nodes, np.int64),
        places=np.zeros(nodes + 1, np.int64),
        marks=np.zeros(nodes, np.int64),
        flown=np.zeros(nodes),
        position=np.zeros(nodes, np.int64),
        orders=np.zeros((4, nodes), np.int64),
        best_after=np.zeros(nodes, np.int64),
        is_fixed=np.zeros(nodes, np.uint8),
        movable=np.zeros(nodes, np.int64),
    )
    confine(work, np.arange(costs.targets))
    return work


def confine(work: Workspace, targets: np.ndarray) -> None:
    """Let moves touch these targets only."""
    work.is_fixed[:] = True
    work.is_fixed[targets] = False
    centre_moves_on(work, targets)


def centre_moves_on(work: Workspace, targets: np.ndarray) -> None:
    """Let moves begin at these targets only. They may still reach any other that is not fixed."""
    work.movable[: len(targets)] = targets
    work.state.movable = len(targets)


@inline_kernel
def spend(costs: Costs, work: Workspace, turning: float, straight: float) -> None:
    """Count work, of which straight lines need less, as they have no headings to choose."""
    work.state.spent += straight if costs.is_euclidean else turning


@inline_kernel
def draw_centre(work: Workspace) -> int:
    """Return a random target for a move to begin at."""
    return item(work.movable, below(work.stream, work.state.movable))


@inline_kernel
def may_cut(costs: Costs, work: Workspace, start: int, goal: int) -> bool:
    """Tell whether the leg between two nodes is this chain's to change. That of an idle tour always is."""
    are_both_fixed = item(work.is_fixed, start) & item(work.is_fixed, goal)
    return not are_both_fixed or min(start, goal) >= costs.targets


@inline_kernel
def note_if_best(costs: Costs, tours: Tours, work: Workspace) -> None:
    """Keep the tours' links and lengths if they are the best so far."""
    state = work.state
    longest, total = ranking_key(costs, tours.lengths)
    gain = state.best_longest - longest
    if gain > TIE or (gain > -TIE and total < state.best_total - TIE):
        state.best_longest = min(longest, state.best_longest)
        state.best_total = total
        best_after = work.best_after
        after = tours.after
        for node in range(len(after)):
            best_after[node] = after[node]
