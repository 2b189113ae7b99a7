"""What a column's header says that it holds, and what the user says with --columns."""

import functools
import re
from collections.abc import Iterable
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from ....core.errors import InputError


class Role(StrEnum):
    """What a column holds. Its value is what messages and --columns call it."""

    NONE = ""
    ID = "id"
    NAME = "name"
    RANGE = "range"
    BEARING = "bearing"
    LAT = "lat"
    LON = "lon"
    X = "x"
    Y = "y"
    WKT = "wkt"
    LAT_LON = "latlon"
    LON_LAT = "lonlat"
    PAIR = "pair"  # both coordinates, in an order that the header does not say
    NUMBER = "number"  # in a table of vehicles


class Part(Enum):
    """Which part of an angle a column holds."""

    WHOLE = auto()
    MINUTES = auto()
    SECONDS = auto()
    SECONDS_OR_WHOLE = auto()  # "lats" is seconds beside a column of minutes, and else a plural
    HEMISPHERE = auto()


class Meaning(NamedTuple):
    """What a header says of its column."""

    role: Role = Role.NONE
    part: Part = Part.WHOLE
    is_guess: bool = False  # the header has other words too, as in stop_lat

    @property
    def may_be_whole(self) -> bool:
        """Whether the column may hold more than an angle's minutes, seconds or hemisphere."""
        return self.part in (Part.WHOLE, Part.SECONDS_OR_WHOLE)


# For each role that the user names: a header, a column's number from 1, or "none".
Choice = dict[Role, str]

MAP_AXES = (Role.LAT, Role.LON)
PLANE_AXES = (Role.X, Role.Y)
ORDERED_POSITIONS = (Role.WKT, Role.LAT_LON, Role.LON_LAT)
ONE_COLUMN_POSITIONS = (*ORDERED_POSITIONS, Role.PAIR)
POSITION_ROLES = (*MAP_AXES, *PLANE_AXES, *ONE_COLUMN_POSITIONS)
_CHOOSABLE_ROLES = (Role.ID, Role.NAME, Role.RANGE, Role.BEARING, *MAP_AXES, *PLANE_AXES, *ORDERED_POSITIONS)

_LAT = "latitudine|latitude|latitud|lat|breitengrad|breite"
_LON = "longitudine|longitude|longitud|long|lon|lng|längengrad|länge|laenge"
_BEFORE = "(?:decimal|dec|gps|geo|wgs84|utm|coordinate|coord|position|pos|point|degrees|deg){0,2}"
_AFTER = "(?:degrees?|deg|decimal|dec|dms|dd|d|wgs84|wgs|utm|coordinates?|coords?|position|pos){0,3}"
_HEADERS = {
    Role.ID: "id|identifier|siteid|pointid|targetid",
    Role.NAME: "name|label|sitename|pointname|targetname",
    Role.RANGE: "(?:sensing|sensor)?range(?:m|metres|meters)?",
    Role.BEARING: "bearing",
    Role.WKT: "wkt|(?:wkt|the|ogr)?geom(?:etry)?(?:wkt)?|shape",
    Role.LAT_LON: f"{_BEFORE}(?:{_LAT})(?:{_LON}){_AFTER}",
    Role.LON_LAT: f"{_BEFORE}(?:{_LON})(?:{_LAT}){_AFTER}",
    Role.PAIR: "(?:gps|geo)?(?:coordinates?|coords?|position|location|point)|gps",
    Role.X: f"{_BEFORE}(?:x|eastings?|east|rechtswert){_AFTER}(?:m|km|ft|metres|meters)?",
    Role.Y: f"{_BEFORE}(?:y|northings?|north|hochwert){_AFTER}(?:m|km|ft|metres|meters)?",
}
# Each group has the name of a `Part`.
_PARTS = (
    "(?P<MINUTES>minutes?|mins?|mm?)|(?P<SECONDS>seconds?|secs?|ss)|(?P<SECONDS_OR_WHOLE>s)"
    r"|(?P<HEMISPHERE>hem\w*|dir\w*|ref|ns|ew)"
)
_ANGLE_HEADERS = {
    Role.LAT: re.compile(f"(?:north|south)?{_BEFORE}y?(?:{_LAT})y?{_AFTER}(?:{_PARTS}|n|north|south)?"),
    Role.LON: re.compile(f"(?:east|west)?{_BEFORE}x?(?:{_LON})x?{_AFTER}(?:{_PARTS}|e|east|w|west)?"),
}
_AXIS_WORDS = {Role.LAT: _LAT, Role.LON: _LON, Role.X: "x|easting", Role.Y: "y|northing"}
_MOST_WORDS_IN_A_GUESS = 5
_OTHER_QUANTITIES = re.compile(
    "min|max|rad|radians|err|error|std|sd|sigma|accuracy|delta|offset|vel|velocity|speed|size|name|term"
)
_REQUESTS = re.compile(
    "alt|altitude|agl|speed|airspeed|demand|capacity|ready|due|deadline|earliest|latest|window|service|hold"
    "|delay|dwell|loiter|priority|radius|range|heading|bearing|vehicle|action|command"
)
_HIDDEN_GAP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)")  # as in latDeg and wgs84


def words(header: str) -> list[str]:
    """Return a header's words and numbers, in lower case."""
    spaced = _HIDDEN_GAP.sub(" ", header[:100])
    return re.findall(r"[^\W_]+", spaced.casefold())


@functools.lru_cache(1024)
def meaning(header: str) -> Meaning:
    """Return what this header says of its column."""
    header_words = words(header)
    return _exact_meaning(header_words) or _guessed_meaning(header_words)


def _exact_meaning(header_words: list[str]) -> Meaning | None:
    text = "".join(header_words)
    for role, pattern in _HEADERS.items():
        if re.fullmatch(pattern, text):
            return Meaning(role)
    for role, angle_pattern in _ANGLE_HEADERS.items():
        match = angle_pattern.fullmatch(text)
        if match:
            part = Part[match.lastgroup] if match.lastgroup else Part.WHOLE
            return Meaning(role, part)
    return None


def _guessed_meaning(header_words: list[str]) -> Meaning:
    """Return the axis of a short header that names exactly one, unless it names another quantity too."""
    axes = []
    for index, word in enumerate(header_words):
        for role, pattern in _AXIS_WORDS.items():
            if re.fullmatch(pattern, word):
                axes.append((index, role))
    if len(axes) != 1 or len(header_words) > _MOST_WORDS_IN_A_GUESS:
        return Meaning()

    index, role = axes[0]
    ending = _exact_meaning(header_words[index:])
    unexplained = header_words[:index] if ending else header_words
    if any(_OTHER_QUANTITIES.fullmatch(word) for word in unexplained):
        return Meaning()
    guess = ending or Meaning(role)
    return guess._replace(is_guess=True)


def unmet_requests(headers: Iterable[str], kind: str) -> list[str]:
    """Return a note on the headers that ask something of a plan, if any does."""
    requests = []
    for header in headers:
        if any(_REQUESTS.fullmatch(word) for word in words(header)):
            requests.append(header.strip()[:40])
    if not requests:
        return []
    return [f"the plan does not honour the {kind} {', '.join(requests[:10])}"]


def chosen_columns(columns: str | None) -> Choice:
    """Return the choice that the user makes with --columns, if any."""
    if columns is None:
        return {}
    text = str(columns)
    chosen: Choice = {}
    for key, column in _entries_of(text):
        role = meaning(key).role
        if role not in _CHOOSABLE_ROLES or not column or role in chosen:
            raise InputError(
                "--columns takes ROLE=COLUMN for each role once, as in lat=Y,lon=3, "
                f"and not {text[:60]!r}; the roles are {', '.join(_CHOOSABLE_ROLES)}"
            )
        chosen[role] = column

    positions = {role for role in chosen if role in POSITION_ROLES}
    is_a_pair = positions in (set(MAP_AXES), set(PLANE_AXES))
    is_one_column = len(positions) == 1 and positions <= set(ORDERED_POSITIONS)
    if not chosen or (positions and not is_a_pair and not is_one_column):
        raise InputError("--columns needs lat and lon, x and y, or one of wkt, latlon and lonlat")
    return chosen


def _entries_of(text: str) -> list[tuple[str, str]]:
    """Return the pairs in "lat=Y,lon=3", or in "-,lat,lon", which has the roles in the columns' order."""
    entries = []
    for number, entry in enumerate(text.split(","), 1):
        if "=" in text:
            key, _, column = entry.partition("=")
            entries.append((key, column.strip()))
        elif entry.strip() not in ("-", ""):
            entries.append((entry, str(number)))
    return entries


def chooses_position(chosen: Choice) -> bool:
    """Tell whether the user says which columns hold the position."""
    return any(role in POSITION_ROLES for role in chosen)


def meanings_of(header: list[str], chosen: Choice) -> list[Meaning]:
    """Return what each column holds, with the user's choice in force, or nothing if that cannot be met."""
    overruled = set(chosen)
    if chooses_position(chosen):
        overruled.update(POSITION_ROLES)
    meanings = [meaning(title) for title in header]
    for index, found in enumerate(meanings):
        # Minutes, seconds and hemispheres still belong to a chosen column of degrees.
        if found.role in overruled and found.may_be_whole:
            meanings[index] = Meaning()

    for role, column in chosen.items():
        chosen_index = _index_of(column, header)
        if chosen_index is not None:
            meanings[chosen_index] = Meaning(role)
        elif column != "none":
            return []
    return meanings


def _index_of(column: str, header: list[str]) -> int | None:
    """Return the index of the column with this title, or else with this number."""
    titles = [title.strip().casefold() for title in header]
    wanted = column.casefold()
    if titles.count(wanted) > 1:
        raise InputError(f"several columns are named {column[:40]!r}: give --columns a number instead")
    if wanted in titles:
        return titles.index(wanted)
    if re.fullmatch("[0-9]{1,6}", column) and 0 < int(column) <= len(header):
        return int(column) - 1
    return None
