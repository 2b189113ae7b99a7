"""An instance's lanes and level passes, from its source's surveys and from the user's areas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import MAX_COORDINATE, InputError, boolean, finite_number, located, positive_number
from ...core.instance import Instance
from ...core.sites import checked_sites, site_arguments
from ...core.survey import checked_survey
from ...core.target import Target
from ..geography import to_lat_lon
from ..missions.day import with_estimated_overheads
from ..surveys.camera import FRONT_OVERLAP, SIDE_OVERLAP, footprint_of, photo_interval, step_for
from .drawn_areas import DrawnArea
from .files import read_area_file
from .parts import InstanceParts
from .vehicles import flag_of

if TYPE_CHECKING:
    from ..surveys.regions import Region  # slow to import, for Shapely

# At 18 m/s and with turns of 90 m, these give the 120 m and 50 m in which ArduPlane's simulator settles.
_RUN_IN_SECONDS = 20 / 3
_RUN_OUT_SECONDS = 25 / 9
_SECONDS_PER_RADIUS = 5  # where there is no speed

_LONGEST_NAME = 60  # characters


@dataclass(frozen=True)
class SurveyFlags:
    """The user's settings for areas and level passes, as `read_instance` takes them."""

    areas: str | Path | Sequence[str | Path] | None
    spacing: float | None
    lane_bearing: float | None
    corridor_width: float | None
    level_pass: bool
    run_in: float | None
    run_out: float | None
    sensor: str | None
    focal_length: float | None
    side_overlap: float | None
    front_overlap: float | None

    @property
    def files(self) -> Sequence[str | Path]:
        """The paths of the areas' files."""
        if isinstance(self.areas, str | Path):
            return [self.areas]
        if not isinstance(self.areas, list | tuple | None):
            raise InputError("areas must be the path of a file, or a list of paths")
        return self.areas or []

    def given(self, *names: str) -> list[str]:
        """Return the flags of those among these settings that have a value."""
        return [flag_of(name) for name in names if getattr(self, name) is not None]


def read_regions(parts: InstanceParts, flags: SurveyFlags, notes: list[str]) -> list["Region"]:
    """Return the source's surveys and the user's areas, and set the photo distance that goes with them."""
    sources = [(parts.name, area) for area in parts.drawn_areas]
    for path in flags.files:
        with located(path):
            drawn = read_area_file(Path(path), notes)
        sources += [(str(path), area) for area in drawn if area not in parts.drawn_areas]
    _check_flags_are_used(flags, [area for _, area in sources])
    if not sources:
        return []

    import shapely

    from ..surveys.regions import Region
    from .regions import shapes_of

    spacing, photo_distance = _camera_steps(flags, parts.flight_settings.altitude)
    _set_photo_distance(parts, photo_distance, [area for _, area in sources], notes)
    taken = {lane.area for lane in parts.sites.lanes if lane is not None}
    regions = []
    for file, area in sources:
        with located(f"{file}: {area.where}"):
            area_spacing = spacing or area.spacing
            width = _corridor_width(flags, area)
            if area_spacing is None and (width or not area.is_line):
                raise InputError("the spacing is missing: give --spacing, or --sensor and --focal-length")
            for shape in shapes_of(area, parts, notes):
                name = _new_name(area, taken)
                regions.append(Region(name, shape, area_spacing, width))
    parts.region_corners = shapely.get_coordinates([region.shape for region in regions])
    return regions


def _check_flags_are_used(flags: SurveyFlags, areas: list[DrawnArea]) -> None:
    camera = ("sensor", "focal_length", "side_overlap", "front_overlap")
    for_areas = flags.given("spacing", "lane_bearing", "corridor_width", *camera)
    if for_areas and not areas:
        raise InputError(f"{for_areas[0]} is for laying lanes: give --areas")
    if flags.lane_bearing is not None and all(area.is_line for area in areas):
        raise InputError("--lane-bearing is for polygons, and the areas are all lines")
    if flags.corridor_width is not None and not any(area.is_line for area in areas):
        raise InputError("--corridor-width is for lines, and the areas are all polygons")
    if flags.given(*camera) and (flags.sensor is None or flags.focal_length is None):
        raise InputError(f"{flags.given(*camera)[0]} describes a camera: give --sensor and --focal-length")
    if flags.spacing is not None and flags.side_overlap is not None:
        raise InputError("the side overlap sets the spacing: give --spacing or --side-overlap, not both")


def _camera_steps(flags: SurveyFlags, altitude: float | None) -> tuple[float | None, float | None]:
    """Return the spacing and the photo distance, as far as the flags give them."""
    spacing = None
    if flags.spacing is not None:
        spacing = positive_number("the spacing", flags.spacing)
    if flags.sensor is None or flags.focal_length is None:
        return spacing, None
    if altitude is None:
        raise InputError("what a camera sees depends on the altitude: give --altitude")

    footprint = footprint_of(flags.sensor, flags.focal_length, altitude)
    side_overlap = SIDE_OVERLAP if flags.side_overlap is None else flags.side_overlap
    front_overlap = FRONT_OVERLAP if flags.front_overlap is None else flags.front_overlap
    return spacing or step_for(footprint.across, side_overlap), step_for(footprint.along, front_overlap)


def _set_photo_distance(
    parts: InstanceParts, distance: float | None, areas: list[DrawnArea], notes: list[str]
) -> None:
    """Keep the camera's photo distance, or else the shortest that a ground station's surveys have."""
    stated = {area.photo_distance for area in areas if area.photo_distance}
    if distance is None and stated:
        distance = min(stated)
        if len(stated) > 1:
            notes.append(f"the surveys' photo distances differ, so all get the shortest, {distance:.3g} m")
    if distance is not None:
        parts.flight_settings = replace(parts.flight_settings, photo_distance=distance)


def _corridor_width(flags: SurveyFlags, area: DrawnArea) -> float | None:
    if not area.is_line or flags.corridor_width is None:
        return area.width
    return positive_number("the corridor's width", flags.corridor_width)


def _new_name(area: DrawnArea, taken: set[str]) -> str:
    """Return a name for the area that is not taken yet, and take it."""
    stem = area.name[:_LONGEST_NAME] or ("line" if area.is_line else "area")
    name = stem
    number = 1
    while name in taken:
        number += 1
        name = f"{stem} {number}"
    taken.add(name)
    return name


def set_passes(parts: InstanceParts, flags: SurveyFlags, has_regions: bool, notes: list[str]) -> None:
    """Apply the settings that say how lanes and points are flown. A plan's own run-in and run-out stay."""
    survey = parts.survey
    level_pass = boolean("level_pass", flags.level_pass) or survey.level_pass
    if not (parts.has_run_in or level_pass or has_regions):
        for flag in flags.given("run_in", "run_out"):
            notes.append(f"there are no lanes and no level passes, so {flag} is not used")
        return

    run_in, run_out = survey.run_in, survey.run_out
    if not parts.has_run_in:
        speed = _fastest_speed(parts)
        run_in, run_out = _RUN_IN_SECONDS * speed, _RUN_OUT_SECONDS * speed
    if flags.run_in is not None:
        run_in = flags.run_in
    if flags.run_out is not None:
        run_out = flags.run_out
    parts.survey = checked_survey(level_pass, run_in, run_out, survey.areas)


def _fastest_speed(parts: InstanceParts) -> float:
    """Return the highest airspeed, or else one that suits the turning radius."""
    settings = parts.vehicle_settings
    if settings.fleet:
        return max(vehicle.speed for vehicle in settings.fleet)
    return settings.speed or settings.radius / _SECONDS_PER_RADIUS


def add_lanes(parts: InstanceParts, regions: list["Region"], lane_bearing: float | None) -> None:
    """Add the lanes that map the regions, after the other targets."""
    from ..surveys.laying import laid_lanes  # slow to import, for Shapely and the solver

    instance = with_estimated_overheads(_without_targets(parts))
    if parts.flight_settings.photo_distance is not None:
        photo_interval(instance, parts.flight_settings.photo_distance)
    if lane_bearing is not None:
        lane_bearing = finite_number("the lane bearing", lane_bearing)
    lanes = laid_lanes(instance, regions, lane_bearing)

    sites = parts.sites
    if sites.lat_lon is not None:
        degrees = to_lat_lon(sites.lat_lon[0], np.array([(lane.x, lane.y) for lane in lanes])).tolist()
        lanes = [replace(lane, lat_lon=(lat, lon)) for lane, (lat, lon) in zip(lanes, degrees, strict=True)]
    others = [sites[row] for row in range(len(sites))]
    parts.sites = checked_sites(**site_arguments([*others, *lanes]))
    areas = [area for region in regions if (area := region.area()) is not None]
    parts.survey = replace(parts.survey, areas=(*parts.survey.areas, *areas))


def _without_targets(parts: InstanceParts) -> Instance:
    """Return the instance with its vehicles and its airspace. As it needs a target, it has one at a base."""
    depot = parts.sites[0]
    base = parts.bases[0]
    # Its range keeps it out of any message about zones.
    stand_in = Target(f"beside {depot.id}", base.x, base.y, range=MAX_COORDINATE, lat_lon=depot.lat_lon)
    return replace(parts, sites=checked_sites(**site_arguments([depot, stand_in]))).build()
