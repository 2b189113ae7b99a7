"""What an instance's lanes cover of its areas, as Shapely's polygons."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely

from .instance import Instance
from .survey import Area

_NOTABLE_SHARE = 0.001  # of an area; less is lost to rounding and to the corners of corridors


class Coverage(NamedTuple):
    """An area, with its shape and the part of that which no lane covers."""

    area: Area
    shape: Any
    unmapped: Any
    lane_count: int

    @property
    def has_gaps(self) -> bool:
        """Whether enough stays unmapped to speak of."""
        return self.unmapped.area > _NOTABLE_SHARE * self.shape.area


def coverages_of(instance: Instance) -> list[Coverage]:
    """Return the coverage of each area, by the instance's lanes and any that were flown before."""
    lines_by_area = defaultdict(list)
    progress = instance.flight_settings.progress
    flown = [target.lane for target in progress.done] if progress else []
    for lane in [*instance.sites.lanes, *flown]:
        if lane is not None:
            lines_by_area[lane.area].append(shapely.LineString(lane.line))

    coverages = []
    for area in instance.survey.areas:
        outline, *holes = area.rings
        shape = shapely.make_valid(shapely.Polygon(outline, holes))
        lines = lines_by_area[area.name]
        coverages.append(Coverage(area, shape, shape - swath_of(lines, area.spacing), len(lines)))
    return coverages


def swath_of(lines: Sequence[Any], spacing: float) -> Any:
    """Return the ground that these lanes cover."""
    half_width = spacing / 2 * (1 + 1e-6)  # so that neighbours leave no slivers between them
    return shapely.union_all(shapely.buffer(list(lines), half_width, cap_style="flat"))


def polygons_in(shape: Any) -> list[Any]:
    """Return the shape's polygons, without any lines or points that an overlay has left."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def rings_of(shape: Any) -> list[Any]:
    """Return rows (x, y) for each ring of the shape. Holes wind against their outlines."""
    rings = []
    for polygon in polygons_in(shapely.orient_polygons(shape)):
        rings += [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    return rings
