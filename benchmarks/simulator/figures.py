"""A flight's figures, and a suite's row of the table."""

import math
from dataclasses import dataclass, field

import numpy as np

from dubins_mtsp.core import Plan
from dubins_mtsp.planner.missions.items import Mission
from dubins_mtsp.planner.missions.returns import crossed_zones

from .ground_station import Interruption
from .tracks import FlownTrack


@dataclass
class Figures:
    """What one flight showed, in metres. A figure that does not apply to it is NaN.

    Attributes:
        lowest: The least height between the take-off and the approach.
        from_zones: The least distance from a zone, which is below 0 if it entered one.
        is_unforeseen: Whether its return entered a zone although the export foresaw none.
        circling: The least height in the last minute, if it was interrupted and did not land.
        touchdown: How far from home it touched the ground.
        rest: How far from home it came to rest.
        off_the_approach: The most by which it was to a side of the final approach.
        misses: By how much it missed each target.
        tour_error: The share by which the tour took longer than planned.
        flight_error: The same for the whole flight.
    """

    lowest: float
    from_zones: float
    is_unforeseen: bool = False
    circling: float = math.nan
    touchdown: float = math.nan
    rest: float = math.nan
    off_the_approach: float = math.nan
    misses: list[float] = field(default_factory=list)
    tour_error: float = math.nan
    flight_error: float = math.nan


def flight_figures(
    plan: Plan, mission: Mission, track: FlownTrack, has_landed: bool, interruption: Interruption | None
) -> Figures:
    """Return the figures that apply to this flight."""
    assert mission.timing is not None
    figures = Figures(lowest=track.lowest(), from_zones=track.distance_from_zones())

    if has_landed:
        figures.touchdown = math.hypot(*track.points[track.touchdown])
        figures.rest = math.hypot(*track.points[-1])
        figures.off_the_approach = track.off_the_approach()
    elif interruption:
        last_minute = track.times > track.times[-1] - 60
        figures.circling = track.heights[last_minute].min()

    if interruption and plan.instance.zones:
        sample = track.times.searchsorted(interruption.seconds)
        is_foreseen = crossed_zones(plan.instance, mission, track.points[[sample]]).any()
        figures.is_unforeseen = figures.from_zones < 0 and not is_foreseen

    if has_landed and not interruption:
        start, *visits, end = track.passes()
        figures.misses = [visit.miss for visit in visits]
        figures.tour_error = (end.seconds - start.seconds) / plan.duration - 1
        figures.flight_error = track.times[track.touchdown] / mission.timing.landed - 1
    return figures


def suite_row(name: str, flights: list[Figures]) -> dict[str, str]:
    """Return the table's row for a suite's flights."""
    touchdowns = _known([flight.touchdown for flight in flights])
    row = {"suite": name, "landed": f"{len(touchdowns)} of {len(flights)}"}

    misses = []
    for flight in flights:
        misses += _known(flight.misses)
    if misses:
        row |= _tour_cells(flights, misses)
    else:
        row |= _return_cells(flights)

    return row | {
        "lowest, m": _span([flight.lowest for flight in flights]),
        "from a zone, m": _span([flight.from_zones for flight in flights]),
        "off the approach, m": _span([flight.off_the_approach for flight in flights]),
        "touchdown, m": _span(touchdowns),
        "at rest, m": _span([flight.rest for flight in flights]),
    }


def _tour_cells(flights: list[Figures], misses: list[float]) -> dict[str, str]:
    median, high, worst = np.percentile(misses, [50, 95, 100])
    return {
        "targets": str(len(misses)),
        "median miss": f"{median:.1f} m",
        "95th percentile": f"{high:.1f} m",
        "worst": f"{worst:.1f} m",
        "tour's time": _span([flight.tour_error for flight in flights], "+.1%"),
        "flight's time": _span([flight.flight_error for flight in flights], "+.1%"),
    }


def _return_cells(flights: list[Figures]) -> dict[str, str]:
    has_zones = bool(_known([flight.from_zones for flight in flights]))
    entered = [flight for flight in flights if flight.from_zones < 0]
    unforeseen = [flight for flight in entered if flight.is_unforeseen]
    return {
        "circling at, m": _span([flight.circling for flight in flights]),
        "entered a zone": str(len(entered)) if has_zones else "",
        "of those, unforeseen": str(len(unforeseen)) if has_zones else "",
    }


def _known(values: list[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]


def _span(values: list[float], form: str = ".0f") -> str:
    """Return the least and the most of the known values as a cell, which is blank if there are none."""
    values = _known(values)
    if not values:
        return ""
    return f"{min(values):{form}} to {max(values):{form}}"
