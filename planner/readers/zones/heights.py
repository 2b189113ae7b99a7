"""Which zones a flight passes under."""

from typing import NamedTuple

from ....core.zones import KEEP_OUT
from ..outlines import Floor, Outline


class Heights(NamedTuple):
    """The metres of the flight above the ground, and of the ground above the sea.

    Over terrain, the elevation is that of the highest ground, since the flight may be that high anywhere.
    A floor above the ground may then lie lower by all of the relief.
    """

    altitude: float | None
    elevation: float | None
    relief: float = 0.0

    def floor_above(self, outline: Outline) -> float | None:
        """Return the outline's lowest floor above the ground, if it is known to be above the flight."""
        if self.altitude is None or outline.kind != KEEP_OUT:
            return None
        lowest = min(map(self._height_of, outline.floors), default=0.0)
        return lowest if lowest > self.altitude else None

    def remark_on(self, outline: Outline) -> str:
        """Say why a floor that may be above the flight does not count, if that is so."""
        if not outline.floors or outline.kind != KEEP_OUT:
            return ""
        altitude = self.altitude or 0
        if any(floor and floor.metres <= altitude for floor in outline.floors):
            return ""

        if None in outline.floors:
            if self.altitude is None:
                return ""
            return "with a floor that is not understood, so from the ground"
        if self.altitude is None:
            return "with a floor, which counts only with --altitude"
        if self.elevation is None:
            return "with a floor above the sea, which counts only with --home-elevation"
        return ""

    def _height_of(self, floor: Floor | None) -> float:
        """Return the floor's metres above the ground, or 0 if they are not known."""
        if floor is None:
            return 0.0
        if not floor.is_above_sea:
            return floor.metres - self.relief
        return floor.height(self.elevation) or 0.0
