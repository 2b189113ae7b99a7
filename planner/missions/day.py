"""A plan's whole flights on one clock, which the plan, the schedule, the report and the briefing share."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import InputError, one_of, positive_number
from ...core.fleet import NO_OVERHEAD, Overhead, Vehicle
from ...core.flight_settings import WholeFlights
from ...core.instance import Instance
from ...core.instance_variants import with_overheads
from ...core.plan import Plan
from ..itinerary import PlannedTour, flying_tours, vehicle_numbers
from .autopilots import AUTOPILOTS
from .schedule import ScheduleSettings, best_launch_times
from .timing import Timing
from .traffic import Traffic
from .whole_flights import Airframe, WholeFlight, flight_without_tour, whole_flight_of

_SAME_TIME = 0.5  # seconds


class ScheduledFlight(NamedTuple):
    """A whole flight with its launch, and with what it takes of its battery."""

    tour: PlannedTour
    launch: float
    whole: WholeFlight
    charge: float  # the seconds of endurance that it uses
    endurance: float | None

    @property
    def timing(self) -> Timing:
        """Its seconds after the launch."""
        return self.whole.prediction.timing

    @property
    def landed(self) -> float:
        """The second of its touchdown."""
        return self.launch + self.timing.landed

    @property
    def margin(self) -> float:
        """The seconds of endurance that are left at its touchdown."""
        return (self.endurance or math.inf) - self.charge


def scheduled_flight(
    tour: PlannedTour, launch: float, whole: WholeFlight, hover_drain: float, endurance: float | None = None
) -> ScheduledFlight:
    """Return the flight. An `endurance` replaces its vehicle's."""
    charge = whole.prediction.timing.landed + whole.overhead(hover_drain).hover_charge
    return ScheduledFlight(tour, launch, whole, charge, endurance or tour.vehicle.endurance)


def scheduled_flights(plan: Plan) -> list[ScheduledFlight]:
    """Return the plan's whole flights, in the order of its tours. A plan of tours alone has none."""
    settings = plan.instance.flight_settings.whole_flights
    if settings is None:
        return []
    flights = []
    for tour in flying_tours(plan):
        altitude = altitude_of(plan.instance, tour.vehicle_number)
        whole = whole_flight_of(plan, tour, altitude, _airframe(settings, tour.vehicle))
        flights.append(scheduled_flight(tour, plan.launches[tour.index], whole, settings.hover_drain))
    return flights


def altitude_of(instance: Instance, vehicle_number: int) -> float:
    """Return the altitude at which a vehicle flies its whole flights."""
    settings = instance.flight_settings
    assert settings.altitude is not None
    step = _whole_flights(instance).altitude_step
    what = f"the altitude of vehicle {vehicle_number}"
    altitude = positive_number(what, settings.altitude + (vehicle_number - 1) * step)
    if settings.ceiling is not None and altitude >= settings.ceiling:
        raise InputError(
            f"a zone whose floor is at {settings.ceiling:.0f} m was left out, and {what} is {altitude:g} m: "
            "fly lower, or solve again from the sites"
        )
    return altitude


def with_estimated_overheads(instance: Instance) -> Instance:
    """Return the instance in which each vehicle has the overhead of its take-off and its landing.

    Over terrain that is only the least, since a tour may need a higher climb.
    """
    settings = instance.flight_settings.whole_flights
    if settings is None:
        return instance
    _check_flyable(instance)

    vehicles = list(zip(instance.all_vehicles, vehicle_numbers(instance), strict=True))
    if instance.fewest_vehicles and not instance.fleet:
        vehicles = vehicles[:1]  # their number is still open
    known: dict[tuple, Overhead] = {}
    overheads = []
    for vehicle, number in vehicles:
        altitude = altitude_of(instance, number)
        key = vehicle.kind, vehicle.start, vehicle.end, vehicle.vtol, vehicle.airborne, altitude
        if key not in known:
            flight = flight_without_tour(instance, vehicle, altitude, _airframe(settings, vehicle))
            known[key] = flight.overhead(settings.hover_drain)
        overheads.append(known[key])
    return with_overheads(instance, overheads)


def with_true_times(plan: Plan) -> Plan:
    """Return the plan with each tour's own overhead, and with launches that keep the separation."""
    instance = plan.instance
    settings = _whole_flights(instance)
    flights = scheduled_flights(plan)
    if not flights:
        raise InputError("every target is at the depot, so there is nothing to fly")
    rules = ScheduleSettings(separation=settings.separation, endurance=None, turnaround=None)
    launches = best_launch_times(plan, traffic_of(instance, flights, settings.autopilot), rules)

    tours = [replace(tour, launch=0, overhead=NO_OVERHEAD) for tour in plan.tours]
    for flight, launch in zip(flights, launches, strict=True):
        index = flight.tour.index
        tours[index] = replace(
            tours[index], launch=launch, overhead=flight.whole.overhead(settings.hover_drain)
        )

    # A tour that only visits targets at its base still needs a launch of its own.
    flown = {flight.tour.index for flight in flights}
    last_launch = max(launches)
    for index, tour in enumerate(tours):
        if tour.targets and index not in flown:
            last_launch = max(last_launch + (instance.launch_interval or 0), plan.launches[index])
            tours[index] = replace(tour, launch=last_launch)

    timed = replace(plan, tours=tours, lower_bound=None)
    if plan.lower_bound is not None and plan.lower_bound <= timed.objective:
        return replace(timed, lower_bound=plan.lower_bound)
    return timed


def has_true_times(plan: Plan, flights: Iterable[ScheduledFlight]) -> bool:
    """Tell whether the plan's times are those of these flights of it."""
    for flight in flights:
        stated = plan.tours[flight.tour.index].overhead
        true = flight.whole.overhead(hover_drain=1)
        if stated is None or abs(stated.before - true.before) + abs(stated.after - true.after) > _SAME_TIME:
            return False
    return True


def traffic_of(instance: Instance, flights: Iterable[ScheduledFlight], autopilot: str) -> Traffic:
    """Return these flights as traffic, with the timing error of the least punctual airframe."""
    trajectories = {}
    timing_error = 0.0
    for flight in flights:
        trajectories[flight.tour] = flight.whole.prediction.trajectory
        airframe = Airframe(autopilot, flight.whole.patterns.arrival.is_vertical)
        timing_error = max(timing_error, airframe.performance(instance).timing_error)
    return Traffic(instance, trajectories, timing_error)


def _whole_flights(instance: Instance) -> WholeFlights:
    settings = instance.flight_settings.whole_flights
    assert settings is not None
    return settings


def _airframe(settings: WholeFlights, vehicle: Vehicle) -> Airframe:
    return Airframe(one_of("the autopilot", settings.autopilot, AUTOPILOTS), vehicle.vtol)


def _check_flyable(instance: Instance) -> None:
    if instance.lat_lon is None:
        raise InputError("--complete needs latitudes and longitudes, and the sites have only x and y")
    if not instance.is_timed:
        raise InputError("--complete needs the airspeed: give --speed")
    for vehicle in instance.all_vehicles:
        if vehicle.end is None:
            raise InputError(f"a whole flight ends with a landing, and vehicle {vehicle.id!r} has no end")
