"""The linear relaxation of the fleet's total length, with legs and subtour cuts added as they are needed.

Each target is left once, each pose is left as often as it is entered, the depot is left once per vehicle,
and each set of targets is left at least once.
"""

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from ..core.run import Run

_SLICE_SECONDS = 1.0  # between two looks at the run
_LEGS_PER_POSE = 2  # that one round adds into a pose, and as many out of it
_IMPROVING_COST = -1e-7  # a leg with a reduced cost below this can improve the solution
_NEARLY_PRICED = 0.97  # cuts are looked for once the bound is this share of the program's value
_FLOW_UNIT = 10**6  # SciPy's maximum flow takes whole numbers
_VIOLATING_FLOW = 0.999 * _FLOW_UNIT


def least_total_length(table: np.ndarray, vehicles: int, run: Run) -> float:
    """Return a lower bound on the total length of so many tours.

    The table has the lengths [start, goal, start heading, goal heading], with the depot as its last point.
    """
    program = _Program(table, vehicles)
    best = 0.0
    while not run.is_over():
        is_solved = program.solve(min(run.remaining, _SLICE_SECONDS))
        if not is_solved:
            continue
        bound, reduced_costs = program.bound_and_reduced_costs()
        best = max(best, bound)

        violated = []
        if bound > _NEARLY_PRICED * program.value:
            violated = _violated_sets(program.flows())
        has_new_legs = program.add_cheapest_legs(reduced_costs, below=_IMPROVING_COST)
        if violated:
            program.add_cuts(violated)
        elif not has_new_legs:
            break
    return best


class _Program:
    """The linear program, with a column for each leg that is in use.

    It has a row per point for leaving it, then one per pose for its balance, and then the cuts.
    Poses are numbered point * headings + heading. The depot has only its first.
    """

    def __init__(self, table: np.ndarray, vehicles: int) -> None:
        self.points, _, self.headings, _ = table.shape
        self.poses = self.points * self.headings
        self.lengths = _pose_lengths(table)
        self.value = 0.0

        # The columns' legs, by their poses.
        self.starts = np.empty(0, np.int64)
        self.goals = np.empty(0, np.int64)
        self.in_use = np.zeros((self.poses, self.poses), bool)

        depot = self.points - 1
        self.departures = np.array([1.0] * depot + [vehicles])
        self.cuts = np.empty((0, self.points), bool)  # [cut, point]: whether the cut's set has the point

        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        sides = np.concatenate([self.departures, np.zeros(self.poses)])
        no_entries = sparse.csr_array((len(sides), 1))
        self.highs.addRows(len(sides), sides, sides, *_packed(no_entries))

        # Any one plan keeps the program feasible under every cut.
        for targets in np.array_split(np.arange(depot), vehicles):
            poses = np.array([depot, *targets, depot]) * self.headings
            self._add_legs(poses[:-1], poses[1:])
        self.add_cheapest_legs(self.lengths.reshape(self.poses, -1).copy(), below=np.inf)

    def solve(self, seconds: float) -> bool:
        """Work for at most this long, and tell whether that was enough."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.highs.run()
        self.value = self.highs.getObjectiveValue()
        return self.highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit

    def bound_and_reduced_costs(self) -> tuple[float, np.ndarray]:
        """Return the present duals' Lagrangian bound, which holds for any duals, and all reduced costs."""
        duals = self.highs.getSolution().row_dual
        departure_duals, balance_duals, cut_duals = np.split(duals, [self.points, self.points + self.poses])
        balance_duals = balance_duals.reshape(self.points, self.headings)
        cut_duals = np.maximum(cut_duals, 0)

        # A leg earns the duals of leaving its start, and of every cut whose set it leaves.
        cut_earnings = (self.cuts.T * cut_duals) @ ~self.cuts
        earnings = cut_earnings + departure_duals[:, None]
        reduced = self.lengths - earnings[:, None, :, None]
        reduced -= balance_duals[:, :, None, None]
        reduced += balance_duals

        cheapest_departures = reduced.reshape(self.points, -1).min(axis=1)
        bound = self.departures @ (departure_duals + cheapest_departures) + cut_duals.sum()
        return float(bound), reduced.reshape(self.poses, -1)

    def flows(self) -> sparse.csr_array:
        """Return the solution's flow between points."""
        values = self.highs.getSolution().col_value
        start_points = self.starts // self.headings
        goal_points = self.goals // self.headings
        return sparse.csr_array((values, (start_points, goal_points)), (self.points, self.points))

    def add_cheapest_legs(self, prices: np.ndarray, below: float) -> bool:
        """Add each pose's cheapest new legs that are below a price, and tell whether there were any.

        `prices` is [start pose, goal pose], and is overwritten.
        """
        prices[self.in_use] = np.inf
        poses = np.arange(self.poses)
        legs_before = len(self.starts)
        for _ in range(_LEGS_PER_POSE):
            outgoing = poses, prices.argmin(axis=1)
            incoming = prices.argmin(axis=0), poses
            for starts, goals in (outgoing, incoming):
                is_wanted = prices[starts, goals] < below
                self._add_legs(starts[is_wanted], goals[is_wanted])
                prices[starts, goals] = np.inf
        return len(self.starts) > legs_before

    def add_cuts(self, sets: list[np.ndarray]) -> None:
        """Demand that each of these sets of targets is left at least once."""
        cuts = np.unique(sets, axis=0)
        count = len(cuts)
        rows = self._crossings(cuts, self.starts, self.goals).tocsr()
        self.highs.addRows(count, np.ones(count), np.full(count, np.inf), *_packed(rows))
        self.cuts = np.concatenate([self.cuts, cuts])

    def _crossings(self, cuts: np.ndarray, starts: np.ndarray, goals: np.ndarray) -> sparse.coo_array:
        """Return [cut, leg], which is 1 where the leg leaves the cut's set."""
        starts_inside = cuts[:, starts // self.headings]
        ends_inside = cuts[:, goals // self.headings]
        return sparse.coo_array(starts_inside & ~ends_inside, dtype=float)

    def _add_legs(self, starts: np.ndarray, goals: np.ndarray) -> None:
        count = len(starts)
        # A leg leaves its start's point, adds to its start's balance, and takes from its goal's.
        signs = [1.0, 1.0, -1.0]
        rows = np.concatenate([starts // self.headings, self.points + starts, self.points + goals])
        legs = np.tile(np.arange(count), len(signs))
        entries = np.repeat(signs, count)
        degrees = sparse.coo_array((entries, (rows, legs)), (self.points + self.poses, count))
        crossings = self._crossings(self.cuts, starts, goals)
        columns = sparse.vstack([degrees, crossings]).tocsc()

        lengths = self.lengths.reshape(self.poses, -1)[starts, goals]
        self.highs.addCols(count, lengths, np.zeros(count), np.full(count, np.inf), *_packed(columns))
        self.starts = np.append(self.starts, starts)
        self.goals = np.append(self.goals, goals)
        self.in_use[starts, goals] = True


def _pose_lengths(table: np.ndarray) -> np.ndarray:
    """Return the lengths as [start, start heading, goal, goal heading], infinite for what is no leg."""
    lengths = table.transpose(0, 2, 1, 3).copy()
    points = np.arange(len(table))
    depot = len(table) - 1
    lengths[points, :, points] = np.inf
    lengths[depot, 1:] = np.inf
    lengths[:, :, depot, 1:] = np.inf
    return lengths


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Return the four arguments by which HiGHS takes a sparse matrix."""
    starts = matrix.indptr[:-1].astype(np.int32)
    indices = matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data


def _violated_sets(flows: sparse.csr_array) -> list[np.ndarray]:
    """Return sets of targets, as masks over the points, that the flow leaves less than once."""
    capacity = sparse.csr_array((flows * _FLOW_UNIT).astype(np.int32))
    capacity.eliminate_zeros()
    points = capacity.shape[0]
    depot = points - 1

    part_count, labels = connected_components(capacity, directed=False)
    if part_count > 1:
        return [labels == part for part in range(part_count) if part != labels[depot]]

    # Otherwise, find the minimum cut between each target and the depot.
    sets = []
    is_covered = np.zeros(points, bool)
    for target in range(depot):
        if is_covered[target]:
            continue
        to_depot = maximum_flow(capacity, target, depot)
        if to_depot.flow_value < _VIOLATING_FLOW:
            has_spare_capacity = (capacity - to_depot.flow) > 0
            reached = breadth_first_order(has_spare_capacity, target, return_predecessors=False)
            is_inside = np.zeros(points, bool)
            is_inside[reached] = True
            sets.append(is_inside)
            is_covered |= is_inside
    return sets
