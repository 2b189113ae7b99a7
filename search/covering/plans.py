"""The way from a plan to stops, and back."""

import numpy as np

from ...core.compiled.jit import hot_kernel
from ...core.compiled.stacking import row_of
from ...core.engine.airspace_legs import cut_tour
from ...core.engine.costs import Costs
from ...core.engine.flight_models import scaled
from ...core.engine.tours import Tours, labelled_tours
from ...core.geometry.pieces import PIECES_PER_PATH
from ...core.geometry.smoothing import flown_paths
from ...core.instance import Instance
from ...core.plan import Plan
from ..solution import Orders
from .stops import Covering, passing_of


def stops_of(plan: Plan) -> tuple[Orders, np.ndarray]:
    """Return each tour's order of targets and gates, and every node's pose."""
    poses = list(np.zeros((plan.instance.target_count, 3)))
    orders = []
    for index, vehicle in enumerate(plan.aircraft):
        # Between two paths there is a target or a gate. The first joint is the start.
        joints = plan.flight(index).joints[::PIECES_PER_PATH]
        if vehicle.end is not None:
            joints = joints[:-1]
        visited_joints = plan.stops(index)[1:] // PIECES_PER_PATH
        row_at_joint = dict(zip(visited_joints, plan.tours[index].targets, strict=False))

        order = []
        for joint in range(1, len(joints)):
            if joint in row_at_joint:
                node = row_at_joint[joint] - 1
                poses[node] = joints[joint]
            else:
                node = len(poses)
                poses.append(joints[joint])
            order.append(node)
        orders.append(np.array(order, np.int64))

    starts = [vehicle.start.pose for vehicle in plan.aircraft]
    return orders, scaled(plan.instance, np.array([*poses, *starts]))


def plan_of(instance: Instance, costs: Costs, orders: Orders, covering: Covering) -> Plan | None:
    """Return the plan that flies these stops on `covering.legs`, or None if a zone blocks it.

    A covered target is visited where its leg passes nearest. A station is a place on a leg or on a tour,
    counted in pieces.
    """
    linked = labelled_tours(costs, orders)
    covers = covering.legs.covers[: instance.target_count]
    stations_on_legs = np.empty(instance.target_count)
    _find_stations(costs, linked, covering, stations_on_legs)

    tours = []
    first_stations = np.zeros(costs.nodes)  # per leg
    for index, vehicle in enumerate(instance.aircraft):
        legs = [*orders[index], costs.targets + index]
        paths = covering.legs.paths[legs]
        if vehicle.radius == 0:
            paths = _paths_with_turns(costs, covering, index, orders[index], has_end=vehicle.end is not None)
        if np.isinf(paths).any():
            return None

        first_stations[legs] = PIECES_PER_PATH * np.arange(len(legs))
        targets = np.flatnonzero(linked.tour_of[covers] == index)
        stations = first_stations[covers[targets]] + stations_on_legs[targets]
        tours.append(cut_tour(instance, vehicle, paths, targets + 1, stations))
    return Plan(instance, tours)


def _paths_with_turns(
    costs: Costs, covering: Covering, tour: int, order: np.ndarray, *, has_end: bool
) -> np.ndarray:
    """Return a tour's paths with their turns of radius 0, which the search left out."""
    rows = [costs.targets + tour, *order]
    if has_end:
        rows.append(costs.nodes + tour)
    obstacles = row_of(covering.obstacles, costs.kinds[tour])
    return flown_paths(obstacles, covering.legs.poses[rows])


@hot_kernel
def _find_stations(costs: Costs, tours: Tours, covering: Covering, stations: np.ndarray) -> None:
    """Write where on its leg each target is visited. A stop is at the end of its own."""
    for target in range(len(stations)):
        leg = covering.legs.covers[target]
        if leg == target:
            stations[target] = PIECES_PER_PATH
        else:
            stations[target] = passing_of(costs, tours, covering, leg, target).station
