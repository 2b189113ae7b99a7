"""OpenAir, the gliders' airspace format, after Naviter's specification."""

import functools
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.errors import InputError, positive_number
from ...geography import check_degrees
from ..numerals import degrees, plain_number
from ..outlines import Outline
from ..units import NAUTICAL_MILE
from .floors import floor_of

_ANGLE = r"""\d[\d:. °'"]{0,29}"""
_POSITION = re.compile(rf"({_ANGLE}[NS])[ ,]*({_ANGLE}[EW])|([NS] ?{_ANGLE})[ ,]*([EW] ?{_ANGLE})")
_ARC_SAG = 2.0  # metres by which a chord may miss its arc
_MOST_RADIUS = 500 * NAUTICAL_MILE
_MOST_CORNERS = 3_000_000  # of all arcs, which a short file could make very many
_NAMES = ("AN", "TO", "TC")  # of an airspace, and of the terrain's lines


def openair_outlines(text: str) -> list[Outline]:
    airspaces: list[_Airspace] = []
    corners = 0
    for number, line in enumerate(text.split("\n"), 1):
        record, _, value = " ".join(line.partition("*")[0].split()).partition(" ")
        record = record.upper()
        if record == "AC" or (record in _NAMES and (not airspaces or airspaces[-1].has_shapes)):
            centre = airspaces[-1].centre if airspaces else None
            airspaces.append(_Airspace(Outline(f"line {number}"), centre))
        if not airspaces and record in ("DP", "DA", "DB", "DC", "DY"):
            raise InputError(f"line {number}: an airspace must begin with AC")
        if record and airspaces:
            airspace = airspaces[-1]
            before = len(airspace.ring)
            try:
                airspace.read(record, value)
            except InputError as error:
                airspace.outline.fault = airspace.outline.fault or f"line {number}: {error}"
            corners += len(airspace.ring) - before
            if corners > _MOST_CORNERS:
                raise InputError(f"the file is too large: the limit is {_MOST_CORNERS:,} corners")
    return [outline for airspace in airspaces for outline in airspace.outlines()]


@functools.cache
def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def _positions(text: str, count: int) -> list[list[float]]:
    written = text.upper()[:200]
    found = [(match[1] or match[3], match[2] or match[4]) for match in _POSITION.finditer(written)]
    other_text = _POSITION.sub("", written).partition(";")[0]
    if len(found) != count or other_text.strip(" ,"):
        raise InputError(f"{text[:60]!r} is not {count} of the form 47:23:51 N 008:32:10 E")
    places = []
    for lat, lon in found:
        place = [degrees(lon, "EW", may_reach_60=True), degrees(lat, "NS", may_reach_60=True)]
        check_degrees(place[1], place[0])
        places.append(place)
    return places


def _says_nothing_of_the_shape(record: str, variable: str, value: str) -> bool:
    """Files add records for times, frequencies and colours. One with a position may be a misspelt corner."""
    if re.fullmatch("A[A-Z]|SP|SB", record) or (record, variable) == ("V", "Z"):
        return True
    is_an_extra = re.fullmatch(r"(?![DV])[A-Z]{2,3}[!+]?", record)
    return bool(is_an_extra) and not _POSITION.search(value.upper()[:200])


def _distance(miles: str) -> float:
    if (metres := positive_number("a radius or a width", plain_number(miles)) * NAUTICAL_MILE) > _MOST_RADIUS:
        raise InputError(f"{miles.strip()} nautical miles are too many for a radius or a width")
    return metres


class _Airspace:
    """In older files, the centre of the airspace before still holds."""

    def __init__(self, outline: Outline, centre: list[float] | None) -> None:
        self.outline = outline
        self.centre = centre
        self.has_own_centre = False
        self.is_clockwise = True
        self.width = 0.0
        self.ring: list[list[float]] = []
        self.airway: list[list[float]] = []
        self.circles: list[tuple[list[float], float]] = []

    @property
    def has_shapes(self) -> bool:
        return bool(self.ring or self.airway or self.circles)

    def read(self, record: str, value: str) -> None:
        variable, _, setting = map(str.strip, value.upper().partition("="))
        if record in _NAMES:
            self.outline.name = value
            self.outline.left_out = "" if record == "AN" else "lines of the terrain"
        elif record in ("AC", "AY"):
            self.outline.classes += (value,)
        elif record == "AL":
            self.outline.floors += (floor_of(value),)
        elif record in ("DP", "DY"):
            (self.ring if record == "DP" else self.airway).extend(_positions(value, 1))
        elif (record, variable) == ("V", "X"):
            self.centre = None  # so that a faulty one is not mistaken for the one before
            (self.centre,) = _positions(setting, 1)
            self.has_own_centre = True
        elif (record, variable) == ("V", "D") and setting in ("+", "-"):
            self.is_clockwise = setting == "+"
        elif (record, variable) == ("V", "W"):
            self.width = _distance(setting)
        elif record in ("DA", "DB", "DC"):
            self._read_curve(record, value)
        elif not _says_nothing_of_the_shape(record, variable, value):
            raise InputError(f"{f'{record} {value}'[:40]!r} is no record of OpenAir")

    def _read_curve(self, record: str, value: str) -> None:
        if self.centre is None:
            raise InputError(f"{record} needs a centre from V X= before it")
        if not self.has_own_centre:
            self.outline.remarks.add("with the centre of the airspace before")
        if record == "DC":
            self.circles.append((self.centre, _distance(value)))
        elif record == "DB":
            ends = [_ellipsoid().inv(*self.centre, *end) for end in _positions(value, 2)]
            self._add_arc(ends[0][2], ends[1][2], ends[0][0], ends[1][0])
        elif len(parts := value.split(",")) == 3:
            radius = _distance(parts[0])
            self._add_arc(radius, radius, plain_number(parts[1]), plain_number(parts[2]))
        else:
            raise InputError("DA needs a radius and two bearings")

    def _add_arc(self, first_radius: float, last_radius: float, first: float, last: float) -> None:
        """The bearings are in degrees. Equal ones mean a whole circle."""
        radius, way = max(first_radius, last_radius), 1 if self.is_clockwise else -1
        if self.centre is None or not (0 < radius <= _MOST_RADIUS and max(abs(first), abs(last)) <= 720):
            raise InputError("the arc's radius or bearings are out of range")
        span = way * ((way * (last - first)) % 360 or 360)
        count = 1 + math.ceil(math.radians(abs(span)) / min(math.sqrt(8 * _ARC_SAG / radius), 0.5))
        bearings, radii = first + np.linspace(0, span, count), np.linspace(first_radius, last_radius, count)
        lon, lat, _ = _ellipsoid().fwd(*np.tile(self.centre, (count, 1)).T, bearings, radii)
        self.ring += np.column_stack([lon, lat]).tolist()
        self.outline.slack = _ARC_SAG

    def outlines(self) -> list[Outline]:
        shapes: list[dict[str, Any]] = [
            {"rings": [[centre]], "radius": size} for centre, size in self.circles
        ]
        if self.ring:
            shapes.append({"rings": [self.ring]})
        if self.airway:
            fault = self.outline.fault or ("" if self.width else "an airway needs a width from V W=")
            shapes.append(
                {"rings": [self.airway + self.airway[::-1]], "slack": self.width / 2, "fault": fault}
            )
        if not shapes:
            centre = self.centre if self.has_own_centre else None
            shapes = [{"rings": [[centre]]} if self.outline.fault else {"left_out": "without a position"}]
        return [replace(self.outline, remarks=set(self.outline.remarks), **shape) for shape in shapes]
