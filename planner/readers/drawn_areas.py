"""The polygons and lines of a file, before they become regions to map."""

from dataclasses import dataclass
from typing import Any


@dataclass
class DrawnArea:
    """A polygon or a line as a file gives it.

    Attributes:
        where: Its place in the file.
        name: What the file calls it.
        rings: A polygon's outline and then its holes, or one line. They are not checked yet.
        is_line: Whether it is to be followed.
        crs: Their coordinate system, if the file or its format names one.
        spacing: A ground station's distance between lanes.
        width: Its corridor's width.
        photo_distance: Its distance between photographs.
    """

    where: str
    name: str
    rings: Any
    is_line: bool
    crs: str | None
    spacing: float | None = None
    width: float | None = None
    photo_distance: float | None = None
