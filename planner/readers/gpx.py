"""The waypoints of a GPX file, or else the points of its routes."""

from collections import Counter
from xml.etree.ElementTree import Element

from ...core.errors import located
from .markup import elements
from .numerals import plain_number
from .sites import SiteList


def read_gpx(text: str) -> SiteList:
    """Return the waypoints, or the routes' points if there are none."""
    waypoints = SiteList(geographic=True)
    route_points = SiteList(geographic=True)
    other_shapes: Counter[str] = Counter()
    # A track's points are asked for only so that each is emptied once it is parsed.
    for tag, element in elements(text, ("wpt", "rtept", "trk", "trkpt")):
        if tag == "wpt":
            _add_point(waypoints, element, "waypoint")
        elif tag == "rtept":
            _add_point(route_points, element, "route point")
        elif tag == "trk":
            other_shapes["recorded tracks"] += 1

    sites = waypoints if waypoints.points else route_points
    pairs = {point.pair for point in sites.points}
    left_out = [point for point in route_points.points if point.pair not in pairs]
    if left_out:
        sites.notes.append(f"route points that are not among the waypoints are left out: {len(left_out)}")
    sites.note_other_shapes(other_shapes, "waypoints or a route")
    return sites


def _add_point(sites: SiteList, element: Element, noun: str) -> None:
    where = f"{noun} {len(sites.points) + 1}"
    with located(where):
        lat = plain_number(element.get("lat", ""))
        lon = plain_number(element.get("lon", ""))
    sites.add(where, lat, lon, name=element.findtext("{*}name"))
