"""What cannot be flown: refusing it before any search, or mending a given plan."""

import numpy as np

from ..compiled.threads import map_threads
from ..errors import InputError
from ..helpers.text import listed
from ..instance import Instance
from .costs import Costs, for_one_thread
from .flight_models import BLOCKED
from .inserting import cheapest_place, round_trips
from .leg_models import build_costs
from .tours import empty_tours, insert_after, labelled_tours, orders_of


def reachable_costs(instance: Instance, candidates: np.ndarray | None = None, workers: int = 1) -> Costs:
    """`build_costs`, if the zones leave a way to every target."""
    costs = build_costs(instance, candidates, workers)
    if not instance.airspace.zones:
        return costs
    tours, remedy = empty_tours(costs), "try a tighter turn, less clearance or more headings"
    if len(stranded := np.flatnonzero(tours.lengths > BLOCKED / 2)):
        vehicle = instance.aircraft[stranded[0]]
        raise InputError(f"the zones leave vehicle {vehicle.id!r} no way to its end: {remedy}")

    def trips_to(targets: np.ndarray) -> np.ndarray:
        own = for_one_thread(costs, legs_per_node=1)
        return round_trips(own, empty_tours(own), targets)

    # These flights cross the whole map, and so find most of the roadmap's links.
    eastward = costs.points[: costs.targets, 0].argsort()
    trips = np.concatenate(map_threads(trips_to, np.array_split(eastward, workers), workers))
    lost = np.sort(eastward[trips > BLOCKED / 2])
    if len(lost) == instance.target_count > 1:
        raise InputError(
            f"every target is out of reach, so the zones hem in the depot {instance.bases[0].id!r}: "
            "try another launch bearing, a tighter turn or less clearance"
        )
    if len(lost):
        raise InputError(f"the zones put {_targets_named(instance, lost)} out of reach: {remedy}")
    return costs


def unblocked(costs: Costs, orders: list[np.ndarray]) -> list[np.ndarray]:
    """The orders, in which each target that has no way to or from it moves to its cheapest place."""
    tours, moved = labelled_tours(costs, orders), []
    while tours.lengths.max() > BLOCKED / 2:
        node = int(tours.gain.argmax())
        moved.append(node if node < costs.targets else int(tours.before[node]))
        tours = labelled_tours(costs, [order[~np.isin(order, moved)] for order in orders])
    for target in moved:
        places = [cheapest_place(costs, tours, vehicle, target) for vehicle in range(len(orders))]
        insert_after(costs, tours, min(places, key=lambda place: place[1])[0], target)
    return orders_of(tours.after, costs.targets)


def check_endurance(instance: Instance) -> None:
    """Raise for a target that no vehicle can visit in time, even on straight lines."""
    ranges = instance.sites.ranges[1:]
    wind, is_reached = np.array(instance.airspace.wind), np.zeros(instance.target_count, bool)

    def seconds(steps: np.ndarray, speed: float) -> np.ndarray:
        along, spare = steps @ wind, speed**2 - wind @ wind
        line = (np.sqrt(along**2 + spare * (steps**2).sum(axis=1)) - along) / spare
        return np.maximum(line - ranges / (speed - np.hypot(*wind)), 0)

    for vehicle in {vehicle.role: vehicle for vehicle in instance.aircraft}.values():
        least = seconds(instance.sites.points[1:] - vehicle.start.pose[:2], vehicle.speed)
        if vehicle.end:
            least += seconds(vehicle.end.pose[:2] - instance.sites.points[1:], vehicle.speed)
        is_reached |= least <= (vehicle.endurance or np.inf)
    if not is_reached.all():
        lost = np.flatnonzero(~is_reached)
        verb, pronoun = ("is", "it") if len(lost) == 1 else ("are", "them")
        targets = _targets_named(instance, lost)
        raise InputError(f"{targets} {verb} out of reach: no vehicle has the endurance for {pronoun}")


def _targets_named(instance: Instance, nodes: np.ndarray) -> str:
    ids = [repr(instance.sites.ids[node + 1]) for node in nodes]
    return f"the {'target' if len(ids) == 1 else 'targets'} {listed(ids)}"
