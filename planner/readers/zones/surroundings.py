"""The sites and the region around them, out to the horizon, beyond which zones may be left out."""

from collections.abc import Sequence

import numpy as np
import shapely

from ....core.errors import MAX_COORDINATE
from ....core.fleet import Base
from ....core.sites import Sites
from ..outlines import Outline

_LEAST_MARGIN = 2000.0  # metres from the sites to the horizon, which is room to take off and land in
_UNKNOWN_RADIUS = 15 * _LEAST_MARGIN  # metres that a faulty circle might reach
_BOW = 0.1  # of their diagonal: how far long edges may bow out of an outline's bounds


class Surroundings:
    """All that zones need to know of an instance.

    Attributes:
        points: The sites' rows (x, y).
        lat_lon: Their degrees, if they are on a map.
        places: The sites and the bases, as one shape.
        depot: The depot, as a shape.
        metre: What counts as a metre. Off a map, that follows from the size of the field.
        margin: The distance from a rectangle around the places and all lanes to the horizon.
    """

    def __init__(
        self,
        sites: Sites,
        bases: Sequence[Base],
        region_corners: np.ndarray,
        turning_radius: float,
        clearance: float,
    ) -> None:
        self.sites = sites
        self.points = sites.points
        self.lat_lon = sites.lat_lon
        self.clearance = clearance

        base_points = [(base.x, base.y) for base in bases]
        places = np.concatenate([sites.points, base_points])
        self.places = shapely.multipoints(places)
        self.depot = shapely.Point(sites.points[0])

        lines = [lane.line for lane in sites.lanes if lane is not None]
        corners = np.concatenate([places, region_corners, *lines])
        extent = float(np.ptp(corners, axis=0).max())
        scale = max(extent, turning_radius) or 1.0
        self.metre = scale / _LEAST_MARGIN if sites.lat_lon is None else 1.0
        manoeuvring_room = clearance + 4 * turning_radius + sites.ranges.max()
        self.margin = max(_LEAST_MARGIN * self.metre, scale / 4, 4 * manoeuvring_room)
        self._rectangle = shapely.multipoints(corners).buffer(self.metre, quad_segs=1).oriented_envelope

    @property
    def is_in_metres(self) -> bool:
        """Whether messages can give lengths in metres."""
        return self.metre == 1

    def horizon(self, share: float = 1.0) -> shapely.Polygon:
        """Return the rectangle that lies this share of the margin around the places."""
        return self._rectangle.buffer(share * self.margin, join_style="mitre")

    def distances(self, outlines: list[Outline], bounds: np.ndarray) -> np.ndarray:
        """Return at least how far each outline is beyond the horizon.

        `bounds` has a row (left, bottom, right, top) for each.
        """
        diagonals = bounds[:, 2:] - bounds[:, :2]
        bows = _BOW * np.hypot(*diagonals.T)
        reaches = [outline.slack + self._radius_of(outline) for outline in outlines]
        boxes = shapely.envelope(shapely.linestrings(bounds.reshape(-1, 2, 2)))
        return shapely.distance(boxes, self.horizon()) - reaches - bows

    def _radius_of(self, outline: Outline) -> float:
        if isinstance(outline.radius, int | float) and 0 < outline.radius < MAX_COORDINATE:
            return outline.radius
        corner_count = sum(len(ring) for ring in outline.rings)
        if corner_count == 1:
            return _UNKNOWN_RADIUS * self.metre
        return 0.0
