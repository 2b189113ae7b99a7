"""A tour as a whole flight: its patterns, its heights, and its times from the launch to the touchdown."""

from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.fleet import Overhead, Vehicle
from ...core.geometry.track import Track
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import PlannedTour, stop_distances
from .autopilots import AUTOPILOTS, Performance
from .ground import Ground, landing_base
from .patterns import LOW_HEIGHTS, Patterns, patterns_of
from .profiles import Floors, Profile, ground_along, lowest_profile
from .timing import Prediction, predicted_flight


class WholeFlight(NamedTuple):
    """A flight from the launch to the touchdown. Its heights are above home."""

    patterns: Patterns
    profile: Profile
    prediction: Prediction
    home: float  # metres above the sea, or 0 without terrain

    def overhead(self, hover_drain: float) -> Overhead:
        """Return what it takes beside its tour."""
        timing = self.prediction.timing
        hover_charge = (hover_drain - 1) * self.prediction.hover_seconds
        return Overhead(timing.tour_start, timing.landed - timing.tour_end, hover_charge)


class Airframe(NamedTuple):
    """What decides how a vehicle takes off, climbs and lands."""

    autopilot: str
    vtol: bool

    def performance(self, instance: Instance) -> Performance:
        """Return the simulated airframe's performance, with any rates that the user has given."""
        autopilot = AUTOPILOTS[self.autopilot]
        performance = autopilot.vtol_performance if self.vtol else autopilot.performance
        terrain = instance.flight_settings.terrain
        if terrain is None:
            return performance
        return performance._replace(
            climb_rate=terrain.climb_rate or performance.climb_rate,
            sink_rate=terrain.descent_rate or performance.sink_rate,
        )


def whole_flight_of(plan: Plan, tour: PlannedTour, altitude: float, airframe: Airframe) -> WholeFlight:
    """Return the whole flight of one of the plan's tours."""
    check_altitude(altitude)
    track = plan.flight(tour.index)
    last_pose = tuple(plan.poses(tour.index)[-1])
    with located(tour.label):
        patterns = patterns_of(plan.instance, tour.vehicle, last_pose, altitude, airframe.vtol)
        stops = stop_distances(plan, tour)
        return _flown(plan.instance, tour.vehicle, patterns, track, stops, altitude, airframe)


def flight_without_tour(
    instance: Instance, vehicle: Vehicle, altitude: float, airframe: Airframe
) -> WholeFlight:
    """Return a flight that lands as soon as it has climbed, which shows what any other will need at least."""
    check_altitude(altitude)
    last_pose = landing_base(vehicle).pose
    with located(f"vehicle {vehicle.id!r}"):
        patterns = patterns_of(instance, vehicle, last_pose, altitude, airframe.vtol)
        track = Track(last_pose, vehicle.radius, (("S", 1.0),), patterns.arrival.runway.drift)
        return _flown(instance, vehicle, patterns, track, np.empty(0), altitude, airframe)


def profile_of_tour_alone(plan: Plan, tour: PlannedTour, altitude: float) -> Profile:
    """Return the heights of a tour whose take-off and landing are left to the operator."""
    track = plan.flight(tour.index)
    stops = stop_distances(plan, tour)
    with located(tour.label):
        ground = Ground(plan.instance, tour.vehicle)
        return lowest_profile(ground, track, tour.vehicle.speed, altitude, stops, Floors())


def check_altitude(altitude: float) -> None:
    """Raise unless a take-off can end at this altitude."""
    lowest = min(LOW_HEIGHTS)
    if altitude < lowest:
        raise InputError(f"--complete needs an altitude of at least {lowest:g} m, not {altitude:g}")


def _flown(
    instance: Instance,
    vehicle: Vehicle,
    patterns: Patterns,
    track: Track,
    stops: np.ndarray,
    altitude: float,
    airframe: Airframe,
) -> WholeFlight:
    ground = Ground(instance, vehicle)
    floors = Floors(last=patterns.arrival.circuit.floor)
    if patterns.departure is not None:
        climb = patterns.departure.circuit
        _, below_lead_in = ground_along(ground, climb.outbound, instance.clearance)
        floors = floors._replace(first=max(climb.floor, below_lead_in.max() + altitude))

    profile = lowest_profile(ground, track, vehicle.speed, altitude, stops, floors)
    prediction = predicted_flight(patterns, track, vehicle.speed, profile, airframe.performance(instance))
    return WholeFlight(patterns, profile, prediction, ground.home)
