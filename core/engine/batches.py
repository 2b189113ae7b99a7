"""Like instances as arrays, so that a batch of plain ones needs no `Instance` for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..errors import InputError
from ..instance import Instance


@dataclass
class LazyInstance:
    """A plain instance that is made when it is first asked for. Its depot faces +x."""

    points: np.ndarray
    vehicles: int
    radius: float
    headings: int
    name: str

    @cached_property
    def instance(self) -> Instance:
        """The instance, which is the same object every time."""
        return Instance(self.points, self.vehicles, self.radius, headings=self.headings, name=self.name)


@dataclass
class InstanceBatch(Sequence[Instance]):
    """Instances with the same numbers of targets and of vehicles. Each array has a row for each instance.

    If they are plain, the arrays hold all that their legs' costs depend on.
    """

    members: list[Instance | LazyInstance]
    points: np.ndarray
    radii: np.ndarray
    depot_headings: np.ndarray  # in radians
    grid_sizes: np.ndarray  # the numbers of headings
    vehicles: int
    is_plain: bool

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> Self:
        """Return a new batch of these instances."""
        if isinstance(instances, cls):
            return instances.take(np.arange(len(instances)))
        sizes = {(instance.target_count, instance.vehicles) for instance in instances}
        if len(sizes) != 1:
            raise InputError("the instances of one batch need the same numbers of targets and of vehicles")
        return cls(
            members=list(instances),
            points=np.stack([instance.sites.points for instance in instances]),
            radii=np.array([instance.radius for instance in instances]),
            depot_headings=np.array([_first_heading(instance) for instance in instances]),
            grid_sizes=np.array([len(instance.grid_deg) for instance in instances]),
            vehicles=instances[0].vehicles,
            is_plain=all(instance.is_plain for instance in instances),
        )

    @classmethod
    def of_lazy(cls, members: Sequence[LazyInstance]) -> Self:
        """Return a batch of these instances, and make none of them."""
        radii = np.array([member.radius for member in members])
        headings = np.array([member.headings for member in members])
        return cls(
            members=list(members),
            points=np.array([member.points for member in members]),
            radii=radii,
            depot_headings=np.zeros(len(members)),
            grid_sizes=np.where(radii == 0, 1, headings),
            vehicles=members[0].vehicles,
            is_plain=True,
        )

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, row: Any) -> Any:
        return instance_of(self.members[row])

    @property
    def target_count(self) -> int:
        """The number of targets in each instance."""
        return self.points.shape[1] - 1

    @property
    def plain_scales(self) -> np.ndarray:
        """Each instance's `scale`, if they are plain."""
        # The last axis is the quick one.
        coordinates = np.ascontiguousarray(self.points.mT)
        extents = np.ptp(coordinates, axis=2).max(axis=1)
        scales = np.maximum(extents, self.radii)
        return np.where(scales > 0, scales, 1.0)

    def take(self, rows: np.ndarray) -> Self:
        """Return a new batch of these rows."""
        return type(self)(
            members=[self.members[row] for row in rows.tolist()],
            points=self.points[rows],
            radii=self.radii[rows],
            depot_headings=self.depot_headings[rows],
            grid_sizes=self.grid_sizes[rows],
            vehicles=self.vehicles,
            is_plain=self.is_plain,
        )

    def put(self, rows: np.ndarray, others: "InstanceBatch") -> None:
        """Replace these rows by the other batch."""
        for row, member in zip(rows.tolist(), others.members, strict=True):
            self.members[row] = member
        self.points[rows] = others.points
        self.radii[rows] = others.radii
        self.depot_headings[rows] = others.depot_headings
        self.grid_sizes[rows] = others.grid_sizes
        self.is_plain = self.is_plain and others.is_plain


def instance_of(member: Instance | LazyInstance) -> Instance:
    """Return a member of a batch as an instance."""
    if isinstance(member, LazyInstance):
        return member.instance
    return member


def _first_heading(instance: Instance) -> float:
    return math.radians(instance.aircraft[0].start.heading_deg)
