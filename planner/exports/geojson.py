"""A plan as GeoJSON, for GIS programs."""

import json
from itertools import pairwise
from typing import Any

from ...core.helpers.palette import colour
from ...core.plan import Plan
from ..clock import Clock
from ..missions.flights import Flight
from ..summary import tour_name, wind_flag
from .maps import Line, Properties, flight_times, map_lines, map_sites, map_zones, tour_properties, track_line


def geojson(plan: Plan, flights: list[Flight], clock: Clock) -> str:
    """Return the text of a file with the plan's sites, zones, ranges and lanes, and these flights."""
    features = []
    for site in map_sites(plan, clock):
        features.append(_feature("Point", site.position, site.properties))
    for zone in map_zones(plan.instance):
        features.append(_feature("Polygon", [zone.ring], {**zone.properties, "stroke": zone.colour}))
    for group in map_lines(plan.instance):
        features.append(
            _feature("MultiLineString", group.lines, {"name": group.name, "stroke": group.colour})
        )
    for flight in flights:
        features.append(_track_feature(plan, flight, clock))

    document = {"type": "FeatureCollection", "features": features}
    return json.dumps(document, ensure_ascii=False) + "\n"


def _feature(kind: str, coordinates: list[Any], properties: Properties) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _track_feature(plan: Plan, flight: Flight, clock: Clock) -> dict[str, Any]:
    instance = plan.instance
    tour = flight.tour
    properties = {"name": tour_name(tour), **tour_properties(tour)}
    if tour.launch is not None:
        properties["launch_s"] = tour.launch
    properties["length_m"] = plan.lengths[tour.index]
    if instance.is_timed:
        properties["duration_s"] = plan.durations[tour.index]
        begin, end = flight_times(plan, tour)
        properties["begins"] = clock.text(begin)
        properties["ends"] = clock.text(end)
    if any(instance.wind):
        properties["wind"] = wind_flag(instance)
    properties["altitude_m"] = flight.altitude
    properties["stroke"] = colour(tour.index)

    lines = _cut_at_antimeridian(track_line(flight))
    if len(lines) == 1:
        return _feature("LineString", lines[0], properties)
    return _feature("MultiLineString", lines, properties)


def _cut_at_antimeridian(track: Line) -> list[Line]:
    """Return the track's parts on either side of the 180th meridian.

    RFC 7946 asks for this: maps would otherwise draw the crossing around the globe.
    """
    lines = [[track[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(track):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            lon_step = next_lon + 2 * edge - lon
            crossing_lat = lat + (next_lat - lat) * (edge - lon) / (lon_step or 1)
            lines[-1].append([edge, crossing_lat])
            lines.append([[-edge, crossing_lat]])
        lines[-1].append([next_lon, next_lat])
    return lines
