"""Targets that are flown: lanes, corridors and level passes.

Such a pass has a pose to enter at, one at which the target counts as visited, and one to leave from. A leg
goes from visit to visit, so it holds the second half of one pass and the first half of the next. For any
other target the three poses are one. All lengths are in the instance's units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.bends import Bend, bend_between, courses_along, ground_per_air
from ..geometry.gates import course_of, heading_for
from ..geometry.pieces import NO_FLIGHT, PathPieces, leg_of
from ..geometry.track import HEADING, Track, piece_of_turn
from ..instance import Instance
from ..plan import Plan
from ..target import Target

_ARC_STEP = math.radians(2)
_ROUNDING = 1e-9  # of a corridor's segment


class Halves(NamedTuple):
    """The paths of a pass before its visit, and after it."""

    first: list[PathPieces]
    second: list[PathPieces]


@dataclass
class Passes:
    """How one kind of vehicle flies some targets' states. Arrays are [target, state], and lengths in the air.

    Attributes:
        entries: The poses at which the passes begin.
        visits: Those at the targets.
        exits: Those at which the passes end.
        before: The length from the entry to the visit.
        after: That from the visit to the exit.
        run_in: The part of `before` that comes before the lane or the point.
        run_out: The part of `after` that follows it.
        first_straight: The length up to the pass's first turn.
        last_straight: That after its last.
        corridors: The halves of those that have turns, by (target, state).
    """

    entries: np.ndarray
    visits: np.ndarray
    exits: np.ndarray
    before: np.ndarray
    after: np.ndarray
    run_in: np.ndarray
    run_out: np.ndarray
    first_straight: np.ndarray
    last_straight: np.ndarray
    corridors: dict[tuple[int, int], Halves] = field(default_factory=dict)

    def halves(self, target: int, state: int = 0) -> Halves:
        """Return the paths of one pass. A target that is merely visited has none."""
        if (target, state) in self.corridors:
            return self.corridors[target, state]
        before = float(self.before[target, state])
        after = float(self.after[target, state])
        if before == after == 0:
            return Halves([], [])
        return Halves([straight_path(before)], [straight_path(after)])


def straight_path(length: float, turn: float = 0.0) -> PathPieces:
    """Return the path that flies straight on, and then turns by so many radians to the left."""
    return NO_FLIGHT._replace(middle=("S", length), last_turn=piece_of_turn(turn))


def fixed_courses(targets: Sequence[Target]) -> np.ndarray:
    """Return each target's course over the ground, or NaN if it has none. A lane also has the opposite."""
    courses = np.full(len(targets), np.nan)
    for index, target in enumerate(targets):
        if target.bearing_deg is not None:
            courses[index] = math.radians(90 - target.bearing_deg)
        elif target.lane is not None:
            segment, _ = target.lane.nearest_segment((target.x, target.y))
            courses[index] = courses_along(np.array(target.lane.line))[segment]
    return courses


def passes_of(
    instance: Instance, rows: Sequence[int], states: np.ndarray, speed: float, radius: float
) -> Passes:
    """Return the passes over these rows' states [target, state, pose].

    At a lane, a state's heading only says which way it is flown.
    """
    survey = instance.survey
    targets = [instance.sites[row] for row in rows]
    east, north = instance.airspace.wind
    drift = east / speed, north / speed

    visits = _with_headings_on_course(targets, states, drift)
    courses = course_of(visits[..., HEADING], drift)
    directions = np.stack([np.cos(courses), np.sin(courses)], axis=-1)
    ends = np.array([_ends_of(target) for target in targets]).reshape(-1, 1, 2, 2)
    ends_ahead = ((ends - visits[:, :, None, :2]) * directions[:, :, None]).sum(axis=-1)

    is_flown = np.array([target.has_course or survey.level_pass for target in targets], bool)[:, None]
    ground_before = np.maximum(survey.run_in - ends_ahead.min(axis=-1), 0) * is_flown
    ground_after = np.maximum(survey.run_out + ends_ahead.max(axis=-1), 0) * is_flown
    entries = visits.copy()
    entries[..., :2] -= ground_before[..., None] * directions
    exits = visits.copy()
    exits[..., :2] += ground_after[..., None] * directions

    pace = ground_per_air(visits[..., HEADING], drift)
    whole = (ground_before + ground_after) / pace
    passes = Passes(
        entries=entries,
        visits=visits,
        exits=exits,
        before=ground_before / pace,
        after=ground_after / pace,
        run_in=survey.run_in * is_flown / pace,
        run_out=survey.run_out * is_flown / pace,
        first_straight=whole,
        last_straight=whole.copy(),
    )
    for index, target in enumerate(targets):
        if target.lane is not None and target.lane.has_bends:
            _set_corridor(passes, index, _Corridor(instance, target, radius, drift))
    return passes


def flown_passes(plan: Plan, tour: int) -> Passes:
    """Return the passes of one of the plan's tours, with one state for each visit."""
    rows = plan.tours[tour].targets
    vehicle = plan.aircraft[tour]
    visits = plan.poses(tour)[1 : len(rows) + 1]
    return passes_of(plan.instance, rows, visits[:, None], vehicle.speed, vehicle.radius)


def blocked_passes(
    instance: Instance, passes: Passes, speed: float, radius: float, clearance: float
) -> np.ndarray:
    """Tell for each [target, state] whether its pass comes nearer to a zone than the clearance."""
    is_blocked = np.zeros(passes.before.shape, bool)
    if not instance.airspace.zones:
        return is_blocked
    import shapely  # plain problems do without it

    lines = shapely.linestrings(np.stack([passes.entries[..., :2], passes.exits[..., :2]], axis=-2))
    east, north = instance.airspace.wind
    for key, halves in passes.corridors.items():
        pieces = tuple(leg_of(halves.first + halves.second))
        track = Track(tuple(passes.entries[key]), radius, pieces, (east / speed, north / speed))
        lines[key] = shapely.linestrings(track.sample(_ARC_STEP)[:, :2])

    is_flown = passes.before + passes.after > 0
    for zone in instance.airspace.zones:
        is_blocked[is_flown] |= ~zone.admits(lines[is_flown], clearance)
    return is_blocked


def _ends_of(target: Target) -> tuple[Sequence[float], Sequence[float]]:
    if target.lane is None:
        return (target.x, target.y), (target.x, target.y)
    return target.lane.line[0], target.lane.line[-1]


def _with_headings_on_course(
    targets: Sequence[Target], states: np.ndarray, drift: tuple[float, float]
) -> np.ndarray:
    """Return the states, in which each target that has a course has the heading that holds it in the wind."""
    headings = states[..., HEADING]
    courses = np.broadcast_to(fixed_courses(targets)[:, None], headings.shape)
    is_lane = np.array([target.lane is not None for target in targets], bool)[:, None]
    is_reversed = is_lane & (np.cos(headings - courses) < 0)
    on_course = heading_for(courses + math.pi * is_reversed, drift)
    visits = states.copy()
    visits[..., HEADING] = np.where(np.isnan(courses), headings, on_course)
    return visits


class _CorridorFlight(NamedTuple):
    """A corridor in one direction."""

    entry: tuple[float, float, float]
    halves: Halves
    run_in: float
    run_out: float


class _Corridor:
    """A lane with bends, as one kind of vehicle flies it."""

    def __init__(self, instance: Instance, target: Target, radius: float, drift: tuple[float, float]) -> None:
        assert target.lane is not None
        self.survey = instance.survey
        self.target = target
        self.radius = radius
        self.drift = drift
        self.corners = np.array(target.lane.line)
        self.segment, _ = target.lane.nearest_segment((target.x, target.y))
        self.course = courses_along(self.corners)[self.segment]

    def flight(self, is_reversed: bool) -> _CorridorFlight:
        """Return the flight from the run-in to the run-out."""
        corners = self.corners[::-1] if is_reversed else self.corners
        visited = len(corners) - 2 - self.segment if is_reversed else self.segment
        courses = courses_along(corners)
        headings = heading_for(courses, self.drift)
        paces = ground_per_air(headings, self.drift).tolist()
        bends = [bend_between(*pair, self.radius, self.drift) for pair in pairwise(courses.tolist())]
        # The run-in and the run-out lengthen the outer segments, as bends shorten the others.
        start = Bend(turn=0.0, before=0.0, after=-self.survey.run_in, miss=0.0)
        end = Bend(turn=0.0, before=-self.survey.run_out, after=0.0, miss=0.0)

        halves = Halves([], [])
        paths = halves.first
        for segment, (previous, bend) in enumerate(pairwise([start, *bends, end])):
            length = math.dist(corners[segment], corners[segment + 1])
            begin = previous.after
            if segment == visited:
                visit = math.dist(corners[segment], (self.target.x, self.target.y))
                paths.append(straight_path(self._checked(visit - begin, length, bend) / paces[segment]))
                paths = halves.second
                begin = visit
            straight = self._checked(length - bend.before - begin, length, bend)
            paths.append(straight_path(straight / paces[segment], bend.turn))

        x, y = corners[0] - self.survey.run_in * np.array([np.cos(courses[0]), np.sin(courses[0])])
        entry = x, y, headings[0]
        return _CorridorFlight(entry, halves, self.survey.run_in / paces[0], self.survey.run_out / paces[-1])

    def _checked(self, straight: float, segment_length: float, bend: Bend) -> float:
        """Return the straight's length, unless the bends leave no room for it or stray too far."""
        if straight < -_ROUNDING * segment_length or bend.miss > self.target.tolerance:
            raise InputError(
                f"the corridor {self.target.id!r} bends too sharply for a turning radius of {self.radius:g}: "
                "read its line again with these settings, or give it a wider range"
            )
        return max(straight, 0.0)


def _set_corridor(passes: Passes, index: int, corridor: _Corridor) -> None:
    """Put the corridor's flights in place of the straight passes of this target."""
    is_reversed = np.cos(passes.visits[index, :, HEADING] - corridor.course) < 0
    for direction in np.unique(is_reversed).tolist():
        entry, halves, run_in, run_out = corridor.flight(direction)
        first_half = Track(entry, corridor.radius, tuple(leg_of(halves.first)), corridor.drift)
        whole = Track(entry, corridor.radius, tuple(leg_of(halves.first + halves.second)), corridor.drift)
        states = np.flatnonzero(is_reversed == direction)
        passes.entries[index, states] = entry
        passes.exits[index, states] = whole.joints[-1]
        passes.before[index, states] = first_half.length
        passes.after[index, states] = whole.length - first_half.length
        passes.run_in[index, states] = run_in
        passes.run_out[index, states] = run_out
        _, passes.first_straight[index, states] = halves.first[0].middle
        _, passes.last_straight[index, states] = halves.second[-1].middle
        for state in states.tolist():
            passes.corridors[index, state] = halves
