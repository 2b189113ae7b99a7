"""What an export says about its schedule: how near aircraft come, and where the plan left too little time."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...core.helpers.text import duration
from ...core.plan import Plan
from .day import ScheduledFlight
from .schedule import ScheduleSettings
from .traffic import Traffic

_TENTH_OF_A_MINUTE = 6  # seconds
_THIN_MARGIN = 0.1  # of the endurance


def approach_messages(
    traffic: Traffic, launches: Sequence[float], separation: float | None = None
) -> tuple[list[str], list[str]]:
    """Return a note on the closest approach if several vehicles fly, and a warning if that is too near."""
    if len(set(traffic.flown_by)) < 2:
        return [], []
    closest = traffic.closest_approach(launches)
    if closest is None:
        return ["closest approach: none, as no two aircraft are in the air together"], []

    first, second = closest.flights
    is_on_map = traffic.instance.lat_lon is not None
    distance = f"{closest.distance:,.0f} m" if is_on_map else f"{closest.distance:.4g}"
    note = f"closest approach: {distance}, between {traffic.labels[first]} and {traffic.labels[second]}"
    if any(launches):
        margin = max(flight.max_margin for flight in traffic.flights)
        note += f" at {duration(closest.seconds)}, with each up to {margin:.0f} s early or late"
    else:
        note += ", if all are launched together"
    if separation is not None and closest.distance < separation:
        return [], [f"the launches do not keep the separation of {separation:g} m. The {note}"]
    return [note], []


def overrun_warnings(plan: Plan, flights: Sequence[ScheduledFlight]) -> list[str]:
    """Return a warning if the take-offs and landings that a plan left out need more than a battery holds."""
    too_long = [flight for flight in flights if flight.margin < 0]
    if not too_long:
        return []

    worst = min(too_long, key=lambda flight: flight.margin)
    overrun = f"{worst.tour.label} is in the air for {duration(worst.timing.landed)}"
    if worst.charge > worst.timing.landed:
        overrun += f", or {duration(worst.charge)} with the drain of hovering"
    overrun += f", which exceeds its endurance of {duration(worst.endurance or 0)}"
    if len(too_long) > 1:
        overrun += f" ({len(too_long)} flights are beyond it)"
    return [f"{overrun}: {_allowance_text(plan, flights)}, or solve with --complete, which counts them"]


def margin_warnings(plan: Plan, flights: Sequence[ScheduledFlight]) -> list[str]:
    """Return a warning if a flight lands with little battery, and no reserve says that this is meant."""
    thin = [flight for flight in flights if 0 <= flight.margin < _THIN_MARGIN * (flight.endurance or 0)]
    if plan.instance.reserve or not thin:
        return []
    worst = min(thin, key=lambda flight: flight.margin)
    return [
        f"{worst.tour.label} lands with only {duration(worst.margin)} of its battery left: "
        "to keep more, solve with --complete and --reserve"
    ]


def turnaround_warnings(
    plan: Plan, flights: Sequence[ScheduledFlight], settings: ScheduleSettings
) -> list[str]:
    """Return a warning if whole flights need more time than the plan leaves between them."""
    shortfall = 0.0
    for earlier, later in pairwise(flights):
        if earlier.tour.vehicle_index == later.tour.vehicle_index:
            between_launches = plan.launches[later.tour.index] - plan.launches[earlier.tour.index]
            on_ground = between_launches - earlier.timing.landed
            shortfall = max(shortfall, settings.turnaround_for(plan.instance, later.tour.vehicle) - on_ground)
    if shortfall == 0:
        return []
    return [
        f"the plan leaves up to {duration(shortfall)} too little for a turnaround on the ground, so later "
        f"launches are delayed: {_allowance_text(plan, flights)}, or solve with --complete, which counts them"
    ]


def _allowance_text(plan: Plan, flights: Sequence[ScheduledFlight]) -> str:
    """Return the advice to allow for the most time that a take-off and a landing add to a tour."""
    durations = plan.durations
    extra = max(flight.charge - durations[flight.tour.index] for flight in flights)
    minutes = math.ceil(extra / _TENTH_OF_A_MINUTE) / 10
    return f"allow {minutes:g} minutes for take-off and landing"
