"""Users' files of zones as zones on an instance's plane, with an account of every shape in them.

Files that fit an instance's limits are taken whole. Of larger or faulty ones, only what is around the sites
is taken. A keep-in zone is then added, the horizon, so that no track gets to where zones were left out.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ....core.errors import InputError, located
from ....core.helpers.text import counted
from ....core.instance import Instance
from ....core.zones import KEEP_IN, KEEP_OUT, MAX_CORNERS, MAX_ZONES, Zone
from ...areas import Area, simplified_until
from ..outlines import Outline, ZoneFile
from .files import read_zone_file
from .projecting import bounds_of, read_rings
from .shaping import CLIPPED, Shaped, clipped, one_keep_in, shaped, without_holes
from .waivers import WAIVED, apply_waivers

__all__ = ["Heights", "apply_waivers", "placed_zones", "read_zone_file"]

_FAR, _ABOVE = "too far away", "above the altitude"
_LEAST_MARGIN = 2000.0  # metres from the sites to the horizon, which is room to take off and land in
_UNKNOWN_RADIUS = 15  # in least margins: how far a faulty circle might reach
_TOLERANCES = 20 * 2.0 ** np.arange(-4, 4)  # metres
_USUAL_TOLERANCE, _FEW_CORNERS = 20, 300  # up to that tolerance it aims for few, as corners slow the search
_log = logging.getLogger(__name__)


class Heights(NamedTuple):
    """Metres: of the flight above the ground, and of the ground above the sea."""

    altitude: float | None
    elevation: float | None

    def floor_above(self, outline: Outline) -> float | None:
        """Return the outline's lowest floor above the ground, if it is known to be above the flight."""
        if self.altitude is None or outline.kind != KEEP_OUT:
            return None
        heights = [floor and floor.height(self.elevation) for floor in outline.floors]
        lowest = min((height or 0.0 for height in heights), default=0.0)
        return lowest if lowest > self.altitude else None

    def remark_on(self, outline: Outline) -> str:
        """Say why a floor that may be above the flight does not count, if that is so."""
        if not outline.floors or outline.kind != KEEP_OUT:
            return ""
        if any(floor and floor.metres <= (self.altitude or 0) for floor in outline.floors):
            return ""
        if None in outline.floors:
            return "" if self.altitude is None else "with a floor that is not understood, so from the ground"
        if self.altitude is None:
            return "with a floor, which counts only with --altitude"
        if self.elevation is None:
            return "with a floor above the sea, which counts only with --home-elevation"
        return ""


class _Surroundings:
    """A rectangle around the sites, and the margin from it to the horizon."""

    def __init__(self, instance: Instance, clearance: float) -> None:
        places = np.concatenate([instance.points, [(base.x, base.y) for base in instance.bases]])
        self.sites, self.depot = shapely.multipoints(places), shapely.Point(instance.points[0])
        self.metre = instance.scale / _LEAST_MARGIN if instance.lat_lon is None else 1.0
        self.rectangle = self.sites.buffer(self.metre, quad_segs=1).oriented_envelope
        self.needed = clearance + 4 * instance.radius + instance.sites.ranges.max()
        self.margin = max(_LEAST_MARGIN * self.metre, instance.scale / 4, 4 * self.needed)

    def horizon(self, share: float = 1.0) -> Any:
        return self.rectangle.buffer(share * self.margin, join_style="mitre")

    def distances(self, outlines: list[Outline], bounds: np.ndarray) -> np.ndarray:
        """At least how far each outline is beyond the horizon. Long edges bow out of the bounds."""
        reaches = [outline.slack + self._radius(outline) for outline in outlines]
        bows = 0.1 * np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)
        boxes = shapely.envelope(shapely.linestrings(bounds.reshape(-1, 2, 2)))
        return shapely.distance(boxes, self.horizon()) - reaches - bows

    def _radius(self, outline: Outline) -> float:
        if isinstance(outline.radius, int | float) and 0 < outline.radius < 1e12:
            return outline.radius
        is_a_point = sum(map(len, outline.rings)) == 1
        return _UNKNOWN_RADIUS * _LEAST_MARGIN * self.metre if is_a_point else 0.0


def placed_zones(
    sources: Sequence[Zone | ZoneFile],
    instance: Instance,
    clearance: float,
    heights: Heights,
    notes: list[str],
) -> tuple[list[Zone], list[float]]:
    """The zones in the sources' order, and the floors of those that the flight passes under."""
    files, around = [one for one in sources if isinstance(one, ZoneFile)], _Surroundings(instance, clearance)
    given = [one for one in sources if isinstance(one, Zone)]
    room = MAX_ZONES - len(given), MAX_CORNERS - sum(len(zone.polygon) for zone in given)
    far: set[Outline] = set()
    for file in files:
        with located(file.title):
            far |= _far_outlines(file, instance, around, notes)
    listed = [outline for file in files for outline in file.outlines if not outline.left_out]
    corners = sum(max(0, len(ring) - 1) for outline in listed for ring in outline.rings)
    is_whole = len(listed) <= room[0] and corners <= room[1] and not any(one.fault for one in listed)
    for outline in () if is_whole else far:
        outline.left_out = _FAR
    shapes = []
    for file in files:
        with located(file.title):
            own = shaped([outline for outline in file.outlines if not outline.left_out], instance)
            shapes += own if file.is_fence else one_keep_in(own, instance)
    shapes = [part for one in shapes for part in without_holes(one)]
    horizon: list[Zone] = []
    if not is_whole or len(shapes) > room[0] or sum(one.area.corners for one in shapes) > room[1]:
        shapes, horizon = _within_horizon(shapes, listed, around, heights, room[0] - 1, notes)
    floors = {one.outline: floor for one in shapes if (floor := heights.floor_above(one.outline))}
    for outline in floors:
        outline.left_out = _ABOVE
    shapes = [one for one in shapes if one.outline not in floors]
    shapes = _simplified(shapes, around, clearance, room[1] - 4 * len(horizon))
    zones = []
    for source in sources:
        if isinstance(source, Zone):
            zones.append(source)
            continue
        outlines = set(source.outlines)
        with located(source.title):
            for outline, area in shapes:
                if outline in outlines:
                    zones.append(area.zone(f"{Path(source.title).name}, {outline.where}"))
        account = _account(source, heights)
        if account.endswith(")"):
            notes.append(account)
        else:
            _log.info("%s", account)
    return zones + horizon, list(floors.values())


def _far_outlines(
    file: ZoneFile, instance: Instance, around: _Surroundings, notes: list[str]
) -> set[Outline]:
    """The keep-outs that are surely beyond the horizon. Raises for a fault in any other outline."""
    outlines = [outline for outline in file.outlines if not outline.left_out]
    is_free = any(outline.left_out in ("with no restriction", WAIVED) for outline in file.outlines)
    if not outlines and not is_free:
        only = f", only {_counts(one.left_out for one in file.outlines)}" if file.outlines else ""
        raise InputError(f"the file holds no zones{only}; polygons, or points with a radius, are needed")
    read_rings(outlines, instance, notes)
    placed = [outline for outline in outlines if any(map(len, outline.rings))]
    distances = around.distances(placed, bounds_of(placed, instance)) if placed else np.empty(0)
    beyond = [outline for outline, distance in zip(placed, distances, strict=True) if distance > 0]
    far = {outline for outline in beyond if outline.kind == KEEP_OUT}
    are_all_faulty = all(outline.fault for outline in outlines)
    for outline in outlines:
        if outline.fault and (are_all_faulty or outline not in far):
            raise InputError(f"{outline.title}: {outline.fault}")
    if beyond and instance.lat_lon is not None:
        swapped = around.distances(beyond, bounds_of(beyond, instance, is_swapped=True)) <= 0
        if swapped.any():
            doubt = f"{beyond[swapped.argmax()].title} is far from the sites, but would be near with its "
            doubt += "latitude and longitude swapped: zones are written longitude first"
            if len(beyond) == len(outlines):
                raise InputError(doubt)
            notes.append(f"{file.title}: {doubt}")
    if beyond and len(beyond) == len(outlines):
        notes.append(f"{file.title}: every zone is far from the sites: check that this is the right file")
    return far


def _within_horizon(
    shapes: list[Shaped],
    listed: list[Outline],
    around: _Surroundings,
    heights: Heights,
    most: int,
    notes: list[str],
) -> tuple[list[Shaped], list[Zone]]:
    """The horizon comes nearer while there are too many zones within it."""
    for share in (1, 0.5, 0.25):
        horizon, bounds = around.horizon(share), around.horizon(1.1 * share)
        near = [one for one in shapes if one.area.kind == KEEP_IN or not one.area.distance(horizon)]
        near = [part for one in near for part in clipped(one, bounds, around.depot)]
        if (count := len({one.area for one in near if not heights.floor_above(one.outline)})) <= most:
            break
    else:
        raise InputError(
            f"{count:,} zones are among the sites, and the limit is {MAX_ZONES}: plan fewer sites at a time"
        )
    for outline in {one.outline for one in shapes} - {one.outline for one in near}:
        outline.left_out = _FAR
    if len(near) == len(shapes) and not any(one.left_out == _FAR or CLIPPED in one.remarks for one in listed):
        return near, []
    margin = f"{share * around.margin:,.0f} m" if around.metre == 1 else f"{share * around.margin:.4g}"
    notes.append(
        f"zones are taken up to {margin} around the sites, and a keep-in zone holds the tracks there"
    )
    return near, [Area(KEEP_IN, "Where zones were read", horizon).zone()]


def _simplified(shapes: list[Shaped], around: _Surroundings, clearance: float, most: int) -> list[Shaped]:
    def corners(areas: list[Area]) -> int:
        return sum(area.corners for area in set(areas))

    def is_enough(areas: list[Area], next_tolerance: float) -> bool:
        return corners(areas) <= (
            most if next_tolerance > _USUAL_TOLERANCE * around.metre else min(most, _FEW_CORNERS)
        )

    areas = [one.area for one in shapes]
    if corners(areas) <= most:
        return shapes
    simpler, tolerance = simplified_until(
        is_enough, areas, _TOLERANCES * around.metre, around.sites, clearance
    )
    if corners(simpler) > most:
        raise InputError(
            f"the zones among the sites have {corners(simpler):,} corners even when simplified, "
            f"and the limit is {MAX_CORNERS:,}: plan fewer sites at a time"
        )
    for one, area in zip(shapes, simpler, strict=True):
        if area is not one.area:
            unit = " m" * (around.metre == 1)
            one.outline.remarks.add(f"simplified to the safe side, by up to {tolerance:.3g}{unit}")
    return [Shaped(one.outline, area) for one, area in zip(shapes, simpler, strict=True)]


def _counts(reasons: Any) -> str:
    return ", ".join(f"{reason}: {count:,}" for reason, count in Counter(reasons).items())


def _account(file: ZoneFile, heights: Heights) -> str:
    used = [outline for outline in file.outlines if not outline.left_out]
    for outline in used:
        remark = heights.remark_on(outline)
        if remark:
            outline.remarks.add(remark)
    text = f"{file.title}: {len(used):,} of {counted(len(file.outlines), 'shape')} used"
    if remarks := _counts(remark for outline in used for remark in sorted(outline.remarks)):
        text += f" ({remarks})"
    left_out = _counts(outline.left_out for outline in file.outlines if outline.left_out)
    return f"{text}, {len(file.outlines) - len(used):,} left out ({left_out})" if left_out else text
