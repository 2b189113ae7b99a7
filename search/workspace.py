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
    spent: float  # the work so far, which moves count in about microseconds
    best_longest: float  # the lengths of the best tours seen
    best_total: float
    is_measured: bool  # whether `flown` and `position` are those of the present tours
    insertions: int
    draws: int  # of strings
    movable: int  # how many targets


@by_reference
class Workspace(NamedTuple):
    state: ChainState
    saved: Tours  # the tours as they were before the present step
    neighbours: np.ndarray  # [node, rank]: the nearest targets
    stream: np.ndarray
    removed: np.ndarray
    keys: np.ndarray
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
    nodes = costs.nodes
    work = Workspace(
        state=ChainState.of(),
        saved=empty_tours(costs),
        neighbours=neighbours,
        stream=new_stream(0),
        removed=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        prices=Prices(*(unshared_zeros(nodes - costs.targets, float) for _ in Prices._fields)),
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
    work.is_fixed[:], work.is_fixed[targets] = True, False
    work.movable[: len(targets)], work.state.movable = targets, len(targets)


@inline_kernel
def spend(costs: Costs, work: Workspace, turning: float, straight: float) -> None:
    """Count work, of which straight lines need less, as they have no headings to choose."""
    work.state.spent += turning if not costs.is_euclidean else straight


@inline_kernel
def draw_centre(work: Workspace) -> int:
    """A target for a move to begin at."""
    return item(work.movable, below(work.stream, work.state.movable))


@inline_kernel
def may_cut(costs: Costs, work: Workspace, one: int, two: int) -> bool:
    """Whether the leg between two nodes is this chain's to change."""
    return not (item(work.is_fixed, one) & item(work.is_fixed, two)) or min(one, two) >= costs.targets


@inline_kernel
def note_if_best(costs: Costs, tours: Tours, work: Workspace) -> None:
    longest, total = ranking_key(costs, tours.lengths)
    gain = work.state.best_longest - longest
    if gain > TIE or (gain > -TIE and total < work.state.best_total - TIE):
        work.state.best_longest, work.state.best_total = min(longest, work.state.best_longest), total
        best_after, after = work.best_after, tours.after
        for node in range(len(after)):
            best_after[node] = after[node]
