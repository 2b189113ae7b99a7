"""A plan in words, for the terminal and the report."""

import math
from collections.abc import Iterable, Sequence

from ..core.helpers.text import counted, duration, printable, readable
from ..core.instance import CONTINUOUS, Instance
from ..core.plan import Plan
from ..methods.details import details_text
from .itinerary import tour_numbers


def length_text(instance: Instance, length: float, speed: float | None = None) -> str:
    """A length, with its unit and flight time where those are known. `speed` is a fleet vehicle's own."""
    text = readable(length) if instance.lat_lon is None else f"{length:,.0f} m"
    speed = speed if instance.fleet else instance.speed
    return f"{text} ({duration(length / speed)})" if speed else text


def wind_flag(instance: Instance) -> str:
    """As --wind takes it."""
    east, north = instance.wind
    return f"{math.hypot(east, north):.6g}@{round(math.degrees(math.atan2(-east, -north)), 3) % 360:.6g}"


def wind_text(instance: Instance) -> str:
    speed, bearing = wind_flag(instance).split("@")
    return f"wind {speed}{' m/s' * (instance.lat_lon is not None)} from {bearing}°"


def vehicle_name(instance: Instance, vehicle: int) -> str:
    own = printable(instance.all_vehicles[vehicle].id)[:60]
    return f"Vehicle {vehicle + 1}" + f" ({own})" * (own != str(vehicle + 1))


def tour_name(instance: Instance, tour: int) -> str:
    vehicle, sortie = tour_numbers(instance, tour)
    return vehicle_name(instance, vehicle - 1) + f", sortie {sortie}" * (instance.turnaround is not None)


def _span_text(instance: Instance, values: Iterable[float]) -> str:
    ends = dict.fromkeys(f"{value:.5g}" for value in sorted(values))
    low, high = next(iter(ends)), next(reversed(ends))
    return (low if low == high else f"{low} to {high}") + " m" * (instance.lat_lon is not None)


def problem_text(instance: Instance) -> str:
    parts = [counted(instance.target_count, "target"), counted(instance.vehicles, "vehicle")]
    if instance.radius:
        parts.append(f"turning radius {_span_text(instance, (one.radius for one in instance.aircraft))}")
        is_free = instance.headings == CONTINUOUS
        parts.append("continuous headings" if is_free else counted(int(instance.headings), "heading"))
    else:
        parts.append("straight lines")
    parts += [wind_text(instance)] if any(instance.wind) else []
    if instance.zones:
        clearance = f" with a clearance of {_span_text(instance, [instance.clearance])}"
        parts.append(counted(len(instance.zones), "zone") + clearance * bool(instance.clearance))
    parts += [] if instance.ranges is None else [f"range {_span_text(instance, instance.ranges[1:])}"]
    rules = {"turnaround": instance.turnaround, "launch interval": instance.launch_interval}
    parts += [f"{name} {duration(seconds)}" for name, seconds in rules.items() if seconds is not None]
    return ", ".join(parts + ["no return"] * (not instance.returns))


def objective_text(plan: Plan, value: float) -> str:
    """A value such as the plan's `objective`."""
    return duration(value) if plan.instance.objective.is_seconds else length_text(plan.instance, value)


def method_text(plan: Plan) -> str:
    return ", ".join(filter(None, [printable(plan.method), f"{plan.seconds:.1f} s", details_text(plan)]))


def bound_text(plan: Plan) -> str | None:
    instance = plan.instance
    if plan.lower_bound is None:
        return None
    is_free = instance.headings == CONTINUOUS or not instance.radius
    scope = "any headings" if is_free else f"{instance.headings} headings"
    if not instance.has_plain_legs:
        scope = "these poses at the targets and around the zones"
    return f"{objective_text(plan, plan.lower_bound)} for {scope}, gap {plan.gap:.2%}"


def tour_text(plan: Plan, vehicle: int) -> str:
    instance, own, visits = plan.instance, plan.instance.aircraft[vehicle], len(plan.tours[vehicle].targets)
    if not visits and not plan.lengths[vehicle]:
        return "idle"
    text = f"{counted(visits, 'target')}, {length_text(instance, plan.lengths[vehicle], own.speed)}"
    text += f", launched at {duration(plan.launches[vehicle])}" * instance.is_scheduled
    if not instance.fleet:
        return text
    end = "with no return"
    if own.end:
        end = "and back" if own.end == own.start else f"to {own.end.id[:60]}"
    return printable(f"{text}, at {own.speed:g} m/s from {own.start.id[:60]} {end}")


def _endurances(plan: Plan, endurance: float | None) -> list[float]:
    """Each vehicle's own, or `endurance` if that is less."""
    limit = endurance if endurance and plan.instance.is_timed else math.inf
    return [min(limit, vehicle.endurance or math.inf) for vehicle in plan.instance.aircraft]


def overruns(plan: Plan, endurance: float | None) -> list[str]:
    """A sentence for each tour that lasts longer than its endurance, or than `endurance` seconds."""
    return [
        f"{tour_name(plan.instance, vehicle)} exceeds the endurance of {duration(limit)} "
        f"by {duration(seconds - limit)}."
        for vehicle, (seconds, limit) in enumerate(
            zip(plan.durations, _endurances(plan, endurance), strict=True)
        )
        if seconds > limit
    ]


def waiver_notes(instance: Instance) -> list[str]:
    if not instance.waived:
        return []
    return [
        printable(f"Waived, so a permit is needed: {'; '.join(instance.waived[:10])}")
        + _more(instance.waived)
    ]


def _more(titles: Sequence[str]) -> str:
    return f"; and {len(titles) - 10:,} more, which the plan lists" if len(titles) > 10 else ""


def summary_lines(plan: Plan, endurance: float | None = None) -> list[str]:
    instance = plan.instance
    lines = [f"{printable(instance.name)}: {problem_text(instance)}"]
    lines += [f"  v{tour_name(instance, at)[1:]}: {tour_text(plan, at)}" for at in range(len(plan.tours))]
    title = instance.objective.name.capitalize()
    lines.append(f"{title} {objective_text(plan, plan.objective)} by {method_text(plan)}")
    if bound := bound_text(plan):
        lines.append(f"Lower bound {bound}")
    lines += waiver_notes(instance)
    if (limits := set(_endurances(plan, endurance))) != {math.inf}:
        within = "its endurance" if len(limits) > 1 else f"the endurance of {duration(min(limits))}"
        flight = "sortie" if instance.sorties else "vehicle"
        lines += overruns(plan, endurance) or [f"Every {flight} is within {within}."]
    return lines
