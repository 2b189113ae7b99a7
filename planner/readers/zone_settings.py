"""An instance's heights and zones, from its own and from those that the user adds or waives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, checked_distance, located
from ...core.flight_settings import FlightSettings, checked_flight_settings
from ...core.instance import Instance
from ...core.zones import Zone, checked_zones
from ..geography import check_elevation
from .crs import NONE
from .files import read_zone_file
from .outlines import ZoneFile
from .parts import InstanceParts

_NO_ZONES = "none"

_Source = Zone | ZoneFile | str | Path


@dataclass(frozen=True)
class ZoneFlags:
    """The user's settings for zones, as `read_instance` takes them."""

    zones: str | Path | Sequence[Zone | str | Path] | None
    clearance: float | None
    waive: str | Sequence[str] | None

    @property
    def drops_zones(self) -> bool:
        """Whether the source's own zones are to be left out."""
        return _NO_ZONES in self._entries()

    @property
    def added(self) -> list[_Source]:
        """The zones to add, and the paths of their files."""
        return [entry for entry in self._entries() if entry is not None and entry != _NO_ZONES]

    @property
    def waivers(self) -> list[str]:
        """The names, classes or places of the zones to pass over."""
        if isinstance(self.waive, str):
            return [self.waive]
        return [str(waiver) for waiver in self.waive or ()]

    def _entries(self) -> Sequence[Any]:
        if isinstance(self.zones, list | tuple):
            return self.zones
        return [self.zones]


def elevation_settings(instance: Instance, elevation: float | None) -> dict[str, Any]:
    """Return the instance's arguments that change with the home's elevation."""
    if elevation is None:
        return {}
    settings = _with_home_elevation(instance.flight_settings, elevation)
    return {"home_elevation": settings.home_elevation, "ceiling": settings.ceiling}


def set_heights(parts: InstanceParts, altitude: float | None, home_elevation: float | None) -> None:
    """Apply the user's altitude and home elevation, if they are given."""
    settings = parts.flight_settings
    if altitude is not None:
        settings = replace(settings, altitude=altitude)
    if home_elevation is not None:
        settings = _with_home_elevation(settings, home_elevation)
    parts.flight_settings = checked_flight_settings(**vars(settings))


def _with_home_elevation(settings: FlightSettings, elevation: float) -> FlightSettings:
    check_elevation(elevation)
    if settings.ceiling is None or settings.home_elevation is None or settings.terrain:
        return replace(settings, home_elevation=elevation)

    # The ceiling may be a floor above the sea, which comes nearer as the ground rises.
    rise = max(0.0, elevation - settings.home_elevation)
    ceiling = settings.ceiling - rise
    if ceiling <= 0:
        raise InputError(
            f"the zones were chosen for a home {settings.home_elevation:g} m above the sea, and one may "
            f"reach the ground at {elevation:g} m: solve again from the sites"
        )
    return replace(settings, home_elevation=elevation, ceiling=ceiling)


def set_zones(parts: InstanceParts, flags: ZoneFlags, notes: list[str]) -> None:
    """Add a mission's fence and the user's zones to the source's, and leave out those that are waived."""
    sources: list[_Source] = list(parts.zones)
    if parts.fence is not None:
        sources.append(parts.fence)
    sources += flags.added
    if flags.clearance is not None:
        parts.clearance = flags.clearance

    has_files = any(isinstance(source, str | Path | ZoneFile) for source in sources)
    if has_files or flags.waivers:
        read_sources = [_read(source, parts.crs, notes) for source in sources]
        _place_zones(parts, read_sources, flags.waivers, notes)
    else:
        parts.zones = [_checked_zone(source) for source in sources]
    parts.zones = list(dict.fromkeys(parts.zones))


def _place_zones(
    parts: InstanceParts, sources: list[Zone | ZoneFile], waivers: list[str], notes: list[str]
) -> None:
    from .zones import Heights, Surroundings, apply_waivers, placed_zones  # slow to import, for Shapely

    sources, waived = apply_waivers(sources, waivers)
    clearance = checked_distance("the clearance", parts.clearance)
    settings = parts.flight_settings
    heights = Heights(_highest_altitude(parts), settings.home_elevation)
    if settings.terrain is not None:
        heights = heights._replace(elevation=settings.terrain.highest, relief=settings.terrain.relief)
    radius = parts.vehicle_settings.radius
    surroundings = Surroundings(parts.sites, parts.bases, parts.region_corners, radius, clearance)
    parts.zones, floors = placed_zones(sources, surroundings, heights, notes)

    if not parts.zones:
        parts.clearance = 0.0
        if clearance:
            notes.append("no zone blocks, so the clearance is not used")
    if settings.ceiling is not None:
        floors.append(settings.ceiling)
    all_waived = tuple(dict.fromkeys([*settings.waived, *waived]))
    parts.flight_settings = replace(settings, ceiling=min(floors, default=None), waived=all_waived)


def _highest_altitude(parts: InstanceParts) -> float | None:
    """Return the altitude of the vehicle that flies highest, as far as their number is known."""
    settings = parts.flight_settings
    if settings.altitude is None or settings.whole_flights is None:
        return settings.altitude
    steps = parts.vehicle_settings.vehicles - 1
    return settings.altitude + steps * max(settings.whole_flights.altitude_step, 0)


def _read(source: _Source, sites_crs: str | None, notes: list[str]) -> Zone | ZoneFile:
    if isinstance(source, ZoneFile):
        return source
    if not isinstance(source, str | Path):
        return _checked_zone(source)
    with located(source):
        return read_zone_file(Path(source), None if sites_crs == NONE else sites_crs, notes)


def _checked_zone(source: Any) -> Zone:
    (zone,) = checked_zones([source])
    return zone
