"""The depot and the targets: as columns for the solvers, and as records for files and pictures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import MAX_COORDINATE, InputError
from .target import Target

MAX_TARGETS = 20_000


@dataclass(frozen=True, eq=False)
class Sites:
    """A row for each point, with the depot in row 0. `sites[row]` gives that row as a `Target`."""

    points: np.ndarray
    ranges: np.ndarray  # how near counts as a visit; 0 for the depot, and where none is given
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat_lon: np.ndarray | None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, row: int) -> Target:
        x, y = self.points[row].tolist()
        lat_lon = None
        if self.lat_lon is not None:
            lat, lon = self.lat_lon[row].tolist()
            lat_lon = lat, lon
        return Target(self.ids[row], x, y, self.names[row], float(self.ranges[row]), lat_lon)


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
    }


def checked_sites(points: object, ranges: object, ids: Sequence, names: Sequence, lat_lon: object) -> Sites:
    """Return the sites for an instance's arguments, with defaults for those that are not given."""
    pairs = checked_pairs("points", points)
    count = len(pairs)
    if count < 2:
        raise InputError("there are no targets: give the depot and at least one more point")
    if count - 1 > MAX_TARGETS:
        raise InputError(f"{count - 1:,} targets are too many: the limit is {MAX_TARGETS:,}")

    if len(ids) == 0:
        ids = range(1, count + 1)
    if len(names) == 0:
        names = [""] * count
    sites = Sites(
        points=pairs,
        ranges=_checked_ranges(0 if ranges is None else ranges, count),
        ids=tuple(map(str, ids)),
        names=tuple(map(str, names)),
        lat_lon=None if lat_lon is None else checked_pairs("lat_lon", lat_lon),
    )

    for key, column in vars(sites).items():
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


def _checked_ranges(given: object, count: int) -> np.ndarray:
    try:
        ranges = np.full(count, np.asarray(given, float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"ranges must be one number, or one for each of the {count} points") from None

    is_valid = (ranges >= 0) & (ranges <= MAX_COORDINATE)
    if not is_valid.all():
        faulty = ranges[is_valid.argmin()]
        raise InputError(f"a range must be from 0 to {MAX_COORDINATE:g}, not {faulty:g}")
    ranges[0] = 0
    ranges.flags.writeable = False
    return ranges
