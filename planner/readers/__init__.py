"""An instance from a bundled name, a file or an array, with the user's settings applied.

`read_instance` gathers the sites, the vehicles, the flight settings, the zones and the lanes in
`InstanceParts`, and then builds the instance. `files.py` has the table of file formats.
"""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Final, Literal

import numpy as np

from ...core.airspace import Blocked, wind_of
from ...core.errors import InputError, located
from ...core.helpers.text import printable
from ...core.instance import MAX_VEHICLES, Headings, Instance
from ...core.zones import Zone
from .crs import WGS84, looks_like_degrees, tidy_crs
from .fleets import FleetRow, read_fleet
from .numerals import decimal_mark
from .parts import InstanceParts
from .sources import SourceFlags, file_of, read_source
from .survey_settings import SurveyFlags, add_lanes, read_regions, set_passes
from .user_file import ReadOptions
from .vehicles import VehicleFlags, set_fleet, set_vehicles
from .zone_settings import ZoneFlags, set_heights, set_zones

AUTO: Final = "auto"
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
    areas: str | Path | Sequence[str | Path] | None = None,
    spacing: float | None = None,
    lane_bearing: float | None = None,
    corridor_width: float | None = None,
    level_pass: bool = False,
    run_in: float | None = None,
    run_out: float | None = None,
    sensor: str | None = None,
    focal_length: float | None = None,
    side_overlap: float | None = None,
    front_overlap: float | None = None,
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
        areas: A file or a list of files, whose polygons are mapped in lanes and whose lines are followed.
        spacing: The distance between lanes, in the radius's unit.
        lane_bearing: The lanes' compass degrees. The default is each area's quickest.
        corridor_width: The width to map along each line. The default is one lane.
        level_pass: Whether points are crossed on a straight. A column `bearing` then fixes its course.
        run_in: The straight before a lane or a level pass. The default is 120 m at 18 m/s.
        run_out: The straight after it. The default is 50 m at 18 m/s.
        sensor: The camera's, in millimetres across and along the lane, as in "23.5x15.6".
        focal_length: In millimetres. With the sensor and the altitude, it gives the footprint.
        side_overlap: The per cent by which neighbouring lanes' photographs overlap. The default is 70.
        front_overlap: That of photographs along a lane. The default is 75.

    Raises:
        InputError: A file is faulty or ambiguous, or the settings disagree.

    Example:
        sites = np.array([[47.397, 8.545], [47.402, 8.551], [47.393, 8.556]])
        instance = read_instance(sites, geographic=True, vehicles=2, speed=18, bank=20)
    """
    has_speeds = speed is not None or fleet is not None
    if bank is not None and (radius is not None or not has_speeds):
        raise InputError("the bank angle sets the radius: give --speed with --bank, and no --radius")
    options = ReadOptions(encoding, decimal_mark(decimal), columns, tidy_crs(crs), reads_bearings=level_pass)
    vehicle_flags = VehicleFlags(speed, radius, bank, launch_bearing, endurance, no_return)
    zone_flags = ZoneFlags(zones, clearance, waive)
    survey_flags = SurveyFlags(
        areas=areas,
        spacing=spacing,
        lane_bearing=lane_bearing,
        corridor_width=corridor_width,
        level_pass=level_pass,
        run_in=run_in,
        run_out=run_out,
        sensor=sensor,
        focal_length=focal_length,
        side_overlap=side_overlap,
        front_overlap=front_overlap,
    )
    source_flags = SourceFlags(
        geographic=geographic,
        depot=depot,
        range=range,
        vehicles=vehicles,
        drops_wind=wind is not None,
        drops_zones=zone_flags.drops_zones,
        has_areas=bool(survey_flags.files),
    )

    notes: list[str] = []
    file = file_of(source, columns)
    if not file and fleet is None and (encoding or decimal):
        notes.append("no file is read, so --encoding and --decimal are not used")
    fleet_rows: list[FleetRow] = []
    if fleet is not None:
        with located(fleet):
            fleet_rows = read_fleet(Path(fleet), options, notes)
    with located(file) if file else nullcontext():
        parts = read_source(source, file, options, source_flags, fleet_rows, notes)

    if fleet_rows:
        with located(fleet):
            set_fleet(parts, fleet_rows, vehicle_flags, notes)
    else:
        set_vehicles(parts, vehicle_flags)
    _check_units(parts, file, geographic, notes)

    set_heights(parts, altitude, home_elevation)
    regions = read_regions(parts, survey_flags, notes)
    set_passes(parts, survey_flags, bool(regions), notes)
    set_zones(parts, zone_flags, notes)
    _set_timing(parts, wind, turnaround, launch_interval)
    if vehicles is not None and vehicles != AUTO:
        parts.vehicle_settings = replace(parts.vehicle_settings, vehicles=vehicles)
    if headings is not None:
        parts.headings = headings

    try:
        if regions:
            add_lanes(parts, regions, lane_bearing)
        if vehicles == AUTO:
            _allow_any_vehicle_count(parts)
        instance = parts.build()
    except Blocked as error:
        raise Blocked(f"{error}. With a permit, --waive NAME_OR_CLASS passes over a zone") from None
    if turnaround is not None:
        _note_single_sorties(instance, notes)
    for note in dict.fromkeys(notes):
        _log.warning("%s", note)
    return instance


def _check_units(parts: InstanceParts, file: str | None, geographic: bool, notes: list[str]) -> None:
    """Raise, or add a note, if plain x and y seem to be degrees.

    Degrees that are planned as metres give times and turns that are wrong many thousandfold.
    """
    if parts.sites.lat_lon is not None:
        return
    if geographic:
        raise InputError(f"geographic is for an array of (lat, lon) rows: for a file, give crs={WGS84!r}")
    if parts.crs is not None:
        return

    points = parts.sites.points
    extent = np.ptp(points, axis=0).max()
    is_dwarfed = 0 < 10 * extent < parts.vehicle_settings.radius
    is_timed = parts.vehicle_settings.is_timed
    has_open_units = bool(file) and not parts.has_known_units
    if has_open_units and (is_timed or is_dwarfed) and looks_like_degrees(points):
        flag = "speed" if is_timed else "radius"
        raise InputError(
            f"{file}: x and y look like degrees, but the {flag} is in metres: "
            f"give --crs {WGS84} if x is the longitude and y the latitude, or --crs none for plain units"
        )
    if is_dwarfed and np.abs(points).max() <= 180:
        notes.append(
            f"the radius dwarfs the field: if x and y are longitude and latitude, give --crs {WGS84}"
        )


def _set_timing(
    parts: InstanceParts, wind: str | None, turnaround: float | None, launch_interval: float | None
) -> None:
    """Apply the settings that have a meaning only with an airspeed."""
    given_flags = []
    if wind is not None:
        parts.wind = wind_of(wind)
        given_flags.append("--wind")
    if turnaround is not None:
        parts.turnaround = turnaround
        given_flags.append("--turnaround")
    if launch_interval is not None:
        parts.launch_interval = launch_interval
        given_flags.append("--launch-interval")
    if given_flags and not parts.vehicle_settings.is_timed:
        raise InputError(f"{given_flags[0]} needs the vehicles' airspeed: give --speed")


def _allow_any_vehicle_count(parts: InstanceParts) -> None:
    settings = parts.vehicle_settings
    target_count = len(parts.sites) - 1
    most = len(settings.fleet) or min(target_count, MAX_VEHICLES)
    parts.vehicle_settings = replace(settings, vehicles=most, fewest_vehicles=True)


def _note_single_sorties(instance: Instance, notes: list[str]) -> None:
    ids = [vehicle.id for vehicle in instance.all_vehicles if vehicle.end != vehicle.start]
    if ids:
        shown = printable(", ".join(ids))
        notes.append(f"a vehicle that does not end at its start flies only once: {shown}")
