"""An instance from a bundled name, a file or an array, with the user's settings applied.

Each file format has a module here, which gives the file's points as `SiteList`.
"""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...core.airspace import Blocked, wind_of
from ...core.bundled import bundled_instance, bundled_names
from ...core.errors import InputError, finite_number, located, one_of
from ...core.helpers.text import printable
from ...core.instance import MAX_VEHICLES, Headings, Instance, with_fleet, with_sorties
from ...core.zones import Zone
from ..geography import compass, turning_radius
from .crs import NONE, WGS84, looks_like_degrees
from .files import read_file
from .fleets import read_fleet, with_vehicles
from .outlines import ZoneFile
from .placing import instance_of, with_depot
from .sites import SiteList
from .zone_settings import elevation_settings, zone_settings

AUTO = "auto"
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_log = logging.getLogger(__name__)


def read_instance(
    source: str | Path | np.ndarray,
    *,
    vehicles: int | Literal["auto"] | None = None,
    radius: float | None = None,
    headings: Headings | None = None,
    depot: str | None = None,
    speed: float | None = None,
    bank: float | None = None,
    launch_bearing: float | None = None,
    geographic: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    crs: str | None = None,
    columns: str | None = None,
    wind: str | None = None,
    zones: str | Path | Sequence[Zone | str | Path] | None = None,
    clearance: float | None = None,
    range: float | None = None,
    fleet: str | Path | None = None,
    no_return: bool = False,
    endurance: float | None = None,
    altitude: float | None = None,
    home_elevation: float | None = None,
    turnaround: float | None = None,
    launch_interval: float | None = None,
    waive: str | Sequence[str] | None = None,
) -> Instance:
    """Make an instance from a file, a bundled name or an array, as `dubins-mtsp solve` does.

    Bundled names and plan files bring settings, which the arguments override. Other sources need `radius`,
    or `speed` and `bank`. Whatever is read and not used is logged.

    Args:
        source: A path, a name such as "pr76", or an array of (x, y) rows.
        vehicles: The default is the file's number, or 3. "auto" is the fewest that keep the endurance.
        radius: The minimum turning radius, in metres on a map, and else in the file's unit.
        headings: A number, or "continuous", which is the default for your own points.
        depot: The depot's id or name. The default is the first point.
        speed: The airspeed, in metres a second.
        bank: The bank angle in degrees, which with the speed sets the radius.
        launch_bearing: The compass degrees on leaving and returning. The default is 90, which is east.
        geographic: Whether an array's rows are (latitude, longitude).
        encoding: The file's, such as "cp1251", if it is not Unicode.
        decimal: "point" or "comma", for a table whose numbers are ambiguous.
        crs: What x and y are: "EPSG:4326" for longitude and latitude, a projected system, or "none".
        columns: A table's columns by header or number, as in "lat=Y,lon=X,id=1".
        wind: Metres a second and the bearing that it blows from, as in "6@270".
        zones: A file, or a list of zones and files, beside the source's own. "none" drops those.
        clearance: The least distance from any zone's edge, in the radius's unit.
        range: How near counts as a visit, in the same unit.
        fleet: The path of a table of vehicles, whose empty cells the other arguments fill.
        no_return: Whether every tour ends at its last target.
        endurance: The most seconds that a tour may last.
        altitude: Metres above the ground. Zones whose floor is higher do not block.
        home_elevation: The ground's metres above the sea, for floors above the sea, and for exports.
        turnaround: The seconds after a tour at which its vehicle may fly again. It needs an endurance.
        launch_interval: The least seconds between any two launches.
        waive: The names, classes or places of zones to pass over, with a permit. A * stands for any text.

    Raises:
        InputError: A file is faulty or ambiguous, or the settings disagree.

    Example:
        sites = np.array([[47.397, 8.545], [47.402, 8.551], [47.393, 8.556]])
        instance = read_instance(sites, geographic=True, vehicles=2, speed=18, bank=20)
    """
    if bank is not None and (radius is not None or (speed is None and fleet is None)):
        raise InputError("the bank angle sets the radius: give --speed with --bank, and no --radius")
    mark = None if decimal is None else _DECIMAL_MARKS[one_of("the decimal mark", decimal, _DECIMAL_MARKS)]
    if crs is not None:
        crs = {NONE: NONE, WGS84.lower(): WGS84}.get(str(crs).strip().lower(), str(crs).strip())
    file, notes = _file_of(source, columns), list[str]()
    if not file and fleet is None and (encoding or decimal):
        notes.append("no file is read, so --encoding and --decimal are not used")
    with located(fleet):
        rows = [] if fleet is None else read_fleet(Path(fleet), encoding, mark, notes)
    listed = zones if isinstance(zones, list | tuple) else [zones]
    added_zones: list[Any] = [added for added in listed if added is not None]
    with located(file) if file else nullcontext():
        read = read_file(Path(file), encoding, mark, columns, crs) if file else _unfiled(source, geographic)
        if isinstance(read, Instance):
            # What is about to be replaced must not be held against the new settings.
            read = with_sorties(read if wind is None else replace(read, wind=(0, 0)))
            if NONE in added_zones:
                read = replace(read, zones=(), clearance=0, ceiling=None, waived=())
            instance, fence = _own_instance(read, depot, crs, range), []
        else:
            has_depot = depot or read.depot or read.is_mission
            if rows and not has_depot and all("start" in row.cells for row in rows):
                depot = rows[0].cells["start"]  # so the first point is a target like any other
            _give_way(read, vehicles, bool(rows))
            usual_range = 0.0 if range is None else finite_number("the range", range)
            instance = instance_of(read, Path(file).stem if file else "instance", depot, crs, usual_range)
            notes, fence, crs = notes + read.notes, read.fence, crs or read.crs

    flags = {
        "speed": speed,
        "radius": radius,
        "bank": bank,
        "launch_bearing": launch_bearing,
        "endurance": endurance,
    }
    if rows:
        with located(fleet):
            instance = with_vehicles(instance, rows, flags | {"end": "none" if no_return else None}, notes)
    elif instance.fleet:
        instance = _with_own_fleet(instance, flags, no_return)
    else:
        instance = _with_like_vehicles(instance, flags, no_return, has_radius=isinstance(read, Instance))
    if geographic and instance.lat_lon is None:
        raise InputError(f"geographic is for an array of (lat, lon) rows: for a file, give crs={WGS84!r}")
    if instance.lat_lon is None and crs is None:
        has_open_units = isinstance(read, SiteList) and not read.has_plain_units
        notes += _doubts_about_units(instance, file if has_open_units else None)
    if fence and NONE not in added_zones:
        added_zones.insert(0, ZoneFile(str(file), fence, is_fence=True))
    settings: dict[str, Any] = {"headings": headings, "vehicles": vehicles, "clearance": clearance}
    instance = replace(
        instance, **_given({"altitude": altitude}), **elevation_settings(instance, home_elevation)
    )
    waivers = [waive] if isinstance(waive, str) else list(map(str, waive or ()))
    settings |= zone_settings(instance, added_zones, waivers, crs, clearance, notes)
    if wind is not None:
        settings["wind"] = wind_of(wind)
    settings |= {"turnaround": turnaround, "launch_interval": launch_interval}
    for key in ("wind", "turnaround", "launch_interval"):
        if settings.get(key) is not None and not instance.is_timed:
            raise InputError(f"--{key.replace('_', '-')} needs the vehicles' airspeed: give --speed")
    if vehicles == AUTO:
        most = len(instance.fleet) or min(instance.target_count, MAX_VEHICLES)
        settings |= {"vehicles": most, "fewest_vehicles": True}
    try:
        instance = replace(instance, **_given(settings))
    except Blocked as error:
        raise Blocked(f"{error}. With a permit, --waive NAME_OR_CLASS passes over a zone") from None
    once = [one.id for one in instance.all_vehicles if one.end != one.start]
    if turnaround is not None and once:
        notes.append(
            f"a vehicle that does not end at its start flies only once: {printable(', '.join(once))}"
        )
    for note in dict.fromkeys(notes):
        _log.warning("%s", note)
    return instance


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def _file_of(source: object, columns: str | None) -> str | None:
    """None for a bundled name or an array."""
    is_bundled = isinstance(source, str) and source in bundled_names() and not Path(source).is_file()
    if is_bundled or not isinstance(source, str | Path):
        if columns is not None:
            raise InputError("--columns is for a file that holds a table")
        return None
    if not Path(source).suffix and not Path(source).exists():
        raise InputError(f"{source} is neither a file nor a bundled instance ({', '.join(bundled_names())})")
    return str(source)


def _unfiled(source: Any, geographic: bool) -> SiteList | Instance:
    if isinstance(source, str):
        return bundled_instance(source)
    sites = SiteList(geographic)
    for number, (first, second) in enumerate(Instance(source, 1, 0).points.tolist(), 1):
        sites.add(f"row {number}", first, second)
    return sites


def _own_instance(read: Instance, depot: str | None, crs: str | None, usual_range: Any) -> Instance:
    if crs not in (None, NONE if read.lat_lon is None else WGS84):
        raise InputError("a plan or a bundled instance brings its own coordinates: leave out --crs")
    return replace(with_depot(read, depot), **_given({"ranges": usual_range}))


def _give_way(sites: SiteList, vehicles: object, has_fleet: bool) -> None:
    """The user's vehicles take the place of the file's."""
    if has_fleet or vehicles is not None:
        if sites.vehicles not in (None, vehicles):
            flag = "--fleet" if has_fleet else f"--vehicles {vehicles}"
            sites.notes.append(f"{flag} is used in place of the file's {sites.vehicles}")
        sites.vehicles = None


def _with_like_vehicles(
    instance: Instance, flags: dict[str, Any], no_return: bool, has_radius: bool
) -> Instance:
    settings = {key: flags[key] for key in ("speed", "radius", "endurance")}
    if flags["bank"] is not None:
        settings["radius"] = turning_radius(flags["speed"], flags["bank"])
    if settings["radius"] is None and not has_radius:
        raise InputError(
            "the turning radius is missing: give --radius (0 for straight lines), or --speed and --bank"
        )
    if flags["launch_bearing"] is not None:
        settings["depot_heading_deg"] = compass(finite_number("the launch bearing", flags["launch_bearing"]))
    instance = replace(instance, returns=instance.returns and not no_return, **_given(settings))
    if instance.endurance and not instance.is_timed:
        raise InputError("--endurance needs the vehicles' speed: give --speed")
    return instance


def _with_own_fleet(instance: Instance, flags: dict[str, Any], no_return: bool) -> Instance:
    if fixed := [key.replace("_", "-") for key in _given(flags) if key != "endurance"]:
        raise InputError(f"the plan has a fleet, which sets --{fixed[0]}: give another --fleet instead")
    fleet = [
        replace(one, end=None if no_return else one.end, endurance=flags["endurance"] or one.endurance)
        for one in instance.fleet
    ]
    return with_fleet(instance, fleet)


def _doubts_about_units(instance: Instance, file: object) -> list[str]:
    """Degrees that are planned as metres give times and turns that are wrong many thousandfold.

    `file` is given if its format leaves the units open.
    """
    is_dwarfed = 0 < 10 * np.ptp(instance.points, axis=0).max() < instance.radius
    flag = "speed" if instance.is_timed else "radius"
    if file and (instance.is_timed or is_dwarfed) and looks_like_degrees(instance.points):
        raise InputError(
            f"{file}: x and y look like degrees, but the {flag} is in metres: "
            f"give --crs {WGS84} if x is the longitude and y the latitude, or --crs none for plain units"
        )
    if is_dwarfed and np.abs(instance.points).max() <= 180:
        return [f"the radius dwarfs the field: if x and y are longitude and latitude, give --crs {WGS84}"]
    return []
