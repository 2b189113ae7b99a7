"""What an export says about its schedule: how near aircraft come, and where the plan left too little time."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...core.helpers.text import duration
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import PlannedTour
from .items import Mission
from .schedule import ScheduleSettings
from .separation import SampledFlight, closest_approach

_TENTH_OF_A_MINUTE = 6  # seconds


def approach_notes(
    instance: Instance,
    tours: Sequence[PlannedTour],
    flights: Sequence[SampledFlight],
    launches: Sequence[float],
) -> list[str]:
    """Return a note on the closest approach, if several vehicles fly."""
    flown_by = [tour.vehicle_index for tour in tours]
    if len(set(flown_by)) < 2:
        return []
    closest = closest_approach(flights, launches, flown_by)
    if closest is None:
        return ["closest approach: none, as no two aircraft are in the air together"]

    first, second = closest.flights
    distance = f"{closest.distance:.4g}" if instance.lat_lon is None else f"{closest.distance:,.0f} m"
    note = f"closest approach: {distance}, between {tours[first].label} and {tours[second].label}"
    if not any(launches):
        return [f"{note}, if all are launched together"]
    margin = max(flight.max_margin for flight in flights)
    return [f"{note} at {duration(closest.seconds)}, with each up to {margin:.0f} s early or late"]


def overrun_warnings(plan: Plan, missions: Sequence[Mission], settings: ScheduleSettings) -> list[str]:
    """Return a warning if complete missions need more than the battery holds."""
    flight_times = _flight_times(missions)
    limits = {}
    excesses = {}
    for tour, seconds in flight_times.items():
        limits[tour] = settings.endurance or tour.vehicle.endurance or math.inf
        if seconds > limits[tour]:
            excesses[tour] = seconds - limits[tour]
    if not excesses:
        return []

    worst = max(excesses, key=lambda tour: excesses[tour])
    overrun = (
        f"{worst.label} is in the air for {duration(flight_times[worst])}, "
        f"which exceeds its endurance of {duration(limits[worst])}"
    )
    if len(excesses) > 1:
        overrun += f" ({len(excesses)} flights are beyond it)"
    return [
        f"{overrun}: {_allowance_text(plan, flight_times)}. "
        "Take them off the --endurance of solve, and give export the battery's own"
    ]


def turnaround_warnings(plan: Plan, missions: Sequence[Mission], settings: ScheduleSettings) -> list[str]:
    """Return a warning if complete missions need more time than the plan leaves between them."""
    flight_times = _flight_times(missions)
    least_on_ground = math.inf
    for earlier, later in pairwise(flight_times):
        if earlier.vehicle_index == later.vehicle_index:
            between_launches = plan.launches[later.index] - plan.launches[earlier.index]
            least_on_ground = min(least_on_ground, between_launches - flight_times[earlier])

    shortfall = settings.turnaround_for(plan.instance) - least_on_ground
    if shortfall <= 0:
        return []
    return [
        f"the plan leaves up to {duration(shortfall)} too little for a turnaround on the ground, "
        f"so later launches are delayed: {_allowance_text(plan, flight_times)}. "
        "Add them to the --turnaround of solve, and give export the time on the ground"
    ]


def _flight_times(missions: Sequence[Mission]) -> dict[PlannedTour, float]:
    """Return the seconds in the air of each tour that has a complete mission."""
    flight_times = {}
    for mission in missions:
        if mission.timing is not None:
            flight_times[mission.flight.tour] = mission.timing.landed
    return flight_times


def _allowance_text(plan: Plan, flight_times: dict[PlannedTour, float]) -> str:
    """Return the advice to allow for the most time that a take-off and a landing add to a tour."""
    durations = plan.durations
    extra = max(seconds - durations[tour.index] for tour, seconds in flight_times.items())
    minutes = math.ceil(extra / _TENTH_OF_A_MINUTE) / 10
    return f"allow {minutes:g} minutes for take-off and landing"
