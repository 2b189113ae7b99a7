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
from ..outlines import Floor, Outline
from ..units import FOOT, NAUTICAL_MILE

_POSITION = re.compile(r"([\d:. ]{1,30}[NS])[ ,]*([\d:. ]{1,30}[EW])")
_HEIGHT = re.compile(r"(\d{1,6}(?:\.\d+)?) ?(FT|F|M|) ?(AGL|AGND|GND|ASFC|SFC|AMSL|MSL|ALT)")
_ARC_SAG = 2.0  # metres by which a chord may miss its arc
_MOST_RADIUS = 500 * NAUTICAL_MILE
_MOST_CORNERS = 3_000_000  # of all arcs, which a short file could make very many
_NAMES = ("AN", "TO", "TC")  # of an airspace, and of the terrain's lines


def openair_outlines(text: str) -> list[Outline]:
    airspaces, corners = list[_Airspace](), 0
    for number, line in enumerate(text.split("\n"), 1):
        record, _, value = " ".join(line.partition("*")[0].split()).partition(" ")
        record = record.upper()
        if record == "AC" or (record in _NAMES and (not airspaces or airspaces[-1].has_shapes)):
            airspaces.append(_Airspace(Outline(f"line {number}")))
        if not airspaces and record in ("DP", "DA", "DB", "DC", "DY"):
            raise InputError(f"line {number}: an airspace must begin with AC")
        if record and airspaces:
            own, before = airspaces[-1], len(airspaces[-1].ring)
            try:
                own.read(record, value)
            except InputError as error:
                own.outline.fault = own.outline.fault or f"line {number}: {error}"
            if (corners := corners + len(own.ring) - before) > _MOST_CORNERS:
                raise InputError(f"the file is too large: the limit is {_MOST_CORNERS:,} corners")
    return [outline for airspace in airspaces for outline in airspace.outlines()]


@functools.cache
def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def _positions(text: str, count: int) -> list[list[float]]:
    parts = _POSITION.split(text.upper()[:200])  # other text, a latitude and a longitude, in turn
    found = list(zip(parts[1::3], parts[2::3], strict=True))
    if len(found) != count or "".join(parts[::3]).partition(";")[0].strip(" ,"):
        raise InputError(f"{text[:60]!r} is not {count} of the form 47:23:51 N 008:32:10 E")
    places = [[degrees(lon, "EW"), degrees(lat, "NS")] for lat, lon in found]
    for lon, lat in places:
        check_degrees(lat, lon)
    return places


def _distance(miles: str) -> float:
    if (metres := positive_number("a radius or a width", plain_number(miles)) * NAUTICAL_MILE) > _MOST_RADIUS:
        raise InputError(f"{miles.strip()} nautical miles are too many for a radius or a width")
    return metres


def _floor(text: str) -> Floor | None:
    """None unless it is clear, so that the airspace then blocks."""
    if level := re.fullmatch(r"FL ?(\d{1,3})", text):
        # Low pressure and cold air bring a flight level down, here by as much as they ever do.
        return Floor(0.8 * 100 * FOOT * int(level[1]) - 600, is_above_sea=True)
    # "300 MSL" is in feet, though it begins like "300 M".
    if height := _HEIGHT.fullmatch(text):
        return Floor(
            float(height[1]) * (1 if height[2] == "M" else FOOT), height[3] in ("AMSL", "MSL", "ALT")
        )
    return None


class _Airspace:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.is_clockwise, self.width = outline, True, 0.0
        self.centre: list[float] | None = None
        self.ring: list[list[float]] = []
        self.airway: list[list[float]] = []
        self.circles: list[tuple[list[float], float]] = []

    @property
    def has_shapes(self) -> bool:
        return bool(self.ring or self.airway or self.circles)

    def read(self, record: str, value: str) -> None:
        variable, _, setting = map(str.strip, value.upper().partition("="))
        if record in _NAMES:
            self.outline.name, self.outline.left_out = value, "" if record == "AN" else "lines of the terrain"
        elif record == "AL":
            self.outline.floor = _floor(value.upper())
        elif record in ("DP", "DY"):
            (self.ring if record == "DP" else self.airway).extend(_positions(value, 1))
        elif (record, variable) == ("V", "X"):
            self.centre = None  # so that a faulty one is not mistaken for the one before
            (self.centre,) = _positions(setting, 1)
        elif (record, variable) == ("V", "D") and setting in ("+", "-"):
            self.is_clockwise = setting == "+"
        elif (record, variable) == ("V", "W"):
            self.width = _distance(setting)
        elif record in ("DA", "DB", "DC"):
            self._read_curve(record, value)
        elif not re.fullmatch("A[A-Z]|SP|SB", record) and (record, variable) != ("V", "Z"):  # only labels
            raise InputError(f"{f'{record} {value}'[:40]!r} is no record of OpenAir")

    def _read_curve(self, record: str, value: str) -> None:
        if self.centre is None:
            raise InputError(f"{record} needs a centre from V X= before it")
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
            shapes = [
                {"rings": [[self.centre]]} if self.outline.fault else {"left_out": "without a position"}
            ]
        return [replace(self.outline, remarks=set(), **shape) for shape in shapes]
