"""What a problem can ask beyond the paper's, and what each of those demands needs from the code."""

import functools
from dataclasses import astuple, dataclass
from enum import StrEnum


class Demand(StrEnum):
    """A way in which an instance goes beyond the plain problem. Its value is what messages call it."""

    WIND = "wind"
    ZONES = "zones"
    RANGES = "ranges"
    LANES = "lanes"
    LEVEL_PASSES = "level passes"
    FLEET = "a fleet"
    OPEN_ROUTES = "open routes"
    SORTIES = "sorties"
    LAUNCH_INTERVAL = "a launch interval"
    VEHICLE_TIMES = "vehicles' own ready times or turnarounds"
    WHOLE_FLIGHTS = "whole flights"


@dataclass(frozen=True)
class Needs:
    """What the code must do for a kind of problem. The defaults are for the plain problem.

    Attributes:
        plan_version: The oldest version of the plan file that can hold it.
        stored_paths: A tour holds the path that it flies, and a plan checks that path.
        flight_models: A flight model gives the legs' costs, in place of the kernels' own Dubins lengths.
        airspace: A leg depends on more than its two points, even with a turning radius of 0.
        unlike_vehicles: Each vehicle has a start, an end, a speed and a radius of its own.
        launch_times: Each tour has a launch time.
        passes: A target may be entered at one pose and left from another.
    """

    plan_version: int = 1
    stored_paths: bool = False
    flight_models: bool = False
    airspace: bool = False
    unlike_vehicles: bool = False
    launch_times: bool = False
    passes: bool = False


_FOR_AIRSPACE = Needs(plan_version=2, stored_paths=True, flight_models=True, airspace=True)
_FOR_PASSES = Needs(plan_version=4, stored_paths=True, flight_models=True, airspace=True, passes=True)
_FOR_VEHICLES = Needs(plan_version=2, stored_paths=True, flight_models=True, unlike_vehicles=True)
_FOR_LAUNCHES = Needs(plan_version=3, stored_paths=True, launch_times=True)
_FOR_FLIGHT_TIMES = Needs(plan_version=4, stored_paths=True, launch_times=True)

NEEDS = {
    Demand.WIND: _FOR_AIRSPACE,
    Demand.ZONES: _FOR_AIRSPACE,
    Demand.RANGES: _FOR_AIRSPACE,
    Demand.LANES: _FOR_PASSES,
    Demand.LEVEL_PASSES: _FOR_PASSES,
    Demand.FLEET: _FOR_VEHICLES,
    Demand.OPEN_ROUTES: _FOR_VEHICLES,
    Demand.SORTIES: _FOR_LAUNCHES,
    Demand.LAUNCH_INTERVAL: _FOR_LAUNCHES,
    Demand.VEHICLE_TIMES: _FOR_FLIGHT_TIMES,
    Demand.WHOLE_FLIGHTS: _FOR_FLIGHT_TIMES,
}

AIRSPACE_DEMANDS = frozenset(demand for demand in Demand if NEEDS[demand].airspace)
VEHICLE_DEMANDS = frozenset(demand for demand in Demand if NEEDS[demand].unlike_vehicles)


@functools.cache
def needs_of(demands: tuple[Demand, ...]) -> Needs:
    """Return what these demands need together, which is the most that any of them needs."""
    rows = [astuple(Needs())]
    for demand in demands:
        rows.append(astuple(NEEDS[demand]))
    columns = zip(*rows, strict=True)
    return Needs(*(max(column) for column in columns))
