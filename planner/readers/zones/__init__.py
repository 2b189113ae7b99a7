"""Users' files of zones as zones on an instance's plane, with an account of every shape in them.

Files that fit an instance's limits are taken whole. Of larger or faulty ones, only what is around the sites
is taken. A keep-in zone is then added, the horizon, so that no track gets to where zones were left out.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from ....core.errors import InputError, located
from ....core.helpers.text import counted
from ....core.zones import KEEP_OUT, MAX_CORNERS, MAX_ZONES, Zone
from ..outlines import Outline, ZoneFile
from .features import UNRESTRICTED
from .heights import Heights
from .limits import FAR, Allowance, simplified, within_horizon
from .projecting import bounds_of, read_rings
from .shaping import Shaped, one_keep_in, shaped, without_holes
from .surroundings import Surroundings
from .waivers import WAIVED, apply_waivers

__all__ = ["Heights", "Surroundings", "apply_waivers", "placed_zones"]

_ABOVE = "above the altitude"
_HORIZON_CORNERS = 4
_log = logging.getLogger(__name__)


def placed_zones(
    sources: Sequence[Zone | ZoneFile], surroundings: Surroundings, heights: Heights, notes: list[str]
) -> tuple[list[Zone], list[float]]:
    """Return the zones in the sources' order, and the floors of those that the flight passes under."""
    files = [source for source in sources if isinstance(source, ZoneFile)]
    ready_zones = [source for source in sources if isinstance(source, Zone)]
    ready_corners = sum(len(zone.polygon) for zone in ready_zones)
    allowance = Allowance(zones=MAX_ZONES - len(ready_zones), corners=MAX_CORNERS - ready_corners)

    shapes, horizon = _shapes_to_take(files, surroundings, heights, allowance, notes)
    floors = _leave_out_high_outlines(shapes, heights)
    shapes = [shape for shape in shapes if shape.outline not in floors]
    most_corners = allowance.corners
    if horizon is not None:
        most_corners -= _HORIZON_CORNERS
    shapes = simplified(shapes, surroundings, most_corners)

    zones = []
    for source in sources:
        if isinstance(source, Zone):
            zones.append(source)
        else:
            zones += _zones_of(source, shapes)
            _give_account(source, heights, notes)
    if horizon is not None:
        zones.append(horizon)
    return zones, list(floors.values())


def _shapes_to_take(
    files: list[ZoneFile],
    surroundings: Surroundings,
    heights: Heights,
    allowance: Allowance,
    notes: list[str],
) -> tuple[list[Shaped], Zone | None]:
    """Return all shapes if they fit, or else the near ones, with the horizon if it is needed."""
    outlines = []
    far = set()
    for file in files:
        with located(file.title):
            far |= _far_outlines(file, surroundings, notes)
        outlines += _in_use(file)

    has_faults = any(outline.fault for outline in outlines)
    takes_all = allowance.fits_outlines(outlines) and not has_faults
    if not takes_all:
        for outline in far:
            outline.left_out = FAR
    shapes = _shapes_of(files, surroundings)
    if takes_all and allowance.fits_shapes(shapes):
        return shapes, None
    most_zones = allowance.zones - 1  # the horizon is one too
    return within_horizon(shapes, outlines, surroundings, heights, most_zones, notes)


def _in_use(file: ZoneFile) -> list[Outline]:
    return [outline for outline in file.outlines if not outline.left_out]


def _far_outlines(file: ZoneFile, surroundings: Surroundings, notes: list[str]) -> set[Outline]:
    """Return the keep-outs that are surely beyond the horizon. Raise for a fault in any other outline."""
    _check_has_zones(file)
    outlines = _in_use(file)
    read_rings(outlines, surroundings, notes)
    with_corners = [outline for outline in outlines if any(map(len, outline.rings))]
    beyond = _beyond_horizon(with_corners, surroundings)
    far = {outline for outline in beyond if outline.kind == KEEP_OUT}

    are_all_faulty = all(outline.fault for outline in outlines)
    for outline in outlines:
        if outline.fault and (are_all_faulty or outline not in far):
            raise InputError(f"{outline.title}: {outline.fault}")
    if beyond:
        _doubt_far_outlines(file, beyond, surroundings, notes)
    return far


def _check_has_zones(file: ZoneFile) -> None:
    reasons = [outline.left_out for outline in file.outlines]
    if _in_use(file) or UNRESTRICTED in reasons or WAIVED in reasons:
        return
    only = f", only {_counts(reasons)}" if reasons else ""
    raise InputError(f"the file holds no zones{only}; polygons, or points with a radius, are needed")


def _beyond_horizon(outlines: list[Outline], surroundings: Surroundings) -> list[Outline]:
    if not outlines:
        return []
    bounds = bounds_of(outlines, surroundings)
    distances = surroundings.distances(outlines, bounds)
    return [outline for outline, distance in zip(outlines, distances, strict=True) if distance > 0]


def _doubt_far_outlines(
    file: ZoneFile, beyond: list[Outline], surroundings: Surroundings, notes: list[str]
) -> None:
    """Raise, or add a note, if the far outlines suggest swapped coordinates or the wrong file."""
    are_all_beyond = len(beyond) == len(_in_use(file))
    if surroundings.lat_lon is not None:
        swapped_bounds = bounds_of(beyond, surroundings, is_swapped=True)
        would_be_near = surroundings.distances(beyond, swapped_bounds) <= 0
        if would_be_near.any():
            suspect = beyond[would_be_near.argmax()]
            doubt = (
                f"{suspect.title} is far from the sites, but would be near with its "
                "latitude and longitude swapped: zones are written longitude first"
            )
            if are_all_beyond:
                raise InputError(doubt)
            notes.append(f"{file.title}: {doubt}")
    if are_all_beyond:
        notes.append(f"{file.title}: every zone is far from the sites: check that this is the right file")


def _shapes_of(files: list[ZoneFile], surroundings: Surroundings) -> list[Shaped]:
    shapes = []
    for file in files:
        with located(file.title):
            file_shapes = shaped(_in_use(file), surroundings)
            if not file.is_fence:
                file_shapes = one_keep_in(file_shapes, surroundings)
        shapes += file_shapes

    parts = []
    for shape in shapes:
        parts += without_holes(shape)
    return parts


def _leave_out_high_outlines(shapes: list[Shaped], heights: Heights) -> dict[Outline, float]:
    """Mark the outlines that the flight passes under, and return their floors."""
    floors = {}
    for shape in shapes:
        floor = heights.floor_above(shape.outline)
        if floor:
            floors[shape.outline] = floor
            shape.outline.left_out = _ABOVE
    return floors


def _zones_of(file: ZoneFile, shapes: list[Shaped]) -> list[Zone]:
    outlines = set(file.outlines)
    file_name = Path(file.title).name
    zones = []
    with located(file.title):
        for shape in shapes:
            if shape.outline in outlines:
                zones.append(shape.area.zone(f"{file_name}, {shape.outline.where}"))
    return zones


def _give_account(file: ZoneFile, heights: Heights, notes: list[str]) -> None:
    """Say what became of the file's shapes. That is a note, unless all were used as they are."""
    used = _in_use(file)
    remarks = []
    for outline in used:
        floor_remark = heights.remark_on(outline)
        if floor_remark:
            outline.remarks.add(floor_remark)
        remarks += sorted(outline.remarks)
    reasons = [outline.left_out for outline in file.outlines if outline.left_out]

    total = counted(len(file.outlines), "shape")
    account = f"{file.title}: {len(used):,} of {total} used"
    if remarks:
        account += f" ({_counts(remarks)})"
    if reasons:
        account += f", {len(reasons):,} left out ({_counts(reasons)})"
    if remarks or reasons:
        notes.append(account)
    else:
        _log.info("%s", account)


def _counts(phrases: Iterable[str]) -> str:
    return ", ".join(f"{phrase}: {count:,}" for phrase, count in Counter(phrases).items())
