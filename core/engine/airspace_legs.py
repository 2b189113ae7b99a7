"""The leg model for wind, zones, ranges and fleets: flight models fill blocks, and tours hold their paths.

An array of `paths` has a row for each, with the fields of a `Path` in the flight models' units.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from ..compiled.stacking import row_of
from ..compiled.threads import map_threads
from ..errors import InputError
from ..fleet import Vehicle
from ..geometry.pieces import PIECES_PER_PATH, PathPieces, Piece, leg_of, paths_of
from ..geometry.smoothing import DISC_RADIUS, flown_paths, smoothed
from ..geometry.track import SIDES, Pose, piece_of_turn
from ..geometry.wind import HEADING, PATH_SIZE, Path
from ..instance import CONTINUOUS, Instance
from ..plan import Plan, Tour
from .costs import (
    Costs,
    bare_costs,
    for_one_thread,
    link_flight_models,
    shared_cache_fits,
    timed_costs,
    with_shared_cache,
)
from .flight_models import (
    BEFORE,
    FlightModel,
    Stop,
    distinct_kinds,
    flight_models,
    kind_indices,
    models_of_poses,
    obstacles_for,
    scaled,
    typical_speed,
    vehicle_kind,
)
from .flight_times import detour_gates, entry_node, exit_node, shared_straight
from .passes import Halves, flown_passes, passes_of
from .states import target_states
from .tours import Tours, chosen_headings, orders_of

IS_SLOW = True

_SAME_MARK = 1e-9  # of a tour's length
_LENGTH = 0  # the column of `paths`
# For each column of `paths`, which of the path's pieces it describes. The length describes none.
_PIECE_OF_COLUMN = [0, 0, 1, 1, 2]


def new_costs(instance: Instance, candidates: np.ndarray) -> Costs:
    """Return costs without blocks, for candidates that are headings or else [target, state, pose]."""
    link_flight_models()
    are_poses = candidates.ndim == 3
    states = candidates if are_poses else target_states(instance, candidates)
    bare = bare_costs(instance, headings=states.shape[1])
    costs = fleet_costs(instance, bare)
    models = flight_models(instance, states, costs.width)
    return costs._replace(models=models, is_modelled=True)


def fleet_costs(instance: Instance, bare: Costs) -> Costs:
    """Return the bare costs with their times, and with legs for each kind of vehicle."""
    costs = timed_costs(instance, bare, typical_speed(instance))
    legs = len(distinct_kinds(instance)) * bare.legs
    return costs._replace(legs=legs, kinds=kind_indices(instance))


def centre_candidates(instance: Instance) -> np.ndarray:
    """Return the states on the instance's grid that make no use of ranges."""
    return target_states(instance, instance.grid_deg, uses_ranges=False)


def with_blocks(costs: Costs, workers: int) -> Costs:
    """Return the costs with a cache for all threads if that fits, and else with one for this thread."""
    if shared_cache_fits(costs):
        return with_shared_cache(costs)
    return for_one_thread(costs)


def plan_of(instance: Instance, costs: Costs, tours: Tours, candidates: np.ndarray) -> Plan:
    """Return the plan that labelled tours stand for, or raise if the zones block one of its legs."""
    states = chosen_headings(costs, tours)
    flown = []
    for index, order in enumerate(orders_of(tours.after, costs.targets)):
        vehicle = instance.aircraft[index]
        model = row_of(costs.models, costs.kinds[index])
        stops = [Stop(costs.targets + index)]
        for node in order.tolist():
            stops.append(Stop(node, int(states[node])))
        if vehicle.end:
            stops.append(Stop(costs.nodes + index))

        rows = order + 1
        visits = model.poses[order, states[order]]
        legs = _legs_through(model, stops, instance.scale)
        if instance.needs.passes and len(rows):
            legs = _with_passes(instance, vehicle, model, stops, legs)
        _check_unblocked(instance, vehicle, rows, legs)
        flown.append(Tour(rows, _headings_deg(visits), legs))
    return Plan(instance, flown)


def _with_passes(
    instance: Instance, vehicle: Vehicle, model: FlightModel, stops: list[Stop], legs: list[list[Piece]]
) -> list[list[Piece]]:
    """Return the legs from visit to visit, given those from each exit to the next entry."""
    visited = [stop for stop in stops if stop.node < instance.target_count]
    nodes, states = np.transpose(visited)
    visits = model.poses[nodes, states, : HEADING + 1]
    visits[:, :2] = visits[:, :2] * instance.scale + instance.sites.points[0]
    passes = passes_of(instance, (nodes + 1).tolist(), visits[:, None], vehicle.speed, vehicle.radius)
    at_a_base = Halves([], [])
    halves = [at_a_base, *map(passes.halves, range(len(visited))), at_a_base]

    whole_legs: list[list[Piece]] = []
    for index, (start, goal) in enumerate(pairwise(stops)):
        leaving = halves[index].second
        entering = halves[index + 1].first
        overlap = shared_straight(model, *start, *goal) * instance.scale
        is_blocked = index < len(visited) and np.isinf(model.passes[goal.node, goal.state, BEFORE])
        if is_blocked or not (overlap or legs[index]):
            whole_legs.append([])
        elif overlap:
            whole_legs.append(leg_of(_joined_in_line(leaving, entering, overlap)))
        else:
            whole_legs.append([*leg_of(leaving), *legs[index], *leg_of(entering)])

    last_half = halves[len(visited)].second
    if vehicle.end is None and last_half:
        whole_legs.append(leg_of(last_half))
    return whole_legs


def _joined_in_line(
    leaving: list[PathPieces], entering: list[PathPieces], overlap: float
) -> list[PathPieces]:
    """Return the halves of two passes, with one straight in place of the two that overlap."""
    *earlier, last = leaving
    first, *later = entering
    _, last_length = last.middle
    _, first_length = first.middle
    shared = first._replace(middle=("S", max(last_length + first_length - overlap, 0.0)))
    return [*earlier, shared, *later]


def _check_unblocked(instance: Instance, vehicle: Vehicle, rows: np.ndarray, legs: list[list[Piece]]) -> None:
    """Raise for the first of a tour's legs that is empty."""
    if all(legs):
        return
    end = vehicle.end or vehicle.start
    target_ids = [instance.sites.ids[row] for row in rows]
    ids = [vehicle.start.id, *target_ids, end.id]
    blocked = legs.index([])
    raise InputError(
        f"no way was found between the zones from {ids[blocked]!r} to {ids[blocked + 1]!r}: "
        "allow more time or more headings, or a tighter turn or less clearance"
    )


def plan_as_given(instance: Instance, tours: Sequence[Tour]) -> Plan | None:
    """Return the plan with these very tours, if any heading is allowed and they break no rule."""
    if instance.headings != CONTINUOUS:
        return None
    try:
        return Plan(instance, tours)
    except InputError:
        return None


def refined(plan: Plan, is_over: Callable[[], bool], workers: int) -> Plan:
    """Return the plan with its positions, headings and gates pulled taut together."""
    indices = range(len(plan.tours))
    tours = map_threads(lambda index: _taut_tour(plan, index, is_over), indices, workers)
    return replace(plan, tours=tours)


def leg_between(instance: Instance, speed: float, radius: float, start: Pose, goal: Pose) -> list[Piece]:
    """Return a quick leg in the instance's wind and around its zones. It is empty if there is none."""
    kind = vehicle_kind(instance, speed, radius)
    models = models_of_poses(instance, kind, np.array([start, goal]))
    legs = _legs_through(row_of(models, 0), [Stop(0), Stop(1)], instance.scale)
    return legs[0]


def cut_tour(
    instance: Instance, vehicle: Vehicle, paths: np.ndarray, rows: np.ndarray, stations: np.ndarray
) -> Tour:
    """Return the tour that flies `paths`, and visits the targets `rows` at stations that count its pieces."""
    if len(rows) == 0 and not paths[:, _LENGTH].any():
        return Tour()

    order = stations.argsort(kind="stable")
    last_station = PIECES_PER_PATH * len(paths)
    cuts = [0, *np.minimum(stations[order], last_station).tolist()]
    if vehicle.end:
        cuts.append(last_station)

    no_path = np.zeros(PATH_SIZE)  # for a leg that begins where the paths end
    paths = np.vstack([paths, no_path])
    legs = []
    for begin, end in pairwise(cuts):
        part = _part_between(paths, begin, end)
        legs.append(_leg_along(part, instance.scale))

    turns = [_net_turn_deg(leg) for leg in legs[: len(rows)]]
    headings_deg = (vehicle.start.heading_deg + np.cumsum(turns)) % 360
    return Tour(rows[order], headings_deg, legs)


def _part_between(paths: np.ndarray, begin: float, end: float) -> np.ndarray:
    """Return at least one path, with each piece shortened to its share between two stations."""
    first = int(begin // PIECES_PER_PATH)
    stop = max(math.ceil(end / PIECES_PER_PATH), first + 1)
    pieces = np.arange(PIECES_PER_PATH * first, PIECES_PER_PATH * stop)
    shares = np.clip(end - pieces, 0, 1) - np.clip(begin - pieces, 0, 1)
    shares_by_path = shares.reshape(-1, PIECES_PER_PATH)
    return paths[first:stop] * shares_by_path[:, _PIECE_OF_COLUMN]


def _net_turn_deg(leg: list[Piece]) -> float:
    """Return how far the leg turns to the left in all."""
    return sum(SIDES[letter] * degrees for letter, degrees in leg)


def _legs_through(model: FlightModel, stops: list[Stop], scale: float) -> list[list[Piece]]:
    """Return the flight from each stop's exit to the next one's entry. One that the zones block is empty."""
    ends = []
    for start, goal in pairwise(stops):
        ends.append(start._replace(node=exit_node(model, start.node)))
        ends.append(goal._replace(node=entry_node(model, goal.node)))
    if not ends:
        return []
    nodes, states = np.transpose(ends)
    poses = model.poses[nodes, states]
    direct_paths = flown_paths(model.obstacles, poses)  # of which every other one crosses a stop

    legs = []
    for index in range(0, len(ends), 2):
        paths = direct_paths[index : index + 1]
        gates = detour_gates(model, ends[index], ends[index + 1], limit=direct_paths[index, _LENGTH])
        if gates:
            gate_poses = model.roadmap.gates[gates]
            waypoints = np.vstack([poses[index], gate_poses, poses[index + 1]])
            paths = flown_paths(model.obstacles, waypoints)
        if np.isfinite(paths).all():
            legs.append(_leg_along(paths, scale))
        else:
            legs.append([])
    return legs


def _leg_along(paths: np.ndarray, scale: float) -> list[Piece]:
    """Return all pieces of the paths, whether or not they have a length."""
    return leg_of([_pieces_of(Path(*row), scale) for row in paths.tolist()])


def _pieces_of(path: Path, scale: float) -> PathPieces:
    middle = piece_of_turn(path.middle) if path.middle else ("S", path.straight * scale)
    return PathPieces(piece_of_turn(path.first), middle, piece_of_turn(path.last))


def _headings_deg(poses: np.ndarray) -> np.ndarray:
    # Rounding gives a grid's headings back as they were.
    return np.degrees(poses[:, HEADING]).round(11) % 360


def has_whole_paths(tour: Tour) -> bool:
    """Tell whether each of its legs is made of whole paths, as those in a file from elsewhere need not be."""
    return all(paths_of(leg) for leg in tour.legs)


def _taut_tour(plan: Plan, index: int, is_over: Callable[[], bool]) -> Tour:
    """Return the tour after smoothing, or as it is if that fails."""
    instance = plan.instance
    tour = plan.tours[index]
    vehicle = plan.aircraft[index]
    if not tour.legs or not has_whole_paths(tour):
        return tour

    # There is a pose between each two paths. Some are the tour's stops, and the others are gates.
    poses = plan.flight(index).joints[::PIECES_PER_PATH].copy()
    if vehicle.end:
        poses[-1] = vehicle.end.pose
    stops = plan.stops(index) // PIECES_PER_PATH
    discs = _allowed_discs(instance, tour, poses, stops)

    obstacles = obstacles_for(instance, vehicle)
    poses = scaled(instance, poses)
    paths: list[PathPieces | None] = [*paths_of(list(chain(*tour.legs)))]
    for first, stop in _stretches_to_smooth(plan, index):
        is_open = vehicle.end is None and stop == len(paths)
        stretch_discs = discs[first : stop + 1].copy()
        stretch_discs[0, DISC_RADIUS] = 0
        if not is_open:
            stretch_discs[-1, DISC_RADIUS] = 0
        taut, kept = smoothed(obstacles, poses[first : stop + 1], stretch_discs, is_open, is_over)
        taut_paths = flown_paths(obstacles, taut)
        if np.isinf(taut_paths).any():
            continue
        poses[first + kept] = taut
        paths[first:stop] = [None] * (stop - first)  # those that led to a needless gate stay so
        for pose, row in zip(kept[1:].tolist(), taut_paths.tolist(), strict=True):
            paths[first + pose - 1] = _pieces_of(Path(*row), instance.scale)

    visits = stops[1 : len(tour.targets) + 1]
    legs = []
    for first, stop in pairwise(stops):
        legs.append(leg_of([path for path in paths[first:stop] if path is not None]))
    return Tour(tour.targets, _headings_deg(poses[visits]), legs)


def _stretches_to_smooth(plan: Plan, index: int) -> list[tuple[int, int]]:
    """Return the ranges of the tour's paths that lie between its passes, and have a pose that can move."""
    marks = plan.flight(index).marks[::PIECES_PER_PATH]
    path_count = len(marks) - 1
    rows = plan.tours[index].targets
    if not plan.instance.needs.passes or not rows:
        return [(0, path_count)]

    passes = flown_passes(plan, index)
    visits = plan.stops(index)[1 : len(rows) + 1] // PIECES_PER_PATH
    slack = _SAME_MARK * marks[-1]
    stretches = []
    first = 0
    for visit, before, after in zip(visits.tolist(), passes.before[:, 0], passes.after[:, 0], strict=True):
        if before + after > 0:
            entry = marks.searchsorted(marks[visit] - before + slack, "right") - 1
            stretches.append((first, min(entry, visit)))
            first = max(marks.searchsorted(marks[visit] + after - slack), visit)

    stretches = [(begin, stop) for begin, stop in stretches if stop - begin > 1]
    least_paths = 1 if plan.aircraft[index].end is None else 2
    if path_count - first >= least_paths:
        stretches.append((first, path_count))
    return stretches


def _allowed_discs(instance: Instance, tour: Tour, poses: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return a row (x, y, radius) for each pose to stay within, in the models' units.

    A base is fixed, a visit may move within its target's range, and a gate may move anywhere.
    """
    rows = list(tour.targets)
    visits = stops[1 : len(rows) + 1]
    centres = poses[:, :2].copy()
    centres[visits] = instance.sites.points[rows]
    radii = np.full(len(poses), np.inf)
    radii[stops] = 0
    radii[visits] = instance.sites.ranges[rows] / instance.scale
    return scaled(instance, np.column_stack([centres, radii]))
