"""When each mission is launched. A plan's times leave out take-off and landing, and a schedule's do not."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, permutations

import numpy as np

from ...core.errors import InputError, checked_distance
from ...core.helpers.text import duration
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import tour_label
from .items import Mission
from .separation import Samples, closest_approach, conflicts

_MOST_FOR_ALL_ORDERS, _TRIES_PER_FLIGHT = 6, 200
_MOST_COMPARISONS = 300_000  # of two flights, while other orders of the launches are tried


@dataclass(frozen=True)
class ScheduleSettings:
    """The endurance and the turnaround are for whole flights, and replace the plan's."""

    separation: float | None
    endurance: float | None
    turnaround: float | None

    def check(self, instance: Instance, is_complete: bool) -> None:
        for key, value in vars(self).items():
            if value is None:
                continue
            if checked_distance(f"the {key}", value) == 0 and key != "turnaround":
                raise InputError(f"the {key} must be above 0")
            if not is_complete:
                raise InputError(f"--{key} is for whole flights: export missions with --complete")
        if self.turnaround is not None and instance.turnaround is None:
            raise InputError("--turnaround is for a plan with sorties: give it to solve first")


def in_tenths(seconds: float) -> float:
    """Rounded up, so that a schedule's rules hold for the figures as they are written."""
    return math.ceil(10 * seconds - 1e-6) / 10


def launch_times(
    plan: Plan, missions: Sequence[Mission], flights: Sequence[Samples], settings: ScheduleSettings
) -> list[float]:
    """The plan's, or later where a vehicle is not ready. With a separation, they are chosen anew."""
    launcher = _Launcher(plan, missions, flights, settings)
    planned = [plan.launches[mission.flight.tour] for mission in missions]
    order = [launcher.vehicles[index] for index in np.argsort(planned, kind="stable")]
    if settings.separation is None:
        return launcher.times(order, planned)
    launches = launcher.times(launcher.best_order(order))
    if launcher.overlap(planned) and not launcher.overlap(launches):
        raise InputError(
            f"a separation of {settings.separation:g} m cannot be met with two aircraft in the air at once: "
            "ask for less, or plan for one vehicle"
        )
    return launches


class _Launcher:
    """An order lists a vehicle for each launch, which then flies its next sortie."""

    def __init__(
        self, plan: Plan, missions: Sequence[Mission], flights: Sequence[Samples], settings: ScheduleSettings
    ) -> None:
        self.vehicles = [plan.instance.flown_by[mission.flight.tour] for mission in missions]
        self.durations = [in_tenths(mission.trajectory.times[-1]) for mission in missions]
        self.turnaround, interval = _turnaround(plan, settings), plan.instance.launch_interval or 0
        margin = 2 * max(one.margins[-1] + 2 * one.step for one in flights)
        self.reaches = [max(interval, seconds + margin) for seconds in self.durations]  # of a flight's rules

        @functools.cache
        def barred(earlier: int, later: int) -> np.ndarray:
            """Rows of the delays between the two launches that break a rule."""
            if earlier > later:
                return -barred(later, earlier)[:, ::-1]
            rows = np.array([[-interval, interval]])
            if settings.separation is None or self.vehicles[earlier] == self.vehicles[later]:
                return rows
            return np.vstack([rows, conflicts(flights[earlier], flights[later], settings.separation)])

        self.barred = barred

    def times(self, order: Sequence[int], earliest: Sequence[float] = ()) -> list[float]:
        """Each flight in turn gets the first moment that the ones before it leave."""
        launches, ready = dict[int, float](), dict.fromkeys(order, 0.0)
        upcoming = {vehicle: self.vehicles.index(vehicle) for vehicle in ready}
        for vehicle in order:
            flight = upcoming[vehicle]
            time = in_tenths(max(ready[vehicle], earliest[flight] if earliest else 0))
            recent = [other for other, launch in launches.items() if launch + self.reaches[other] > time]
            spans = [launches[other] + self.barred(other, flight) for other in recent]
            for first, last in sorted(np.concatenate(spans).tolist()) if spans else ():
                time = in_tenths(last) if first + 1e-6 < time < last else time
            launches[flight], upcoming[vehicle] = time, flight + 1
            ready[vehicle] = time + self.durations[flight] + self.turnaround
        return [launches[flight] for flight in range(len(order))]

    def _rank(self, order: Sequence[int]) -> tuple[float, float]:
        launches = self.times(order)
        return round(max(np.add(launches, self.durations)), 1), round(sum(launches), 1)

    def best_order(self, order: list[int]) -> list[int]:
        """The last landing comes first. A few flights try every order, and more move one launch at a time."""
        count = len(order)
        if count <= _MOST_FOR_ALL_ORDERS:
            return min([list(one) for one in dict.fromkeys(permutations(order))], key=self._rank)
        tries = min(_TRIES_PER_FLIGHT * count, 2 * _MOST_COMPARISONS // count**2)
        best, random = self._rank(order), np.random.default_rng(0)
        for source in random.integers(count, size=tries).tolist():
            moved = list(order)
            moved.insert(max(0, source + int(random.choice([-3, -2, -1, 1, 2, 3]))), moved.pop(source))
            if moved != order and (rank := self._rank(moved)) <= best:
                order, best = moved, rank
        return order

    def overlap(self, launches: Sequence[float]) -> bool:
        """Whether two vehicles are ever in the air together."""
        return any(
            self.vehicles[one] != self.vehicles[other]
            and -self.durations[other] < launches[other] - launches[one] < self.durations[one]
            for one, other in combinations(range(len(launches)), 2)
        )


def _turnaround(plan: Plan, settings: ScheduleSettings) -> float:
    return (plan.instance.turnaround or 0) if settings.turnaround is None else settings.turnaround


def approach_note(
    instance: Instance, tours: Sequence[int], flights: Sequence[Samples], launches: Sequence[float]
) -> list[str]:
    """The closest approach, if several vehicles fly."""
    vehicles = [instance.flown_by[tour] for tour in tours]
    if len(set(vehicles)) < 2:
        return []
    if (closest := closest_approach(flights, launches, vehicles)) is None:
        return ["closest approach: none, as no two aircraft are in the air together"]
    first, second = (tour_label(instance, tours[index]) for index in closest.flights)
    distance = f"{closest.distance:.4g}" if instance.lat_lon is None else f"{closest.distance:,.0f} m"
    note = f"closest approach: {distance}, between {first} and {second}"
    if not any(launches):
        return [f"{note}, if all are launched together"]
    margin = max(one.margins[-1] for one in flights)
    return [f"{note} at {duration(closest.seconds)}, with each up to {margin:.0f} s early or late"]


def overrun_warnings(plan: Plan, missions: Sequence[Mission], settings: ScheduleSettings) -> list[str]:
    """Say whether complete missions need more than the battery holds."""
    whole = _whole_flights(missions)
    limits = {}
    for tour in whole:
        limits[tour] = settings.endurance or plan.instance.aircraft[tour].endurance or math.inf
    beyond = [tour for tour in whole if whole[tour] > limits[tour]]
    if not beyond:
        return []
    worst = max(beyond, key=lambda tour: whole[tour] - limits[tour])
    others = f" ({len(beyond)} flights are beyond it)" if len(beyond) > 1 else ""
    return [
        f"{tour_label(plan.instance, worst)} is in the air for {duration(whole[worst])}, which exceeds its "
        f"endurance of {duration(limits[worst])}{others}: {_allowance(plan, whole)}. "
        "Take them off the --endurance of solve, and give export the battery's own"
    ]


def turnaround_warnings(plan: Plan, missions: Sequence[Mission], settings: ScheduleSettings) -> list[str]:
    """Say whether complete missions need more time than the plan leaves between them."""
    whole = _whole_flights(missions)
    rests = [
        plan.launches[later] - plan.launches[earlier] - whole[earlier]
        for earlier, later in pairwise(whole)
        if plan.instance.flown_by[earlier] == plan.instance.flown_by[later]
    ]
    shortfall = _turnaround(plan, settings) - min(rests, default=math.inf)
    if shortfall <= 0:
        return []
    return [
        f"the plan leaves up to {duration(shortfall)} too little for a turnaround on the ground, so later "
        f"launches are delayed: {_allowance(plan, whole)}. Add them to the --turnaround of solve, and give "
        "export the time on the ground"
    ]


def _whole_flights(missions: Sequence[Mission]) -> dict[int, float]:
    """Return the seconds in the air of each tour that has a complete mission."""
    return {mission.flight.tour: mission.timing.landed for mission in missions if mission.timing}


def _allowance(plan: Plan, whole: dict[int, float]) -> str:
    extra = max(seconds - plan.durations[tour] for tour, seconds in whole.items())
    return f"allow {math.ceil(extra / 6) / 10:g} minutes for take-off and landing"
