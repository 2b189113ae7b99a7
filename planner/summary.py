"""A plan in words, for the terminal and the report."""

from ..core.helpers.text import counted, duration, printable, readable
from ..core.instance import CONTINUOUS, Instance
from ..core.plan import Plan

_DETAILS = {
    "status": "{}",
    "ruin": "ruin {}",
    "steps": "steps {}",
    "samples": "samples {}",
    "effort": "router effort {}",
    "step_effort": "{} per insertion",
}


def length_text(instance: Instance, length: float) -> str:
    """A length, with its unit and flight time where those are known."""
    text = readable(length) if instance.lat_lon is None else f"{length:,.0f} m"
    return f"{text} ({duration(length / instance.speed)})" if instance.speed else text


def problem_text(instance: Instance) -> str:
    headings = (
        "continuous headings"
        if instance.headings == CONTINUOUS
        else counted(int(instance.headings), "heading")
    )
    radius = f"turning radius {instance.radius:.5g}{'' if instance.lat_lon is None else ' m'}"
    turning = f"{radius}, {headings}" if instance.radius else "straight lines"
    return f"{counted(instance.target_count, 'target')}, {counted(instance.vehicles, 'vehicle')}, {turning}"


def details_text(plan: Plan) -> str:
    return printable(
        ", ".join(form.format(plan.details[key]) for key, form in _DETAILS.items() if key in plan.details)
    )


def method_text(plan: Plan) -> str:
    return ", ".join(filter(None, [printable(plan.method), f"{plan.seconds:.1f} s", details_text(plan)]))


def bound_text(plan: Plan) -> str | None:
    instance = plan.instance
    if plan.lower_bound is None:
        return None
    scope = (
        "any headings"
        if instance.headings == CONTINUOUS or not instance.radius
        else f"{instance.headings} headings"
    )
    return f"{length_text(instance, plan.lower_bound)} for {scope}, gap {plan.gap:.2%}"


def tour_text(plan: Plan, vehicle: int) -> str:
    visits = len(plan.tours[vehicle].targets)
    return (
        f"{counted(visits, 'target')}, {length_text(plan.instance, plan.lengths[vehicle])}"
        if visits
        else "idle"
    )


def overruns(plan: Plan, endurance: float | None) -> list[str]:
    """A sentence for each vehicle that would fly for longer than `endurance` seconds."""
    if endurance is None or plan.instance.speed is None:
        return []
    excesses = [length / plan.instance.speed - endurance for length in plan.lengths]
    return [
        f"Vehicle {number} exceeds the endurance of {duration(endurance)} by {duration(excess)}."
        for number, excess in enumerate(excesses, 1)
        if excess > 0
    ]


def summary_lines(plan: Plan, endurance: float | None = None) -> list[str]:
    lines = [f"{printable(plan.instance.name)}: {problem_text(plan.instance)}"]
    lines += [f"  vehicle {vehicle + 1}: {tour_text(plan, vehicle)}" for vehicle in range(len(plan.tours))]
    lines.append(f"Makespan {length_text(plan.instance, plan.makespan)} by {method_text(plan)}")
    if bound := bound_text(plan):
        lines.append(f"Lower bound {bound}")
    if endurance is not None:
        lines += overruns(plan, endurance) or [
            f"Every vehicle is within the endurance of {duration(endurance)}."
        ]
    return lines
