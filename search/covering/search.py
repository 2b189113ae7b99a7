"""One thread's annealing of stops: a chain with the covering steps as its move."""

import numpy as np

from ...core.compiled.stacking import row_of, stacked
from ...core.engine.airspace_legs import fleet_costs
from ...core.engine.costs import Costs, bare_costs
from ...core.engine.flight_models import obstacles_for, scaled
from ...core.engine.tours import NOWHERE, orders_of, set_tours
from ...core.geometry.obstacles import complete_poses, pose_rows
from ...core.geometry.smoothing import new_fans
from ...core.geometry.wind import PATH_SIZE
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..chain import Chain
from ..objective import TIE
from ..rules import Rule
from ..settings import LEAST_FIRST_SLICE, ChainSettings, modes_for
from ..solution import Orders
from ..workspace import confine
from .annealing import CoveringSteps, drop_needless, fly_all
from .plans import plan_of, stops_of
from .stops import RANGE, Covering, Legs
from .tightening import MOST_TIGHTENED

_NEW_STOPS_FAN = 7  # poses
_DROPS_PER_SLICE = 100
_NO_END = (np.nan, np.nan, np.nan)


class CoveringSearch:
    """A chain that anneals stops, together with their poses and paths.

    It begins with a stop for each target of `plan`, which may have been made without the ranges.
    """

    def __init__(
        self, instance: Instance, plan: Plan, neighbours: np.ndarray, rule: Rule, run: Run, seed: int
    ) -> None:
        orders, poses = stops_of(plan)
        costs = straight_line_costs(instance, poses)
        self.instance = instance
        self.covering = new_covering(instance, costs, poses)

        settings = ChainSettings(
            floor=_longest_round_trip(instance, costs, self.covering),
            modes=modes_for(costs, has_slow_legs=True),
            has_prices=False,
            first_slice=LEAST_FIRST_SLICE,
            has_slow_legs=True,
        )
        # A workspace has a row of neighbours for every node.
        neighbours = np.resize(neighbours, (costs.nodes, neighbours.shape[1]))
        moves = [CoveringSteps(self.covering)]
        self.chain = Chain(costs, neighbours, rule, run, moves, settings)
        self.chain.work.stream[0] = seed
        confine(self.chain.work, np.arange(instance.target_count))  # no step begins at a gate

        self._start(orders, self.covering.saved)
        self._drop_needless(np.concatenate(orders))

    @property
    def stop_count(self) -> int:
        """The number of nodes in the present tours."""
        return int((self.chain.tours.tour_of != NOWHERE).sum())

    def start_from_best(self, search: "CoveringSearch") -> None:
        """Start from the best stops of a search that began at the same plan, which may be this one."""
        self._start(search.best_orders(), search.covering.best)

    def best_orders(self) -> Orders:
        """Return each tour's stops in the best plan."""
        return orders_of(self.chain.work.best_after, self.chain.costs.targets)

    def best_plan(self) -> Plan | None:
        """Return the best plan, or None if a zone blocks it."""
        best = self.covering._replace(legs=self.covering.best)
        return plan_of(self.instance, self.chain.costs, self.best_orders(), best)

    def _start(self, orders: Orders, legs: Legs) -> None:
        """Fly these stops and legs, and make them the best so far."""
        chain = self.chain
        for present, given in zip(self.covering.legs, legs, strict=True):
            present[:] = given
        set_tours(chain.costs, chain.tours, orders)
        chain.take_next_mode()
        chain.work.state.best_longest = np.inf
        fly_all(chain.costs, chain.tours, chain.work, self.covering)

    def _drop_needless(self, stops: np.ndarray) -> None:
        chain = self.chain
        slice_count = 1 + chain.costs.targets // _DROPS_PER_SLICE
        for some_stops in np.array_split(stops, slice_count):
            drop_needless(chain.costs, chain.tours, chain.work, self.covering, some_stops)
            if chain.run.is_over():
                break


def straight_line_costs(instance: Instance, poses: np.ndarray) -> Costs:
    """Return the costs of straight lines between the stops, which need no blocks.

    `Tours` gives a new leg that cost, and `fly` then replaces it with that of the leg's true path.
    """
    costs = fleet_costs(instance, bare_costs(instance, 1))
    return costs._replace(
        points=poses[:, :2].copy(),
        targets=len(poses) - len(instance.aircraft),
        nodes=len(poses),
        is_euclidean=True,
    )


def new_covering(instance: Instance, costs: Costs, poses: np.ndarray) -> Covering:
    """Return the covering in which each node is a stop at its pose. No leg has a path yet."""
    fleet = instance.aircraft
    targets = instance.target_count
    discs = np.column_stack([poses[: costs.targets, :2], np.full(costs.targets, np.inf)])
    discs[:targets, :2] = scaled(instance, instance.sites.points[1:])
    discs[:targets, RANGE] = instance.sites.ranges[1:] / instance.scale

    _, tour_of_each_kind = np.unique(costs.kinds, return_index=True)
    obstacles = stacked([obstacles_for(instance, fleet[tour]) for tour in tour_of_each_kind])

    ends = [vehicle.end.pose if vehicle.end else _NO_END for vehicle in fleet]
    rows = pose_rows(np.vstack([poses, scaled(instance, np.array(ends))]))
    complete_poses(row_of(obstacles, 0), rows)

    def new_legs() -> Legs:
        paths = np.zeros((costs.nodes, PATH_SIZE))
        return Legs(poses=rows.copy(), paths=paths, covers=np.arange(costs.nodes))

    return Covering(
        discs=discs,
        obstacles=obstacles,
        fans=new_fans(MOST_TIGHTENED + 2, _NEW_STOPS_FAN),  # with a fixed pose at either end
        is_changed=np.zeros(costs.nodes, bool),
        misses=np.zeros(targets),
        legs=new_legs(),
        saved=new_legs(),
        best=new_legs(),
    )


def _longest_round_trip(instance: Instance, costs: Costs, covering: Covering) -> float:
    """Return the longest flight that some target needs of its best vehicle, by straight lines to its rim."""
    discs = covering.discs[: instance.target_count]
    quickest = np.full(len(discs), np.inf)
    for tour in np.unique(costs.roles):
        start_and_end = covering.legs.poses[[costs.targets + tour, costs.nodes + tour], None, :2]
        to_centres = np.linalg.norm(discs[:, :2] - start_and_end, axis=2)
        to_rims = np.maximum(to_centres - discs[:, RANGE], 0)
        trips = np.nansum(to_rims, axis=0)  # an open route has no end
        pace = covering.obstacles.kind["pace"][costs.kinds[tour]]
        quickest = np.minimum(quickest, trips * pace)
    return max(float(quickest.max()), TIE)
