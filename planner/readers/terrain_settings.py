"""An instance's terrain, from the user's files and settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.fleet import Base
from ...core.flight_settings import FlightSettings
from ...core.terrain import Terrain
from .units import FOOT
from .vehicles import flag_of

TerrainFiles = str | Path | Sequence[str | Path]

# The window reaches beyond the sites by both of these, which holds the turns and the patterns.
_MARGIN = 800.0  # metres
_MARGIN_IN_RADII = 12
_MARGIN_FOR_DETOURS = 0.4  # of the job's size, around zones
_MOST_DISAGREEMENT = 30.0  # metres
_LIMITS = ("climb_rate", "descent_rate", "max_height")


@dataclass(frozen=True)
class TerrainFlags:
    """The user's settings for following the ground."""

    terrain: TerrainFiles | None
    climb_rate: float | None
    descent_rate: float | None
    max_height: float | None

    @property
    def files(self) -> Sequence[str | Path]:
        """The paths that were given."""
        if isinstance(self.terrain, str | Path):
            return [self.terrain]
        return self.terrain or []

    @property
    def limits(self) -> dict[str, Any]:
        """The rates and the maximum height, as far as they were given."""
        return {key: getattr(self, key) for key in _LIMITS if getattr(self, key) is not None}


@dataclass(frozen=True)
class Job:
    """Where the ground is needed.

    Attributes:
        origin: The latitude and longitude at which x and y are 0, or None off the map.
        points: Rows (x, y) around all that is flown over.
        bases: The starts and the ends.
        radius: The largest turning radius.
        has_detours: Whether tracks may have to go far around zones.
    """

    origin: np.ndarray | None
    points: np.ndarray
    bases: Sequence[Base]
    radius: float
    has_detours: bool


def with_terrain(
    settings: FlightSettings, flags: TerrainFlags, job: Job, home_elevation: float | None
) -> FlightSettings:
    """Return the settings with the user's terrain and limits. `home_elevation` is the user's too."""
    terrain = settings.terrain
    ceiling = settings.ceiling
    if flags.files:
        earlier_limits = {key: getattr(terrain, key) for key in _LIMITS if terrain}
        terrain = replace(_read(flags.files, job, home_elevation), **earlier_limits)
        ceiling = _ceiling_over(terrain, settings)
    if terrain is None:
        for key in flags.limits:
            raise InputError(f"{flag_of(key)} is for following the ground: give --terrain")
        return settings

    if home_elevation is not None:
        terrain = _with_home_at(terrain, home_elevation)
    terrain = replace(terrain, **flags.limits)
    return replace(settings, terrain=terrain, ceiling=ceiling, home_elevation=terrain.elevation_at(0, 0))


def _read(paths: Sequence[str | Path], job: Job, home_elevation: float | None) -> Terrain:
    if job.origin is None:
        raise InputError("--terrain needs latitudes and longitudes, and the sites have only x and y")
    from .elevation_models import Window, read_elevations, terrain_files  # which needs rasterio

    spots = list(dict.fromkeys([(0.0, 0.0), *((base.x, base.y) for base in job.bases)]))
    points = np.concatenate([job.points, spots])
    margin = _MARGIN + _MARGIN_IN_RADII * job.radius
    if job.has_detours:
        margin += _MARGIN_FOR_DETOURS * np.ptp(points, axis=0).max()
    west, south = (points.min(axis=0) - margin).tolist()
    east, north = (points.max(axis=0) + margin).tolist()
    lat, lon = job.origin.tolist()
    model = read_elevations(terrain_files(paths), Window(lat, lon, west, south, east, north), spots)

    if model.may_be_feet and home_elevation is None:
        raise InputError(
            "the terrain's x and y are in feet, so its heights look like feet too: convert them to metres, "
            "or confirm them with --home-elevation"
        )
    if math.isnan(model.spot_heights[0]):
        raise InputError(f"the terrain has no height at the depot, {lat:.5f}, {lon:.5f}")
    bases = []
    for (x, y), elevation in zip(spots, model.spot_heights, strict=True):
        if not math.isnan(elevation):
            bases.append((x, y, round(elevation, 2)))
    return Terrain(model.heights, west, south, model.cell, tuple(bases))


def _with_home_at(terrain: Terrain, stated: float) -> Terrain:
    """Return the terrain with the lower of two figures for the depot's ground, if they roughly agree."""
    found = terrain.elevation_at(0, 0)
    if abs(found - stated) > _MOST_DISAGREEMENT:
        figures = f"the terrain has {found:,.0f} m at the depot, and --home-elevation is {stated:,.0f} m"
        if abs(FOOT * found - stated) <= _MOST_DISAGREEMENT:
            raise InputError(f"{figures}, so its heights look like feet: convert them to metres")
        raise InputError(f"{figures}: correct whichever is wrong")
    others = [base for base in terrain.bases if base[:2] != (0, 0)]
    return replace(terrain, bases=((0.0, 0.0, float(min(found, stated))), *others))


def _ceiling_over(terrain: Terrain, settings: FlightSettings) -> float | None:
    """Return the ceiling above the highest ground, if zones were left out before this terrain was known."""
    if settings.ceiling is None:
        return None
    if settings.terrain is not None:
        rise = max(terrain.highest - settings.terrain.highest, terrain.relief - settings.terrain.relief, 0)
    else:
        rise = max(terrain.relief, terrain.highest - (settings.home_elevation or terrain.highest))
    if settings.ceiling - rise <= (settings.altitude or 0):
        raise InputError(
            f"the plan leaves out a zone whose floor is at {settings.ceiling:.0f} m, which a flight over "
            "this terrain may reach: solve again from the sites, with --complete and --terrain"
        )
    return settings.ceiling - rise
