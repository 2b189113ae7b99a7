"""TSPLIB files with coordinates (Reinelt 1991), and the routing files that extend the format."""

import io
import re

from ...core.errors import InputError, located
from ...core.sites import MAX_TARGETS
from .numerals import plain_number
from .sites import SiteList

NODE_WORDS = 3  # its number, x and y
_KEYWORD_LINE = re.compile(r"(?P<key>[A-Za-z][A-Za-z_]*)\s*:?\s*(?P<value>.*)")
_POINT_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
_FLEET_KEYS = ("VEHICLES", "SALESMEN")
_UNDERSTOOD = {
    "NAME",
    "TYPE",
    "COMMENT",
    "DIMENSION",
    "DEPOT",
    "DEPOT_SECTION",
    "EOF",
    *_FLEET_KEYS,
    *_POINT_SECTIONS,
}


class _Parser:
    """A reader of a file's lines.

    Attributes:
        values: The value of each keyword. A section's name is there too, with none.
        points: The points of each section that can have some.
        depots: The ids in the depot section.
    """

    def __init__(self) -> None:
        self.values: dict[str, str] = {}
        self.points = {name: SiteList(geographic=False, has_plain_units=True) for name in _POINT_SECTIONS}
        self.depots: list[str] = []
        self._section = ""

    def read_line(self, line: str, where: str) -> None:
        """Take in a line that is neither blank nor a comment."""
        keyword = _KEYWORD_LINE.fullmatch(line)
        key = keyword["key"].upper() if keyword else ""
        has_ended = self._section == "EOF"
        if key == "EOF" or (key.endswith("_SECTION") and not has_ended):
            self._section = key
            self.values[key] = ""
        elif keyword and (not self._section or ":" in line):
            self.values[key] = keyword["value"]
            if key == "DIMENSION":
                _check_dimension(keyword["value"])
        elif self._section in self.points:
            add_node(self.points[self._section], line.split(), where)
        elif self._section == "DEPOT_SECTION":
            self.depots += [_node_id(word) for word in line.split() if word != "-1"]
        elif has_ended and not keyword:
            raise InputError(f"{where}: there is data after EOF")


def read_tsplib(text: str, has_crs: bool = False) -> SiteList:
    """Return the file's points. `has_crs` is whether the user names a system for them."""
    parser = _Parser()
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.strip()
        if line and not line.startswith("#"):
            parser.read_line(line, f"line {number}")

    values = parser.values
    metric = values.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    sites = _checked_points(parser, metric)
    if len(parser.depots) > 1:
        raise InputError(f"DEPOT_SECTION names {len(parser.depots)} depots, and only one is supported")
    if metric == "GEO" and has_crs:
        raise InputError("GEO coordinates are degrees and minutes in one number, which --crs cannot read")

    sites.depot = parser.depots[0] if parser.depots else values.get("DEPOT")
    sites.vehicles = _vehicle_count(values)
    note_metric(sites, metric)
    unread = [key[:40] for key in values if not _is_understood(key)]
    if unread:
        sites.notes.append(f"the plan does not honour the file's {', '.join(unread[:10])}")
    return sites


def note_metric(sites: SiteList, metric: str) -> None:
    """Add a note if the file's distances are not the Euclidean ones."""
    if metric == "EXPLICIT":
        sites.notes.append("lengths come from the coordinates for drawing, and not from the file's distances")
    elif metric not in ("EUC_2D", "CEIL_2D"):
        sites.notes.append(
            f"the {metric[:30]} coordinates are read as plain x, y, as in the paper's benchmark"
        )


def add_node(sites: SiteList, words: list[str], where: str) -> None:
    """List the node whose number, x and y are these words."""
    with located(where):
        if len(words) != NODE_WORDS:
            raise InputError(f"expected a node's number, x and y, not {' '.join(words)[:60]!r}")
        number, *coordinates = words
        x, y = map(plain_number, coordinates)
    sites.add(where, x, y, id=_node_id(number))


def _checked_points(parser: _Parser, metric: str) -> SiteList:
    """Return the first section that has points, if they are as many as the file states."""
    sections = [sites for sites in parser.points.values() if sites.points]
    if not sections:
        cause = "gives distances only" if metric == "EXPLICIT" else "has no points in a NODE_COORD_SECTION"
        raise InputError(f"there are no coordinates: the file {cause}")
    sites = sections[0]
    dimension = parser.values.get("DIMENSION")
    if dimension is not None and int(dimension) != len(sites.points):
        raise InputError(f"DIMENSION is {dimension}, but the file has {len(sites.points)} points")
    return sites


def _check_dimension(value: str) -> None:
    count = _whole_number("DIMENSION", value)
    if count - 1 > MAX_TARGETS:
        raise InputError(f"{count:,} points are too many: the limit is {MAX_TARGETS:,} targets")


def _vehicle_count(values: dict[str, str]) -> int | None:
    for key in _FLEET_KEYS:
        if key in values:
            return _whole_number(key, values[key])
    return None


def _is_understood(key: str) -> bool:
    return key in _UNDERSTOOD or key.endswith(("_TYPE", "_FORMAT"))


def _whole_number(key: str, value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", value):
        raise InputError(f"{key} must be a whole number, not {value[:30]!r}")
    return int(value)


def _node_id(word: str) -> str:
    if not word.isdigit():
        return word
    return word.lstrip("0") or "0"  # leading zeros are only padding
