"""What was flown in an episode, as a plan that checks itself and as lines for a picture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.engine.batches import LazyInstance, instance_of
from ...core.errors import InputError
from ...core.fleet import Vehicle
from ...core.geometry.dubins import shortest_path
from ...core.geometry.pieces import PathPieces, Piece
from ...core.geometry.track import Track
from ...core.instance import Instance, heading_grid
from ...core.instance_variants import with_fleet
from ...core.plan import Plan, Tour
from .events import Events

ENVIRONMENT = "DubinsDispatch-v0"
_ONE_CIRCLE = PathPieces(("L", 360.0), ("S", 0.0), ("L", 0.0))


class History(NamedTuple):
    """An episode up to a time. `log` has a row (vehicle, action, begin, end) for each action that flew."""

    member: Instance | LazyInstance
    events: Events
    log: np.ndarray
    headings: int
    time: float
    mean_wait: float


class _Move(NamedTuple):
    """One action as it was flown."""

    vehicle: int
    begin: float
    end: float
    track: Track
    visit: tuple[int, float] | None  # the row and the heading in degrees
    lands: bool


@dataclass
class _Flight:
    """A vehicle's moves from one launch on."""

    launch: float
    rows: list[int] = field(default_factory=list)
    headings_deg: list[float] = field(default_factory=list)
    legs: list[list[Piece]] = field(default_factory=list)
    since_last_visit: list[Piece] = field(default_factory=list)
    has_landed: bool = False

    def add(self, move: _Move) -> None:
        self.since_last_visit += move.track.pieces
        if move.visit is not None:
            row, heading_deg = move.visit
            self.rows.append(row)
            self.headings_deg.append(heading_deg)
        if move.visit is not None or move.lands:
            self.legs.append(self.since_last_visit)
            self.since_last_visit = []
        self.has_landed = move.lands


def flown_plan(history: History) -> Plan:
    """Return the plan of a finished episode.

    Its fleet has a vehicle for each flight, which is ready at that flight's launch. One that is lost ends
    at its last visit.
    """
    instance = instance_of(history.member)
    flights_by_vehicle: list[list[_Flight]] = [[] for _ in range(instance.vehicles)]
    for move in _moves(history):
        flights = flights_by_vehicle[move.vehicle]
        if move.end > history.events.losses[move.vehicle]:
            continue
        if not flights or flights[-1].has_landed:
            flights.append(_Flight(move.begin))
        flights[-1].add(move)

    depot = instance.all_vehicles[0].start
    fleet = []
    tours = []
    for number, flights in enumerate(flights_by_vehicle, 1):
        for sortie, flight in enumerate(flights, 1):
            if flight.legs:
                end = depot if flight.has_landed else None
                name = str(number) if sortie == 1 else f"{number} sortie {sortie}"
                fleet.append(Vehicle(name, 1.0, instance.radius, depot, end, ready=flight.launch))
                tours.append(Tour(flight.rows, flight.headings_deg, flight.legs, flight.launch))

    flown = with_fleet(replace(instance, launch_interval=0.0), fleet)
    return Plan(flown, tours, details={"environment": ENVIRONMENT, "wait": history.mean_wait})


def mean_wait(plan: Plan) -> float:
    """The mean time from a target's appearing to its visit, in a plan from `DispatchEnv`.

    It serves as `evaluate`'s criterion: `score=dubins_mtsp.envs:mean_wait`.

    Args:
        plan: An episode's `info["plan"]`.

    Raises:
        InputError: The plan is from elsewhere.

    Example:
        print(mean_wait(solve(bundled_instance("ulysses16"), "nearest")))
    """
    if "wait" not in plan.details:
        raise InputError(f"only a plan from {ENVIRONMENT} has waiting times")
    return plan.details["wait"]


def flown_tracks(history: History) -> list[np.ndarray]:
    """Return each vehicle's rows (x, y), up to where it is at the history's time, or was lost."""
    instance = instance_of(history.member)
    lines = [[instance.sites.points[:1]] for _ in range(instance.vehicles)]
    for move in _moves(history):
        flown = min(history.time, history.events.losses[move.vehicle]) - move.begin
        stations = np.minimum(move.track.stations(math.radians(10)), flown)
        lines[move.vehicle].append(move.track.poses_at(stations)[:, :2])
    return [np.concatenate(line) for line in lines]


def _moves(history: History) -> Iterator[_Move]:
    """Yield the log's actions with their tracks. A target's first visit may only reveal where it is."""
    instance = instance_of(history.member)
    points = instance.sites.points
    offsets = history.events.offsets
    grid_deg = heading_grid(history.headings).tolist()
    circle_action = instance.target_count * history.headings
    depot = instance.all_vehicles[0].start.pose
    poses = [depot] * instance.vehicles
    is_revealed = np.count_nonzero(offsets, axis=1) == 0

    for logged_vehicle, logged_action, begin, end in history.log.tolist():
        vehicle = int(logged_vehicle)
        action = int(logged_action)
        start = poses[vehicle]
        if action == circle_action:
            yield _Move(vehicle, begin, end, Track(start, instance.radius, _ONE_CIRCLE), None, lands=False)
            continue

        visit = None
        poses[vehicle] = depot
        if action < circle_action:
            target, heading = divmod(action, history.headings)
            row = target + 1
            x, y = points[row] if is_revealed[row] else points[row] + offsets[row]
            poses[vehicle] = x, y, math.radians(grid_deg[heading])
            if is_revealed[row]:
                visit = row, grid_deg[heading]
            elif end <= history.events.losses[vehicle]:
                is_revealed[row] = True
        track = shortest_path(start, poses[vehicle], instance.radius).track
        yield _Move(vehicle, begin, end, track, visit, lands=action > circle_action)
