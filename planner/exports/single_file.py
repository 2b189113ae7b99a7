"""What an export of a map or a spreadsheet writes and says: one file for the whole plan."""

import os
from pathlib import Path

from ...core.plan import Plan
from ..itinerary import PlannedTour
from ..missions.autopilots import MAX_TIMING_ERROR
from ..missions.day import ScheduledFlight, scheduled_flights, traffic_of
from ..missions.flights import Flight, flight_note, flight_of
from ..missions.profiles import Profile
from ..missions.schedule import in_tenths
from ..missions.schedule_notes import approach_messages
from ..missions.timing import profiled_trajectory
from ..missions.traffic import Traffic
from ..missions.whole_flights import profile_of_tour_alone
from .contents import Altitudes, Contents
from .formats import CSV, GEOJSON, Format
from .geojson import geojson
from .kml import kml
from .options import ExportOptions
from .spreadsheet import stops_csv


def add_single_file(contents: Contents, plan: Plan, altitudes: Altitudes, options: ExportOptions) -> None:
    """Add the plan as one file, with the notes on it."""
    format = options.format
    whole_flights = scheduled_flights(plan)
    profiles = {flight.tour: flight.whole.profile for flight in whole_flights}
    for tour, altitude in altitudes.items():
        if tour not in profiles:
            profiles[tour] = profile_of_tour_alone(plan, tour, altitude or 0)

    if format is CSV:
        text = stops_csv(plan, altitudes, options.clock)
    else:
        flights = []
        for tour, altitude in altitudes.items():
            flights.append(flight_of(plan, tour, altitude, profiles[tour], options.tolerance))
        contents.notes += [flight_note(flight, options.tolerance) for flight in flights]
        text = _map_text(plan, flights, options)
    contents.files[_path_of(options.out, format)] = text

    if len(altitudes) > 1:
        traffic = _traffic(plan, whole_flights, profiles)
        launches = [in_tenths(plan.launches[tour.index]) for tour in traffic.tours]
        notes, _ = approach_messages(traffic, launches)
        contents.notes += notes


def _map_text(plan: Plan, flights: list[Flight], options: ExportOptions) -> str:
    if options.format is GEOJSON:
        return geojson(plan, flights, options.clock)
    home_elevation = options.mission_settings(plan.instance.flight_settings).home_elevation
    return kml(plan, flights, home_elevation, options.clock)


def _traffic(
    plan: Plan, whole_flights: list[ScheduledFlight], profiles: dict[PlannedTour, Profile]
) -> Traffic:
    settings = plan.instance.flight_settings.whole_flights
    if settings is not None:
        return traffic_of(plan.instance, whole_flights, settings.autopilot)
    trajectories = {}
    for tour, profile in profiles.items():
        trajectories[tour] = profiled_trajectory(plan.flight(tour.index), tour.vehicle.speed, profile)
    return Traffic(plan.instance, trajectories, MAX_TIMING_ERROR)


def _path_of(out: str | Path, format: Format) -> Path:
    """Return the file that `out` names, or one in it if it names a folder."""
    path = Path(out)
    ends_with_slash = str(out).endswith(("/", os.sep))
    if path.is_dir() or not path.suffix or ends_with_slash:
        return path / f"plan{format.suffix}"
    return path
