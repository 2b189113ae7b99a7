"""From a file's sites to an instance on a plane, with the depot first."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.instance import CONTINUOUS, DEFAULT_VEHICLES, Instance
from ...core.sites import MAX_TARGETS
from ..geography import MAX_RANGE_METRES, to_metres
from .crs import degrees_of
from .sites import TOO_MANY, SiteList, row_named

_METRES_PER_DEGREE = 111_200


def instance_of(
    sites: SiteList, name: str, depot: str | None, crs: str | None, usual_range: float
) -> Instance:
    """The sites with default settings, and a radius of 0 until the caller sets one."""
    if not sites.points:
        raise InputError("there are no points in the file")
    lat_lon = degrees_of(sites, crs)
    if lat_lon is not None:
        pairs = zip(sites.points, lat_lon.tolist(), strict=True)
        sites.points = [site._replace(degrees=tuple(degrees)) for site, degrees in pairs]
        _drop_unset(sites, depot is not None)
    sites.identify()
    if len(points := sites.points) > MAX_TARGETS + 1:
        raise InputError(TOO_MANY)
    instance = Instance(
        np.reshape([site.pair for site in points], (-1, 2)),
        DEFAULT_VEHICLES if sites.vehicles is None else sites.vehicles,
        0,
        headings=CONTINUOUS,
        name=name,
        ids=tuple(site.id for site in points),
        names=tuple(site.name for site in points),
        lat_lon=None if lat_lon is None else np.array([site.degrees for site in points]),
        rally_points=sites.rally_points,
    )
    ranges = np.array([usual_range if site.range is None else site.range for site in points])
    order = _depot_first(instance, sites.depot if depot is None else depot)
    return replace(_in_order(instance, order), ranges=ranges[order])


def _drop_unset(sites: SiteList, has_depot: bool) -> None:
    """Leave out points at 0, 0, unless the others are near there too."""
    unset = [site for site in sites.points if site.pair == (0, 0)]
    kept = [site for site in sites.points if site.pair != (0, 0)]
    if not unset:
        return
    steps = np.reshape([site.degrees for site in kept], (-1, 2)) - unset[0].degrees
    is_near = not kept or np.hypot(*steps.T).min() * _METRES_PER_DEGREE < 3 * MAX_RANGE_METRES
    if is_near and not sites.is_mission:
        return
    first = unset[0].where
    if unset[0] is sites.points[0] and not has_depot:
        what = first if sites.is_mission else f"{first}: the depot's position"
        raise InputError(f"{what} is not set (0, 0): set it, or name another point with --depot")
    sites.notes.append(f"items without a position (0, 0) are left out: {len(unset)}, first at {first}")
    sites.points = kept


def with_depot(instance: Instance, depot: str | None) -> Instance:
    """A plan's or a bundled instance, with that point first."""
    order = _depot_first(instance, depot)
    if order[0] == 0:
        return instance
    if instance.fleet or (instance.zones and instance.lat_lon is not None):
        raise InputError("a plan with a fleet or with zones on a map keeps its depot: read the sites again")
    return _in_order(instance, order)


def _depot_first(instance: Instance, depot: str | None) -> list[int]:
    first = 0 if depot is None else row_named(instance, str(depot), "the depot")
    return [first, *range(first), *range(first + 1, len(instance.ids))]


def _in_order(instance: Instance, order: list[int]) -> Instance:
    """With any degrees projected around the first point."""
    instance = instance.with_rows(order)
    if instance.lat_lon is None:
        return instance
    return replace(instance, points=to_metres(instance.lat_lon, instance.ids))
