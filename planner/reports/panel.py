"""The panel that the report and the briefing share: the map, its player, the timeline and the switches."""

from collections.abc import Sequence
from pathlib import Path

from ...core.helpers.page import text
from ...core.helpers.palette import EARLIER_COLOUR
from ...core.instance import Instance
from ...core.plan import Plan
from ..clock import Clock
from ..missions.day import ScheduledFlight
from ..summary import tour_name, vehicle_name
from .mission_map import mission_map, wind_sign
from .shown_tours import ShownTour, shown_tours

_PANEL = """<section class="panel">{map}<div id="scale"></div>{wind}
<div id="zoom"><button id="zoom-in" aria-label="Zoom in">+</button>
<button id="zoom-out" aria-label="Zoom out">&minus;</button><button id="zoom-fit">Fit</button></div>
<div class="controls player"><button id="play">Play</button>
<input id="progress" type="range" min="0" max="1000" step="any" value="0" aria-label="Mission progress">
<output id="clock"></output></div>{timeline}
<div class="controls">{switches}</div></section>
<div id="tooltip" hidden></div>
<p class="hint"><span class="on-screen">Scroll or pinch to zoom, drag to pan, and point at a target or tap it
for its name.</span> A black dot is a depot. {hints}</p>"""


def player_script() -> str:
    """Return the script that a page with the panel needs."""
    return Path(__file__).with_name("player.js").read_text(encoding="utf-8")


def panel(plan: Plan, flights: Sequence[ScheduledFlight], clock: Clock) -> str:
    """Return the panel. Without whole flights, it shows the tours alone."""
    instance = plan.instance
    tours = shown_tours(plan, flights)
    has_launch_times = bool(flights) or instance.needs.launch_times
    last_end = max((tour.launch + tour.length for tour in tours), default=0.0)
    return _PANEL.format(
        map=mission_map(plan, tours, last_end, clock),
        wind=wind_sign(instance),
        timeline=_timeline(instance, tours, last_end, clock) if has_launch_times else "",
        switches=_switches(tours),
        hints=text(_hints(instance, is_whole=bool(flights))),
    )


def badge(fill: str, name: str) -> str:
    """Return the name, after a swatch in this colour."""
    return f'<span class="swatch" style="background:{fill}"></span>{text(name)}'


def _hints(instance: Instance, is_whole: bool) -> str:
    """Return the sentences that explain what this instance's map shows."""
    settings = instance.flight_settings
    is_windy = any(instance.wind)
    hints = []
    if is_whole:
        hints.append("Thin, dashed tracks are the take-offs, the circles and the approaches.")
    if settings.progress:
        hints.append("Grey tracks and sites are of earlier flights.")
    if settings.terrain:
        hints.append("The ground is shaded from green, where it is low, to brown.")
    if instance.lanes:
        hints.append("Green areas are mapped, and yellow is left out. A lane's dot is at its middle.")
    if instance.zones:
        hints.append("Red zones are kept out of, and dark outlines kept within.")
    if instance.clearance > 0:
        hints.append("Dashes around them mark the clearance.")
    if instance.ranges is not None:
        hints.append("Grey discs are ranges.")
    if is_windy:
        hints.append("Tracks are over the ground; distances are through the air, and bearings the nose's.")
    if instance.lat_lon is not None:
        hints.append("North is up.")
    if instance.lat_lon is not None and not is_whole:
        left_out = "take-off and landing" if is_windy else "wind, take-off and landing"
        hints.append(f"Times leave out {left_out}.")
    return " ".join(hints)


def _switches(tours: Sequence[ShownTour]) -> str:
    """Return a check box for each tour, which shows or hides it on the map."""
    switches = []
    for shown in tours:
        box = f'<input type="checkbox" checked data-shows="vehicle-{shown.tour.index}">'
        switches.append(f"<label>{box} {badge(shown.colour, tour_name(shown.tour))}</label>")
    return "".join(switches)


def _timeline(instance: Instance, tours: Sequence[ShownTour], last_end: float, clock: Clock) -> str:
    """Return a lane for each vehicle that flies, with a bar for each of its flights."""

    def bar(name: str, launch: float, seconds: float, fill: str) -> str:
        style = f"left:{launch / last_end:.3%};width:{seconds / last_end:.3%};background:{fill}"
        span = f"{clock.text(launch)} to {clock.text(launch + seconds)}"
        labels = f'data-label="{text(name)}" data-detail="{span}"'
        return f'<span class="flight" style="{style}" {labels}>{span}</span>'

    names = {}
    bars_by_vehicle: dict[str, list[str]] = {}
    for shown in tours:
        if shown.length > 0:
            vehicle_id = shown.tour.vehicle.id
            names[vehicle_id] = vehicle_name(shown.tour)
            bars = bars_by_vehicle.setdefault(vehicle_id, [])
            bars.append(bar(tour_name(shown.tour), shown.launch, shown.length, shown.colour))

    progress = instance.flight_settings.progress
    for flight in progress.flights if progress and last_end else ():
        bars = bars_by_vehicle.setdefault(flight.vehicle_id, [])
        bars.append(bar(flight.name, flight.launch, flight.landed - flight.launch, EARLIER_COLOUR))

    lanes = []
    for vehicle_id, bars in bars_by_vehicle.items():
        name = names.get(vehicle_id, f"Vehicle {vehicle_id}")
        lanes.append(f'<span>{text(name)}</span><div class="lane">{"".join(bars)}</div>')
    return f'<div id="timeline">{"".join(lanes)}</div>'
