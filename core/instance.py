"""The problem to solve."""

from collections import Counter
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Final, Literal

import numpy as np

from .errors import InputError, finite_number, positive_number, whole_number

CONTINUOUS: Final = "continuous"
DEFAULT_HEADINGS = 8
MAX_TARGETS = 20_000
MAX_VEHICLES = 500
MAX_HEADINGS = 128
MAX_COORDINATE = 1e12

Headings = int | Literal["continuous"]


@dataclass(frozen=True, eq=False)
class Instance:
    """A depot, targets and a fleet. Frozen and checked: vary it with `dataclasses.replace`.

    points: one (x, y) row per point. Row 0 is the depot, so targets are numbered from 1.
    radius: the minimum turning radius, in the points' units. 0 means straight lines.
    headings: how many evenly spaced headings a target may be crossed at, or "continuous".
    depot_heading_deg: every vehicle leaves and returns at it, counter-clockwise from +x.
    ids, names: one per point. Ids default to the row number from 1, and names to "".
    speed: units per second, if known.
    lat_lon: each point's WGS84 degrees, if `points` are metres east and north of the depot.
    """

    points: np.ndarray = field(repr=False)
    vehicles: int
    radius: float
    _: KW_ONLY
    headings: Headings = DEFAULT_HEADINGS
    depot_heading_deg: float = 0.0
    name: str = "instance"
    ids: tuple[str, ...] = field(default=(), repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    speed: float | None = None
    lat_lon: np.ndarray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        points = _checked_pairs("points", self.points)
        count = len(points)
        if count < 2:
            raise InputError("there are no targets: give the depot and at least one more point")
        if count - 1 > MAX_TARGETS:
            raise InputError(f"{count - 1:,} targets are too many: the limit is {MAX_TARGETS:,}")
        checked = {
            "points": points,
            "vehicles": whole_number("vehicles", self.vehicles, 1, MAX_VEHICLES),
            "radius": _checked_radius(self.radius, points),
            "depot_heading_deg": finite_number("the depot's heading", self.depot_heading_deg) % 360,
            "ids": tuple(map(str, self.ids if len(self.ids) else range(1, count + 1))),
            "names": tuple(map(str, self.names if len(self.names) else [""] * count)),
        }
        if self.headings != CONTINUOUS:
            checked["headings"] = whole_number(
                'headings, unless "continuous",', self.headings, 1, MAX_HEADINGS
            )
        if self.speed is not None:
            checked["speed"] = positive_number("the speed", self.speed)
        if self.lat_lon is not None:
            checked["lat_lon"] = _checked_pairs("lat_lon", self.lat_lon)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        for key in ("ids", "names", "lat_lon"):
            given = getattr(self, key)
            if given is not None and len(given) != count:
                raise InputError(f"{key} has {len(given)} entries for {count} points")
        if len(set(self.ids)) < count:
            raise InputError(f"the id {Counter(self.ids).most_common(1)[0][0]!r} is used more than once")

    @property
    def target_count(self) -> int:
        return len(self.points) - 1

    @property
    def grid_deg(self) -> np.ndarray:
        """The headings that a grid method may choose from: the default grid if any heading is allowed."""
        count = DEFAULT_HEADINGS if isinstance(self.headings, str) else self.headings
        return heading_grid(1 if self.radius == 0 else count)

    @cached_property
    def scale(self) -> float:
        """A positive length of the instance's size, for work that must not depend on the units."""
        return max(float(np.ptp(self.points, axis=0).max()), self.radius) or 1.0


def heading_grid(count: int) -> np.ndarray:
    """`count` evenly spaced headings, in degrees from 0."""
    return np.arange(count) * 360.0 / count


def _checked_pairs(what: str, rows: object) -> np.ndarray:
    try:
        pairs = np.array(rows, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be rows of two numbers") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{what} must be rows of two numbers, not an array of shape {pairs.shape}")
    faulty = np.flatnonzero(~(np.abs(pairs) <= MAX_COORDINATE).all(axis=1))
    if len(faulty):
        x, y = pairs[faulty[0]]
        raise InputError(
            f"point {faulty[0] + 1} is ({x:g}, {y:g}): it must be finite and within {MAX_COORDINATE:g}"
        )
    pairs.flags.writeable = False
    return pairs


def _checked_radius(value: object, points: np.ndarray) -> float:
    radius = finite_number("the radius", value)
    if not 0 <= radius <= MAX_COORDINATE:
        raise InputError(f"the radius must be from 0 to {MAX_COORDINATE:g}, not {radius:g}")
    if 0 < radius < 1e-15 * np.ptp(points, axis=0).max():
        raise InputError(f"the radius {radius:g} is too small to compute with: use 0 for straight lines")
    return radius
