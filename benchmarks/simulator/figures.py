"""A flight's figures, and a suite's row of the table."""

import math

import numpy as np

from dubins_mtsp.core import Plan
from dubins_mtsp.planner.missions.items import Mission
from dubins_mtsp.planner.missions.returns import crossed_zones

from .ground_station import Interruption
from .tracks import FlownTrack

Figures = dict[str, list[float]]


def flight_figures(
    plan: Plan, mission: Mission, track: FlownTrack, has_landed: bool, interruption: Interruption | None
) -> Figures:
    assert mission.timing is not None
    result = {"lowest": [track.lowest()], "room": [track.room()]}
    if has_landed:
        result |= {
            "touchdown": [math.hypot(*track.points[track.touchdown])],
            "off": [track.off_the_approach()],
            "rest": [math.hypot(*track.points[-1])],
        }
    elif interruption:
        last_minute = track.times > track.times[-1] - 60
        result |= {"circling": [track.heights[last_minute].min()]}
    if interruption and plan.instance.zones:
        position = track.points[[track.times.searchsorted(interruption.seconds)]]
        is_foreseen = crossed_zones(plan.instance, mission, position).any()
        result["unforeseen"] = [float(track.room() < 0 and not is_foreseen)]
    if has_landed and not interruption:
        start, *visits, end = track.passes()
        result["misses"] = [visit.miss for visit in visits]
        result["tour"] = [(end.seconds - start.seconds) / plan.duration - 1]
        result["flight"] = [track.times[track.touchdown] / mission.timing.landed - 1]
    return result


def suite_row(name: str, results: list[Figures]) -> dict[str, str]:
    def values(key: str) -> list[float]:
        return [value for result in results for value in result.get(key, []) if not math.isnan(value)]

    def span(key: str, form: str = "{:.0f}") -> str:
        own = values(key)
        return f"{form.format(min(own))} to {form.format(max(own))}" if own else ""

    row = {"suite": name, "landed": f"{len(values('touchdown'))} of {len(results)}"}
    if misses := values("misses"):
        titles = "median miss", "95th percentile", "worst"
        row["targets"] = str(len(misses))
        row |= {
            title: f"{miss:.1f} m"
            for title, miss in zip(titles, np.percentile(misses, [50, 95, 100]), strict=True)
        }
        row |= {"tour's time": span("tour", "{:+.1%}"), "flight's time": span("flight", "{:+.1%}")}
    else:
        row["circling at, m"] = span("circling")
        row["entered a zone"] = f"{sum(room < 0 for room in values('room'))}" if values("room") else ""
        row["of those, unforeseen"] = f"{sum(values('unforeseen')):.0f}" if values("room") else ""
    row |= {"lowest, m": span("lowest"), "from a zone, m": span("room")}
    return row | {
        "off the approach, m": span("off"),
        "touchdown, m": span("touchdown"),
        "at rest, m": span("rest"),
    }
