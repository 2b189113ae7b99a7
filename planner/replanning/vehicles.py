"""Which vehicles are left for the rest of a day, and when each is ready."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...core.errors import InputError
from ...core.fleet import Vehicle
from ...core.helpers.text import listed
from ...core.instance import Instance
from ...core.progress import Progress

_MOST_IDS_SHOWN = 10
_log = logging.getLogger(__name__)


def lost_ids(entries: Sequence[str], vehicle_ids: Sequence[str]) -> list[str]:
    """Return the id for each entry, which is an id, a number, or a number after "vehicle-"."""
    ids = []
    for entry in entries:
        number = entry.removeprefix("vehicle-")
        if entry in vehicle_ids:
            ids.append(entry)
        elif number.isdecimal() and 1 <= int(number) <= len(vehicle_ids):
            ids.append(vehicle_ids[int(number) - 1])
        else:
            known = listed(vehicle_ids, _MOST_IDS_SHOWN)
            raise InputError(f"--lost: there is no vehicle {entry[:60]!r}, but only {known}")
    return ids


def vehicles_left(
    planned: Instance, instance: Instance, progress: Progress, lost: Collection[str]
) -> list[Vehicle]:
    """Return the instance's vehicles that can still fly, each from where and when it is next ready."""
    earliest = progress.now
    if progress.flights:
        last_launch = max(flight.launch for flight in progress.flights)
        earliest = max(earliest, last_launch + (instance.launch_interval or 0))

    # A table of the whole fleet may still list those that were lost before.
    earlier = planned.flight_settings.progress
    present = {vehicle.id for vehicle in planned.all_vehicles}
    lost_before = set(earlier.vehicle_ids) - present if earlier else set()

    fleet = []
    for vehicle in instance.all_vehicles:
        if vehicle.id in lost or vehicle.id in lost_before:
            continue
        vehicle = replace(vehicle, ready=max(vehicle.ready, earliest))
        landings = [flight.landed for flight in progress.flights if flight.vehicle_id == vehicle.id]
        if not landings:
            fleet.append(vehicle)
        elif vehicle.end is None:
            _log.warning("vehicle %r has flown its open route, and flies no more", vehicle.id[:60])
        else:
            fleet.append(_after_landing(instance, vehicle, max(landings)))
    if not fleet:
        raise InputError("no vehicle is left to fly the rest")
    return fleet


def _after_landing(instance: Instance, vehicle: Vehicle, landed: float) -> Vehicle:
    assert vehicle.end is not None
    if instance.turnaround is None:
        _log.warning(
            "with no --turnaround, a vehicle that has landed flies once more, at once and fully charged"
        )
    ready = max(vehicle.ready, landed + instance.turnaround_of(vehicle))
    return replace(vehicle, start=vehicle.end, ready=ready, airborne=False)
