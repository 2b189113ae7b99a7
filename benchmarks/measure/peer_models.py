"""The problem as OR-Tools and PyVRP can best take it: a node per pose, one pose chosen per target.

Node 0 is the depot, and node 1 + t * headings + h is target t at heading h. Both peers get integer
lengths and a feasible start, and return (seconds, routes) for each improvement.
"""

import time
import warnings
from typing import Any

import numpy as np

Routes = list[list[int]]
Trace = list[tuple[float, Routes]]


def longest(matrix: np.ndarray, routes: Routes) -> int:
    return max(int(matrix[[0, *route], [*route, 0]].sum()) for route in routes)


def with_ortools(matrix: np.ndarray, headings: int, start: Routes, seconds: float, seed: int) -> Trace:
    """A disjunction per target, a cost on the longest route, and guided local search."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    began, trace = time.perf_counter(), [(0.0, start)]
    manager = pywrapcp.RoutingIndexManager(len(matrix), len(start), 0)
    model = pywrapcp.RoutingModel(manager)
    lengths = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(lengths)
    model.AddDimension(lengths, 0, 2 * longest(matrix, start), True, "length")
    # Cores differ in this weight, as OR-Tools has no use for a seed.
    model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient((3, 20)[seed % 2])
    for first in range(1, len(matrix), headings):
        model.AddDisjunction([manager.NodeToIndex(node) for node in range(first, first + headings)])

    def note_solution() -> None:
        routes: Routes = [[] for _ in start]
        for vehicle, route in enumerate(routes):
            index = model.Start(vehicle)
            while not model.IsEnd(index := model.NextVar(index).Value()):
                route.append(manager.IndexToNode(index))
        if longest(matrix, routes) < longest(matrix, trace[-1][1]):
            trace.append((time.perf_counter() - began, routes))

    model.AddAtSolutionCallback(note_solution)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(int(1000 * (seconds - (time.perf_counter() - began))))
    model.CloseModelWithParameters(parameters)
    indices = [[manager.NodeToIndex(node) for node in route] for route in start]
    model.SolveFromAssignmentWithParameters(model.ReadAssignmentFromRoutes(indices, True), parameters)
    return trace


def with_pyvrp(matrix: np.ndarray, headings: int, start: Routes, seconds: float, seed: int) -> Trace:
    """A client group per target, and a cap on route length that is lowered round by round."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    began, trace = time.perf_counter(), [(0.0, start)]
    poses = range(len(matrix) - 1)
    lengths: Any = matrix  # PyVRP's stubs misspell the array type
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in matrix],
        clients=[pyvrp.Client(pose + 1, required=False, group=pose // headings) for pose in poses],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(len(start))],
        distance_matrices=[lengths],
        duration_matrices=[np.zeros_like(lengths)],
        groups=[pyvrp.ClientGroup(list(range(first, first + headings))) for first in poses[::headings]],
    )
    # PyVRP's first penalty would otherwise be so high that no route may ever pass the cap.
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=20))
    warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
    cut = 0.04
    while (left := seconds - (time.perf_counter() - began)) > 0.1:
        best = trace[-1][1]
        fleet = pyvrp.VehicleType(len(start), max_distance=int((1 - cut) * longest(matrix, best)))
        capped = data.replace(vehicle_types=[fleet])
        initial = pyvrp.Solution(capped, [[node - 1 for node in route] for route in best if route])
        stop = MaxRuntime(min(left, seconds / 8))
        found = pyvrp.solve(
            capped, stop, seed + len(trace), False, params=params, initial_solution=initial
        ).best
        routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in found.routes()]
        if found.is_complete() and longest(matrix, routes) < longest(matrix, best):
            trace.append((time.perf_counter() - began, routes + [[]] * (len(start) - len(routes))))
        else:
            cut /= 3
    return trace
