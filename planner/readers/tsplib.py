"""TSPLIB files with node coordinates (Reinelt 1991)."""

import io
import logging
import re

from ...core.errors import InputError, located
from ...core.instance import MAX_TARGETS
from .numerals import plain_number
from .sites import Sites

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]*)\s*:?\s*(.*)")
_log = logging.getLogger(__name__)


def read_tsplib(text: str) -> Sites:
    sites, section = Sites(geographic=False), ""
    facts: dict[str, str] = {}
    depots: list[str] = []
    for number, line in enumerate(map(str.strip, io.StringIO(text)), 1):
        if not line or line.startswith("#"):
            continue
        keyword = _KEYWORD.fullmatch(line)
        key = keyword[1].upper() if keyword else ""
        if key == "EOF" or (key.endswith("_SECTION") and section != "EOF"):
            section = key
        elif keyword and (not section or ":" in line):
            facts[key] = keyword[2]
            if key == "DIMENSION" and _dimension(keyword[2]) - 1 > MAX_TARGETS:
                raise InputError(
                    f"{int(keyword[2]):,} points are too many: the limit is {MAX_TARGETS:,} targets"
                )
        elif section == "NODE_COORD_SECTION":
            _add_node(sites, line, f"line {number}")
        elif section == "DEPOT_SECTION":
            depots += [_node_id(word) for word in line.split() if word != "-1"]
        elif section == "EOF" and not keyword:
            raise InputError(f"line {number}: there is data after EOF")

    kind = facts.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    if not sites.pairs:
        cause = "gives distances only" if kind == "EXPLICIT" else "has no points in a NODE_COORD_SECTION"
        raise InputError(f"there are no coordinates: the file {cause}")
    if "DIMENSION" in facts and _dimension(facts["DIMENSION"]) != len(sites.pairs):
        raise InputError(f"DIMENSION is {facts['DIMENSION']}, but the file has {len(sites.pairs)} points")
    if len(depots) > 1:
        raise InputError(f"DEPOT_SECTION names {len(depots)} depots, and only one is supported")
    if kind not in ("EUC_2D", "CEIL_2D"):
        _log.warning("the %s coordinates are read as plain x, y, as in the paper's benchmark", kind)
    sites.depot = depots[0] if depots else None
    return sites


def _dimension(value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", value):
        raise InputError(f"DIMENSION must be a whole number, not {value[:30]!r}")
    return int(value)


def _node_id(word: str) -> str:
    """Leading zeros are only padding."""
    return word.lstrip("0") or "0" if word.isdigit() else word


def _add_node(sites: Sites, line: str, where: str) -> None:
    words = line.split()
    with located(where):
        if len(words) != 3:
            raise InputError(f"expected a node's number, x and y, not {line[:60]!r}")
        pair = plain_number(words[1]), plain_number(words[2])
    sites.add(where, *pair, _node_id(words[0]))
