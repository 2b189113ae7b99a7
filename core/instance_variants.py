"""Copies of an instance with other vehicles, sorties or launches, as solvers need them."""

from collections.abc import Sequence
from dataclasses import replace

from .fleet import NO_OVERHEAD, Overhead, Vehicle, largest_overhead, set_by_fleet
from .instance import Instance


def with_fleet(instance: Instance, fleet: Sequence[Vehicle]) -> Instance:
    """Return the instance with these vehicles in place of its own."""
    return replace(instance, fleet=fleet, **set_by_fleet(fleet))


def with_sorties(instance: Instance, sorties: Sequence[int] = ()) -> Instance:
    """Return the instance with this many tours for each vehicle, or one.

    The numbers are a decision. A solver fixes them in this way before it makes cost tables, and other
    code reads them from the plan.
    """
    if all(count <= 1 for count in sorties):
        sorties = ()
    if tuple(sorties) == instance.sorties:
        return instance
    return replace(instance, sorties=tuple(sorties))


def with_overheads(instance: Instance, overheads: Sequence[Overhead]) -> Instance:
    """Return the instance with an overhead for each vehicle. Those that are alike share the largest."""
    if not instance.fleet:
        return replace(instance, overhead=largest_overhead(overheads))
    pairs = zip(instance.fleet, overheads, strict=True)
    return replace(instance, fleet=[replace(vehicle, overhead=overhead) for vehicle, overhead in pairs])


def without_launches(instance: Instance) -> Instance:
    """Return the problem of the tours alone: all leave at once, and each endurance is what a tour may use."""

    def tour_endurance(vehicle: Vehicle) -> float | None:
        return None if vehicle.endurance is None else instance.longest_tour(vehicle)

    fleet = []
    for vehicle in instance.fleet:
        endurance = tour_endurance(vehicle)
        fleet.append(replace(vehicle, endurance=endurance, turnaround=None, ready=0, overhead=NO_OVERHEAD))
    return replace(
        instance,
        fleet=fleet,
        endurance=None if fleet else tour_endurance(instance.all_vehicles[0]),
        turnaround=None,
        launch_interval=None,
        sorties=(),
        reserve=0.0,
        whole_flights=None,
        overhead=NO_OVERHEAD,
        progress=None,
    )
