"""What happens in an episode, whatever the vehicles do."""

import math
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, checked_distance, finite_number

# A tour of n random targets is about this many extents times the root of n long, and this many radii times n.
_EXTENTS = 0.75
_RADII = 1.5
_LEAST_EXTENT_IN_RADII = 10


class Events(NamedTuple):
    """One episode's events. A time is a distance flown since its start.

    Attributes:
        appearances: For each row of the points, when it becomes known.
        offsets: For each row, from its true place to the one that is reported.
        losses: For each vehicle, when it is lost, or infinity.
    """

    appearances: np.ndarray
    offsets: np.ndarray
    losses: np.ndarray


@dataclass(frozen=True)
class EventGenerator:
    """It draws events. Its fields are the environment's settings of the same names."""

    arrivals: float
    failures: float
    uncertainty: float

    def __post_init__(self) -> None:
        for name in ("arrivals", "failures"):
            value = finite_number(name, getattr(self, name))
            if not 0 <= value <= 1:
                raise InputError(f"{name} must be a share from 0 to 1, not {value:g}")
        checked_distance("the uncertainty", self.uncertainty)

    def draw(self, random: np.random.Generator, points: np.ndarray, radius: float, vehicles: int) -> Events:
        """Draw events that owe nothing to the targets that are hidden at first."""
        # With the depot in the seed, one seed gives each of a set of instances events of its own.
        random = np.random.default_rng([int(random.integers(2**63)), zlib.crc32(points[0].tobytes())])
        target_count = len(points) - 1
        late_count = round(self.arrivals * target_count)
        rows = 1 + random.permutation(target_count)
        late_rows = rows[:late_count]
        known_rows = np.append(0, rows[late_count:])

        offsets = np.zeros_like(points)
        shares, turns = random.random((2, target_count))
        if self.uncertainty > 0:  # evenly over a disc
            distances = self.uncertainty * np.sqrt(shares)
            offsets[1:, 0] = distances * np.cos(math.tau * turns)
            offsets[1:, 1] = distances * np.sin(math.tau * turns)

        reported = (points + offsets)[known_rows]
        horizon = _horizon(reported, radius, target_count, vehicles)
        appearances = np.zeros(len(points))
        appearances[late_rows] = horizon * (1 - random.random(late_count))

        chances, loss_shares = random.random((2, vehicles))
        losses = np.where(chances < self.failures, horizon * (1 - loss_shares), np.inf)
        if np.isfinite(losses).all():
            losses[chances.argmax()] = np.inf
        return Events(appearances, offsets, losses)


def checked_events(events: object, rows: int, vehicles: int) -> Events:
    """Return a user's events as arrays, if they fit an instance of this size."""
    if not isinstance(events, Events):
        raise InputError("the option events must be like an environment's own attribute events")
    appearances, offsets, losses = (np.array(values, float) for values in events)
    if (appearances.shape, offsets.shape, losses.shape) != ((rows,), (rows, 2), (vehicles,)):
        raise InputError(f"the events are not for {rows - 1} targets and {vehicles} vehicles")
    is_finite = np.isfinite(appearances).all() and np.isfinite(offsets).all()
    if not is_finite or appearances.min() < 0 or not (losses > 0).all() or np.isfinite(losses).all():
        raise InputError("events need finite times and places, losses after 0, and a vehicle that remains")
    return Events(appearances, offsets, losses)


def _horizon(known_points: np.ndarray, radius: float, target_count: int, vehicles: int) -> float:
    """Return roughly how long the vehicles would need if all targets were known, and lay like these."""
    extent = max(np.ptp(known_points, axis=0).max(), _LEAST_EXTENT_IN_RADII * radius) or 1.0
    return (_EXTENTS * extent * math.sqrt(target_count) + _RADII * radius * target_count) / vehicles
