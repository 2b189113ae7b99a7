"""The parts of an instance that come from its source: a file, a bundled name or an array."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...core.bundled import bundled_instance, bundled_names
from ...core.errors import InputError, finite_number, whole_number
from ...core.fleet import MAX_VEHICLES
from ...core.flight_settings import FlightSettings
from ...core.instance import DEFAULT_VEHICLES, Instance
from ...core.sites import NO_TARGETS, Sites, checked_sites
from .crs import NONE, WGS84
from .files import read_site_file
from .fleets import FleetRow
from .outlines import ZoneFile
from .parts import NO_WIND, InstanceParts, VehicleSettings, parts_of
from .placing import depot_row, placed_sites, sites_as_listed, targets_of
from .sites import SiteList
from .user_file import ReadOptions


@dataclass(frozen=True)
class SourceFlags:
    """The user's settings that bear on what is taken from the source."""

    geographic: bool
    depot: str | None
    range: float | None
    vehicles: int | str | None
    drops_wind: bool
    drops_zones: bool
    has_areas: bool


def file_of(source: object, columns: str | None) -> str | None:
    """Return the source's path, or None for a bundled name or an array."""
    is_bundled = isinstance(source, str) and source in bundled_names() and not Path(source).is_file()
    if is_bundled or not isinstance(source, str | Path):
        if columns is not None:
            raise InputError("--columns is for a file that holds a table")
        return None

    path = Path(source)
    if not path.suffix and not path.exists():
        names = ", ".join(bundled_names())
        raise InputError(f"{source} is neither a file nor a bundled instance ({names})")
    return str(source)


def read_source(
    source: object,
    file: str | None,
    options: ReadOptions,
    flags: SourceFlags,
    fleet_rows: list[FleetRow],
    notes: list[str],
) -> InstanceParts:
    """Return the parts that the source gives, with the user's depot and range. `file` is from `file_of`."""
    if file:
        content = read_site_file(Path(file), options)
    elif isinstance(source, str):
        content = bundled_instance(source)
    elif isinstance(source, Instance):
        content = source
    else:
        content = _list_rows(source, flags.geographic)
    if isinstance(content, Instance):
        return _parts_of_instance(content, options.crs, flags)

    has_depot = flags.depot or content.depot or content.is_mission
    if fleet_rows and not has_depot and all(row.start for row in fleet_rows):
        # The first point is then a target like any other.
        flags = replace(flags, depot=fleet_rows[0].start)
    _overrule_vehicles(content, flags.vehicles, has_fleet=bool(fleet_rows))
    parts = _parts_of_list(content, file, options.crs, flags)
    if len(parts.sites) == 1 and not (flags.has_areas or parts.drawn_areas):
        raise InputError(NO_TARGETS)
    notes += content.notes
    return parts


def _list_rows(array: object, geographic: bool) -> SiteList:
    points = checked_sites(array, ranges=None, ids=(), names=(), lat_lon=None).points
    site_list = SiteList(geographic)
    for number, pair in enumerate(points.tolist(), 1):
        site_list.add(f"row {number}", *pair)
    return site_list


def _overrule_vehicles(site_list: SiteList, vehicles: int | str | None, has_fleet: bool) -> None:
    """Drop the file's number of vehicles, if the user gives a number or a fleet."""
    if vehicles is None and not has_fleet:
        return
    if site_list.vehicles not in (None, vehicles):
        flag = "--fleet" if has_fleet else f"--vehicles {vehicles}"
        site_list.notes.append(f"{flag} is used in place of the file's {site_list.vehicles}")
    site_list.vehicles = None


def _parts_of_list(
    site_list: SiteList, file: str | None, crs: str | None, flags: SourceFlags
) -> InstanceParts:
    default_range = 0.0
    if flags.range is not None:
        default_range = finite_number("the range", flags.range)
    targets = targets_of(site_list, crs, default_range, has_depot=flags.depot is not None)
    as_listed = sites_as_listed(targets)

    vehicles = DEFAULT_VEHICLES
    if site_list.vehicles is not None:
        vehicles = whole_number("vehicles", site_list.vehicles, 1, MAX_VEHICLES)
    depot = site_list.depot if flags.depot is None else flags.depot

    parts = InstanceParts(
        name=Path(file).stem if file else "instance",
        sites=placed_sites(targets, depot_row(as_listed, depot)),
        vehicle_settings=VehicleSettings(vehicles),
        flight_settings=FlightSettings(rally_points=tuple(site_list.rally_points)),
        crs=crs or site_list.crs,
        has_known_units=site_list.has_plain_units,
        drawn_areas=site_list.areas,
    )
    if site_list.fence and not flags.drops_zones:
        parts.fence = ZoneFile(str(file), site_list.fence, is_fence=True)
    return parts


def _parts_of_instance(instance: Instance, crs: str | None, flags: SourceFlags) -> InstanceParts:
    stored_crs = NONE if instance.lat_lon is None else WGS84
    if crs not in (None, stored_crs):
        raise InputError("a plan or a bundled instance brings its own coordinates: leave out --crs")
    parts = parts_of(instance)
    parts.crs = crs

    # What is about to be replaced must not be held against the new settings.
    if flags.drops_wind:
        parts.wind = NO_WIND
    if flags.drops_zones:
        parts.zones = ()
        parts.clearance = 0.0
        parts.flight_settings = replace(parts.flight_settings, ceiling=None, waived=())

    row = depot_row(parts.sites, flags.depot)
    if row != 0:
        _move_depot(parts, row)
        parts.check_plan_rules()
    if flags.range is not None:
        parts.sites = _with_range(parts.sites, flags.range)
        parts.check_plan_rules()
    return parts


def _move_depot(parts: InstanceParts, depot: int) -> None:
    sites = parts.sites
    if sites.lanes:
        raise InputError("a plan with lanes keeps its depot: read the sites and the areas again")
    has_zones_on_map = parts.zones and sites.lat_lon is not None
    if parts.vehicle_settings.fleet or has_zones_on_map:
        raise InputError("a plan with a fleet or with zones on a map keeps its depot: read the sites again")
    targets = [sites[row] for row in range(len(sites))]
    parts.sites = placed_sites(targets, depot)


def _with_range(sites: Sites, new_range: float) -> Sites:
    arguments = dict(vars(sites))
    arguments["ranges"] = new_range
    return checked_sites(**arguments)
