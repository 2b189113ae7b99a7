"""A plan in words, for the terminal and the report."""

import math
from collections.abc import Iterable, Sequence

from ..core.errors import one_of
from ..core.fleet import Vehicle
from ..core.helpers.text import counted, duration, printable, readable
from ..core.instance import CONTINUOUS, Instance
from ..core.plan import Plan
from ..methods.details import details_text
from .itinerary import PlannedTour, planned_tours
from .missions.autopilots import AUTOPILOTS

_MAX_ID_LENGTH = 60
_MAX_WAIVERS_SHOWN = 10
_HECTARE = 10_000  # square metres


def summary_lines(plan: Plan, endurance: float | None = None, flight_lines: Sequence[str] = ()) -> list[str]:
    """Return what a command prints about a plan.

    `endurance` is a further limit, in seconds. Any `flight_lines` stand in for the lines on the tours.
    """
    instance = plan.instance
    lines = [f"{printable(instance.name)}: {problem_text(instance)}"]
    lines += [f"  {line}" for line in flight_lines or _tour_lines(plan)]
    lines.append(f"{_result_text(plan)} by {method_text(plan)}")
    bound = bound_text(plan)
    if bound is not None:
        lines.append(f"Lower bound {bound}")

    lines += coverage_lines(instance)
    lines += waiver_notes(instance)
    lines += _endurance_lines(plan, endurance)
    return lines


def _tour_lines(plan: Plan) -> list[str]:
    lines = []
    for tour in planned_tours(plan):
        name = tour_name(tour).replace("Vehicle", "vehicle", 1)
        lines.append(f"{name}: {tour_text(plan, tour)}")
    return lines


def _result_text(plan: Plan) -> str:
    instance = plan.instance
    if instance.is_timed and instance.lat_lon is not None:
        return f"Duration {duration(plan.duration)}"
    return f"{instance.objective.name.capitalize()} {objective_text(plan, plan.objective)}"


def problem_text(instance: Instance) -> str:
    """Return the instance's size and settings, in one line."""
    parts = [_targets_text(instance, range(1, len(instance.sites))), counted(instance.vehicles, "vehicle")]
    parts.append(_turning_text(instance))
    if any(instance.wind):
        parts.append(wind_text(instance))
    if instance.zones:
        parts.append(_zones_text(instance))
    if instance.ranges is not None:
        parts.append(f"range {_span_text(instance, instance.ranges[1:])}")
    if instance.level_pass:
        parts.append("level passes")
    if instance.needs.passes:
        parts.append(f"run-in {_span_text(instance, [instance.run_in])}")
        parts.append(f"run-out {_span_text(instance, [instance.run_out])}")
    if instance.turnaround is not None:
        turnarounds = [instance.turnaround_of(vehicle) for vehicle in instance.all_vehicles]
        figures = dict.fromkeys([duration(min(turnarounds)), duration(max(turnarounds))])
        parts.append(f"turnaround {' to '.join(figures)}")
    if instance.launch_interval is not None:
        parts.append(f"launch interval {duration(instance.launch_interval)}")
    if not instance.returns:
        parts.append("no return")
    parts += _whole_flight_texts(instance)
    return ", ".join(parts)


def _whole_flight_texts(instance: Instance) -> list[str]:
    settings = instance.flight_settings.whole_flights
    if settings is None:
        return []
    title = AUTOPILOTS[one_of("the autopilot", settings.autopilot, AUTOPILOTS)].title
    texts = [f"whole flights on {title}"]
    if any(vehicle.vtol for vehicle in instance.all_vehicles):
        texts.append(f"VTOL with a hover drain of {settings.hover_drain:g}")
    if settings.separation is not None:
        texts.append(f"separation {settings.separation:g} m")
    return texts


def _targets_text(instance: Instance, rows: Sequence[int]) -> str:
    """Return how many lanes and how many other targets these rows are."""
    lane_count = 0
    if instance.lanes:
        lane_count = sum(instance.lanes[row] is not None for row in rows)
    if lane_count == 0:
        return counted(len(rows), "target")
    if lane_count == len(rows):
        return counted(lane_count, "lane")
    return f"{counted(lane_count, 'lane')} and {counted(len(rows) - lane_count, 'point')}"


def coverage_lines(instance: Instance) -> list[str]:
    """Return a sentence on each area: its size, its lanes, and how much of it stays unmapped."""
    if not instance.areas:
        return []
    from ..core.coverage import coverages_of  # slow to import, for Shapely

    lines = []
    for coverage in coverages_of(instance):
        area = coverage.area
        lanes = counted(coverage.lane_count, "lane")
        line = f"Area {printable(area.name)}: {_area_text(instance, coverage.shape.area)}, {lanes}"
        line += f", spacing {_span_text(instance, [area.spacing])}"
        if coverage.has_gaps:
            share = coverage.unmapped.area / coverage.shape.area
            line += f". {_area_text(instance, coverage.unmapped.area)} ({share:.1%}) stays unmapped"
        lines.append(line + ".")
    return lines


def _area_text(instance: Instance, size: float) -> str:
    if instance.lat_lon is None:
        return readable(size)
    return f"{size / _HECTARE:,.2f} ha"


def _turning_text(instance: Instance) -> str:
    if instance.radius == 0:
        return "straight lines"
    radii = [vehicle.radius for vehicle in instance.all_vehicles]
    radius = f"turning radius {_span_text(instance, radii)}"
    if not instance.has_free_headings:
        return radius
    if instance.headings == CONTINUOUS:
        return f"{radius}, continuous headings"
    return f"{radius}, {counted(int(instance.headings), 'heading')}"


def _zones_text(instance: Instance) -> str:
    zones = counted(len(instance.zones), "zone")
    if instance.clearance == 0:
        return zones
    return f"{zones} with a clearance of {_span_text(instance, [instance.clearance])}"


def _span_text(instance: Instance, lengths: Iterable[float]) -> str:
    """Return the least and the greatest of the lengths, or one figure if they read the same."""
    figures = [f"{length:.5g}" for length in sorted(lengths)]
    low, high = figures[0], figures[-1]
    span = low if low == high else f"{low} to {high}"
    if instance.lat_lon is None:
        return span
    return f"{span} m"


def wind_text(instance: Instance) -> str:
    """Return the wind in words."""
    speed, bearing = _wind_speed_and_bearing(instance)
    if instance.lat_lon is None:
        return f"wind {speed} from {bearing}°"
    return f"wind {speed} m/s from {bearing}°"


def wind_flag(instance: Instance) -> str:
    """Return the wind as --wind takes it."""
    speed, bearing = _wind_speed_and_bearing(instance)
    return f"{speed}@{bearing}"


def _wind_speed_and_bearing(instance: Instance) -> tuple[str, str]:
    """Return the figures of the wind's speed, and of the bearing that it blows from."""
    east, north = instance.wind
    speed = math.hypot(east, north)
    bearing = math.degrees(math.atan2(-east, -north))
    bearing = round(bearing, 3) % 360
    return f"{speed:.6g}", f"{bearing:.6g}"


def length_text(instance: Instance, length: float, speed: float | None = None) -> str:
    """Return a length, with its unit and its flight time where those are known.

    `speed` is that of the vehicle which flies it, and is needed only in a fleet.
    """
    text = readable(length) if instance.lat_lon is None else f"{length:,.0f} m"
    if not instance.fleet:
        speed = instance.speed
    if speed is None:
        return text
    return f"{text} ({duration(length / speed)})"


def objective_text(plan: Plan, value: float) -> str:
    """Return a value in the unit of the plan's objective."""
    if plan.instance.objective.is_seconds:
        return duration(value)
    return length_text(plan.instance, value)


def method_text(plan: Plan) -> str:
    """Return what made the plan, how long it took, and what it has to add."""
    parts = [printable(plan.method), f"{plan.seconds:.1f} s", details_text(plan)]
    return ", ".join(part for part in parts if part)


def bound_text(plan: Plan) -> str | None:
    """Return the plan's lower bound, what it holds for, and the gap. Return None if it has no bound."""
    if plan.lower_bound is None:
        return None
    instance = plan.instance
    if instance.needs.flight_models:
        scope = "these poses at the targets and around the zones"
    elif instance.headings == CONTINUOUS or instance.radius == 0:
        scope = "any headings"
    else:
        scope = f"{instance.headings} headings"
    bound = objective_text(plan, plan.lower_bound)
    return f"{bound} for {scope}, gap {plan.gap:.2%}"


def vehicle_name(tour: PlannedTour) -> str:
    """Return the number of the tour's vehicle, with its id if that says more."""
    vehicle_id = printable(tour.vehicle.id)[:_MAX_ID_LENGTH]
    if vehicle_id == str(tour.vehicle_number):
        return f"Vehicle {tour.vehicle_number}"
    return f"Vehicle {tour.vehicle_number} ({vehicle_id})"


def tour_name(tour: PlannedTour) -> str:
    """Return the tour's title in summaries and on maps."""
    if tour.names_sortie:
        return f"{vehicle_name(tour)}, sortie {tour.sortie}"
    return vehicle_name(tour)


def tour_text(plan: Plan, tour: PlannedTour) -> str:
    """Return what the tour does and when, in one line."""
    if _is_idle(plan, tour):
        return "idle"
    parts = [work_text(plan, tour)]
    if tour.launch is not None:
        parts.append(f"launched at {duration(tour.launch)}")
    if plan.instance.fleet:
        parts.append(printable(_route_text(tour.vehicle)))
    return ", ".join(parts)


def work_text(plan: Plan, tour: PlannedTour) -> str:
    """Return the tour's targets and its length."""
    if _is_idle(plan, tour):
        return "idle"
    targets = _targets_text(plan.instance, plan.tours[tour.index].targets)
    return f"{targets}, {length_text(plan.instance, plan.lengths[tour.index], tour.vehicle.speed)}"


def _is_idle(plan: Plan, tour: PlannedTour) -> bool:
    return not plan.tours[tour.index].targets and plan.lengths[tour.index] == 0


def _route_text(vehicle: Vehicle) -> str:
    start = f"at {vehicle.speed:g} m/s from {vehicle.start.id[:_MAX_ID_LENGTH]}"
    if vehicle.end is None:
        return f"{start} with no return"
    if vehicle.end == vehicle.start:
        return f"{start} and back"
    return f"{start} to {vehicle.end.id[:_MAX_ID_LENGTH]}"


def waiver_notes(instance: Instance) -> list[str]:
    """Return a note that names the waived zones, if there are any."""
    titles = instance.flight_settings.waived
    if not titles:
        return []
    shown = list(titles[:_MAX_WAIVERS_SHOWN])
    left_out = len(titles) - len(shown)
    if left_out > 0:
        shown.append(f"and {left_out:,} more, which the plan lists")
    return [printable(f"Waived, so a permit is needed: {'; '.join(shown)}")]


def overruns(plan: Plan, endurance: float | None) -> list[str]:
    """Return a sentence for each tour that lasts longer than its endurance, or than `endurance` seconds."""
    limits = _time_limits(plan, endurance)
    sentences = []
    for tour, seconds, overhead in zip(planned_tours(plan), plan.durations, plan.overheads, strict=True):
        limit = limits[tour.index]
        excess = seconds + overhead.charge - limit * (1 - plan.instance.reserve)
        if excess > 0:
            allowed = f"the endurance of {duration(limit)}{_reserve_text(plan.instance)}"
            sentences.append(f"{tour_name(tour)} exceeds {allowed} by {duration(excess)}.")
    return sentences


def _reserve_text(instance: Instance) -> str:
    return f" less a reserve of {100 * instance.reserve:g}%" if instance.reserve else ""


def _time_limits(plan: Plan, endurance: float | None) -> list[float]:
    """Return for each tour its vehicle's endurance, or `endurance` if that is less."""
    common_limit = math.inf
    if endurance and plan.instance.is_timed:
        common_limit = endurance
    return [min(common_limit, vehicle.endurance or math.inf) for vehicle in plan.aircraft]


def _endurance_lines(plan: Plan, endurance: float | None) -> list[str]:
    """Return the overruns, or else a line that says there are none. Without a limit, return nothing."""
    limits = set(_time_limits(plan, endurance))
    if limits == {math.inf}:
        return []
    sentences = overruns(plan, endurance)
    if sentences:
        return sentences

    noun = "sortie" if max(plan.sorties) > 1 else "vehicle"
    if len(limits) > 1:
        return [f"Every {noun} is within its endurance{_reserve_text(plan.instance)}."]
    (limit,) = limits
    return [f"Every {noun} is within the endurance of {duration(limit)}{_reserve_text(plan.instance)}."]
