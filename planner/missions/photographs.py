"""Where along a tour the camera is told to fire. A station is a distance along its track."""

from typing import NamedTuple

import numpy as np

from ...core.engine.passes import flown_passes
from ...core.geometry.bends import ground_per_air
from ...core.plan import Plan
from ...core.target import Target
from ...methods.launch_order import SAME_PLACE
from ..itinerary import PlannedTour, stop_distances
from .flights import waypoints_at
from .ground import landing_base


class Crossing(NamedTuple):
    """A target, with the stations at which it begins and ends. For a point, those are the same."""

    target: Target
    begin: float
    end: float
    exit: float  # where its run-out ends


class Trigger(NamedTuple):
    """An order to take a photograph at once, and from then on every so many metres. At 0 it takes no more."""

    station: float
    photo_distance: float
    target: Target


class TourCamera:
    """The camera's orders along one tour.

    An autopilot gives an order when it moves on from the waypoint before it. `lead` is how many metres early
    it does that, and so how far ahead of its place each order's waypoint lies.

    Attributes:
        triggers: The orders, at the stations of their waypoints.
        stations: All that need a waypoint: those, and the lanes' ends if the camera stays off there.
    """

    def __init__(
        self, plan: Plan, tour: PlannedTour, photo_distance: float | None, at_sites: bool, lead: float
    ) -> None:
        self._crossings = crossings_of(plan, tour)
        self._lanes = [crossing for crossing in self._crossings if crossing.target.lane is not None]
        self._last_base = landing_base(tour.vehicle)

        track = plan.flight(tour.index)
        self.triggers: list[Trigger] = []
        for trigger in _triggers_of(self._crossings, photo_distance, at_sites):
            ((_, _, heading),) = track.poses_at(np.array([trigger.station]))
            ahead = trigger.station + lead / float(ground_per_air(heading, track.drift))
            self.triggers.append(trigger._replace(station=min(ahead, track.length)))

        self.stations = [trigger.station for trigger in self.triggers]
        if photo_distance is None:
            for lane in self._lanes:
                self.stations += [lane.begin, min(lane.end, track.length)]

    def trigger_waypoints(self, stations: np.ndarray) -> np.ndarray:
        """Return for each order the index of its waypoint, among those at these stations."""
        return waypoints_at(stations, np.array([trigger.station for trigger in self.triggers]))

    def stations_along_lanes(self, step: float) -> np.ndarray:
        """Return stations along all lanes, a step apart."""
        stations = [np.arange(lane.begin, lane.end, step) for lane in self._lanes]
        return np.concatenate([np.empty(0), *stations])

    def targets_at(self, stations: np.ndarray) -> list[str]:
        """Return for each station the id of the target that it is on or leads to, or else of the end."""
        ids = [crossing.target.id for crossing in self._crossings] + [self._last_base.id]
        exits = np.array([crossing.exit for crossing in self._crossings])
        indices = np.maximum.accumulate(exits).searchsorted(stations - SAME_PLACE)
        return [ids[index] for index in indices]


def crossings_of(plan: Plan, tour: PlannedTour) -> list[Crossing]:
    """Return the tour's targets in their order."""
    rows = plan.tours[tour.index].targets
    visits = stop_distances(plan, tour)[1 : len(rows) + 1]
    begins = ends = exits = visits
    if plan.instance.needs.passes and rows:
        passes = flown_passes(plan, tour.index)
        begins = np.maximum(visits - (passes.before - passes.run_in)[:, 0], 0)
        exits = visits + passes.after[:, 0]
        ends = exits - passes.run_out[:, 0]

    crossings = []
    for row, begin, end, exit in zip(rows, begins.tolist(), ends.tolist(), exits.tolist(), strict=True):
        crossings.append(Crossing(plan.instance.sites[row], begin, end, exit))
    return crossings


def _triggers_of(crossings: list[Crossing], photo_distance: float | None, at_sites: bool) -> list[Trigger]:
    """Return the orders in flight order. The camera goes on from one lane to the next where they touch."""
    triggers: list[Trigger] = []
    for target, begin, end, _ in crossings:
        if target.lane is None or photo_distance is None:
            continue
        if triggers and begin <= triggers[-1].station + SAME_PLACE:
            end = max(end, triggers.pop().station)
        else:
            triggers.append(Trigger(begin, photo_distance, target))
        triggers.append(Trigger(end, 0.0, target))

    lane_stations = np.array([trigger.station for trigger in triggers])
    for target, station, _, _ in crossings:
        if target.lane is None and at_sites:
            is_on_a_lane = lane_stations.searchsorted(station) % 2 == 1
            goes_on = photo_distance if is_on_a_lane else None
            triggers.append(Trigger(station, goes_on or 0.0, target))
    return sorted(triggers, key=lambda trigger: trigger.station)
