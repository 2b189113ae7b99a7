"""What the user wants mapped, on the instance's plane."""

from dataclasses import dataclass

import shapely

from ...core.coverage import polygons_in, rings_of
from ...core.errors import InputError
from ...core.sites import MAX_TARGETS
from ...core.survey import Area


@dataclass(frozen=True)
class Region:
    """A polygon to map in lanes, or a line to follow.

    Attributes:
        name: What summaries call it, and how the ids of its lanes begin.
        shape: The polygon or the line.
        spacing: The distance between its lanes. A line that is merely followed has none.
        width: That of the corridor along a line.
    """

    name: str
    shape: shapely.Polygon | shapely.LineString
    spacing: float | None
    width: float | None = None

    @property
    def is_line(self) -> bool:
        """Whether it is followed, and not crossed in lanes."""
        return isinstance(self.shape, shapely.LineString)

    def area(self) -> Area | None:
        """Return the ground that its lanes are to cover, if they have a width."""
        if self.spacing is None:
            return None
        ground = self.shape
        if self.is_line:
            ground = self.shape.buffer((self.width or self.spacing) / 2, cap_style="flat")
        largest = max(polygons_in(ground), key=lambda polygon: polygon.area)
        return Area(self.name, rings_of(largest), self.spacing)

    def check_size(self) -> None:
        """Raise if it has no room for a lane, or needs more lanes than an instance holds."""
        if self.spacing is None:
            return
        if self.is_line:
            across = self.width or self.spacing
        else:
            across = 2 * shapely.minimum_bounding_radius(self.shape)
            if across < self.spacing:
                raise InputError(
                    f"the area {self.name!r} has no room for a lane: it is {across:.3g} across, and the "
                    f"spacing is {self.spacing:g}. List it as a site, or check its units"
                )
        if across / self.spacing > MAX_TARGETS:
            raise too_many_lanes(across / self.spacing)


def too_many_lanes(count: float) -> InputError:
    """Return the error for more lanes than an instance holds."""
    return InputError(
        f"the spacing gives about {count:,.0f} lanes, and the limit is {MAX_TARGETS:,} targets: "
        "give a wider --spacing, or fewer areas"
    )
