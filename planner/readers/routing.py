"""Routing benchmarks with a layout of their own: the min-max mTSP's, and Solomon's (1987)."""

import io
import re

from ...core.errors import InputError
from .sites import SiteList
from .tsplib import NODE_WORDS, add_node, note_metric

# A name, a metric, in most files the number of points, and the number of vehicles.
_MTSP_TITLE = re.compile(
    r"\s*\S+[ \t]+(?P<metric>EUC_2D|CEIL_2D|ATT|GEO)"
    r"(?:[ \t]+(?P<points>\d{1,9}))?[ \t]+(?P<vehicles>\d{1,9})[ \t]*\n"
)
_SOLOMON_HEAD = re.compile(
    r"(?im)^VEHICLE\s+NUMBER\s+CAPACITY\s+(?P<vehicles>\d{1,9})\s+\S+\s+CUSTOMER\s+CUST.*\n"
)
_LONGEST_HEAD = 1000  # characters


def mtsp_title(text: str) -> re.Match[str] | None:
    """Return the first line, if the text is a file of the min-max mTSP benchmark."""
    return _MTSP_TITLE.match(text, endpos=_LONGEST_HEAD)


def solomon_head(text: str) -> re.Match[str] | None:
    """Return the lines above the customers, if the text is a file of Solomon's benchmark."""
    return _SOLOMON_HEAD.search(text, endpos=_LONGEST_HEAD)


def read_mtsp(text: str) -> SiteList:
    """Return the points of a text that has an `mtsp_title`."""
    title = mtsp_title(text)
    assert title is not None
    sites = _read_nodes(text, title, words_read=None)

    stated = title["points"]
    count = len(sites.points)
    # Some titles leave the depot out of the count.
    if stated and int(stated) not in (count, count - 1):
        raise InputError(f"the title says {stated} points, but the file has {count}")
    note_metric(sites, title["metric"])
    return sites


def read_solomon(text: str) -> SiteList:
    """Return the points of a text that has a `solomon_head`."""
    head = solomon_head(text)
    assert head is not None
    sites = _read_nodes(text, head, words_read=NODE_WORDS)
    sites.notes.append(
        "the Solomon format's capacity, demands, time windows and service times are not honoured"
    )
    return sites


def _read_nodes(text: str, head: re.Match[str], words_read: int | None) -> SiteList:
    """Read a node from each line below the head: from its first words, or with None from all of them."""
    sites = SiteList(geographic=False, has_plain_units=True, vehicles=int(head["vehicles"]))
    head_lines = text.count("\n", 0, head.end())
    body = io.StringIO(text[head.end() :])
    for number, line in enumerate(body, head_lines + 1):
        if line.strip() not in ("", "EOF"):
            add_node(sites, line.split()[:words_read], f"line {number}")
    return sites
