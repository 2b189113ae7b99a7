"""An instance's vehicles: from the user's flags, from a plan's fleet, or from a table's rows."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError, finite_number, located, positive_number
from ...core.fleet import Base, Vehicle, checked_fleet, set_by_fleet
from ...core.instance import checked_radius
from ...core.sites import checked_sites, site_arguments
from ..geography import compass, true_bearings, turning_radius
from .fleets import FleetRow
from .parts import InstanceParts
from .placing import row_named


class MissingRadius(InputError):
    """Neither the source nor the user gives a turning radius."""


@dataclass(frozen=True)
class VehicleFlags:
    """The user's settings for all vehicles. With a table of vehicles, they fill its empty cells."""

    speed: float | None
    radius: float | None
    bank: float | None
    launch_bearing: float | None
    endurance: float | None
    no_return: bool
    turnaround: float | None
    vtol: bool


def set_vehicles(parts: InstanceParts, flags: VehicleFlags) -> None:
    """Apply the flags to the source's vehicles."""
    before = parts.vehicle_settings
    if before.fleet:
        _adjust_plan_fleet(parts, flags)
    else:
        _adjust_like_vehicles(parts, flags)

    settings = parts.vehicle_settings
    if settings != before:
        parts.check_plan_rules()
    if settings.endurance and not settings.is_timed:
        raise InputError("--endurance needs the vehicles' speed: give --speed")


def _adjust_like_vehicles(parts: InstanceParts, flags: VehicleFlags) -> None:
    radius = flags.radius
    if flags.speed is not None and flags.bank is not None:
        radius = turning_radius(flags.speed, flags.bank)
    if radius is None and not parts.has_radius:
        raise MissingRadius(
            "the turning radius is missing: give --radius (0 for straight lines), or --speed and --bank"
        )

    settings = parts.vehicle_settings
    if flags.launch_bearing is not None:
        bearing = finite_number("the launch bearing", flags.launch_bearing)
        settings = replace(settings, depot_heading_deg=compass(bearing))
    if radius is not None:
        settings = replace(settings, radius=checked_radius(radius, parts.sites.points))
    if flags.speed is not None:
        settings = replace(settings, speed=positive_number("the speed", flags.speed))
    if flags.endurance is not None:
        settings = replace(settings, endurance=positive_number("the endurance", flags.endurance))
    if flags.no_return:
        settings = replace(settings, returns=False)
    parts.vehicle_settings = settings


def _adjust_plan_fleet(parts: InstanceParts, flags: VehicleFlags) -> None:
    for key in ("speed", "radius", "bank", "launch_bearing"):
        if getattr(flags, key) is not None:
            raise InputError(f"the plan has a fleet, which sets {flag_of(key)}: give another --fleet instead")

    fleet = []
    for vehicle in parts.vehicle_settings.fleet:
        end = None if flags.no_return else vehicle.end
        endurance = flags.endurance or vehicle.endurance
        turnaround = vehicle.turnaround if flags.turnaround is None else None
        vtol = flags.vtol or vehicle.vtol
        fleet.append(replace(vehicle, end=end, endurance=endurance, turnaround=turnaround, vtol=vtol))
    _use_fleet(parts, fleet)


def set_fleet(parts: InstanceParts, rows: list[FleetRow], flags: VehicleFlags, notes: list[str]) -> None:
    """Put a table's vehicles in place of the source's. Their bases are then no targets."""
    fleet = []
    for number, row in enumerate(rows, 1):
        with located(row.where):
            fleet.append(_vehicle(parts, row, number, flags))
    fleet = _with_own_turnarounds(parts, fleet, rows, flags)
    _note_unused_flags(rows, flags, notes)

    base_ids = {vehicle.start.id for vehicle in fleet}
    base_ids |= {vehicle.end.id for vehicle in fleet if vehicle.end}
    sites = parts.sites
    depot = sites[0]
    if depot.id not in base_ids:
        notes.append(f"no vehicle starts or ends at the depot {depot.id[:60]!r}, and it is not visited")
    targets = [sites[row] for row in range(1, len(sites)) if sites.ids[row] not in base_ids]
    parts.sites = checked_sites(**site_arguments([depot, *targets]))

    _use_fleet(parts, fleet)
    parts.check_plan_rules()


def _with_own_turnarounds(
    parts: InstanceParts, fleet: list[Vehicle], rows: list[FleetRow], flags: VehicleFlags
) -> list[Vehicle]:
    """Give each vehicle a turnaround, if the table has any. The least becomes the instance's."""
    if all(row.turnaround is None for row in rows):
        return fleet
    usual = parts.turnaround if flags.turnaround is None else flags.turnaround
    turnarounds = []
    for row in rows:
        turnaround = usual if row.turnaround is None else row.turnaround
        if turnaround is None:
            raise InputError(f"{row.where}: the turnaround is missing: fill it in, or give --turnaround")
        turnarounds.append(turnaround)
    parts.turnaround = min(turnarounds)
    pairs = zip(fleet, turnarounds, strict=True)
    return [replace(vehicle, turnaround=turnaround) for vehicle, turnaround in pairs]


def _use_fleet(parts: InstanceParts, fleet: list[Vehicle]) -> None:
    settings = replace(parts.vehicle_settings, **set_by_fleet(fleet))
    radius = checked_radius(settings.radius, parts.sites.points)
    parts.vehicle_settings = replace(settings, radius=radius, fleet=checked_fleet(fleet))


def _note_unused_flags(rows: list[FleetRow], flags: VehicleFlags, notes: list[str]) -> None:
    for key in ("speed", "radius", "bank", "launch_bearing", "endurance", "turnaround"):
        if getattr(flags, key) is not None and all(row.gives(key) for row in rows):
            notes.append(f"every vehicle has its own {key}, so {flag_of(key)} is not used")


def flag_of(key: str) -> str:
    """Return the command line's flag for an argument of `read_instance`."""
    return "--" + key.replace("_", "-")


def _vehicle(parts: InstanceParts, row: FleetRow, number: int, flags: VehicleFlags) -> Vehicle:
    if row.radius is not None and row.bank is not None:
        raise InputError("give a radius or a bank angle, not both")
    if flags.no_return and row.end is not None and not row.has_open_route:
        raise InputError(
            f"--no-return ends every tour at its last target, but this one has the end {row.end[:60]!r}"
        )
    speed = flags.speed if row.speed is None else row.speed
    if speed is None:
        raise InputError("the speed is missing: give a speed column, or --speed")
    radius = _radius(row, flags, speed)

    bearing = flags.launch_bearing if row.launch_bearing is None else row.launch_bearing
    if bearing is None:
        bearing = compass(parts.vehicle_settings.depot_heading_deg)
    start = _base(parts, row.start or parts.sites.ids[0], bearing)
    if flags.no_return or row.has_open_route:
        end = None
    elif row.end is None:
        end = start
    else:
        end = _base(parts, row.end, bearing)

    vehicle_id = row.id or row.name or str(number)
    endurance = flags.endurance if row.endurance is None else row.endurance
    vtol = flags.vtol if row.vtol is None else row.vtol
    return Vehicle(vehicle_id, speed, radius, start, end, endurance, ready=row.ready or 0.0, vtol=vtol)


def _radius(row: FleetRow, flags: VehicleFlags, speed: float) -> float:
    for settings in (row, flags):
        if settings.radius is not None:
            return settings.radius
        if settings.bank is not None:
            return turning_radius(speed, settings.bank)
    raise MissingRadius("the turning radius is missing: give a radius or a bank column")


def _base(parts: InstanceParts, label: str, bearing: float) -> Base:
    """Return the base with this id or name, where a vehicle has this compass bearing."""
    base = replace(_place_named(parts, label), heading_deg=compass(bearing))
    lat_lon = parts.sites.lat_lon
    if lat_lon is None or (base.x, base.y) == (0, 0):
        return base

    # Away from the depot, +y is not quite north.
    true_bearing = true_bearings(lat_lon[0], np.array([base.pose]))[0]
    return replace(base, heading_deg=base.heading_deg + true_bearing - bearing)


def _place_named(parts: InstanceParts, label: str) -> Base:
    """Return the source's base with this id, or else its site with this id or name."""
    bases = [base for base in parts.bases if base.id == label]
    if len(bases) > 1:
        raise InputError(f"{len(bases)} bases have the id {label[:60]!r}: give each its own")
    if bases:
        return bases[0]
    row = row_named(parts.sites, label, "the site")
    site = parts.sites[row]
    return Base(site.x, site.y, id=site.id, name=site.name)
