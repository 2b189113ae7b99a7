"""What a column's header says that it holds, and what the user says with --columns."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from ....core.errors import InputError

AXES = (("lat", "lon"), ("x", "y"))
WHOLE_POSITIONS = ("wkt", "latlon", "lonlat")  # in one column; "pair" is one that does not say its order
OTHER_ROLES = ("id", "name", "range")  # than a position
_ROLES = (*OTHER_ROLES, *AXES[0], *AXES[1], *WHOLE_POSITIONS)

_LAT = "latitudine|latitude|latitud|lat|breitengrad|breite"
_LON = "longitudine|longitude|longitud|long|lon|lng|längengrad|länge|laenge"
_BEFORE = "(?:decimal|dec|gps|geo|wgs84|utm|coordinate|coord|position|pos|point|degrees|deg){0,2}"
_AFTER = "(?:degrees?|deg|decimal|dec|dms|dd|d|wgs84|wgs|utm|coordinates?|coords?|position|pos){0,3}"
_WHOLE = {
    "id": "id|identifier|siteid|pointid|targetid",
    "name": "name|label|sitename|pointname|targetname",
    "range": "(?:sensing|sensor)?range(?:m|metres|meters)?",
    "wkt": "wkt|(?:wkt|the|ogr)?geom(?:etry)?(?:wkt)?|shape",
    "latlon": f"{_BEFORE}(?:{_LAT})(?:{_LON}){_AFTER}",
    "lonlat": f"{_BEFORE}(?:{_LON})(?:{_LAT}){_AFTER}",
    "pair": "(?:gps|geo)?(?:coordinates?|coords?|position|location|point)|gps",
    "x": f"{_BEFORE}(?:x|eastings?|east|rechtswert){_AFTER}(?:m|km|ft|metres|meters)?",
    "y": f"{_BEFORE}(?:y|northings?|north|hochwert){_AFTER}(?:m|km|ft|metres|meters)?",
}
_PARTS = (
    "(?P<minutes>minutes?|mins?|mm?)|(?P<seconds>seconds?|secs?|ss)|(?P<s>s)"
    r"|(?P<letters>hem\w*|dir\w*|ref|ns|ew)"
)
_ANGLES = {
    "lat": re.compile(f"(?:north|south)?{_BEFORE}y?(?:{_LAT})y?{_AFTER}(?:{_PARTS}|n|north|south)?"),
    "lon": re.compile(f"(?:east|west)?{_BEFORE}x?(?:{_LON})x?{_AFTER}(?:{_PARTS}|e|east|w|west)?"),
}
_AXIS_WORDS = {"lat": _LAT, "lon": _LON, "x": "x|easting", "y": "y|northing"}
_OTHER_QUANTITIES = re.compile(
    "min|max|rad|radians|err|error|std|sd|sigma|accuracy|delta|offset|vel|velocity|speed|size|name|term"
)
_REQUESTS = re.compile(
    "alt|altitude|agl|speed|airspeed|demand|capacity|ready|due|deadline|earliest|latest|window|service|hold"
    "|delay|dwell|loiter|priority|radius|range|heading|bearing|vehicle|action|command"
)


class Meaning(NamedTuple):
    role: str = ""
    part: str = ""  # of an angle: minutes, seconds or letters; s is seconds beside minutes, else the whole
    is_guess: bool = False  # the header has other words too, as in stop_lat


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)", " ", header[:100]).casefold())


def _exactly(joined: str) -> Meaning | None:
    for role, pattern in _WHOLE.items():
        if re.fullmatch(pattern, joined):
            return Meaning(role)
    for role, angle in _ANGLES.items():
        if match := angle.fullmatch(joined):
            return Meaning(role, match.lastgroup or "")
    return None


@functools.lru_cache(1024)
def meaning(header: str) -> Meaning:
    own = words(header)
    if exact := _exactly("".join(own)):
        return exact
    axes = [
        (at, role)
        for at, word in enumerate(own)
        for role, axis in _AXIS_WORDS.items()
        if re.fullmatch(axis, word)
    ]
    if len(axes) != 1 or len(own) > 5:
        return Meaning()
    ((at, role),) = axes
    tail = _exactly("".join(own[at:]))
    if any(map(_OTHER_QUANTITIES.fullmatch, own[:at] if tail else own)):
        return Meaning()
    return (tail or Meaning(role))._replace(is_guess=True)


def unmet_requests(headers: Iterable[str], kind: str) -> list[str]:
    """A note on those that ask something of a plan, if any does."""
    asking = [header.strip()[:40] for header in headers if any(map(_REQUESTS.fullmatch, words(header)))]
    return [f"the plan does not honour the {kind} {', '.join(asking[:10])}"] if asking else []


def chosen_columns(text: str) -> dict[str, str]:
    """For each role that the user names: a header, a column's number from 1, or none."""
    entries = [entry.partition("=") for entry in str(text).split(",")]
    if not any(equals for _, equals, _ in entries):  # the roles in order, with - for any other column
        entries = [
            (role, "=", str(at))
            for at, (role, _, _) in enumerate(entries, 1)
            if role.strip() not in ("-", "")
        ]
    chosen: dict[str, str] = {}
    for key, _, column in entries:
        role = meaning(key).role
        if role not in _ROLES or not column.strip() or role in chosen:
            raise InputError(
                f"--columns takes ROLE=COLUMN for each role once, as in lat=Y,lon=3, "
                f"and not {str(text)[:60]!r}; the roles are {', '.join(_ROLES)}"
            )
        chosen[role] = column.strip()
    positions = {role for role in chosen if role not in OTHER_ROLES}
    if not chosen or positions not in (set(), *map(set, AXES), *({role} for role in WHOLE_POSITIONS)):
        raise InputError("--columns needs lat and lon, x and y, or one of wkt, latlon and lonlat")
    return chosen
