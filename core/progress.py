"""How far a day has got, for a plan that takes over from an earlier one."""

from dataclasses import dataclass

from .target import Target


@dataclass(frozen=True)
class EarlierFlight:
    """A flight that was launched before the plan was made. It may still be in the air.

    Attributes:
        name: That of its mission's file, without the suffix.
        vehicle_id: Who flew it.
        sortie: Which of that vehicle's flights it was, from 1.
        launch: The second at which it left.
        landed: The second at which it is down, or was lost.
        is_whole: Whether it flew all of its mission.
        visited: The ids of the targets that it has done, or is yet to.
        track: Rows (seconds after the launch, x, y, height). With terrain, heights are above the sea.
    """

    name: str
    vehicle_id: str
    sortie: int
    launch: float
    landed: float
    is_whole: bool
    visited: tuple[str, ...]
    track: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Progress:
    """What was done before a plan.

    Attributes:
        now: The second, on the day's clock, at which the plan was made.
        vehicle_ids: All of the day's vehicles in the order of their numbers, also those that are lost.
        flights: The earlier flights.
        done: The targets that need no more visit.
    """

    now: float
    vehicle_ids: tuple[str, ...]
    flights: tuple[EarlierFlight, ...] = ()
    done: tuple[Target, ...] = ()

    @property
    def under_way(self) -> list[EarlierFlight]:
        """The earlier flights that have yet to land."""
        return [flight for flight in self.flights if flight.landed > self.now]

    def sorties_of(self, vehicle_id: str) -> int:
        """Return the number of the vehicle's last earlier sortie, or 0."""
        sorties = [flight.sortie for flight in self.flights if flight.vehicle_id == vehicle_id]
        return max(sorties, default=0)
