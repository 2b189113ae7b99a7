"""A solution: one tour per vehicle, or per sortie if vehicles fly again."""

import math
import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .errors import InputError, checked_distance, located
from .flight_check import check_flight, check_launches, checked_piece
from .geometry.dubins import DubinsPath, chain_length, shortest_path
from .geometry.track import Piece, Track
from .instance import Instance
from .launches import launch_early

_OVERRUN_WEIGHT = 1e9
_INSTANT = 1e-9  # seconds


@dataclass(frozen=True, init=False)
class Tour:
    """One flight: the targets that it visits, and its heading at each.

    Args:
        targets: Rows of `Instance.points`, in the order of their visits.
        headings_deg: Degrees counter-clockwise from +x.
        legs: Beyond the plain problem, the pieces that it flies to each target, and then to its end if it has
            one. A piece is ("L" or "R", degrees) or ("S", a distance through the air). Without legs, it flies
            the shortest Dubins paths.
        launch: Seconds, with a turnaround or a launch interval. Unless all tours have one, a plan picks them.

    Raises:
        InputError: A target has no finite heading, or a piece is malformed.

    Example:
        tour = Tour([2, 1], headings_deg=[90, 180])
    """

    targets: tuple[int, ...]
    headings_deg: tuple[float, ...]
    legs: tuple[tuple[Piece, ...], ...] = field(default=(), repr=False)
    launch: float | None = field(default=None, repr=False, compare=False)

    def __init__(
        self,
        targets: Sequence[int] | np.ndarray = (),
        headings_deg: Sequence[float] | np.ndarray = (),
        legs: Sequence[Sequence[Piece]] = (),
        launch: float | None = None,
    ) -> None:
        object.__setattr__(self, "launch", None if launch is None else checked_distance("a launch", launch))
        object.__setattr__(self, "targets", tuple(map(int, targets)))
        object.__setattr__(self, "headings_deg", tuple(map(float, headings_deg)))
        object.__setattr__(self, "legs", tuple(tuple(map(checked_piece, leg)) for leg in legs))
        if len(self.targets) != len(self.headings_deg) or not math.isfinite(sum(self.headings_deg)):
            raise InputError("a tour needs one finite heading for each of its targets")


@dataclass(frozen=True, eq=False)
class Plan:
    """Tours that solve an instance. A plan computes its own lengths, so it cannot hold a false one.

    Beyond the plain problem it also flies each tour's legs, and checks them against the instance.
    For the tour with index `i`, `poses(i)` gives rows (x, y, radians) of its stops, `legs(i)` the paths
    between those, and `track(i)` rows (x, y) along its arcs.

    Args:
        instance: The problem.
        tours: One for each vehicle, or with a turnaround, one for each sortie.
        method: What made it.
        seed: The method's seed.
        seconds: How long the method took.
        lower_bound: No plan with the instance's headings has a smaller `objective`.
        details: What the method has to add, such as its status, as JSON values.
        history: Pairs (seconds, best `objective` so far), one for each improvement.

    Attributes:
        lengths: Each tour's distance through the air.
        makespan: The longest of those.
        launches: The second at which each tour begins.
        durations: Each tour's seconds.
        duration: The seconds until the last vehicle is done.
        objective: What methods minimise: the makespan for the plain problem, and else the duration.
        overruns: The seconds by which each tour exceeds its vehicle's endurance, or 0.
        gap: The share of the objective that a better plan could save at most, if there is a bound.

    Raises:
        InputError: A target is missed or repeated, or a tour breaks a rule other than the endurance.

    Example:
        plan = Plan(Instance([(0, 0), (0, 2)], vehicles=1, radius=1), [Tour([1], [180])])
        assert math.isclose(plan.makespan, 2 * math.pi)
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
    launches: tuple[float, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tours", tuple(self.tours))
        instance, count = self.instance, len(self.instance.aircraft)
        if len(self.tours) != count:
            noun = "sorties" if instance.sorties else "vehicles"
            raise InputError(f"the plan has {len(self.tours)} tours for {count} {noun}")
        check_visits(instance, self.tours)
        object.__setattr__(self, "lengths", tuple(map(self._true_length, range(count))))
        object.__setattr__(self, "launches", self._checked_launches())

    def _checked_launches(self) -> tuple[float, ...]:
        times = [tour.launch for tour in self.tours if tour.launch is not None]
        if not self.instance.is_scheduled:
            if any(times):
                raise InputError("a launch time needs an instance with a turnaround or a launch interval")
            return (0.0,) * len(self.tours)
        # Even a target at the depot takes a launch.
        durations = np.maximum(self.durations, [_INSTANT * bool(tour.targets) for tour in self.tours])
        if len(times) < len(self.tours):
            launches = self.instance.launch_rules()
            launch_early(launches, durations, 0.0)
            times = launches.times.tolist()
        check_launches(self.instance, times, durations.tolist())
        return tuple(times)

    def _true_length(self, vehicle: int) -> float:
        instance, tour, own = self.instance, self.tours[vehicle], self.instance.aircraft[vehicle]
        needs_legs = not instance.is_plain
        if tour.legs and not needs_legs:
            raise InputError("a plain problem's tours have no legs of their own: leave them out")
        if not tour.legs:
            length = chain_length(self.poses(vehicle), own.radius)
            if not needs_legs or not (tour.targets or length):
                return length
        if len(tour.legs) != len(tour.targets) + bool(own.end):
            raise InputError(f"with {instance.demands[0]}, a tour needs its legs: make it with best_headings")
        flight, visits = self.flight(vehicle), self.poses(vehicle)[1 : len(tour.targets) + 1]
        with located(f"vehicle {own.id!r}"):
            check_flight(instance, own, flight, list(tour.targets), visits, np.radians(tour.headings_deg))
        return flight.length

    def __eq__(self, other: object) -> bool:
        """Equal plans fly the same tours over the same points, whatever made them."""
        if not isinstance(other, Plan):
            return NotImplemented
        same_flights = (self.tours, self.lengths, self.launches) == (
            other.tours,
            other.lengths,
            other.launches,
        )
        return same_flights and np.array_equal(self.instance.sites.points, other.instance.sites.points)

    @property
    def makespan(self) -> float:
        """The length of the longest tour."""
        return max(self.lengths)

    @property
    def durations(self) -> tuple[float, ...]:
        """Each tour's seconds, at a speed of 1 where none is given."""
        return tuple(map(operator.truediv, self.lengths, (own.speed for own in self.instance.aircraft)))

    @property
    def duration(self) -> float:
        """The seconds until the last vehicle is done."""
        return max(map(operator.add, self.launches, self.durations))

    @property
    def tour_costs(self) -> tuple[float, ...]:
        """Each tour's length for a plain problem, and otherwise its duration."""
        return tuple(map(operator.truediv, self.lengths, self.instance.objective.speeds))

    @property
    def objective(self) -> float:
        """What methods minimise and report: the largest of the `tour_costs`, each after its launch."""
        return max(map(operator.add, self.launches, self.tour_costs))

    @property
    def overruns(self) -> tuple[float, ...]:
        """The seconds by which each tour exceeds its vehicle's endurance, or 0."""
        pairs = zip(self.durations, self.instance.aircraft, strict=True)
        return tuple(max(0.0, seconds - (own.endurance or math.inf)) for seconds, own in pairs)

    @property
    def violation(self) -> float:
        """The sum of the overruns, if the objective counts them."""
        return sum(self.overruns) if self.instance.objective.counts_endurance else 0.0

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts better plans first: by the objective, short of rounding, then by the total.

        A plan with a `violation` comes after all that do not.
        """
        return float(f"{self.objective + _OVERRUN_WEIGHT * self.violation:.10e}"), sum(self.tour_costs)

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better plan could save at most, if there is a bound."""
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.objective) if self.objective else 0.0

    def poses(self, vehicle: int) -> np.ndarray:
        """Rows (x, y, heading in radians): the start, each of the vehicle's visits, and its end if any."""
        tour, own = self.tours[vehicle], self.instance.aircraft[vehicle]
        if tour.legs:
            return self.flight(vehicle).joints[self.stops(vehicle)]
        places = self.instance.sites.points[list(tour.targets)]
        visits = np.column_stack([places, np.radians(tour.headings_deg)])
        return np.vstack([own.start.pose, visits, *([own.end.pose] if own.end else [])])

    def stops(self, vehicle: int) -> np.ndarray:
        """Which of the joints of the vehicle's `flight` its `poses` are."""
        pieces = [len(leg) for leg in self.tours[vehicle].legs] or [3] * (len(self.poses(vehicle)) - 1)
        return np.cumsum([0, *pieces])

    def legs(self, vehicle: int) -> list[DubinsPath] | list[Track]:
        """The path between each two of the vehicle's poses."""
        if not (legs := self.tours[vehicle].legs):
            return self._shortest_paths(vehicle)
        flight, starts = self.flight(vehicle), self.poses(vehicle).tolist()
        return [replace(flight, start=tuple(at), pieces=leg) for at, leg in zip(starts, legs, strict=False)]

    def _shortest_paths(self, vehicle: int) -> list[DubinsPath]:
        radius = self.instance.aircraft[vehicle].radius
        return [shortest_path(start, goal, radius) for start, goal in pairwise(self.poses(vehicle))]

    def flight(self, vehicle: int) -> Track:
        """The vehicle's whole track."""
        own, (east, north) = self.instance.aircraft[vehicle], self.instance.airspace.wind
        legs = self.tours[vehicle].legs or [path.track.pieces for path in self._shortest_paths(vehicle)]
        pieces = tuple(piece for leg in legs for piece in leg)
        return Track(own.start.pose, own.radius, pieces, (east / own.speed, north / own.speed))

    def track(self, vehicle: int, max_turn: float = math.radians(5)) -> np.ndarray:
        """Rows (x, y) along the vehicle's true arcs, with at most `max_turn` radians between two."""
        points = self.flight(vehicle).sample(max_turn)[:, :2]
        if end := self.instance.aircraft[vehicle].end:
            points[-1] = end.x, end.y
        return points

    def tracks(self) -> list[np.ndarray]:
        return [self.track(vehicle) for vehicle in range(len(self.tours))]


def check_visits(instance: Instance, tours: Sequence[Tour]) -> None:
    visited = sorted(target for tour in tours for target in tour.targets)
    if visited != list(range(1, len(instance.sites.points))):
        raise InputError(f"the tours must visit every target once, but {_miscount(instance, visited)}")


def _miscount(instance: Instance, visited: list[int]) -> str:
    counts = Counter(visited)
    for row in range(1, len(instance.sites.points)):
        if counts.pop(row, 0) != 1:
            return (
                f"row {row}, with the id {instance.sites.ids[row]!r}, is visited {visited.count(row)} times"
            )
    return f"they visit row {next(iter(counts))}, which is not a target"
