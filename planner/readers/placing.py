"""From a file's points to sites on a plane, with the depot first."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.sites import MAX_TARGETS, Sites, checked_sites, site_arguments
from ...core.target import Target
from ..geography import MAX_RANGE_METRES, to_metres
from .crs import degrees_of
from .sites import TOO_MANY, UNSET, ListedPoint, SiteList

_METRES_PER_DEGREE = 111_200


def targets_of(site_list: SiteList, crs: str | None, default_range: float, has_depot: bool) -> list[Target]:
    """Return a record for each point, in the file's order. On a map, x and y are not yet metres."""
    if not site_list.points:
        raise InputError("there are no points in the file")
    degrees = degrees_of(site_list, crs)
    if degrees is not None:
        for point, (lat, lon) in zip(site_list.points, degrees.tolist(), strict=True):
            point.lat_lon = lat, lon
        _drop_unset(site_list, has_depot)
    site_list.identify()
    if len(site_list.points) > MAX_TARGETS + 1:
        raise InputError(TOO_MANY)

    targets = []
    for point in site_list.points:
        x, y = point.pair
        target_range = default_range if point.range is None else point.range
        target = Target(point.id, x, y, point.name, target_range, point.lat_lon)
        targets.append(replace(target, bearing_deg=point.bearing_deg, columns=point.columns))
    return targets


def _drop_unset(site_list: SiteList, has_depot: bool) -> None:
    """Leave out points at 0, 0, unless the others are near there too."""
    unset = [point for point in site_list.points if point.pair == UNSET]
    others = [point for point in site_list.points if point.pair != UNSET]
    if not unset:
        return
    first = unset[0]
    if not site_list.is_mission and _is_near(first, others):
        return

    if first is site_list.points[0] and not has_depot:
        what = first.where
        if not site_list.is_mission:
            what += ": the depot's position"
        raise InputError(f"{what} is not set (0, 0): set it, or name another point with --depot")
    site_list.notes.append(
        f"items without a position (0, 0) are left out: {len(unset)}, first at {first.where}"
    )
    site_list.points = others


def _is_near(point: ListedPoint, others: list[ListedPoint]) -> bool:
    if not others:
        return True
    offsets = np.array([other.lat_lon for other in others]) - np.array(point.lat_lon)
    metres = np.hypot(*offsets.T).min() * _METRES_PER_DEGREE
    return metres < 3 * MAX_RANGE_METRES


def sites_as_listed(targets: list[Target]) -> Sites:
    """Return the sites without their ranges. A fault's message counts the points as the file does."""
    arguments = site_arguments(targets)
    arguments["ranges"] = None
    return checked_sites(**arguments)


def placed_sites(targets: list[Target], depot: int) -> Sites:
    """Return the sites with the row `depot` first, and with any degrees projected around it."""
    ordered = [targets[depot], *targets[:depot], *targets[depot + 1 :]]
    if ordered[0].lat_lon is not None:
        ordered = _projected(ordered)
    return checked_sites(**site_arguments(ordered))


def _projected(targets: list[Target]) -> list[Target]:
    lat_lon = np.array([target.lat_lon for target in targets])
    ids = tuple(target.id for target in targets)
    points = to_metres(lat_lon, ids).tolist()
    return [replace(target, x=x, y=y) for target, (x, y) in zip(targets, points, strict=True)]


def depot_row(sites: Sites, depot: str | None) -> int:
    """Return the row of the depot with this id or name, or else the first."""
    if depot is None:
        return 0
    return row_named(sites, str(depot), "the depot")


def row_named(sites: Sites, label: str, what: str) -> int:
    """Return the row with this id, or else this name. Letter case counts only where it tells points apart."""
    for spelling in (str, str.casefold):
        wanted = spelling(label)
        for labels in (sites.ids, sites.names):
            rows = [row for row, text in enumerate(labels) if spelling(text) == wanted]
            if len(rows) > 1:
                raise InputError(f"several points are named {label!r}: give {what}'s id")
            if rows:
                return rows[0]
    first_ids = ", ".join(sites.ids[:3])
    raise InputError(f"{what} {label!r} is not among the ids, which begin {first_ids}")
