"""A solution: one tour per vehicle."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .errors import InputError
from .geometry.dubins import DubinsPath, chain_length, shortest_path
from .instance import Instance


@dataclass(frozen=True, init=False)
class Tour:
    """The targets that one vehicle visits (rows of `Instance.points`), and its heading at each."""

    targets: tuple[int, ...]
    headings_deg: tuple[float, ...]

    def __init__(
        self, targets: Sequence[int] | np.ndarray = (), headings_deg: Sequence[float] | np.ndarray = ()
    ) -> None:
        object.__setattr__(self, "targets", tuple(map(int, targets)))
        object.__setattr__(self, "headings_deg", tuple(map(float, headings_deg)))
        if len(self.targets) != len(self.headings_deg) or not math.isfinite(sum(self.headings_deg)):
            raise InputError("a tour needs one finite heading for each of its targets")


@dataclass(frozen=True, eq=False)
class Plan:
    """Feasible tours for an instance. Lengths are never given: they are computed here, from the poses.

    lower_bound: no plan with `instance.headings` has a smaller makespan.
    details: what the method has to add, such as its status or the router's effort, as JSON values.
    history: (seconds, best makespan so far) at each improvement.
    """

    instance: Instance
    tours: Sequence[Tour] = field(repr=False)
    _: KW_ONLY
    method: str = ""
    seed: int = 0
    seconds: float = 0.0
    lower_bound: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    history: Sequence[tuple[float, float]] = field(default=(), repr=False)
    lengths: tuple[float, ...] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tours", tuple(self.tours))
        instance = self.instance
        if len(self.tours) != instance.vehicles:
            raise InputError(f"the plan has {len(self.tours)} tours for {instance.vehicles} vehicles")
        visited = sorted(target for tour in self.tours for target in tour.targets)
        if visited != list(range(1, len(instance.points))):
            raise InputError(f"the tours must visit every target once, but {_miscount(instance, visited)}")
        lengths = (chain_length(self.poses(vehicle), instance.radius) for vehicle in range(instance.vehicles))
        object.__setattr__(self, "lengths", tuple(lengths))

    def __eq__(self, other: object) -> bool:
        """Equal plans fly the same tours over the same points, whatever made them."""
        if not isinstance(other, Plan):
            return NotImplemented
        same_flights = (self.tours, self.lengths) == (other.tours, other.lengths)
        return same_flights and np.array_equal(self.instance.points, other.instance.points)

    @property
    def makespan(self) -> float:
        """The length of the longest tour."""
        return max(self.lengths)

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts better plans first: by makespan, short of rounding, then by total length."""
        return float(f"{self.makespan:.10e}"), sum(self.lengths)

    @property
    def gap(self) -> float | None:
        """The share of the makespan that a better plan could save at most, if there is a bound."""
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.makespan) if self.makespan else 0.0

    def poses(self, vehicle: int) -> np.ndarray:
        """Rows (x, y, heading in radians): the depot, each of the vehicle's targets, the depot."""
        tour, home = self.tours[vehicle], self.instance.depot_heading_deg
        headings = np.radians([home, *tour.headings_deg, home])
        return np.column_stack([self.instance.points[[0, *tour.targets, 0]], headings])

    def legs(self, vehicle: int) -> list[DubinsPath]:
        """The path between each two of the vehicle's poses."""
        return [shortest_path(*ends, radius=self.instance.radius) for ends in pairwise(self.poses(vehicle))]

    def track(self, vehicle: int, max_turn: float = math.radians(5)) -> np.ndarray:
        """Rows (x, y) along the vehicle's true arcs, with at most `max_turn` radians between two."""
        legs = (leg.sample(max_turn)[1:, :2] for leg in self.legs(vehicle))
        return np.concatenate([self.instance.points[:1], *legs])

    def tracks(self) -> list[np.ndarray]:
        return [self.track(vehicle) for vehicle in range(len(self.tours))]


def _miscount(instance: Instance, visited: list[int]) -> str:
    counts = Counter(visited)
    for row in range(1, len(instance.points)):
        if counts.pop(row, 0) != 1:
            return f"{instance.ids[row]!r} is visited {visited.count(row)} times"
    return f"they visit row {next(iter(counts))}, which is not a target"
