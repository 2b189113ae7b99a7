"""The missions that a crew reports as flown: what each has done, and where it was or still is."""

import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.helpers.text import duration, listed
from ...core.plan import Plan
from ...core.progress import EarlierFlight, Progress
from ...core.target import Target
from ...methods.launch_order import SAME_PLACE
from ..itinerary import PlannedTour, flying_tours
from ..missions.day import scheduled_flights
from ..missions.flights import points_at
from ..missions.ground import Ground, landing_base
from ..missions.photographs import crossings_of
from ..missions.timing import Trajectory, level_trajectory
from .items import MISSION_SUFFIXES, station_of_item

_TRACK_STEP = 1.0  # seconds between the stored rows of a track, at least
_MOST_NAMES_SHOWN = 6
_log = logging.getLogger(__name__)


class Visit(NamedTuple):
    """A target that a flight has reached. Of a lane that was broken off, `stretch` has what was flown."""

    target: Target
    stretch: np.ndarray | None = None  # its first and its last point


class _Report(NamedTuple):
    path: Path  # as it was given, which may be only a name
    item: int | None

    @property
    def name(self) -> str:
        return self.path.stem if self.path.suffix in MISSION_SUFFIXES else self.path.name


class ReportedFlights:
    """It reads the reports against the plan.

    Attributes:
        flights: All of the day's flights so far.
        visits: What the newly reported ones have done.
        unfinished_ids: Targets that an earlier plan left to a flight which has not finished after all.
        last_end: The last second that the reports say has passed.
    """

    def __init__(self, plan: Plan, earlier: Progress, reports: Sequence[str], lost: Collection[str]) -> None:
        self.visits: list[Visit] = []
        self.unfinished_ids: list[str] = []
        self.last_end = 0.0
        self._plan = plan
        self._lost = lost
        self._whole = {flight.tour.index: flight for flight in scheduled_flights(plan)}
        self._unreported = {tour.mission_stem: tour for tour in flying_tours(plan)}

        by_name = _by_name(reports, known=[*self._unreported, *(flight.name for flight in earlier.flights)])
        self.flights = [
            self._updated(flight, earlier, by_name.get(flight.name)) for flight in earlier.flights
        ]
        self._new: list[EarlierFlight] = []
        for name, report in by_name.items():
            if name in self._unreported:
                self._new.append(self._flight(self._unreported.pop(name), report))
        self.flights += self._new

    def check_at(self, now: float) -> None:
        """Raise if the reports cannot be true at this time, and note the missions that seem to be missing."""
        for flight in self._new:
            if flight.is_whole and flight.landed > now and flight.vehicle_id in self._lost:
                raise InputError(
                    f"{flight.name} lands only at {duration(flight.landed)}, and its vehicle is lost: "
                    f"say how far it got, as in --flown {flight.name}:ITEM"
                )
        missing = []
        for name, tour in self._unreported.items():
            if self._plan.launches[tour.index] < now and tour.vehicle.id not in self._lost:
                missing.append(name)
        if missing:
            names = listed(missing, _MOST_NAMES_SHOWN)
            _log.warning("not named as flown, though due before now, and so planned again: %s", names)

    def _updated(self, flight: EarlierFlight, earlier: Progress, report: _Report | None) -> EarlierFlight:
        """Return an earlier plan's flight. One that was under way then may have failed since."""
        was_under_way = flight.is_whole and flight.landed > earlier.now
        has_failed = flight.vehicle_id in self._lost if report is None else report.item is not None
        if not was_under_way or not has_failed:
            return flight
        _log.warning("%s is of an earlier plan, so all of its targets are planned again", flight.name)
        self.unfinished_ids += flight.visited
        return replace(flight, is_whole=False, visited=())

    def _flight(self, tour: PlannedTour, report: _Report) -> EarlierFlight:
        plan = self._plan
        launch = plan.launches[tour.index]
        trajectory, tour_start = self._planned_flight(tour)
        station = math.inf
        if report.item is not None:
            with located(report.name):
                station = station_of_item(plan, tour, report.path, report.item)
        visits = self._visits_until(tour, station)
        self.visits += visits

        is_whole = bool(station >= plan.lengths[tour.index] - SAME_PLACE)
        ended = trajectory.duration
        if not is_whole:
            ended = max(0.0, tour_start + station / tour.vehicle.speed)
            trajectory = self._broken_off(tour, trajectory, ended)
        self.last_end = max(self.last_end, launch + ended)
        return EarlierFlight(
            name=report.name,
            vehicle_id=tour.vehicle.id,
            sortie=tour.sortie,
            launch=launch,
            landed=launch + float(trajectory.duration),
            is_whole=is_whole,
            visited=tuple(visit.target.id for visit in visits if visit.stretch is None),
            track=_rows_of(trajectory.raised(Ground(plan.instance, tour.vehicle).home)),
        )

    def _planned_flight(self, tour: PlannedTour) -> tuple[Trajectory, float]:
        """Return the flight's trajectory, and the second at which its tour starts."""
        whole = self._whole.get(tour.index)
        if whole is not None:
            return whole.whole.prediction.trajectory, whole.timing.tour_start
        altitude = self._plan.instance.flight_settings.altitude or 0
        return level_trajectory(self._plan.flight(tour.index), tour.vehicle.speed, altitude), 0.0

    def _visits_until(self, tour: PlannedTour, station: float) -> list[Visit]:
        track = self._plan.flight(tour.index)
        visits = []
        for crossing in crossings_of(self._plan, tour):
            if crossing.end <= station + SAME_PLACE:
                visits.append(Visit(crossing.target))
            elif crossing.begin < station:
                visits.append(Visit(crossing.target, points_at(track, np.array([crossing.begin, station]))))
        return visits

    def _broken_off(self, tour: PlannedTour, planned: Trajectory, seconds: float) -> Trajectory:
        """Return the flight up to this second. Unless its vehicle is lost, it then flies straight back."""
        times = np.append(planned.times[planned.times < seconds], seconds)
        points = planned.at(times)
        vehicle = tour.vehicle
        if vehicle.id in self._lost:
            return Trajectory(times, points)

        base = landing_base(vehicle)
        x, y, height = points[-1]
        upwind_speed = vehicle.speed - math.hypot(*self._plan.instance.wind)
        over_base = seconds + math.dist((x, y), (base.x, base.y)) / upwind_speed
        landing_times = np.zeros(1)
        landing_points = np.array([(base.x, base.y, height)])
        whole = self._whole.get(tour.index)
        if whole is not None:
            is_landing = planned.times > whole.timing.tour_end
            landing_times = np.append(0, planned.times[is_landing] - whole.timing.tour_end)
            landing_points = np.vstack([landing_points, planned.points[is_landing]])
        return Trajectory(np.append(times, over_base + landing_times), np.vstack([points, landing_points]))


def _by_name(reports: Sequence[str], known: list[str]) -> dict[str, _Report]:
    by_name = {}
    for text in reports:
        path, _, item = text.rpartition(":")
        report = _Report(Path(path), int(item)) if path and item.isdecimal() else _Report(Path(text), None)
        if report.name not in known:
            missions = listed(known, _MOST_NAMES_SHOWN)
            raise InputError(f"the plan has no mission {text[-60:]!r}: give NAME or NAME:ITEM, of {missions}")
        if report.name in by_name:
            raise InputError(f"the mission {report.name} is named twice")
        by_name[report.name] = report
    return by_name


def _rows_of(trajectory: Trajectory) -> tuple[tuple[float, ...], ...]:
    """Return the trajectory as an earlier flight keeps it, with fewer and shorter rows."""
    times = trajectory.times
    _, firsts = np.unique(times // _TRACK_STEP, return_index=True)
    is_before_a_gap = np.append(np.diff(times) > _TRACK_STEP, True)
    kept = np.union1d(firsts, np.flatnonzero(is_before_a_gap))
    rows = np.column_stack([times, trajectory.points])[kept].round(1)
    return tuple(map(tuple, rows.tolist()))
