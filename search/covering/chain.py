"""One thread's annealing of stops, and the way from a plan to those and back."""

import numpy as np

from ...core.compiled.jit import hot_kernel, with_fixed_types
from ...core.compiled.stacking import row_of, stacked
from ...core.engine.airspace_legs import cut_tour, fleet_costs
from ...core.engine.costs import Costs, bare_costs
from ...core.engine.flight_models import obstacles_for, scaled
from ...core.engine.tours import NOWHERE, Tours, labelled_tours, orders_of, set_tours
from ...core.geometry.obstacles import complete_poses, pose_rows
from ...core.geometry.smoothing import flown_paths, new_fans
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..chain import Chain, Orders
from ..objective import TIE
from ..rules import Rule
from ..workspace import confine
from .annealing import anneal_covering, drop_needless, fly_all
from .stops import RANGE, Covering, Legs, passing_of
from .tightening import MOST_TIGHTENED

_NEW_STOPS_FAN = 7
_DROPS_PER_SLICE = 100


class CoveringChain(Chain):
    """It begins with a stop for each target of `plan`, which may have been made without the ranges."""

    def __init__(
        self, instance: Instance, plan: Plan, neighbours: np.ndarray, rule: Rule, run: Run, seed: int
    ) -> None:
        self.instance, (orders, poses) = instance, _stops_of(plan)
        # `Tours` reckons with straight lines, and each leg's true length then replaces that.
        costs = fleet_costs(instance, bare_costs(instance, 1))._replace(
            points=poses[:, :2].copy(),
            targets=len(poses) - len(instance.aircraft),
            nodes=len(poses),
            is_euclidean=True,
        )
        super().__init__(costs, np.resize(neighbours, (costs.nodes, neighbours.shape[1])), rule, run)
        self.covering = _new_covering(instance, costs, poses)
        self._anneal, self._is_modelled, self._slice = with_fixed_types(anneal_covering), True, 2
        self.floor, self.work.stream[0] = _longest_round_trip(instance, costs, self.covering), seed
        confine(self.work, np.arange(instance.target_count))
        self._start(orders, self.covering.saved)
        for stops in np.array_split(np.concatenate(orders), 1 + costs.targets // _DROPS_PER_SLICE):
            drop_needless(costs, self.tours, self.work, self.covering, stops)
            if run.is_over():
                break

    @property
    def stops(self) -> int:
        return int((self.tours.vehicle != NOWHERE).sum())

    def start_from_best(self, chain: "CoveringChain") -> None:
        """Of a chain that began at the same plan, or of this one."""
        self._start(orders_of(chain.work.best_after, self.costs.targets), chain.covering.best)

    def _start(self, orders: Orders, legs: Legs) -> None:
        for own, given in zip(self.covering.legs, legs, strict=True):
            own[:] = given
        set_tours(self.costs, self.tours, orders)
        self.work.state.best_longest, self._runs = np.inf, self._runs + 1
        fly_all(self.costs, self.tours, self.work, self.covering)

    def _advance(self, temperature: float, strict: bool, steps: int) -> None:
        self._anneal(self.costs, self.tours, self.work, self.covering, self.stage(temperature, strict), steps)
        self.steps += steps

    def plan(self) -> Plan | None:
        """The best one, unless a zone blocks it. A covered target is visited where its leg passes nearest."""
        costs, best, instance = self.costs, self.covering.best, self.instance
        orders, stations = orders_of(self.work.best_after, costs.targets), np.empty(instance.target_count)
        labelled, covers, tours = labelled_tours(costs, orders), best.covers[: len(stations)], []
        _find_stations(costs, labelled, self.covering._replace(legs=best), stations)
        first_stations = np.zeros(costs.nodes)
        for index, (order, vehicle) in enumerate(zip(orders, instance.aircraft, strict=True)):
            depot, end = costs.targets + index, [costs.nodes + index] * bool(vehicle.end)
            paths = best.paths[[*order, depot]]
            if vehicle.radius == 0:  # whose turns the search left out
                paths = flown_paths(
                    row_of(self.covering.obstacles, costs.kinds[index]), best.poses[[depot, *order, *end]]
                )
            if np.isinf(paths).any():
                return None
            first_stations[[*order, depot]] = 3 * np.arange(len(order) + 1)
            own = np.flatnonzero(labelled.vehicle[covers] == index)
            tours.append(
                cut_tour(instance, vehicle, paths, own + 1, first_stations[covers[own]] + stations[own])
            )
        return Plan(instance, tours)


def _stops_of(plan: Plan) -> tuple[Orders, np.ndarray]:
    """Each vehicle's order of targets and gates, and every node's pose."""
    instance, orders = plan.instance, []
    poses = list(np.zeros((instance.target_count, 3)))
    for index, (tour, vehicle) in enumerate(zip(plan.tours, instance.aircraft, strict=True)):
        visits, order = dict(zip(plan.stops(index)[1:] // 3, tour.targets, strict=False)), []
        joints = plan.flight(index).joints[::3]
        for joint in range(1, len(joints) - bool(vehicle.end)):
            if joint in visits:
                order.append(visits[joint] - 1)
                poses[order[-1]] = joints[joint]
            else:
                order.append(len(poses))
                poses.append(joints[joint])
        orders.append(np.array(order, np.int64))
    return orders, scaled(instance, np.array([*poses, *(own.start.pose for own in instance.aircraft)]))


def _new_covering(instance: Instance, costs: Costs, poses: np.ndarray) -> Covering:
    fleet, targets = instance.aircraft, instance.target_count
    discs = np.column_stack([poses[: costs.targets, :2], np.full(costs.targets, np.inf)])
    discs[:targets, :2] = scaled(instance, instance.sites.points[1:])
    discs[:targets, RANGE] = instance.sites.ranges[1:] / instance.scale
    obstacles = stacked(
        [obstacles_for(instance, fleet[at]) for at in np.unique(costs.kinds, return_index=True)[1]]
    )
    ends = scaled(instance, np.array([own.end.pose if own.end else [np.nan] * 3 for own in fleet]))
    rows = pose_rows(np.vstack([poses, ends]))
    complete_poses(row_of(obstacles, 0), rows)
    versions = (Legs(rows.copy(), np.zeros((costs.nodes, 5)), np.arange(costs.nodes)) for _ in range(3))
    fans = new_fans(MOST_TIGHTENED + 2, _NEW_STOPS_FAN)
    return Covering(discs, obstacles, fans, np.zeros(costs.nodes, bool), np.zeros(targets), *versions)


def _longest_round_trip(instance: Instance, costs: Costs, covering: Covering) -> float:
    """By straight lines to the rims."""
    discs, least = covering.discs[: instance.target_count], np.inf
    for vehicle in np.unique(costs.roles):
        bases = covering.legs.poses[[costs.targets + vehicle, costs.nodes + vehicle], None, :2]
        trips = np.nansum(
            np.maximum(np.linalg.norm(discs[:, :2] - bases, axis=2) - discs[:, RANGE], 0), axis=0
        )
        least = np.minimum(least, trips * covering.obstacles.kind["pace"][costs.kinds[vehicle]])
    return max(float(np.max(least)), TIE)


@hot_kernel
def _find_stations(costs: Costs, tours: Tours, covering: Covering, stations: np.ndarray) -> None:
    for target in range(len(stations)):
        leg = covering.legs.covers[target]
        stations[target] = 3 if leg == target else passing_of(costs, tours, covering, leg, target).station
