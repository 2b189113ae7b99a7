"""The problem as OR-Tools and PyVRP can best take it: a node per pose, one pose chosen per target.

Node 0 is the depot, and node 1 + t * headings + h is target t at heading h. Both peers get integer
lengths and a feasible start, and return each improvement.
"""

import time
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pyvrp

Routes = list[list[int]]

_DEPOT = 0
_SPAN_WEIGHTS = (3, 20)  # cores differ in this weight, as OR-Tools has no use for a seed
_FIRST_CUT = 0.04  # the share by which PyVRP's cap is below the longest route
_LEAST_ROUNDS = 8


class Improvement(NamedTuple):
    """Routes that are the best so far, and when they were found."""

    seconds: float
    routes: Routes


def longest(matrix: np.ndarray, routes: Routes) -> int:
    """Return the length of the longest route."""
    lengths = []
    for route in routes:
        stops = [_DEPOT, *route, _DEPOT]
        legs = matrix[stops[:-1], stops[1:]]
        lengths.append(int(legs.sum()))
    return max(lengths)


class _Progress:
    """A run's clock, and its improvements."""

    def __init__(self, matrix: np.ndarray, start: Routes) -> None:
        self._matrix = matrix
        self._began = time.perf_counter()
        self.improvements = [Improvement(0.0, start)]

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def best(self) -> Routes:
        return self.improvements[-1].routes

    def is_better(self, routes: Routes) -> bool:
        return longest(self._matrix, routes) < longest(self._matrix, self.best)

    def add(self, routes: Routes) -> None:
        self.improvements.append(Improvement(self.seconds, routes))


def with_ortools(
    matrix: np.ndarray, headings: int, start: Routes, seconds: float, seed: int
) -> list[Improvement]:
    """Solve with a disjunction per target, a cost on the longest route, and guided local search."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    progress = _Progress(matrix, start)
    vehicles = len(start)
    manager = pywrapcp.RoutingIndexManager(len(matrix), vehicles, _DEPOT)
    model = pywrapcp.RoutingModel(manager)
    _add_lengths(model, matrix, cap=2 * longest(matrix, start), span_weight=_SPAN_WEIGHTS[seed % 2])
    for first_node in range(1, len(matrix), headings):
        nodes = range(first_node, first_node + headings)
        model.AddDisjunction([manager.NodeToIndex(node) for node in nodes])

    def note_solution() -> None:
        routes = [_current_route(model, manager, vehicle) for vehicle in range(vehicles)]
        if progress.is_better(routes):
            progress.add(routes)

    model.AddAtSolutionCallback(note_solution)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(int(1000 * (seconds - progress.seconds)))
    model.CloseModelWithParameters(parameters)

    indices = [list(map(manager.NodeToIndex, route)) for route in start]
    ignore_inactive_indices = True
    initial = model.ReadAssignmentFromRoutes(indices, ignore_inactive_indices)
    model.SolveFromAssignmentWithParameters(initial, parameters)
    return progress.improvements


def _add_lengths(model: Any, matrix: np.ndarray, cap: int, span_weight: int) -> None:
    """Give OR-Tools' model a cost on every leg, and one on the longest route."""
    lengths = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(lengths)

    slack = 0
    starts_at_zero = True
    model.AddDimension(lengths, slack, cap, starts_at_zero, "length")
    model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(span_weight)


def _current_route(model: Any, manager: Any, vehicle: int) -> list[int]:
    """Return a vehicle's nodes in the solution that OR-Tools has just found."""
    route = []
    index = model.NextVar(model.Start(vehicle)).Value()
    while not model.IsEnd(index):
        route.append(manager.IndexToNode(index))
        index = model.NextVar(index).Value()
    return route


def with_pyvrp(
    matrix: np.ndarray, headings: int, start: Routes, seconds: float, seed: int
) -> list[Improvement]:
    """Solve with a client group per target, and a cap on route length that is lowered round by round."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    progress = _Progress(matrix, start)
    vehicles = len(start)
    data = _pyvrp_data(matrix, headings, vehicles)
    # PyVRP's first penalty would otherwise be so high that no route may ever pass the cap.
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=20))
    warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)

    cut = _FIRST_CUT
    while True:
        seconds_left = seconds - progress.seconds
        if seconds_left <= 0.1:
            return progress.improvements

        cap = int((1 - cut) * longest(matrix, progress.best))
        capped = data.replace(vehicle_types=[pyvrp.VehicleType(vehicles, max_distance=cap)])
        result = pyvrp.solve(
            capped,
            stop=MaxRuntime(min(seconds_left, seconds / _LEAST_ROUNDS)),
            seed=seed + len(progress.improvements),
            collect_stats=False,
            params=params,
            initial_solution=pyvrp.Solution(capped, _as_clients(progress.best)),
        )

        routes = _routes_of(result.best, vehicles)
        if result.best.is_complete() and progress.is_better(routes):
            progress.add(routes)
        else:
            cut /= 3


def _pyvrp_data(matrix: np.ndarray, headings: int, vehicles: int) -> "pyvrp.ProblemData":
    """Return the problem for PyVRP, whose client c is node c + 1."""
    import pyvrp

    clients = range(len(matrix) - 1)
    groups = []
    for first_client in clients[::headings]:
        members = range(first_client, first_client + headings)
        groups.append(pyvrp.ClientGroup(list(members)))

    lengths: Any = matrix  # PyVRP's stubs misspell the array type
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in matrix],
        clients=[pyvrp.Client(client + 1, required=False, group=client // headings) for client in clients],
        depots=[pyvrp.Depot(_DEPOT)],
        vehicle_types=[pyvrp.VehicleType(vehicles)],
        distance_matrices=[lengths],
        duration_matrices=[np.zeros_like(lengths)],
        groups=groups,
    )


def _as_clients(routes: Routes) -> Routes:
    """Return the routes as PyVRP takes them, which is without the empty ones."""
    clients = []
    for route in routes:
        if route:
            clients.append([node - 1 for node in route])
    return clients


def _routes_of(solution: "pyvrp.Solution", vehicles: int) -> Routes:
    """Return a solution's nodes, with an empty route for each idle vehicle."""
    routes: Routes = [[] for _ in range(vehicles)]
    for vehicle, route in enumerate(solution.routes()):
        routes[vehicle] = [visit.idx + 1 for visit in route if visit.is_client()]
    return routes
