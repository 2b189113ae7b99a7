"""Whether an instance's settings agree with each other, once each has been checked by itself."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .demands import Demand
from .errors import InputError, Setting, SettingError
from .fleet import MAX_VEHICLES, base_points, set_by_fleet
from .helpers.text import duration
from .sites import checked_pairs

if TYPE_CHECKING:
    from .instance import Instance


def check_settings_agree(instance: "Instance") -> None:
    """Raise for the first two settings that cannot both hold."""
    _check_turnaround(instance)
    _check_sorties(instance)
    _check_fleet(instance)
    _check_vehicle_times(instance)
    _check_zones(instance)
    _check_level_passes(instance)


def _check_turnaround(instance: "Instance") -> None:
    if instance.turnaround is None:
        return
    turnaround = Setting("turnaround")
    if not any(vehicle.endurance for vehicle in instance.all_vehicles):
        raise SettingError(
            turnaround, " needs the endurance, which is what ends a sortie: give ", Setting("endurance")
        )
    if not any(vehicle.can_fly_again for vehicle in instance.all_vehicles):
        raise SettingError(turnaround, " needs a vehicle with an endurance that ends where it starts")
    if instance.fewest_vehicles:
        raise SettingError(
            "with ", turnaround, " one vehicle can fly it all: give their number, and not auto"
        )


def _check_sorties(instance: "Instance") -> None:
    if not instance.sorties:
        return
    if len(instance.sorties) != len(instance.all_vehicles) or sum(instance.sorties) > MAX_VEHICLES:
        raise InputError(f"sorties needs a number for each vehicle, and at most {MAX_VEHICLES} in all")
    for vehicle, count in zip(instance.all_vehicles, instance.sorties, strict=True):
        may_fly_again = instance.turnaround is not None and vehicle.end == vehicle.start
        if count > 1 and not may_fly_again:
            raise InputError(
                f"vehicle {vehicle.id!r} needs a turnaround and an end at its start for {count} sorties"
            )


def _check_fleet(instance: "Instance") -> None:
    fleet = instance.all_vehicles
    if instance.fleet:
        for key, value in set_by_fleet(fleet).items():
            if getattr(instance, key) != value:
                raise InputError(
                    f"the fleet sets {key}, which must be {value} here: change its vehicles instead"
                )
        checked_pairs("bases", base_points(instance.bases))
    if instance.fewest_vehicles and not all(vehicle.endurance for vehicle in fleet):
        raise SettingError(
            Setting("fewest_vehicles"), " needs every vehicle's endurance: give ", Setting("endurance")
        )

    slowest = min(vehicle.speed for vehicle in fleet)
    wind_speed = math.hypot(*instance.wind)
    if wind_speed >= slowest * (1 - 1e-9):
        raise InputError(f"the wind of {wind_speed:g} is at or above the airspeed of {slowest:g}")


def _check_vehicle_times(instance: "Instance") -> None:
    if not instance.needs.launch_times:
        return
    for vehicle in instance.all_vehicles:
        least = math.inf if instance.turnaround is None else instance.turnaround
        if vehicle.turnaround is not None and vehicle.turnaround < least:
            raise InputError(
                f"vehicle {vehicle.id!r} has a turnaround of its own, "
                "so the instance needs one too, which is no longer"
            )
        if vehicle.airborne and instance.launch_interval:
            raise InputError(f"vehicle {vehicle.id!r} is in the air, and cannot wait for a launch interval")
        if instance.longest_tour(vehicle) <= 0:
            raise InputError(
                f"vehicle {vehicle.id!r} needs {duration(vehicle.overhead.charge)} of its endurance to take "
                f"off and land, and may use only {duration(instance.usable_endurance(vehicle))}"
            )


def _check_level_passes(instance: "Instance") -> None:
    if Demand.LEVEL_PASSES in instance.demands and instance.run_in + instance.run_out == 0:
        raise SettingError(
            "a level pass needs a straight: give ", Setting("run_in"), " or ", Setting("run_out")
        )


def _check_zones(instance: "Instance") -> None:
    if not instance.zones:
        return
    sites = instance.sites
    places = np.concatenate([base_points(instance.bases), sites.points[1:]])
    ranges = np.concatenate([np.zeros(len(instance.bases)), sites.ranges[1:]])
    titles = [f"the depot {base.id!r}" for base in instance.bases]
    titles += [f"the target {target_id!r}" for target_id in sites.ids[1:]]
    instance.airspace.check_reachable(places, ranges, titles)
