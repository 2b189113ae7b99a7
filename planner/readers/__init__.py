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
from ...core.errors import InputError, located, whole_number
from ...core.fleet import MAX_VEHICLES
from ...core.helpers.durations import Duration, as_seconds
from ...core.helpers.text import printable
from ...core.instance import Headings, Instance
from ...core.zones import Zone
from ..missions.day import with_estimated_overheads
from ..missions.heights import relief_warnings
from .crs import WGS84, looks_like_degrees, tidy_crs
from .fleets import FleetRow, read_fleet
from .numerals import decimal_mark
from .parts import InstanceParts
from .sources import SourceFlags, file_of, read_source
from .survey_settings import SurveyFlags, add_lanes, read_regions, set_passes
from .terrain_settings import Job, TerrainFiles, TerrainFlags, with_terrain
from .user_file import ReadOptions
from .vehicles import VehicleFlags, set_fleet, set_vehicles
from .whole_flight_settings import WholeFlightFlags, set_whole_flights
from .zone_settings import ZoneFlags, set_heights, set_zones

AUTO: Final = "auto"
_LEAST_LIKELY_SECONDS = {"endurance": 121, "turnaround": 31}
_log = logging.getLogger(__name__)


def read_instance(
    source: str | Path | np.ndarray | Instance,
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
    endurance: Duration | None = None,
    altitude: float | None = None,
    home_elevation: float | None = None,
    turnaround: Duration | None = None,
    launch_interval: Duration | None = None,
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
    complete: bool = False,
    autopilot: str | None = None,
    vtol: bool = False,
    hover_drain: float | None = None,
    separation: float | None = None,
    altitude_step: float | None = None,
    reserve: float | None = None,
    terrain: TerrainFiles | None = None,
    climb_rate: float | None = None,
    descent_rate: float | None = None,
    max_height: float | None = None,
) -> Instance:
    """Make an instance from a file, a bundled name or an array, as `dubins-mtsp solve` does.

    Bundled names, plan files and instances bring settings, which the arguments override. Other sources need
    `radius`, or `speed` and `bank`. Whatever is read and not used is logged. A length of time is a number of
    seconds, a `timedelta`, or a text with a unit such as "45 min".

    Args:
        source: A path, a name such as "pr76", an array of (x, y) rows, or an instance.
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
        endurance: The longest that a tour may last, or with `complete` a whole flight.
        altitude: Metres above the ground. Zones whose floor is higher do not block.
        home_elevation: The ground's metres above the sea, for floors above the sea, and for exports.
        turnaround: The time after a flight at which its vehicle may fly again. It needs an endurance.
        launch_interval: The least time between any two launches.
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
        complete: Whether to plan whole flights, with their take-offs and landings. It needs an altitude.
        autopilot: Whose take-offs and landings those are: "px4", which is the default, or "ardupilot".
        vtol: Whether the aircraft take off and land vertically.
        hover_drain: How many times as fast as cruising it drains a battery to hover. The default is 3.
        separation: The metres that whole flights keep apart, by the order and delays of their launches.
        altitude_step: The metres that each vehicle flies above the one before.
        reserve: The per cent of the endurance that no whole flight may use.
        terrain: A GeoTIFF or SRTM file, a folder or a list of them. The altitude is then above that ground.
        climb_rate: The metres a second that the aircraft can climb over terrain. The default is 2.5.
        descent_rate: Those that they can descend. The default is 2.
        max_height: The metres above the terrain beyond which a flight gets a warning. The default is 120.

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
    doubts = _doubts_about(endurance, turnaround)
    turnaround_seconds = as_seconds("the turnaround", turnaround)
    vehicle_flags = VehicleFlags(
        speed=speed,
        radius=radius,
        bank=bank,
        launch_bearing=launch_bearing,
        endurance=as_seconds("the endurance", endurance),
        no_return=no_return,
        turnaround=turnaround_seconds,
        vtol=vtol,
    )
    whole_flags = WholeFlightFlags(complete, autopilot, vtol, hover_drain, separation, altitude_step, reserve)
    terrain_flags = TerrainFlags(terrain, climb_rate, descent_rate, max_height)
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
    if vehicles is not None and vehicles != AUTO:
        parts.vehicle_settings = replace(
            parts.vehicle_settings, vehicles=whole_number("vehicles", vehicles, 1, MAX_VEHICLES)
        )

    set_heights(parts, altitude, home_elevation)
    set_whole_flights(parts, whole_flags)
    regions = read_regions(parts, survey_flags, notes)
    set_passes(parts, survey_flags, bool(regions), notes)
    _set_terrain(parts, terrain_flags, home_elevation, has_new_zones=bool(zone_flags.added))
    set_zones(parts, zone_flags, notes)
    _set_timing(parts, wind, turnaround_seconds, as_seconds("the launch interval", launch_interval))
    if headings is not None:
        parts.headings = headings

    try:
        if regions:
            add_lanes(parts, regions, lane_bearing)
        if vehicles == AUTO:
            _allow_any_vehicle_count(parts)
        instance = with_estimated_overheads(parts.build())
    except Blocked as error:
        raise Blocked(f"{error}. With a permit, --waive NAME_OR_CLASS passes over a zone") from None
    if turnaround is not None:
        _note_single_sorties(instance, notes)
    for note in dict.fromkeys(notes):
        _log.warning("%s", note)
    warnings = relief_warnings(instance)
    if instance.lat_lon is not None:
        warnings += doubts
    for warning in warnings:
        _log.warning("%s", warning, extra={"label": "warning"})
    return instance


def _doubts_about(endurance: Duration | None, turnaround: Duration | None) -> list[str]:
    """Return a warning for each bare number of seconds that is so small that minutes may be meant."""
    doubts = []
    for name, value in (("endurance", endurance), ("turnaround", turnaround)):
        if isinstance(value, int | float) and 0 < value < _LEAST_LIKELY_SECONDS[name]:
            doubts.append(f"{name}={value:g} means {value:g} seconds: for minutes, give '{value:g} min'")
    return doubts


def _set_terrain(
    parts: InstanceParts, flags: TerrainFlags, home_elevation: float | None, has_new_zones: bool
) -> None:
    if flags.files and parts.flight_settings.whole_flights is None:
        raise InputError("--terrain is for whole flights: give --complete, or give the terrain to export")
    sites = parts.sites
    lines = [lane.line for lane in sites.lanes if lane is not None]
    job = Job(
        origin=None if sites.lat_lon is None else sites.lat_lon[0],
        points=np.concatenate([sites.points, parts.region_corners, *lines]),
        bases=parts.bases,
        radius=parts.vehicle_settings.radius,
        has_detours=bool(has_new_zones or parts.zones or parts.fence),
    )
    parts.flight_settings = with_terrain(parts.flight_settings, flags, job, home_elevation)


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
        if all(vehicle.turnaround is None for vehicle in parts.vehicle_settings.fleet):
            parts.turnaround = turnaround  # and else it has only filled the fleet's empty cells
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
