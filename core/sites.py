"""The depot and the targets: as columns for the solvers, and as records for files and pictures."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import MAX_COORDINATE, InputError, finite_number
from .survey import Lane
from .target import Target

MAX_TARGETS = 20_000
NO_TARGETS = "there are no targets: give the depot and at least one more point"
_ON_THE_LINE = 1e-9  # of the largest coordinate


@dataclass(frozen=True, eq=False)
class Sites:
    """A row for each point, with the depot in row 0. `sites[row]` gives that row as a `Target`."""

    points: np.ndarray
    ranges: np.ndarray  # how near counts as a visit; 0 for the depot, and where none is given
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat_lon: np.ndarray | None
    lanes: tuple[Lane | None, ...] = ()  # these three are empty if no target has one
    bearings_deg: tuple[float | None, ...] = ()
    columns: tuple[Mapping[str, str], ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, row: int) -> Target:
        x, y = self.points[row].tolist()
        lat_lon = None
        if self.lat_lon is not None:
            lat, lon = self.lat_lon[row].tolist()
            lat_lon = lat, lon
        return Target(
            id=self.ids[row],
            x=x,
            y=y,
            name=self.names[row],
            range=float(self.ranges[row]),
            lat_lon=lat_lon,
            lane=self.lanes[row] if self.lanes else None,
            bearing_deg=self.bearings_deg[row] if self.bearings_deg else None,
            columns=self.columns[row] if self.columns else {},
        )

    def has_course(self) -> np.ndarray:
        """Tell for each row whether it is a lane or has a bearing."""
        has_course = np.zeros(len(self), bool)
        for column in (self.lanes, self.bearings_deg):
            has_course[: len(column)] |= np.array([value is not None for value in column], bool)
        return has_course


def site_arguments(records: Sequence[Target]) -> dict[str, Any]:
    """Return the arguments of an `Instance` that has these records as its depot and its targets."""
    lat_lon = None
    if records and records[0].lat_lon is not None:
        lat_lon = [record.lat_lon for record in records]
    return {
        "points": np.reshape([(record.x, record.y) for record in records], (-1, 2)),
        "ranges": [record.range for record in records],
        "ids": tuple(record.id for record in records),
        "names": tuple(record.name for record in records),
        "lat_lon": lat_lon,
        "lanes": tuple(record.lane for record in records),
        "bearings_deg": tuple(record.bearing_deg for record in records),
        "columns": tuple(record.columns for record in records),
    }


def checked_sites(
    points: object,
    ranges: object,
    ids: Sequence,
    names: Sequence,
    lat_lon: object,
    lanes: Sequence = (),
    bearings_deg: Sequence = (),
    columns: Sequence = (),
) -> Sites:
    """Return the sites for an instance's arguments, with defaults for those that are not given."""
    pairs = checked_pairs("points", points)
    count = len(pairs)
    if count == 0:
        raise InputError(NO_TARGETS)
    if count - 1 > MAX_TARGETS:
        raise InputError(f"{count - 1:,} targets are too many: the limit is {MAX_TARGETS:,}")

    if len(ids) == 0:
        ids = range(1, count + 1)
    if len(names) == 0:
        names = [""] * count
    lanes = _checked_lanes(lanes, pairs)
    sites = Sites(
        points=pairs,
        ranges=_checked_ranges(0 if ranges is None else ranges, count, lanes),
        ids=tuple(map(str, ids)),
        names=tuple(map(str, names)),
        lat_lon=None if lat_lon is None else checked_pairs("lat_lon", lat_lon),
        lanes=lanes,
        bearings_deg=_checked_bearings(bearings_deg, count, lanes),
        columns=_checked_columns(columns, count),
    )

    for key in ("ids", "names", "lat_lon"):
        column = getattr(sites, key)
        if column is not None and len(column) != count:
            raise InputError(f"{key} has {len(column)} entries for {count} points")
    if len(set(sites.ids)) < count:
        repeated_id, _ = Counter(sites.ids).most_common(1)[0]
        raise InputError(f"the id {repeated_id!r} is used more than once")
    return sites


def checked_pairs(what: str, rows: object) -> np.ndarray:
    """Return the rows as a read-only array, if each has two finite numbers."""
    try:
        pairs = np.array(rows, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be rows of two numbers") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{what} must be rows of two numbers, not an array of shape {pairs.shape}")

    is_valid = (np.abs(pairs) <= MAX_COORDINATE).all(axis=1)
    if not is_valid.all():
        row = int(is_valid.argmin())
        x, y = pairs[row]
        raise InputError(
            f"point {row + 1} is ({x:g}, {y:g}): it must be finite and within {MAX_COORDINATE:g}"
        )
    pairs.flags.writeable = False
    return pairs


def _optional_column(what: str, given: Any, count: int) -> tuple:
    """Return a value or None for each point, with None for the depot. If no target has one, return none."""
    if not isinstance(given, list | tuple | np.ndarray) or len(given) not in (0, count):
        raise InputError(f"{what} must be a list with an entry or None for each of the {count} points")
    if all(value is None for value in given[1:]):
        return ()
    return (None, *given[1:])


def _checked_lanes(given: Any, points: np.ndarray) -> tuple[Lane | None, ...]:
    lanes = _optional_column("lanes", given, len(points))
    for row, lane in enumerate(lanes):
        if lane is None:
            continue
        if not isinstance(lane, Lane):
            raise InputError("lanes must be a list of Lane objects, with None for each point that is none")
        _, distance = lane.nearest_segment(points[row])
        if distance > _ON_THE_LINE * np.abs(lane.line).max():
            raise InputError(f"point {row + 1} must be on its lane, but is {distance:.4g} from it")
    return lanes


def _checked_bearings(given: Any, count: int, lanes: tuple[Lane | None, ...]) -> tuple[float | None, ...]:
    bearings = []
    for row, bearing in enumerate(_optional_column("bearings_deg", given, count)):
        if bearing is not None:
            bearing = finite_number("a bearing", bearing) % 360
            if lanes and lanes[row] is not None:
                raise InputError(
                    f"point {row + 1} is a lane, which has a direction of its own, and no bearing"
                )
        bearings.append(bearing)
    return tuple(bearings)


def _checked_columns(given: Any, count: int) -> tuple[Mapping[str, str], ...]:
    is_list = isinstance(given, list | tuple) and len(given) in (0, count)
    if not is_list or not all(isinstance(cells, Mapping) for cells in given):
        raise InputError(f"columns must be a list with a dictionary for each of the {count} points")
    if not any(given):
        return ()
    return tuple({str(header): str(cell) for header, cell in cells.items()} for cells in given)


def _checked_ranges(given: object, count: int, lanes: tuple[Lane | None, ...]) -> np.ndarray:
    try:
        ranges = np.full(count, np.asarray(given, float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"ranges must be one number, or one for each of the {count} points") from None

    is_valid = (ranges >= 0) & (ranges <= MAX_COORDINATE)
    if not is_valid.all():
        faulty = ranges[is_valid.argmin()]
        raise InputError(f"a range must be from 0 to {MAX_COORDINATE:g}, not {faulty:g}")
    ranges[0] = 0
    ranges[[row for row, lane in enumerate(lanes) if lane is not None]] = 0  # a lane has its own
    ranges.flags.writeable = False
    return ranges
