"""A solution: one tour per vehicle, or per sortie if vehicles fly again."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from .errors import InputError, checked_distance, located
from .fleet import NO_OVERHEAD, Overhead, Vehicle
from .flight_check import check_flight, check_launches, checked_piece
from .geometry.dubins import DubinsPath, chain_length, shortest_path
from .geometry.pieces import PIECES_PER_PATH, Piece
from .geometry.track import Track
from .instance import Instance
from .instance_variants import with_sorties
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
        overhead: The time of its own take-off and landing, in place of its vehicle's.

    Raises:
        InputError: A target has no finite heading, or a piece is malformed.

    Example:
        tour = Tour([2, 1], headings_deg=[90, 180])
    """

    targets: tuple[int, ...]
    headings_deg: tuple[float, ...]
    legs: tuple[tuple[Piece, ...], ...] = field(default=(), repr=False)
    launch: float | None = field(default=None, repr=False, compare=False)
    overhead: Overhead | None = field(default=None, repr=False, compare=False)

    def __init__(
        self,
        targets: Sequence[int] | np.ndarray = (),
        headings_deg: Sequence[float] | np.ndarray = (),
        legs: Sequence[Sequence[Piece]] = (),
        launch: float | None = None,
        overhead: Overhead | None = None,
    ) -> None:
        if launch is not None:
            launch = checked_distance("a launch", launch)
        checked_legs = [tuple(map(checked_piece, leg)) for leg in legs]
        object.__setattr__(self, "launch", launch)
        object.__setattr__(self, "overhead", overhead)
        object.__setattr__(self, "targets", tuple(map(int, targets)))
        object.__setattr__(self, "headings_deg", tuple(map(float, headings_deg)))
        object.__setattr__(self, "legs", tuple(checked_legs))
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
        sorties: How many tours each vehicle has.
        aircraft: For each tour, the `Vehicle` that flies it.
        lengths: Each tour's distance through the air.
        makespan: The longest of those.
        launches: The second at which each flight begins.
        durations: Each tour's seconds.
        flight_times: Each flight's seconds: its tour's, and for whole flights the take-off and the landing.
        duration: The seconds until the last vehicle is done.
        objective: What methods minimise: the makespan for the plain problem, and else the duration.
        overruns: The seconds by which each flight exceeds its vehicle's endurance less the reserve, or 0.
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
        expected = len(self.aircraft)
        if len(self.tours) != expected:
            noun = "sorties" if self.instance.sorties else "vehicles"
            raise InputError(f"the plan has {len(self.tours)} tours for {expected} {noun}")
        check_visits(self.instance, self.tours)
        lengths = [self._checked_length(index) for index in range(expected)]
        object.__setattr__(self, "lengths", tuple(lengths))
        object.__setattr__(self, "launches", self._checked_launches())

    def __eq__(self, other: object) -> bool:
        """Equal plans fly the same tours over the same points, whatever made them."""
        if not isinstance(other, Plan):
            return NotImplemented
        return (
            self.tours == other.tours
            and self.lengths == other.lengths
            and self.launches == other.launches
            and np.array_equal(self.instance.sites.points, other.instance.sites.points)
        )

    @property
    def sorties(self) -> tuple[int, ...]:
        """How many tours each vehicle has."""
        return tuple(self.instance.sorties) or (1,) * self.instance.vehicles

    @property
    def flown_by(self) -> tuple[int, ...]:
        """For each tour, the index of its vehicle. A vehicle's tours follow each other, as they are flown."""
        return self.instance.flown_by

    @property
    def aircraft(self) -> tuple[Vehicle, ...]:
        """For each tour, its vehicle."""
        return self.instance.aircraft

    @property
    def makespan(self) -> float:
        """The length of the longest tour."""
        return max(self.lengths)

    @property
    def durations(self) -> tuple[float, ...]:
        """Each tour's seconds, at a speed of 1 where none is given."""
        pairs = zip(self.lengths, self.aircraft, strict=True)
        return tuple(length / vehicle.speed for length, vehicle in pairs)

    @property
    def overheads(self) -> tuple[Overhead, ...]:
        """What each flight takes beside its tour. An idle tour takes nothing."""
        overheads = []
        for tour, vehicle, length in zip(self.tours, self.aircraft, self.lengths, strict=True):
            if length == 0:
                overheads.append(NO_OVERHEAD)
            else:
                overheads.append(tour.overhead or vehicle.overhead)
        return tuple(overheads)

    @property
    def flight_times(self) -> tuple[float, ...]:
        """Each flight's seconds: its tour's, and for whole flights the take-off and the landing."""
        pairs = zip(self.durations, self.overheads, strict=True)
        return tuple(seconds + overhead.seconds for seconds, overhead in pairs)

    @property
    def duration(self) -> float:
        """The seconds until the last vehicle is done."""
        pairs = zip(self.launches, self.flight_times, strict=True)
        return max(launch + seconds for launch, seconds in pairs)

    @property
    def tour_costs(self) -> tuple[float, ...]:
        """Each tour's length for a plain problem, and otherwise its duration."""
        pairs = zip(self.lengths, self.instance.objective.speeds, strict=True)
        return tuple(length / speed for length, speed in pairs)

    @property
    def objective(self) -> float:
        """What methods minimise and report: the largest of the `tour_costs`, or the last landing."""
        if self.instance.needs.launch_times:
            return self.duration
        return max(self.tour_costs)

    @property
    def overruns(self) -> tuple[float, ...]:
        """The seconds by which each flight exceeds its vehicle's endurance less the reserve, or 0."""
        overruns = []
        for seconds, overhead, vehicle in zip(self.durations, self.overheads, self.aircraft, strict=True):
            usable = self.instance.usable_endurance(vehicle)
            overruns.append(max(0.0, seconds + overhead.charge - usable))
        return tuple(overruns)

    @property
    def violation(self) -> float:
        """The sum of the overruns, if the objective counts them."""
        if not self.instance.objective.counts_endurance:
            return 0.0
        return sum(self.overruns)

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts better plans first: by the objective, short of rounding, then by the total.

        A plan with a `violation` comes after all that do not.
        """
        penalised = self.objective + _OVERRUN_WEIGHT * self.violation
        rounded = float(f"{penalised:.10e}")
        return rounded, sum(self.tour_costs)

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better plan could save at most, if there is a bound."""
        if self.lower_bound is None:
            return None
        if self.objective == 0:
            return 0.0
        return max(0.0, 1 - self.lower_bound / self.objective)

    def tours_by_vehicle(self) -> list[list[Tour]]:
        """Return each vehicle's tours, in the order in which it flies them."""
        by_vehicle: list[list[Tour]] = [[] for _ in range(self.instance.vehicles)]
        for vehicle_index, tour in zip(self.flown_by, self.tours, strict=True):
            by_vehicle[vehicle_index].append(tour)
        return by_vehicle

    def with_tours_by_vehicle(self, tours_by_vehicle: Sequence[Sequence[Tour]]) -> "Plan":
        """Return the plan with these tours for each vehicle, which also set its numbers of sorties."""
        sorties = [len(tours) for tours in tours_by_vehicle]
        instance = with_sorties(self.instance, sorties)
        return replace(self, instance=instance, tours=list(chain(*tours_by_vehicle)))

    # The argument `vehicle` of the next methods is a tour's index. It keeps its released name.

    def poses(self, vehicle: int) -> np.ndarray:
        """Return rows (x, y, heading in radians): the tour's start, each visit, and its end if it has one.

        An open route whose last target is a lane or a level pass has the end of that as its last row.
        """
        tour = self.tours[vehicle]
        if tour.legs:
            return self.flight(vehicle).joints[self.stops(vehicle)]
        aircraft = self.aircraft[vehicle]
        places = self.instance.sites.points[list(tour.targets)]
        visits = np.column_stack([places, np.radians(tour.headings_deg)])
        if aircraft.end is None:
            return np.vstack([aircraft.start.pose, visits])
        return np.vstack([aircraft.start.pose, visits, aircraft.end.pose])

    def stops(self, vehicle: int) -> np.ndarray:
        """Return which of the joints of the tour's `flight` its `poses` are."""
        legs = self.tours[vehicle].legs
        if not legs:
            return PIECES_PER_PATH * np.arange(len(self.poses(vehicle)))
        piece_counts = [len(leg) for leg in legs]
        return np.cumsum([0, *piece_counts])

    def legs(self, vehicle: int) -> list[DubinsPath] | list[Track]:
        """Return the path between each two of the tour's poses."""
        legs = self.tours[vehicle].legs
        if not legs:
            return self._shortest_paths(vehicle)
        flight = self.flight(vehicle)
        starts = self.poses(vehicle)[:-1].tolist()
        return [
            replace(flight, start=tuple(start), pieces=leg) for start, leg in zip(starts, legs, strict=True)
        ]

    def flight(self, vehicle: int) -> Track:
        """Return the tour's whole track."""
        aircraft = self.aircraft[vehicle]
        legs = self.tours[vehicle].legs
        if not legs:
            legs = tuple(path.track.pieces for path in self._shortest_paths(vehicle))
        east, north = self.instance.airspace.wind
        drift = east / aircraft.speed, north / aircraft.speed
        return Track(aircraft.start.pose, aircraft.radius, tuple(chain(*legs)), drift)

    def track(self, vehicle: int, max_turn: float = math.radians(5)) -> np.ndarray:
        """Return rows (x, y) along the tour's true arcs, with at most `max_turn` radians between two."""
        points = self.flight(vehicle).sample(max_turn)[:, :2]
        end = self.aircraft[vehicle].end
        if end is not None:
            points[-1] = end.x, end.y
        return points

    def tracks(self) -> list[np.ndarray]:
        """Return the `track` of every tour."""
        return [self.track(index) for index in range(len(self.tours))]

    def _shortest_paths(self, index: int) -> list[DubinsPath]:
        """Return the shortest path between each two of the tour's poses."""
        radius = self.aircraft[index].radius
        return [shortest_path(start, goal, radius) for start, goal in pairwise(self.poses(index).tolist())]

    def _checked_length(self, index: int) -> float:
        """Return the tour's length, after a check of its path if it must have one."""
        tour = self.tours[index]
        needs_path = self.instance.needs.stored_paths
        if tour.legs and not needs_path:
            raise InputError("a plain problem's tours have no legs of their own: leave them out")
        if not tour.legs:
            length = chain_length(self.poses(index), self.aircraft[index].radius)
            is_idle = not tour.targets and length == 0
            if is_idle or not needs_path:
                return length
        return self._checked_flight(index).length

    def _checked_flight(self, index: int) -> Track:
        tour = self.tours[index]
        vehicle = self.aircraft[index]
        leg_count = len(tour.targets)
        if vehicle.end is not None:
            leg_count += 1
        # An open route goes on beyond its last visit, to the end of that target's pass.
        may_go_on = vehicle.end is None and self.instance.needs.passes
        if len(tour.legs) not in (leg_count, leg_count + may_go_on):
            demand = self.instance.demands[0]
            raise InputError(f"with {demand}, a tour needs its legs: make it with best_headings")

        flight = self.flight(index)
        visit_joints = self.stops(index)[1 : len(tour.targets) + 1]
        headings = np.radians(tour.headings_deg)
        with located(f"vehicle {vehicle.id!r}"):
            check_flight(self.instance, vehicle, flight, list(tour.targets), visit_joints, headings)
        return flight

    def _checked_launches(self) -> tuple[float, ...]:
        """Return the tours' own launch times if all have one, and else the earliest that the rules allow."""
        times = [tour.launch for tour in self.tours if tour.launch is not None]
        if not self.instance.needs.launch_times:
            if any(times):
                raise InputError("a launch time needs an instance with a turnaround or a launch interval")
            if any(tour.overhead for tour in self.tours):
                raise InputError("a tour's overhead needs an instance with whole flights")
            return (0.0,) * len(self.tours)

        flight_times = np.array(self.flight_times)
        for index, tour in enumerate(self.tours):
            if tour.targets:  # even a target at the depot takes a launch
                flight_times[index] = max(flight_times[index], _INSTANT)
        if len(times) < len(self.tours):
            launches = self.instance.launch_rules()
            launches.overheads[:] = 0  # the flight times have each tour's own
            launch_early(launches, flight_times, 0.0)
            times = launches.times.tolist()
        check_launches(self.instance, times, flight_times.tolist())
        return tuple(times)


def check_visits(instance: Instance, tours: Sequence[Tour]) -> None:
    """Raise unless the tours visit every target once."""
    visited = sorted(target for tour in tours for target in tour.targets)
    if visited != list(range(1, len(instance.sites))):
        raise InputError(f"the tours must visit every target once, but {_miscount(instance, visited)}")


def _miscount(instance: Instance, visited: list[int]) -> str:
    counts = Counter(visited)
    for row in range(1, len(instance.sites)):
        count = counts.pop(row, 0)
        if count != 1:
            return f"row {row}, with the id {instance.sites.ids[row]!r}, is visited {count} times"
    return f"they visit row {next(iter(counts))}, which is not a target"
