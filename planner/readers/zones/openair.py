"""OpenAir, the gliders' airspace format, after Naviter's specification.

A line is a record, which begins with its type:

    AC, AY  the class and the type; AC begins an airspace
    AN      the name
    AL      the floor
    DP      a corner
    DC      a circle
    DA, DB  an arc, between two bearings or between two positions
    DY      a point on an airway
    V       a variable: the centre X, the arcs' direction D, or an airway's width W
    TO, TC  the name of a line of the terrain, open or closed
"""

import math
import re
from dataclasses import replace

import numpy as np

from ....core.errors import InputError, positive_number
from ...geography import check_degrees, ellipsoid
from ..numerals import degrees, plain_number
from ..outlines import Outline
from ..units import NAUTICAL_MILE
from .floors import floor_of

_Position = list[float]  # longitude and latitude

_NAME_RECORDS = ("AN", "TO", "TC")
_CURVE_RECORDS = ("DA", "DB", "DC")
_SHAPE_RECORDS = ("DP", "DY", *_CURVE_RECORDS)

_ANGLE = r"""\d[\d:. °'"]{0,29}"""
_POSITION = re.compile(rf"({_ANGLE}[NS])[ ,]*({_ANGLE}[EW])|([NS] ?{_ANGLE})[ ,]*([EW] ?{_ANGLE})")
_MOST_SEARCHED = 200  # characters of a record, in which positions are looked for

_ARC_SAG = 2.0  # metres by which a chord may miss its arc
_MOST_CHORD_ANGLE = 0.5  # radians
_MOST_BEARING = 720
_MOST_RADIUS = 500 * NAUTICAL_MILE
_MOST_CORNERS = 3_000_000  # of all arcs, which a short file could make very many


def openair_outlines(text: str) -> list[Outline]:
    """Return the outlines of all airspaces. One with a bad record gets a fault, and the rest is read on."""
    airspaces: list[_Airspace] = []
    airspace = None
    corner_count = 0
    for number, line in enumerate(text.split("\n"), 1):
        where = f"line {number}"
        record, value = _split_record(line)
        if _begins_airspace(record, airspace):
            airspace = _Airspace(where, centre=airspace.centre if airspace else None)
            airspaces.append(airspace)

        if airspace is None and record in _SHAPE_RECORDS:
            raise InputError(f"{where}: an airspace must begin with AC")
        if airspace is None or not record:
            continue

        corners_before = len(airspace.ring)
        try:
            airspace.read(record, value)
        except InputError as error:
            airspace.outline.add_fault(f"{where}: {error}")
        corner_count += len(airspace.ring) - corners_before
        if corner_count > _MOST_CORNERS:
            raise InputError(f"the file is too large: the limit is {_MOST_CORNERS:,} corners")

    outlines = []
    for airspace in airspaces:
        outlines += airspace.outlines()
    return outlines


def _split_record(line: str) -> tuple[str, str]:
    """Return a line's type of record and its value, without the comment after a *."""
    content = line.partition("*")[0]
    content = " ".join(content.split())
    record, _, value = content.partition(" ")
    return record.upper(), value


def _begins_airspace(record: str, current: "_Airspace | None") -> bool:
    if record in _NAME_RECORDS:
        return current is None or current.has_shapes
    return record == "AC"


class _Airspace:
    """What has been read of one airspace. In older files, the centre of the airspace before still holds."""

    def __init__(self, where: str, centre: _Position | None) -> None:
        self.outline = Outline(where)
        self.centre = centre
        self.has_stated_centre = False
        self.is_clockwise = True
        self.width = 0.0
        self.ring: list[_Position] = []
        self.airway: list[_Position] = []
        self.circles: list[tuple[_Position, float]] = []

    @property
    def has_shapes(self) -> bool:
        return bool(self.ring or self.airway or self.circles)

    def read(self, record: str, value: str) -> None:
        """Take in one record."""
        if record in _NAME_RECORDS:
            self.outline.name = value
            self.outline.left_out = "" if record == "AN" else "lines of the terrain"
        elif record in ("AC", "AY"):
            self.outline.classes += (value,)
        elif record == "AL":
            self.outline.floors += (floor_of(value),)
        elif record == "DP":
            self.ring += _positions(value, count=1)
        elif record == "DY":
            self.airway += _positions(value, count=1)
        elif record == "V":
            self._read_variable(value)
        elif record in _CURVE_RECORDS:
            self._read_curve(record, value)
        elif not _says_nothing_of_the_shape(record, value):
            raise _unknown_record(record, value)

    def _read_variable(self, assignment: str) -> None:
        variable, _, setting = assignment.upper().partition("=")
        variable = variable.strip()
        setting = setting.strip()

        if variable == "X":
            self.centre = None  # so that a faulty one is not mistaken for the one before
            (self.centre,) = _positions(setting, count=1)
            self.has_stated_centre = True
        elif variable == "D" and setting in ("+", "-"):
            self.is_clockwise = setting == "+"
        elif variable == "W":
            self.width = _distance(setting)
        elif variable != "Z":  # which is a map's zoom
            raise _unknown_record("V", assignment)

    def _read_curve(self, record: str, value: str) -> None:
        if self.centre is None:
            raise InputError(f"{record} needs a centre from V X= before it")
        if not self.has_stated_centre:
            self.outline.remarks.add("with the centre of the airspace before")

        if record == "DC":
            self.circles.append((self.centre, _distance(value)))
            return

        if record == "DB":
            start, end = _positions(value, count=2)
            start_bearing, start_radius = _bearing_and_distance(self.centre, start)
            end_bearing, end_radius = _bearing_and_distance(self.centre, end)
        else:
            parts = value.split(",")
            if len(parts) != 3:
                raise InputError("DA needs a radius and two bearings")
            start_radius = end_radius = _distance(parts[0])
            start_bearing, end_bearing = map(plain_number, parts[1:])

        self.ring += _arc(
            self.centre,
            radii=(start_radius, end_radius),
            bearings=(start_bearing, end_bearing),
            is_clockwise=self.is_clockwise,
        )
        self.outline.slack = _ARC_SAG

    def outlines(self) -> list[Outline]:
        """Return an outline for each circle, the ring and the airway, or one that says why there is none."""
        outlines = []
        for centre, radius in self.circles:
            circle = self._new_outline([centre])
            circle.radius = radius
            outlines.append(circle)

        if self.ring:
            outlines.append(self._new_outline(self.ring))

        if self.airway:
            airway = self._new_outline(self.airway + self.airway[::-1])
            airway.slack = self.width / 2
            if not self.width:
                airway.add_fault("an airway needs a width from V W=")
            outlines.append(airway)

        if outlines:
            return outlines
        if self.outline.fault:  # its centre may show that it is too far away to matter
            stated_centre = self.centre if self.has_stated_centre else None
            return [replace(self.outline, rings=[[stated_centre]])]
        return [replace(self.outline, left_out="without a position")]

    def _new_outline(self, ring: list[_Position]) -> Outline:
        return replace(self.outline, rings=[ring], remarks=set(self.outline.remarks))


def _bearing_and_distance(centre: _Position, position: _Position) -> tuple[float, float]:
    centre_lon, centre_lat = centre
    lon, lat = position
    bearing, _, distance = ellipsoid().inv(centre_lon, centre_lat, lon, lat)
    return bearing, distance


def _arc(
    centre: _Position, radii: tuple[float, float], bearings: tuple[float, float], is_clockwise: bool
) -> list[_Position]:
    """Return corners along an arc, given the radii and degrees of its ends. Equal bearings mean a circle."""
    radius = max(radii)
    start, end = bearings
    is_in_range = 0 < radius <= _MOST_RADIUS and max(abs(start), abs(end)) <= _MOST_BEARING
    if not is_in_range:
        raise InputError("the arc's radius or bearings are out of range")

    direction = 1 if is_clockwise else -1
    span = (direction * (end - start)) % 360
    if span == 0:
        span = 360
    chord_angle = min(math.sqrt(8 * _ARC_SAG / radius), _MOST_CHORD_ANGLE)
    count = 1 + math.ceil(math.radians(span) / chord_angle)

    centre_lons, centre_lats = np.tile(centre, (count, 1)).T
    corner_bearings = start + np.linspace(0, direction * span, count)
    corner_radii = np.linspace(*radii, count)
    lon, lat, _ = ellipsoid().fwd(centre_lons, centre_lats, corner_bearings, corner_radii)
    return np.column_stack([lon, lat]).tolist()


def _positions(text: str, count: int) -> list[_Position]:
    """Return the positions in the text, if it holds this many, and nothing else before any semicolon."""
    searched = text.upper()[:_MOST_SEARCHED]
    matches = list(_POSITION.finditer(searched))
    other_text = _POSITION.sub("", searched).partition(";")[0]
    if len(matches) != count or other_text.strip(" ,"):
        raise InputError(f"{text[:60]!r} is not {count} of the form 47:23:51 N 008:32:10 E")

    positions = []
    for match in matches:
        lon = degrees(match[2] or match[4], "EW", may_reach_60=True)
        lat = degrees(match[1] or match[3], "NS", may_reach_60=True)
        check_degrees(lat, lon)
        positions.append([lon, lat])
    return positions


def _distance(text: str) -> float:
    """Return the metres of a radius or a width, which is written in nautical miles."""
    miles = positive_number("a radius or a width", plain_number(text))
    metres = miles * NAUTICAL_MILE
    if metres > _MOST_RADIUS:
        raise InputError(f"{text.strip()} nautical miles are too many for a radius or a width")
    return metres


def _says_nothing_of_the_shape(record: str, value: str) -> bool:
    """Tell whether it is one of the records that files add for times, frequencies and colours.

    An unknown one with a position may be a misspelt corner.
    """
    if re.fullmatch("A[A-Z]|SP|SB", record):
        return True
    looks_like_a_record = re.fullmatch(r"(?![DV])[A-Z]{2,3}[!+]?", record)
    has_position = _POSITION.search(value.upper()[:_MOST_SEARCHED])
    return bool(looks_like_a_record) and not has_position


def _unknown_record(record: str, value: str) -> InputError:
    line = f"{record} {value}"
    return InputError(f"{line[:40]!r} is no record of OpenAir")
