"""The model of section 4 in PuLP. A pose is (point, heading index), and the depot's is (0, 0)."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise, permutations

import numpy as np
import pulp

Pose = tuple[int, int]
DEPOT = (0, 0)


def variable_count(targets: int, headings: int, vehicles: int) -> int:
    """How many binary leg variables the model has."""
    return vehicles * targets * headings * ((targets - 1) * headings + 2)


def _total(variables: Iterable[pulp.LpVariable]) -> pulp.LpAffineExpression:
    return pulp.LpAffineExpression((variable, 1) for variable in variables)


class Model:
    """Every vehicle flies, so there must be no more vehicles than targets.

    x[k, i, j]: vehicle k flies from pose i to pose j.   y[k, p, r]: it flies from point p to point r.
    u[k, p]: the rank of target p in its tour.           z: the makespan.
    """

    def __init__(self, table: np.ndarray, vehicles: int) -> None:
        self.table, self.vehicles = table, vehicles
        self.problem = pulp.LpProblem("dubins_mtsp", pulp.LpMinimize)
        self.targets = range(1, len(table))
        self.x: dict[tuple[int, Pose, Pose], pulp.LpVariable] = {}
        self.y: dict[tuple[int, int, int], pulp.LpVariable] = {}
        self.u: dict[tuple[int, int], pulp.LpVariable] = {}
        self.z = self.problem.add_variable("z", 0)
        self.problem += self.z
        for vehicle in range(vehicles):
            self._add_flights(vehicle)
            self._add_ranks(vehicle)
        fleet = range(vehicles)
        for p in self.targets:
            self.problem += _total(self.y[k, p, r] for k in fleet for r in self._others(p)) == 1
            self.problem += _total(self.y[k, r, p] for k in fleet for r in self._others(p)) == 1

    def _others(self, point: int) -> list[int]:
        return [other for other in range(len(self.table)) if other != point]

    def _poses(self, point: int) -> list[Pose]:
        return [(point, heading) for heading in range(self.table.shape[2] if point else 1)]

    def _add_flights(self, k: int) -> None:
        problem, length = self.problem, []
        balance: dict[Pose, list[tuple[pulp.LpVariable, int]]] = defaultdict(list)
        for p, r in permutations(range(len(self.table)), 2):
            legs = []
            for i in self._poses(p):
                for j in self._poses(r):
                    name = f"x_{k}_{p}_{i[1]}_{r}_{j[1]}"
                    x = self.x[k, i, j] = problem.add_variable(name, cat=pulp.LpBinary)
                    legs.append(x)
                    length.append((x, self.table.item(p, r, i[1], j[1])))
                    balance[i].append((x, 1))
                    balance[j].append((x, -1))
            self.y[k, p, r] = problem.add_variable(f"y_{k}_{p}_{r}", cat=pulp.LpBinary)
            problem += _total(legs) == self.y[k, p, r]
        # The balance at the depot makes the one departure imply one return.
        for terms in balance.values():
            problem += pulp.LpAffineExpression(terms) == 0
        problem += _total(self.y[k, 0, r] for r in self.targets) == 1
        problem += pulp.LpAffineExpression(length) <= self.z

    def _add_ranks(self, k: int) -> None:
        """Lifted Miller-Tucker-Zemlin constraints: the rank is 1 after the depot, and rises by 1 a leg."""
        problem, u, y = self.problem, self.u, self.y
        most = len(self.targets) - self.vehicles + 1
        for p in self.targets:
            u[k, p] = problem.add_variable(f"u_{k}_{p}", 1, most)
            problem += u[k, p] >= 1 + _total(y[k, r, p] for r in self.targets if r != p)
            problem += u[k, p] + (most - 1) * y[k, 0, p] <= most
        for p, r in permutations(self.targets, 2):
            problem += u[k, p] - u[k, r] + most * y[k, p, r] + (most - 2) * y[k, r, p] <= most - 1

    def set_start(self, tours: list[list[Pose]]) -> None:
        for variable in (*self.x.values(), *self.y.values(), *self.u.values()):
            variable.varValue = variable.lowBound
        self.z.varValue = 0
        for k, tour in enumerate(tours):
            legs = list(pairwise([DEPOT, *tour, DEPOT]))
            for i, j in legs:
                self.x[k, i, j].varValue = self.y[k, i[0], j[0]].varValue = 1
            for rank, (p, _) in enumerate(tour, 1):
                self.u[k, p].varValue = rank
            length = sum(self.table.item(i[0], j[0], i[1], j[1]) for i, j in legs)
            self.z.varValue = max(self.z.varValue, length)

    def tours(self, value: Callable[[pulp.LpVariable], float | None]) -> list[list[Pose]] | None:
        """The tours that the variables' values describe, or None if they are not a whole plan."""
        following = {(k, i): j for (k, i, j), x in self.x.items() if (value(x) or 0) > 0.5}
        tours: list[list[Pose]] = [[] for _ in range(self.vehicles)]
        for k, tour in enumerate(tours):
            pose = DEPOT
            while (pose := following.pop((k, pose), DEPOT)) != DEPOT:
                tour.append(pose)
        return tours if sorted(point for tour in tours for point, _ in tour) == list(self.targets) else None
