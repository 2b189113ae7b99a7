"""A plan's tours as pages show them, each with its colour, its times and its stops."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.helpers.palette import colour
from ...core.plan import Plan
from ..itinerary import PlannedTour, Stop, itinerary, planned_tours
from ..missions.day import ScheduledFlight


class ShownTour(NamedTuple):
    """A tour that is not idle. Its launch and its length are in the unit of the page's clock."""

    tour: PlannedTour
    colour: str
    launch: float
    length: float
    stops: list[Stop]
    flight: ScheduledFlight | None  # if the page shows whole flights


def shown_tours(plan: Plan, flights: Sequence[ScheduledFlight]) -> list[ShownTour]:
    """Return the tours that are not idle. Those with a whole flight have its times."""
    flights_by_index = {flight.tour.index: flight for flight in flights}
    costs = plan.durations if flights else plan.tour_costs
    shown = []
    for tour in planned_tours(plan):
        flight = flights_by_index.get(tour.index)
        if flight is None:
            launch = plan.launches[tour.index]
            length = costs[tour.index]
            stops = itinerary(plan, tour, tour_start=0)
        else:
            launch = flight.launch
            length = flight.timing.landed
            stops = itinerary(plan, tour, tour_start=flight.timing.tour_start)
        if stops:
            # Each tour has a colour of its own, so that a vehicle's sorties can be told apart.
            shown.append(ShownTour(tour, colour(tour.index), launch, length, stops, flight))
    return shown
