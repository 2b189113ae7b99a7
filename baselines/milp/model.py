"""The model of section 4 in PuLP."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise, permutations, product
from typing import NamedTuple

import numpy as np
import pulp


class Pose(NamedTuple):
    """A row of the points, and the index of a heading."""

    point: int
    heading: int


DEPOT = Pose(0, 0)


def variable_count(targets: int, headings: int, vehicles: int) -> int:
    """Return how many binary leg variables the model has."""
    # Each target's pose has a leg to every other target's poses, and one from and one to the depot.
    legs_per_pose = (targets - 1) * headings + 2
    return vehicles * targets * headings * legs_per_pose


def _total(variables: Iterable[pulp.LpVariable]) -> pulp.LpAffineExpression:
    return pulp.LpAffineExpression((variable, 1) for variable in variables)


class Model:
    """The program, in the paper's letters. Every vehicle flies, so there must be no more than targets.

    x[k, i, j]: vehicle k flies from pose i to pose j.   y[k, p, r]: it flies from point p to point r.
    u[k, p]: the rank of target p in its tour.           z: the makespan.
    """

    def __init__(self, table: np.ndarray, vehicles: int) -> None:
        self.table = table
        self.vehicles = vehicles
        self.points = range(len(table))
        self.targets = range(1, len(table))

        self.problem = pulp.LpProblem("dubins_mtsp", pulp.LpMinimize)
        self.x: dict[tuple[int, Pose, Pose], pulp.LpVariable] = {}
        self.y: dict[tuple[int, int, int], pulp.LpVariable] = {}
        self.u: dict[tuple[int, int], pulp.LpVariable] = {}
        self.z = self.problem.add_variable("z", 0)
        self.problem += self.z  # the objective

        for k in range(vehicles):
            self._add_flights(k)
            self._add_ranks(k)
        self._add_visits()

    def set_start(self, tours: list[list[Pose]]) -> None:
        """Give the variables the values that describe these tours."""
        for variable in (*self.x.values(), *self.y.values(), *self.u.values()):
            variable.varValue = variable.lowBound
        self.z.varValue = 0

        for k, tour in enumerate(tours):
            legs = list(pairwise([DEPOT, *tour, DEPOT]))
            for i, j in legs:
                self.x[k, i, j].varValue = 1
                self.y[k, i.point, j.point].varValue = 1
            for rank, pose in enumerate(tour, 1):
                self.u[k, pose.point].varValue = rank
            length = sum(self._length(i, j) for i, j in legs)
            self.z.varValue = max(self.z.varValue, length)

    def tours(self, value_of: Callable[[pulp.LpVariable], float | None]) -> list[list[Pose]] | None:
        """Return the tours that the variables' values describe, or None if they are not a whole plan."""
        following = {}
        for (k, i, j), x in self.x.items():
            if (value_of(x) or 0) > 0.5:
                following[k, i] = j

        tours = []
        visited = []
        for k in range(self.vehicles):
            tour = []
            pose = following.pop((k, DEPOT), DEPOT)
            while pose != DEPOT:
                tour.append(pose)
                visited.append(pose.point)
                pose = following.pop((k, pose), DEPOT)
            tours.append(tour)
        return tours if sorted(visited) == list(self.targets) else None

    def _require(self, constraint: pulp.LpConstraint) -> None:
        self.problem += constraint

    def _poses(self, point: int) -> list[Pose]:
        if point == DEPOT.point:
            return [DEPOT]
        headings = self.table.shape[2]
        return [Pose(point, heading) for heading in range(headings)]

    def _length(self, i: Pose, j: Pose) -> float:
        return self.table.item(i.point, j.point, i.heading, j.heading)

    def _add_flights(self, k: int) -> None:
        """Make the vehicle leave the depot once, leave each pose that it enters, and be done within z."""
        length_terms = []
        balance_terms: dict[Pose, list[tuple[pulp.LpVariable, int]]] = defaultdict(list)
        for p, r in permutations(self.points, 2):
            legs = []
            for i, j in product(self._poses(p), self._poses(r)):
                x = self.problem.add_variable(f"x_{k}_{p}_{i.heading}_{r}_{j.heading}", cat=pulp.LpBinary)
                self.x[k, i, j] = x
                legs.append(x)
                length_terms.append((x, self._length(i, j)))
                balance_terms[i].append((x, 1))
                balance_terms[j].append((x, -1))
            self.y[k, p, r] = self.problem.add_variable(f"y_{k}_{p}_{r}", cat=pulp.LpBinary)
            self._require(_total(legs) == self.y[k, p, r])

        # The balance at the depot makes the one departure imply one return.
        for terms in balance_terms.values():
            self._require(pulp.LpAffineExpression(terms) == 0)
        self._require(_total(self.y[k, DEPOT.point, r] for r in self.targets) == 1)
        self._require(pulp.LpAffineExpression(length_terms) <= self.z)

    def _add_ranks(self, k: int) -> None:
        """Add lifted Miller-Tucker-Zemlin constraints: the rank is 1 after the depot, then 1 more a leg."""
        u = self.u
        y = self.y
        most = len(self.targets) - self.vehicles + 1
        for p in self.targets:
            u[k, p] = self.problem.add_variable(f"u_{k}_{p}", 1, most)
            self._require(u[k, p] >= 1 + _total(y[k, r, p] for r in self.targets if r != p))
            self._require(u[k, p] + (most - 1) * y[k, DEPOT.point, p] <= most)
        for p, r in permutations(self.targets, 2):
            self._require(u[k, p] - u[k, r] + most * y[k, p, r] + (most - 2) * y[k, r, p] <= most - 1)

    def _add_visits(self) -> None:
        """Have each target left once and entered once."""
        for p in self.targets:
            others = [r for r in self.points if r != p]
            flights = list(product(range(self.vehicles), others))
            self._require(_total(self.y[k, p, r] for k, r in flights) == 1)
            self._require(_total(self.y[k, r, p] for k, r in flights) == 1)
