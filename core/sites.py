"""The depot and the targets."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .errors import MAX_COORDINATE, InputError

MAX_TARGETS = 20_000


@dataclass(frozen=True, eq=False)
class Sites:
    """A row for each point, with the depot in row 0."""

    points: np.ndarray
    ranges: np.ndarray  # how near counts as a visit; 0 for the depot, and where none is given
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat_lon: np.ndarray | None


def checked_sites(points: object, ranges: object, ids: Sequence, names: Sequence, lat_lon: object) -> Sites:
    pairs = checked_pairs("points", points)
    count = len(pairs)
    if count < 2:
        raise InputError("there are no targets: give the depot and at least one more point")
    if count - 1 > MAX_TARGETS:
        raise InputError(f"{count - 1:,} targets are too many: the limit is {MAX_TARGETS:,}")
    sites = Sites(
        pairs,
        _checked_ranges(0 if ranges is None else ranges, count),
        tuple(map(str, ids if len(ids) else range(1, count + 1))),
        tuple(map(str, names if len(names) else [""] * count)),
        None if lat_lon is None else checked_pairs("lat_lon", lat_lon),
    )
    for key, given in vars(sites).items():
        if given is not None and len(given) != count:
            raise InputError(f"{key} has {len(given)} entries for {count} points")
    if len(set(sites.ids)) < count:
        raise InputError(f"the id {Counter(sites.ids).most_common(1)[0][0]!r} is used more than once")
    return sites


def checked_pairs(what: str, rows: object) -> np.ndarray:
    try:
        pairs = np.array(rows, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be rows of two numbers") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{what} must be rows of two numbers, not an array of shape {pairs.shape}")
    if len(faulty := np.flatnonzero(~(np.abs(pairs) <= MAX_COORDINATE).all(axis=1))):
        x, y = pairs[faulty[0]]
        raise InputError(
            f"point {faulty[0] + 1} is ({x:g}, {y:g}): it must be finite and within {MAX_COORDINATE:g}"
        )
    pairs.flags.writeable = False
    return pairs


def _checked_ranges(given: object, count: int) -> np.ndarray:
    try:
        ranges = np.full(count, np.asarray(given, float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"ranges must be one number, or one for each of the {count} points") from None
    if len(faulty := ranges[~((ranges >= 0) & (ranges <= MAX_COORDINATE))]):
        raise InputError(f"a range must be from 0 to {MAX_COORDINATE:g}, not {faulty[0]:g}")
    ranges[0] = 0
    ranges.flags.writeable = False
    return ranges
