"""An instance's zones, from its own and from those that the user adds or waives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.errors import InputError, checked_distance, located
from ...core.instance import Instance
from ...core.zones import Zone, checked_zones
from ..geography import check_elevation
from .crs import NONE
from .outlines import ZoneFile


def elevation_settings(instance: Instance, elevation: float | None) -> dict[str, Any]:
    """Return the settings that change with the home's elevation."""
    if elevation is None:
        return {}
    check_elevation(elevation)
    if instance.ceiling is None or instance.home_elevation is None:
        return {"home_elevation": elevation}
    # The ceiling may be a floor above the sea, which comes nearer as the ground rises.
    ceiling = instance.ceiling - max(0.0, elevation - instance.home_elevation)
    if ceiling <= 0:
        raise InputError(
            f"the zones were chosen for a home {instance.home_elevation:g} m above the sea, and one may "
            f"reach the ground at {elevation:g} m: solve again from the sites"
        )
    return {"home_elevation": elevation, "ceiling": ceiling}


def zone_settings(
    instance: Instance,
    added: list[Any],
    waivers: Sequence[str],
    crs: str | None,
    clearance: float | None,
    notes: list[str],
) -> dict[str, Any]:
    """`added` are zones, the paths of their files, and files that are read already."""
    given = [*instance.zones, *(source for source in added if source != NONE)]
    has_files = any(isinstance(source, str | Path | ZoneFile) for source in given)
    if not has_files and not waivers:
        return {"zones": list(dict.fromkeys(checked_zones([zone])[0] for zone in given))}
    from .zones import Heights, apply_waivers, placed_zones  # slow to import, for Shapely

    sources = [_read(source, None if crs == NONE else crs, notes) for source in given]
    sources, waived = apply_waivers(sources, waivers)
    clearance = instance.clearance if clearance is None else checked_distance("the clearance", clearance)
    heights = Heights(instance.altitude, instance.home_elevation)
    zones, floors = placed_zones(sources, instance, clearance, heights, notes)
    if clearance and not zones:
        notes.append("no zone blocks, so the clearance is not used")
    return {
        "zones": list(dict.fromkeys(zones)),
        "clearance": clearance if zones else 0,
        "ceiling": min(filter(None, [instance.ceiling, *floors]), default=None),
        "waived": list(dict.fromkeys([*instance.waived, *waived])),
    }


def _read(source: Any, crs: str | None, notes: list[str]) -> Zone | ZoneFile:
    from .zones import read_zone_file

    if isinstance(source, str | Path):
        with located(source):
            return read_zone_file(Path(source), crs, notes)
    return source if isinstance(source, ZoneFile) else checked_zones([source])[0]
