"""The surveys and corridor scans in a plan of QGroundControl."""

from typing import Any

from ...core.errors import located, positive_number
from ...core.helpers.decoding import member
from .crs import WGS84
from .drawn_areas import DrawnArea

_PATTERNS = ("survey", "corridorscan")  # QGroundControl's, in lower case


def is_survey(entry: Any) -> bool:
    """Tell whether this item of a QGroundControl plan is a survey or a corridor scan."""
    return isinstance(entry, dict) and str(entry.get("complexItemType")).lower() in _PATTERNS


def qgc_areas(entries: list[Any], notes: list[str]) -> list[DrawnArea]:
    """Return the surveys and the corridor scans among a QGroundControl plan's items."""
    areas = []
    for number, entry in enumerate(entries, 1):
        if is_survey(entry):
            areas.append(_qgc_area(entry, f"mission item {number}"))
    if areas:
        notes.append(
            "a survey keeps its outline, spacing and photo distance, but not its angle, its altitude "
            "or any second pass across it"
        )
    return areas


def _qgc_area(entry: dict[str, Any], where: str) -> DrawnArea:
    is_line = "polyline" in entry
    corners = member(entry, "polyline" if is_line else "polygon", list, where)
    lon_lat = [corner[1::-1] if isinstance(corner, list) else corner for corner in corners]
    area = DrawnArea(where, "", [lon_lat], is_line, WGS84)

    if "TransectStyleComplexItem" in entry:
        transects = member(entry, "TransectStyleComplexItem", dict, where)
        camera = member(transects, "CameraCalc", dict, where)
        spacing = camera.get("AdjustedFootprintSide")
        photo_distance = camera.get("AdjustedFootprintFrontal")
    else:  # as versions before 3.3 write it
        spacing = member(entry, "grid", dict, where).get("spacing")
        photo_distance = entry.get("cameraTriggerDistance")

    with located(where):
        area.spacing = _length("the spacing", spacing)
        area.photo_distance = _length("the photo distance", photo_distance)
        area.width = _length("the corridor's width", entry.get("CorridorWidth"))
    return area


def _length(what: str, value: Any) -> float | None:
    """Return a length that QGroundControl gives. It writes 0 for none."""
    if not value:
        return None
    return positive_number(what, value)
