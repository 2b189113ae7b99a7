"""What an export of a map or a spreadsheet writes and says: one file for the whole plan."""

import os
from pathlib import Path

from ...core.plan import Plan
from ..missions.autopilots import MAX_TIMING_ERROR
from ..missions.flights import flight_note, flight_of
from ..missions.items import MissionSettings
from ..missions.schedule import in_tenths
from ..missions.schedule_notes import approach_notes
from ..missions.separation import sampled
from ..missions.timing import level_trajectory
from .contents import Altitudes, Contents
from .formats import CSV, GEOJSON, Format
from .geojson import geojson
from .kml import kml
from .spreadsheet import stops_csv


def single_file(
    plan: Plan, format: Format, out: str | Path, altitudes: Altitudes, settings: MissionSettings
) -> Contents:
    """Return the plan as one file, with the notes on it."""
    if format is CSV:
        text = stops_csv(plan, altitudes)
        notes = []
    else:
        tolerance = settings.tolerance
        flights = [flight_of(plan, tour, altitude, tolerance) for tour, altitude in altitudes.items()]
        text = geojson(plan, flights) if format is GEOJSON else kml(plan, flights, settings.home_elevation)
        notes = [flight_note(flight, tolerance) for flight in flights]
    notes += _approach_notes(plan, altitudes)
    return Contents(files={_path_of(out, format): text}, notes=notes)


def _approach_notes(plan: Plan, altitudes: Altitudes) -> list[str]:
    """Return a note on the closest approach of the tours as they are planned, if there are several."""
    if len(altitudes) < 2:
        return []
    trajectories = []
    launches = []
    for tour, altitude in altitudes.items():
        track = plan.flight(tour.index)
        trajectories.append(level_trajectory(track, tour.vehicle.speed, altitude or 0))
        launches.append(in_tenths(plan.launches[tour.index]))
    flights = sampled(plan.instance, trajectories, MAX_TIMING_ERROR)
    return approach_notes(plan.instance, list(altitudes), flights, launches)


def _path_of(out: str | Path, format: Format) -> Path:
    """Return the file that `out` names, or one in it if it names a folder."""
    path = Path(out)
    ends_with_slash = str(out).endswith(("/", os.sep))
    if path.is_dir() or not path.suffix or ends_with_slash:
        return path / f"plan{format.suffix}"
    return path
