"""Shapes brought within an instance's limits on zones and corners: by a horizon, and by simplifying them."""

from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.zones import KEEP_IN, MAX_CORNERS, MAX_ZONES, Zone
from ...areas import Area, simplified_until
from ..outlines import Outline
from .heights import Heights
from .shaping import CLIPPED, Shaped, clipped
from .surroundings import Surroundings

FAR = "too far away"
_MARGIN_SHARES = (1, 0.5, 0.25)
_TOLERANCES = 20 * 2.0 ** np.arange(-4, 4)  # metres
# Up to the usual tolerance, simplifying aims for few corners, as corners slow the search.
_USUAL_TOLERANCE = 20
_FEW_CORNERS = 300


class Allowance(NamedTuple):
    """How many zones and corners the files may add."""

    zones: int
    corners: int

    def fits_outlines(self, outlines: list[Outline]) -> bool:
        """Tell whether the outlines fit, as far as their rings show."""
        corners = 0
        for outline in outlines:
            corners += sum(max(0, len(ring) - 1) for ring in outline.rings)
        return len(outlines) <= self.zones and corners <= self.corners

    def fits_shapes(self, shapes: list[Shaped]) -> bool:
        """Tell whether the shapes fit."""
        corners = sum(shape.area.corners for shape in shapes)
        return len(shapes) <= self.zones and corners <= self.corners


def within_horizon(
    shapes: list[Shaped],
    outlines: list[Outline],
    surroundings: Surroundings,
    heights: Heights,
    most_zones: int,
    notes: list[str],
) -> tuple[list[Shaped], Zone | None]:
    """Return the shapes within the horizon, and the horizon if anything was left out beyond it."""
    near, share = _widest_selection(shapes, surroundings, heights, most_zones)
    near_outlines = {shape.outline for shape in near}
    for shape in shapes:
        if shape.outline not in near_outlines:
            shape.outline.left_out = FAR

    has_losses = any(outline.left_out == FAR or CLIPPED in outline.remarks for outline in outlines)
    if len(near) == len(shapes) and not has_losses:
        return near, None

    margin = share * surroundings.margin
    shown = f"{margin:,.0f} m" if surroundings.is_in_metres else f"{margin:.4g}"
    notes.append(f"zones are taken up to {shown} around the sites, and a keep-in zone holds the tracks there")
    horizon = Area(KEEP_IN, "Where zones were read", surroundings.horizon(share))
    return near, horizon.zone()


def _widest_selection(
    shapes: list[Shaped], surroundings: Surroundings, heights: Heights, most_zones: int
) -> tuple[list[Shaped], float]:
    """Return the near shapes and the share of the margin. That shrinks while there are too many zones."""
    for share in _MARGIN_SHARES:
        near = _near_shapes(shapes, surroundings, share)
        blocking = {shape.area for shape in near if not heights.floor_above(shape.outline)}
        if len(blocking) <= most_zones:
            return near, share
    raise InputError(
        f"{len(blocking):,} zones are among the sites, and the limit is {MAX_ZONES}: "
        "plan fewer sites at a time"
    )


def _near_shapes(shapes: list[Shaped], surroundings: Surroundings, share: float) -> list[Shaped]:
    """Return the keep-ins and the shapes that reach the horizon, cut off a little beyond it."""
    horizon = surroundings.horizon(share)
    bounds = surroundings.horizon(1.1 * share)
    near = []
    for shape in shapes:
        if shape.area.kind == KEEP_IN or shape.area.distance(horizon) == 0:
            near += clipped(shape, bounds, surroundings.depot)
    return near


def simplified(shapes: list[Shaped], surroundings: Surroundings, most_corners: int) -> list[Shaped]:
    """Return the shapes, simplified to the safe side if they have too many corners."""
    areas = [shape.area for shape in shapes]
    if _corner_count(areas) <= most_corners:
        return shapes

    def is_enough(candidates: list[Area], next_tolerance: float) -> bool:
        if next_tolerance > _USUAL_TOLERANCE * surroundings.metre:
            return _corner_count(candidates) <= most_corners
        return _corner_count(candidates) <= min(most_corners, _FEW_CORNERS)

    tolerances = _TOLERANCES * surroundings.metre
    simpler, tolerance = simplified_until(
        is_enough, areas, tolerances, surroundings.places, surroundings.clearance
    )
    corners = _corner_count(simpler)
    if corners > most_corners:
        raise InputError(
            f"the zones among the sites have {corners:,} corners even when simplified, "
            f"and the limit is {MAX_CORNERS:,}: plan fewer sites at a time"
        )

    unit = " m" if surroundings.is_in_metres else ""
    results = []
    for shape, area in zip(shapes, simpler, strict=True):
        if area is not shape.area:
            shape.outline.remarks.add(f"simplified to the safe side, by up to {tolerance:.3g}{unit}")
        results.append(Shaped(shape.outline, area))
    return results


def _corner_count(areas: list[Area]) -> int:
    return sum(area.corners for area in set(areas))
