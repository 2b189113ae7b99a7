"""What the maps in GeoJSON and KML both show: a track per tour, a point per site, zones, ranges and lanes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.helpers.palette import AREA_COLOUR, RANGE_COLOUR, ZONE_COLOURS
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.target import Target
from ...core.zones import Zone
from ..clock import Clock
from ..geography import to_lat_lon
from ..itinerary import PlannedTour, base_site, itinerary, map_origin, planned_tours
from ..missions.flights import Flight
from .own_columns import under_free_names

LonLat = list[float]
Line = list[LonLat]
Properties = dict[str, Any]

_RANGE_SIDES = 36
# What a site's properties may be called here, and what would make a point pass for a zone when it is read.
_SITE_KEYS = ("id", "name", "role", "vehicle", "sortie", "order", "time", "range", "radius", "centre")


class MapSite(NamedTuple):
    """A base or a target on a map."""

    position: LonLat
    properties: Properties
    tour: PlannedTour | None  # that visits it


class MapZone(NamedTuple):
    """A zone on a map."""

    ring: Line
    colour: str
    properties: Properties


class MapLines(NamedTuple):
    """Lines of one kind on a map."""

    name: str
    lines: list[Line]
    colour: str


def map_sites(plan: Plan, clock: Clock) -> Iterator[MapSite]:
    """Yield the bases, and then the targets in the instance's order, so that the depot is first."""
    instance = plan.instance
    for base in instance.bases:
        yield _map_site(base_site(instance, base), {"role": "depot"}, tour=None)

    sites = {}
    for tour in planned_tours(plan):
        stops = itinerary(plan, tour, plan.overheads[tour.index].before)
        for order, row in enumerate(plan.tours[tour.index].targets, 1):
            role = {"role": "target", **tour_properties(tour), "order": order}
            if instance.is_timed:
                role["time"] = clock.text(plan.launches[tour.index] + stops[order].seconds)
            sites[row] = _map_site(instance.sites[row], role, tour)
    for row in sorted(sites):
        yield sites[row]


def _map_site(site: Target, role: Properties, tour: PlannedTour | None) -> MapSite:
    assert site.lat_lon is not None
    lat, lon = site.lat_lon
    properties = {"id": site.id, "name": site.name or site.id, **role}
    if site.range > 0:
        properties["range"] = site.range
    properties |= under_free_names(site.columns, _SITE_KEYS)
    return MapSite([lon, lat], properties, tour)


def flight_times(plan: Plan, tour: PlannedTour) -> tuple[float, float]:
    """Return the seconds at which the tour's flight begins and ends."""
    launch = plan.launches[tour.index]
    return launch, launch + plan.flight_times[tour.index]


def tour_properties(tour: PlannedTour) -> Properties:
    """Return the properties that say which tour a feature belongs to."""
    properties = {"vehicle": tour.vehicle_number}
    if tour.launch is not None:
        properties["sortie"] = tour.sortie
    return properties


def map_zones(instance: Instance) -> Iterator[MapZone]:
    """Yield each zone as a ring. A circle's properties also give its exact shape."""
    for zone in instance.zones:
        properties: Properties = {"name": zone.name, "kind": zone.kind, "clearance": instance.clearance}
        if zone.circle:
            x, y, radius = zone.circle
            (centre,) = _lon_lat(instance, np.array([[x, y]]))
            properties["radius"] = radius
            properties["centre"] = centre
        yield MapZone(_lon_lat(instance, zone.outline()), ZONE_COLOURS[zone.kind], properties)


def map_lines(instance: Instance) -> list[MapLines]:
    """Return the ranges, the areas and the lanes. They are no polygons, which would be read back as zones."""
    outlines = [np.array([*ring, ring[0]]) for area in instance.areas for ring in area.rings]
    lanes = [np.array(lane.line) for lane in instance.lanes if lane is not None]
    groups = [
        MapLines("Ranges", _range_rings(instance), RANGE_COLOUR),
        MapLines("Areas", [_lon_lat(instance, outline) for outline in outlines], AREA_COLOUR),
        MapLines("Lanes", [_lon_lat(instance, line) for line in lanes], AREA_COLOUR),
    ]
    return [group for group in groups if group.lines]


def _range_rings(instance: Instance) -> list[Line]:
    """Return a ring around each target that has a range."""
    rings = []
    for row in np.flatnonzero(instance.sites.ranges).tolist():
        site = instance.sites[row]
        circle = Zone(circle=(site.x, site.y, site.range))
        rings.append(_lon_lat(instance, circle.outline(_RANGE_SIDES)))
    return rings


def track_line(flight: Flight) -> Line:
    """Return the line through the flight's waypoints."""
    return [[lon, lat] for lat, lon in flight.lat_lon.tolist()]


def _lon_lat(instance: Instance, points: np.ndarray) -> Line:
    """Return a shape's degrees. One across the 180th meridian goes on to 360, and so stays in one piece."""
    lat, lon = to_lat_lon(map_origin(instance), points).T
    if np.ptp(lon) > 180:
        lon = lon % 360
    return np.column_stack([lon, lat]).tolist()
