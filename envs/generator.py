"""Random instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, finite_number, whole_number
from ..core.instance import DEFAULT_HEADINGS, MAX_HEADINGS, MAX_TARGETS, MAX_VEHICLES, Instance


@dataclass(frozen=True)
class InstanceGenerator:
    """Draws the depot and the targets within `box`, which is (left, bottom, right, top).

    `targets`, `vehicles` and `radius` are each a value, or a (low, high) range to draw from.
    `clustered` is the share of instances whose points gather in clumps. The rest are uniform.
    """

    targets: int | Sequence[int] = 20
    vehicles: int | Sequence[int] = 3
    radius: float | Sequence[float] = 0.05
    headings: int = DEFAULT_HEADINGS
    box: Sequence[float] = (0.0, 0.0, 1.0, 1.0)
    clustered: float = 0.0

    def __post_init__(self) -> None:
        for what, most in (("targets", MAX_TARGETS), ("vehicles", MAX_VEHICLES)):
            low, high = _ends(what, getattr(self, what))
            whole_number(what, high, whole_number(what, low, 1, most), most)
        low, high = (finite_number("the radius", end) for end in _ends("radius", self.radius))
        if not 0 <= low <= high:
            raise InputError(f"the radius must be at least 0, or a range from low to high, not {self.radius}")
        whole_number("headings", self.headings, 1, MAX_HEADINGS)
        box = [finite_number("a side of the box", side) for side in np.ravel(self.box).tolist()]
        if len(box) != 4 or box[0] >= box[2] or box[1] >= box[3]:
            raise InputError(f"the box must be [left, bottom, right, top], not {self.box}")
        if not 0 <= finite_number("clustered", self.clustered) <= 1:
            raise InputError(f"clustered must be a share from 0 to 1, not {self.clustered}")

    def draw(self, random: np.random.Generator, count: int = 1) -> list[Instance]:
        """Instances that share their numbers of targets and vehicles, so that they form one batch."""
        targets = int(random.integers(*_ends("targets", self.targets), endpoint=True))
        vehicles = int(random.integers(*_ends("vehicles", self.vehicles), endpoint=True))
        radii = random.uniform(*_ends("radius", self.radius), size=count)
        return [
            Instance(
                self._points(random, targets + 1), vehicles, radius, headings=self.headings, name="random"
            )
            for radius in radii
        ]

    def _points(self, random: np.random.Generator, count: int) -> np.ndarray:
        unit = random.random((count, 2))
        if random.random() < self.clustered:
            centres = random.random((random.integers(2, 8), 2))
            unit = random.normal(random.choice(centres, count), random.uniform(0.04, 0.15))
            unit = np.abs((unit + 1) % 2 - 1)  # reflected at the walls
        low, high = np.reshape(self.box, (2, 2))
        return low + unit * (high - low)


def _ends(what: str, value: object) -> tuple[Any, Any]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        return value, value
    if len(value) != 2:
        raise InputError(f"{what} must be a number or a range [low, high], not {value}")
    return value[0], value[1]
