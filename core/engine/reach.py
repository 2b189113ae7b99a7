"""What cannot be flown: refusing it before any search, or mending a given plan."""

from collections.abc import Sequence

import numpy as np

from ..compiled.threads import map_threads
from ..errors import InputError
from ..fleet import Vehicle
from ..helpers.text import listed
from ..instance import Instance
from .costs import Costs, for_one_thread
from .flight_models import LONGEST_FLYABLE
from .inserting import cheapest_place, shortest_round_trips
from .leg_models import build_costs
from .tours import Tours, empty_tours, insert_after, labelled_tours, orders_of

_REMEDY = "try a tighter turn, less clearance or more headings"


def reachable_costs(instance: Instance, candidates: np.ndarray | None = None, workers: int = 1) -> Costs:
    """Return what `build_costs` does, or raise if the zones cut off a target or a vehicle's end."""
    costs = build_costs(instance, candidates, workers)
    if instance.airspace.zones:
        _check_ends(instance, costs)
        _check_targets(instance, costs, workers)
    return costs


def _check_ends(instance: Instance, costs: Costs) -> None:
    """Raise unless every vehicle can fly from its start to its end."""
    idle_lengths = empty_tours(costs).lengths
    for vehicle, length in zip(instance.aircraft, idle_lengths, strict=True):
        if length > LONGEST_FLYABLE:
            raise InputError(f"the zones leave vehicle {vehicle.id!r} no way to its end: {_REMEDY}")


def _check_targets(instance: Instance, costs: Costs, workers: int) -> None:
    """Raise unless the zones leave some vehicle a round trip to each target."""

    def trips_to(targets: np.ndarray) -> np.ndarray:
        thread_costs = for_one_thread(costs, legs_per_node=1)
        return shortest_round_trips(thread_costs, empty_tours(thread_costs), targets)

    # These flights cross the whole map, and so find most of the roadmap's links.
    west_to_east = costs.points[: costs.targets, 0].argsort()
    strips = np.array_split(west_to_east, workers)
    trips = np.concatenate(map_threads(trips_to, strips, workers))
    unreachable = np.sort(west_to_east[trips > LONGEST_FLYABLE])

    if len(unreachable) > 1 and len(unreachable) == instance.target_count:
        raise InputError(
            f"every target is out of reach, so the zones hem in the depot {instance.bases[0].id!r}: "
            "try another launch bearing, a tighter turn or less clearance"
        )
    if len(unreachable) > 0:
        targets = _targets_named(instance, unreachable)
        raise InputError(f"the zones put {targets} out of reach: {_REMEDY}")


def unblocked(costs: Costs, orders: list[np.ndarray]) -> list[np.ndarray]:
    """Return the orders, in which each target on a blocked leg has moved to its cheapest place."""
    tours = labelled_tours(costs, orders)
    removed = []
    while tours.lengths.max() > LONGEST_FLYABLE:
        node = int(tours.gain.argmax())  # where a blocked leg ends
        if node >= costs.targets:
            node = int(tours.before[node])
        removed.append(node)
        remaining = [order[~np.isin(order, removed)] for order in orders]
        tours = labelled_tours(costs, remaining)

    for target in removed:
        place = _cheapest_place_anywhere(costs, tours, target)
        insert_after(costs, tours, place, target)
    return orders_of(tours.after, costs.targets)


def _cheapest_place_anywhere(costs: Costs, tours: Tours, target: int) -> int:
    added_at = {}
    for tour in range(len(tours.lengths)):
        place, added = cheapest_place(costs, tours, tour, target)
        added_at[place] = added
    return min(added_at, key=lambda place: added_at[place])


def check_endurance(instance: Instance) -> None:
    """Raise for a target that no vehicle can visit in time, even on straight lines."""
    places = instance.sites.points[1:]
    is_reached = np.zeros(instance.target_count, bool)
    for vehicle in last_of_each_role(instance.aircraft):
        outbound = places - (vehicle.start.x, vehicle.start.y)
        seconds = _least_seconds(instance, outbound, vehicle.speed)
        if vehicle.end:
            homeward = (vehicle.end.x, vehicle.end.y) - places
            seconds += _least_seconds(instance, homeward, vehicle.speed)
        is_reached |= seconds <= instance.longest_tour(vehicle)
    if is_reached.all():
        return

    unreachable = np.flatnonzero(~is_reached)
    targets = _targets_named(instance, unreachable)
    if len(unreachable) == 1:
        raise InputError(f"{targets} is out of reach: no vehicle has the endurance for it")
    raise InputError(f"{targets} are out of reach: no vehicle has the endurance for them")


def _least_seconds(instance: Instance, steps: np.ndarray, speed: float) -> np.ndarray:
    """Return the time in the wind for each target's step (x, y), less the most that its range can save."""
    wind = np.array(instance.airspace.wind)
    # The time t solves |step - t * wind| = t * speed.
    along_wind = steps @ wind
    speed_surplus = speed**2 - wind @ wind
    squared_lengths = (steps**2).sum(axis=1)
    root = np.sqrt(along_wind**2 + speed_surplus * squared_lengths)
    seconds = (root - along_wind) / speed_surplus

    upwind_speed = speed - np.hypot(*wind)
    most_saved = instance.sites.ranges[1:] / upwind_speed
    return np.maximum(seconds - most_saved, 0)


def last_of_each_role(fleet: Sequence[Vehicle]) -> list[Vehicle]:
    """Return one vehicle for each role, which can stand for the others."""
    by_role = {vehicle.role: vehicle for vehicle in fleet}
    return list(by_role.values())


def _targets_named(instance: Instance, nodes: np.ndarray) -> str:
    ids = [repr(instance.sites.ids[node + 1]) for node in nodes]
    noun = "target" if len(ids) == 1 else "targets"
    return f"the {noun} {listed(ids)}"
