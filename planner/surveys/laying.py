"""From the regions to map, to an instance's lanes."""

import math

import numpy as np

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.sites import MAX_TARGETS
from ...core.target import Target
from .corridors import lanes_along
from .directions import best_lanes, lanes_of
from .free_space import FreeSpace
from .regions import Region, too_many_lanes
from .targets import lane_targets


def laid_lanes(instance: Instance, regions: list[Region], bearing_deg: float | None) -> list[Target]:
    """Return the targets that map the regions. Without a bearing, each area gets its best direction."""
    for region in regions:
        region.check_size()
    areas = [region for region in regions if not region.is_line]
    lines = {region.name: lanes_along(instance, region) for region in regions if region.is_line}
    if bearing_deg is None:
        lines |= best_lanes(instance, areas, other_lanes=lines)
    else:
        course = math.radians(90 - bearing_deg)
        lines |= {area.name: lanes_of(instance, area, course) for area in areas}
    lane_count = sum(map(len, lines.values()))
    if lane_count > MAX_TARGETS:
        raise too_many_lanes(lane_count)

    flyable = {}
    for region in regions:
        may_turn = bearing_deg is None and not region.is_line
        flyable[region.name] = _clear_of_zones(instance, region, lines[region.name], may_turn)
    return lane_targets(instance, flyable)


def _clear_of_zones(
    instance: Instance, region: Region, lines: list[np.ndarray], may_turn: bool
) -> list[np.ndarray]:
    """Return what the zones leave of the lanes, and if they `may_turn`, others that fill the gaps."""
    if not instance.airspace.zones:
        return lines
    free_space = FreeSpace(instance, region.shape)
    spacing = region.spacing or 0.0
    parts = []
    for line in lines:
        parts += free_space.cut(line, spacing)
    if may_turn:
        parts += free_space.filling_lanes(region.shape, parts, spacing)
    if not parts:
        raise InputError(
            f"the zones leave no room for a lane in {region.name!r}, with its run-in and its turns"
        )
    return parts
