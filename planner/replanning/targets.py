"""Which targets are left for the rest of a day."""

import logging
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, located, nearest
from ...core.helpers.decoding import decode, read_bytes
from ...core.instance import Instance
from ...core.sites import site_arguments
from ...core.survey import Lane
from ...core.target import Target
from ..geography import projected, to_lat_lon
from ..itinerary import map_origin
from .flown import Visit

_SAME_SITE = 5.0  # metres; further off, a site with the same id is a new one
_LEAST_OVERLAP = 50.0  # metres of a broken lane that are flown again
_OVERLAP_IN_PHOTOS = 2
_BEFORE_A_BEND = 1.0  # metres
_log = logging.getLogger(__name__)


class TargetsLeft:
    """It moves an instance's targets from those that are left to those that are done."""

    def __init__(self, instance: Instance, done: Sequence[Target]) -> None:
        self.done = list(done)
        self._instance = instance
        self._left = {instance.ids[row]: instance.sites[row] for row in range(1, len(instance.sites))}
        for target in done:  # a new list of sites may still have them
            self._remove(target)

    @property
    def left(self) -> list[Target]:
        """Those that still need a visit."""
        return list(self._left.values())

    @property
    def known_ids(self) -> list[str]:
        """The ids of all."""
        return [*self._left, *(target.id for target in self.done)]

    def take_back(self, ids: Collection[str]) -> None:
        """Count these targets as left again."""
        for target in self.done:
            if target.id in ids:
                self._left.setdefault(target.id, target)
        self.done = [target for target in self.done if target.id not in ids]

    def count(self, visit: Visit) -> None:
        """Count the visit's target as done, or the part of its lane that was flown."""
        if visit.stretch is None:
            self._remove(visit.target)
            self.done.append(visit.target)
        elif self._left.get(visit.target.id) == visit.target:
            self._shorten(visit.target, visit.stretch)

    def count_as_done(self, ids: Iterable[str]) -> None:
        """Count the targets with these ids as done."""
        for target_id in ids:
            if target_id in self._left:
                self.done.append(self._left.pop(target_id))

    def _remove(self, target: Target) -> None:
        listed = self._left.get(target.id)
        if listed is None:
            return
        if math.dist((listed.x, listed.y), (target.x, target.y)) <= _SAME_SITE:
            del self._left[target.id]
        else:
            _log.warning("the site %r has moved since its visit, so it is visited again", target.id[:60])

    def _shorten(self, target: Target, stretch: np.ndarray) -> None:
        """Leave only the lane's rest, which overlaps what was flown."""
        import shapely  # plain problems do without it

        from ..surveys.cutting import points_along, straights_of
        from ..surveys.targets import lane_target

        instance = self._instance
        assert target.lane is not None
        line = np.array(target.lane.line)
        first, last = stretch
        if math.dist(first, line[-1]) < math.dist(first, line[0]):
            line = line[::-1]

        photo_distance = instance.flight_settings.photo_distance or 0
        overlap = max(_LEAST_OVERLAP, _OVERLAP_IN_PHOTOS * photo_distance)
        wanted = shapely.LineString(line).project(shapely.Point(last)) - overlap
        # The rest has to begin on a straight.
        stations, begins, ends = straights_of(instance, line)
        candidates = np.minimum(wanted, ends - _BEFORE_A_BEND)
        cut = candidates[candidates > begins].max(initial=0.0)
        if cut == 0:
            return

        flown = points_along(line, stations, [*stations[stations < cut], cut])
        rest = points_along(line, stations, [cut, *stations[stations > cut]])
        x, y = flown[0].tolist()
        self.done.append(
            Target(f"part of {target.id}", x, y, lane=Lane(flown.tolist(), area=target.lane.area))
        )
        self._left[target.id] = _on_the_map(
            instance, lane_target(instance, rest, target.lane.area, target.id)
        )


def done_ids(entries: Sequence[str], known: Sequence[str]) -> list[str]:
    """Return the ids. Each entry is one, several between commas, or a file with one on each line."""
    known_ids = set(known)
    ids = []
    for entry in entries:
        if entry in known_ids:
            ids.append(entry)
        elif _is_file(entry):
            with located(entry):
                ids += _ids_in(Path(entry), known_ids)
        else:
            ids += [part.strip() for part in entry.split(",")]

    for target_id in ids:
        if target_id not in known_ids:
            raise InputError(f"--done: no target has the id {target_id[:60]!r}{nearest(target_id, known)}")
    return ids


def _is_file(entry: str) -> bool:
    try:
        return Path(entry).is_file()
    except OSError:  # a long list is too long for a name
        return False


def _ids_in(path: Path, known_ids: Collection[str]) -> list[str]:
    lines = [line.strip() for line in decode(read_bytes(path)).splitlines()]
    ids = []
    for line in filter(None, lines):
        ids += [line] if line in known_ids else [part.strip().strip('"') for part in line.split(",")]
    if ids and ids[0] not in known_ids and ids[0].casefold() in ("id", "name"):
        return ids[1:]
    return ids


def with_sites(planned: Instance, listed: Instance) -> Instance:
    """Return the planned instance, with the points of another in the place of its own. Its lanes stay."""
    if (planned.lat_lon is None) != (listed.lat_lon is None):
        raise InputError(
            "the sites and the starting plan must both have latitudes and longitudes, or neither"
        )
    sites = [listed.sites[row] for row in range(len(listed.sites))]
    if listed.lat_lon is not None:
        points = projected(map_origin(planned), listed.lat_lon).tolist()
        sites = [replace(site, x=x, y=y) for site, (x, y) in zip(sites, points, strict=True)]

    depot = planned.sites[0]
    bases = {depot.id: (depot.x, depot.y)} | {base.id: (base.x, base.y) for base in planned.bases}
    earlier = {planned.ids[row]: planned.sites[row] for row in range(1, len(planned.sites))}
    ranges = {target.range for target in earlier.values() if target.lane is None}
    usual_range = ranges.pop() if len(ranges) == 1 else 0.0

    targets = []
    for site in sites:
        if site.id not in bases:
            planned_range = earlier[site.id].range if site.id in earlier else usual_range
            targets.append(replace(site, range=site.range or planned_range))
        elif math.dist((site.x, site.y), bases[site.id]) > _SAME_SITE:
            raise InputError(f"the base {site.id[:60]!r} is not where the starting plan has it")
    lanes = [target for target in earlier.values() if target.lane is not None]
    return replace(planned, sorties=(), **site_arguments([depot, *targets, *lanes]))


def _on_the_map(instance: Instance, target: Target) -> Target:
    if instance.lat_lon is None:
        return target
    ((lat, lon),) = to_lat_lon(map_origin(instance), np.array([[target.x, target.y]])).tolist()
    return replace(target, lat_lon=(lat, lon))
