"""Routing benchmarks with a layout of their own: the min-max mTSP's, and Solomon's (1987)."""

import io
import re

from ...core.errors import InputError
from .sites import SiteList
from .tsplib import add_node, note_metric

# A name, a metric, in most files the number of points, and the number of vehicles.
MTSP_TITLE = re.compile(r"\s*\S+[ \t]+(EUC_2D|CEIL_2D|ATT|GEO)(?:[ \t]+(\d{1,9}))?[ \t]+(\d{1,9})[ \t]*\n")
SOLOMON_HEAD = re.compile(
    r"(?i)^VEHICLE\s+NUMBER\s+CAPACITY\s+(\d{1,9})\s+\S+\s+CUSTOMER\s+CUST.*\n", re.MULTILINE
)


def read_mtsp(text: str, title: re.Match[str]) -> SiteList:
    sites = _read_nodes(text, title, int(title[3]), None)
    # Some titles leave the depot out of the count.
    if title[2] and len(sites.points) - int(title[2]) not in (0, 1):
        raise InputError(f"the title says {title[2]} points, but the file has {len(sites.points)}")
    note_metric(sites, title[1])
    return sites


def read_solomon(text: str, head: re.Match[str]) -> SiteList:
    sites = _read_nodes(text, head, int(head[1]), 3)
    sites.notes.append(
        "the Solomon format's capacity, demands, time windows and service times are not honoured"
    )
    return sites


def _read_nodes(text: str, head: re.Match[str], vehicles: int, cells: int | None) -> SiteList:
    sites = SiteList(geographic=False, has_plain_units=True, vehicles=vehicles)
    for number, line in enumerate(io.StringIO(text[head.end() :]), text.count("\n", 0, head.end()) + 1):
        if line.strip() not in ("", "EOF"):
            add_node(sites, line.split()[:cells], f"line {number}")
    return sites
