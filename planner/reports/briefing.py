"""The briefing: one page, which prints well, with all that a crew needs to fly a folder of missions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...core.helpers.page import cards, page, table, text
from ...core.helpers.text import counted, listed
from ...core.plan import Plan
from ...core.progress import Progress
from ..clock import Clock
from ..missions.autopilots import AUTOPILOTS
from ..missions.checklist import Parameter
from ..missions.day import ScheduledFlight
from ..summary import coverage_lines, problem_text, tour_name
from .flight_table import Row, flight_heights
from .mission import flights_table, tour_tables
from .panel import badge, panel, player_script
from .relief import profile_picture
from .shown_tours import shown_tours


@dataclass(frozen=True)
class Briefing:
    """What a briefing says. `rows` are those of its table of flights."""

    plan: Plan
    flights: Sequence[ScheduledFlight]
    rows: list[Row]
    clock: Clock
    autopilot: str
    warnings: Sequence[str]
    notes: Sequence[str]
    steps: Sequence[str]
    parameters: Sequence[Parameter]


def briefing_page(briefing: Briefing) -> str:
    """Return the page's text."""
    plan = briefing.plan
    instance = plan.instance
    progress = instance.flight_settings.progress
    parts = ['<div id="briefing"></div>', _cards(briefing)]
    parts += [f'<p class="warning">{text(_as_sentence(line))}</p>' for line in briefing.warnings]

    parts.append(_heading("Flights" if progress is None else "New flights"))
    parts.append(flights_table(briefing.rows))
    if progress is not None:
        parts += _earlier_flights(progress, briefing.clock)
    parts.append(panel(plan, briefing.flights, briefing.clock))
    parts += _profiles(briefing)

    parts.append(_heading("Before flying"))
    parts.append(_list("checklist", briefing.steps))
    parts.append(_heading("The autopilot's parameters"))
    parts.append('<p class="hint">Set these yourself. The missions change none of them.</p>')
    parts.append(_list("checklist", briefing.parameters))

    notes = [*coverage_lines(instance), *briefing.notes]
    if notes:
        parts.append(_heading("Notes"))
        parts.append(_list("notes", map(_as_sentence, notes)))
    parts.append(_heading("Stops"))
    parts.append(tour_tables(plan, briefing.flights, briefing.clock))
    return page(f"Briefing: {instance.name}", problem_text(instance), "".join(parts), player_script())


def _cards(briefing: Briefing) -> str:
    first_launch = min(flight.launch for flight in briefing.flights)
    last_landing = max(flight.landed for flight in briefing.flights)
    vehicles = {flight.tour.vehicle_index for flight in briefing.flights}
    reserve = briefing.plan.instance.reserve
    return cards(
        {
            "First launch": briefing.clock.text(first_launch),
            "Last landing": briefing.clock.text(last_landing),
            "Flying": f"{counted(len(briefing.flights), 'flight')} by {len(vehicles)} aircraft",
            "Autopilot": AUTOPILOTS[briefing.autopilot].title,
            "Reserve": f"{100 * reserve:g}%" if reserve else None,
        }
    )


def _earlier_flights(progress: Progress, clock: Clock) -> list[str]:
    """Return the section on what was done before this plan."""
    rows = []
    for flight in sorted(progress.flights, key=lambda flight: flight.launch):
        state = "flown" if flight.is_whole else "broken off"
        if flight.landed > progress.now:
            state = "under way" if flight.is_whole else "broken off, and on its way back"
        times = [clock.text(flight.launch), clock.text(flight.landed)]
        rows.append([flight.name, state, *times, f"{len(flight.visited):,}"])

    parts = [_heading(f"Before {clock.text(progress.now)}")]
    if rows:
        parts.append(table(["Flight", "State", "Launch", "End", "Targets"], rows, text_columns=(0, 1)))
    names = [target.name or target.id for target in progress.done]
    done = f"Done, or left to a flight that is under way: {listed(names)}." if names else "No target is done."
    parts.append(f'<p class="hint">{text(done)}</p>')
    return parts


def _profiles(briefing: Briefing) -> list[str]:
    """Return the section with each flight's heights, if there is terrain."""
    terrain = briefing.plan.instance.flight_settings.terrain
    if terrain is None:
        return []
    hint = f"Heights are above the sea. The dashed line is {terrain.max_height:g} m above the ground."
    parts = [_heading("Heights"), f'<p class="hint">{hint}</p>']
    for shown in shown_tours(briefing.plan, briefing.flights):
        if shown.flight is not None:
            heights = flight_heights(briefing.plan, shown.flight)
            title = badge(shown.colour, f"{tour_name(shown.tour)}: {heights.span_text} above the ground")
            picture = profile_picture(heights, terrain.max_height, shown.launch, briefing.clock, shown.colour)
            parts.append(f"<figure><figcaption>{title}</figcaption>{picture}</figure>")
    return parts


def _heading(title: str) -> str:
    return f"<h2>{text(title)}</h2>"


def _list(kind: str, entries: Iterable[object]) -> str:
    box = '<input type="checkbox"> ' if kind == "checklist" else ""
    items = [f"<li><label>{box}{text(entry)}</label></li>" for entry in entries]
    return f'<ul class="{kind}">{"".join(items)}</ul>'


def _as_sentence(line: str) -> str:
    return line[:1].upper() + line[1:].removesuffix(".") + "."
