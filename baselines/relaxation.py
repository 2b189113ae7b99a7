"""The linear relaxation of the fleet's total length, with legs and subtour cuts added as they are needed.

Each target is left once, each pose is left as often as it is entered, the depot is left once per vehicle,
and each set of targets is left at least once.
"""

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from ..core.run import Run

_FLOW_UNIT = 10**6
_LEGS_PER_POSE = 2


def least_total_length(table: np.ndarray, fleet: int, run: Run) -> float:
    """A lower bound on the length of `fleet` tours, from table[start, goal, a, b] with the depot last."""
    program, best = _Program(table, fleet), 0.0
    while not run.is_over():
        if not program.solve(min(run.remaining, 1.0)):
            continue
        bound, reduced = program.priced()
        best = max(best, bound)
        cuts = _violated_sets(program.flows()) if bound > 0.97 * program.value else []
        grew = program.add_cheapest_legs(reduced, below=-1e-7)
        if not program.add_cuts(cuts) and not grew:
            break
    return best


class _Program:
    """Rows: one per point for leaving it, one per pose for its balance, then the cuts."""

    def __init__(self, table: np.ndarray, fleet: int) -> None:
        self.points, _, self.headings, _ = table.shape
        self.depot, self.value = self.points - 1, 0.0
        # Poses are numbered point * headings + heading. The depot has only its first.
        self.lengths = table.transpose(0, 2, 1, 3).copy()
        self.lengths[np.arange(self.points), :, np.arange(self.points)] = np.inf
        self.lengths[-1, 1:] = self.lengths[:, :, -1, 1:] = np.inf
        self.poses = self.points * self.headings
        self.in_use = np.zeros((self.poses, self.poses), bool)
        self.starts, self.goals = np.empty((2, 0), np.int64)
        self.cuts = np.empty((0, self.points), bool)
        self.departures = np.array([1.0] * self.depot + [fleet])
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        sides = np.concatenate([self.departures, np.zeros(self.poses)])
        self.highs.addRows(len(sides), sides, sides, *_packed(sparse.csr_array((len(sides), 1))))
        # Any one plan keeps the program feasible under every cut.
        tours = [[self.depot, *part, self.depot] for part in np.array_split(np.arange(self.depot), fleet)]
        for tour in tours:
            self._add_legs(np.array(tour[:-1]) * self.headings, np.array(tour[1:]) * self.headings)
        self.add_cheapest_legs(self.lengths.reshape(self.poses, -1).copy(), below=np.inf)

    def solve(self, seconds: float) -> bool:
        """Work for at most this long, and say whether that was enough."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.highs.run()
        self.value = self.highs.getObjectiveValue()
        return self.highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit

    def priced(self) -> tuple[float, np.ndarray]:
        """The Lagrangian bound of the present duals, which holds for any duals, and all reduced costs."""
        duals = self.highs.getSolution().row_dual
        leaving, balance, cuts = np.split(duals, [self.points, self.points + self.poses])
        cuts, balance = np.maximum(cuts, 0), balance.reshape(self.points, self.headings)
        crossing = (self.cuts.T * cuts) @ ~self.cuts + leaving[:, None]
        reduced = self.lengths - crossing[:, None, :, None]
        reduced -= balance[:, :, None, None]
        reduced += balance
        cheapest = reduced.reshape(self.points, -1).min(axis=1)
        return float(self.departures @ (leaving + cheapest) + cuts.sum()), reduced.reshape(self.poses, -1)

    def flows(self) -> sparse.csr_array:
        """The solution's flow between points."""
        ends = self.starts // self.headings, self.goals // self.headings
        return sparse.csr_array((self.highs.getSolution().col_value, ends), (self.points, self.points))

    def add_cheapest_legs(self, prices: np.ndarray, below: float) -> bool:
        prices[self.in_use] = np.inf
        poses, added = np.arange(self.poses), False
        for _ in range(_LEGS_PER_POSE):
            for starts, goals in ((poses, prices.argmin(axis=1)), (prices.argmin(axis=0), poses)):
                wanted = prices[starts, goals] < below
                self._add_legs(starts[wanted], goals[wanted])
                prices[starts, goals] = np.inf
                added |= bool(wanted.any())
        return added

    def add_cuts(self, sets: list[np.ndarray]) -> bool:
        if sets:
            cuts = np.unique(sets, axis=0)
            rows = _packed(self._crossings(cuts, self.starts, self.goals).tocsr())
            self.highs.addRows(len(cuts), np.ones(len(cuts)), np.full(len(cuts), np.inf), *rows)
            self.cuts = np.concatenate([self.cuts, cuts])
        return bool(sets)

    def _crossings(self, cuts: np.ndarray, starts: np.ndarray, goals: np.ndarray) -> sparse.coo_array:
        leaves = cuts[:, starts // self.headings] & ~cuts[:, goals // self.headings]
        return sparse.coo_array(leaves, dtype=float)

    def _add_legs(self, starts: np.ndarray, goals: np.ndarray) -> None:
        count = len(starts)
        rows = np.concatenate([starts // self.headings, self.points + starts, self.points + goals])
        entries = np.repeat([1.0, 1.0, -1.0], count), (rows, np.tile(np.arange(count), 3))
        degrees = sparse.coo_array(entries, (self.points + self.poses, count))
        columns = _packed(sparse.vstack([degrees, self._crossings(self.cuts, starts, goals)]).tocsc())
        lengths = self.lengths.reshape(self.poses, -1)[starts, goals]
        self.highs.addCols(count, lengths, np.zeros(count), np.full(count, np.inf), *columns)
        self.starts, self.goals = np.append(self.starts, starts), np.append(self.goals, goals)
        self.in_use[starts, goals] = True


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _violated_sets(flows: sparse.csr_array) -> list[np.ndarray]:
    """Sets of targets, as masks over the points, that the flow leaves less than once."""
    capacity = sparse.csr_array((flows * _FLOW_UNIT).astype(np.int32))
    capacity.eliminate_zeros()
    depot = capacity.shape[0] - 1
    parts, labels = connected_components(capacity, directed=False)
    if parts > 1:
        return [labels == part for part in range(parts) if part != labels[depot]]
    sets, covered = [], np.zeros(depot + 1, bool)
    for target in range(depot):
        if (
            not covered[target]
            and (cut := maximum_flow(capacity, target, depot)).flow_value < 0.999 * _FLOW_UNIT
        ):
            inside = np.zeros(depot + 1, bool)
            inside[breadth_first_order((capacity - cut.flow) > 0, target, return_predecessors=False)] = True
            sets.append(inside)
            covered |= inside
    return sets
