"""TSPLIB files with coordinates (Reinelt 1991), and the routing files that extend the format."""

import io
import re

from ...core.errors import InputError, located
from ...core.sites import MAX_TARGETS
from .numerals import plain_number
from .sites import SiteList

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]*)\s*:?\s*(.*)")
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


def read_tsplib(text: str, has_crs: bool = False) -> SiteList:
    found, section = {key: SiteList(geographic=False, has_plain_units=True) for key in _POINT_SECTIONS}, ""
    facts: dict[str, str] = {}
    depots: list[str] = []
    for number, line in enumerate(map(str.strip, io.StringIO(text)), 1):
        if not line or line.startswith("#"):
            continue
        keyword = _KEYWORD.fullmatch(line)
        key = keyword[1].upper() if keyword else ""
        if key == "EOF" or (key.endswith("_SECTION") and section != "EOF"):
            section, facts[key] = key, ""
        elif keyword and (not section or ":" in line):
            facts[key] = keyword[2]
            if key == "DIMENSION" and _count(key, keyword[2]) - 1 > MAX_TARGETS:
                raise InputError(
                    f"{int(keyword[2]):,} points are too many: the limit is {MAX_TARGETS:,} targets"
                )
        elif section in found:
            add_node(found[section], line.split(), f"line {number}")
        elif section == "DEPOT_SECTION":
            depots += [_node_id(word) for word in line.split() if word != "-1"]
        elif section == "EOF" and not keyword:
            raise InputError(f"line {number}: there is data after EOF")

    kind = facts.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    sites = next((sites for sites in found.values() if sites.points), None)
    if sites is None:
        cause = "gives distances only" if kind == "EXPLICIT" else "has no points in a NODE_COORD_SECTION"
        raise InputError(f"there are no coordinates: the file {cause}")
    if "DIMENSION" in facts and _count("DIMENSION", facts["DIMENSION"]) != len(sites.points):
        raise InputError(f"DIMENSION is {facts['DIMENSION']}, but the file has {len(sites.points)} points")
    if len(depots) > 1:
        raise InputError(f"DEPOT_SECTION names {len(depots)} depots, and only one is supported")
    if kind == "GEO" and has_crs:
        raise InputError("GEO coordinates are degrees and minutes in one number, which --crs cannot read")
    sites.depot = depots[0] if depots else facts.get("DEPOT")
    sites.vehicles = next((_count(key, facts[key]) for key in _FLEET_KEYS if key in facts), None)
    note_metric(sites, kind)
    if asked := [key for key in facts if key not in _UNDERSTOOD and not key.endswith(("_TYPE", "_FORMAT"))]:
        sites.notes.append(f"the plan does not honour the file's {', '.join(key[:40] for key in asked[:10])}")
    return sites


def note_metric(sites: SiteList, kind: str) -> None:
    if kind == "EXPLICIT":
        sites.notes.append("lengths come from the coordinates for drawing, and not from the file's distances")
    elif kind not in ("EUC_2D", "CEIL_2D"):
        sites.notes.append(f"the {kind[:30]} coordinates are read as plain x, y, as in the paper's benchmark")


def _count(key: str, value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", value):
        raise InputError(f"{key} must be a whole number, not {value[:30]!r}")
    return int(value)


def _node_id(word: str) -> str:
    """Leading zeros are only padding."""
    return word.lstrip("0") or "0" if word.isdigit() else word


def add_node(sites: SiteList, words: list[str], where: str) -> None:
    with located(where):
        if len(words) != 3:
            raise InputError(f"expected a node's number, x and y, not {' '.join(words)[:60]!r}")
        pair = plain_number(words[1]), plain_number(words[2])
    sites.add(where, *pair, _node_id(words[0]))
