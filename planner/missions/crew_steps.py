"""What a crew must do before it flies an export's missions."""

from collections.abc import Sequence

from ...core.instance import Instance
from ..summary import wind_text
from .items import Mission


def crew_steps(instance: Instance, missions: Sequence[Mission], is_separated: bool) -> list[str]:
    """Return a sentence or two for each step."""
    steps = _take_off_steps(instance, missions)
    if instance.flight_settings.terrain is None:
        steps.append("Check terrain, obstacles and airspace. Altitudes are above home, not above the ground.")
    else:
        steps.append("Check obstacles and airspace. An elevation model may leave out trees, masts and wires.")
        steps.append("Arm each aircraft at its planned base, since all heights count from there.")
    if instance.zones:
        steps.append("Upload the fence, and see that it is accepted. PX4 flies on without it.")
    air = wind_text(instance) if any(instance.wind) else "still air"
    steps.append(f"Check the wind. Turns and times assume {air}.")

    if is_separated:
        steps.append(
            "Launch to the second, by schedule.csv. After a late launch or a return, no distance is kept."
        )
    elif instance.vehicles > 1:
        steps.append("Keep the aircraft apart. Tours cross: plan with --complete --separation.")
    return steps


def _take_off_steps(instance: Instance, missions: Sequence[Mission]) -> list[str]:
    if any(mission.whole is None for mission in missions):
        return [
            "Add the take-off and the landing, or export with --complete.",
            f"Set the airspeed {_airspeed_text(instance)}. At another, the aircraft misses its turns.",
        ]
    steps = []
    if not all(mission.is_vertical for mission in missions):
        steps.append("Look over the take-off, circles and approach. Launch along the planned bearing.")
    if any(mission.is_vertical for mission in missions):
        steps.append("Look over the circles, and the level flight to and from each hover.")
        steps.append("Point each VTOL aircraft into the wind, and keep its spot clear until it has landed.")
    return steps


def _airspeed_text(instance: Instance) -> str:
    if not instance.is_timed:
        return "that suits the turning radius"
    speeds = dict.fromkeys(f"{vehicle.speed:g}" for vehicle in instance.all_vehicles)
    return f"to {', '.join(speeds)} m/s, as planned"
