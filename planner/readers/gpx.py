"""The waypoints of a GPX file, or else the points of its routes."""

from collections import Counter

from ...core.errors import located
from .markup import elements
from .numerals import plain_number
from .sites import SiteList


def read_gpx(text: str) -> SiteList:
    found, others = {"wpt": SiteList(geographic=True), "rtept": SiteList(geographic=True)}, Counter[str]()
    for tag, element in elements(text, ("wpt", "rtept", "trk", "trkpt")):
        if tag in found:
            where = f"{'waypoint' if tag == 'wpt' else 'route point'} {len(found[tag].points) + 1}"
            with located(where):
                lat, lon = (plain_number(element.get(key, "")) for key in ("lat", "lon"))
            found[tag].add(where, lat, lon, None, element.findtext("{*}name"))
        others["recorded tracks"] += tag == "trk"
    sites, places = found["wpt"], {site.pair for site in found["wpt"].points}
    if not sites.points:
        sites = found["rtept"]
    elif apart := sum(site.pair not in places for site in found["rtept"].points):
        sites.notes.append(f"route points that are not among the waypoints are left out: {apart}")
    sites.note_other_shapes(+others, "waypoints or a route")
    return sites
