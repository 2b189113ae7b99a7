"""The quickest paths between poses in a steady wind.

Lengths are through the air, where the goal drifts upwind by `drift` for each unit flown. So a path of
length L is a Dubins word to the goal as it stands after L. Each word has roots of its own, since the
shortest length over all words jumps.

A pose is a row (x, y, heading, its sine, its cosine). `side` is that of a word's first turn, and (dx, dy) is
the step from its first turning circle to its last, before any drift.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.records import Record
from .dubins import LEFT, RIGHT, TOUCH_NOISE, TURN_NOISE, left_turn
from .track import HEADING, X, Y

SINE, COSINE = HEADING + 1, HEADING + 2  # the further columns of a pose
WORD_COUNT = 6
_LSL, _RSR, _LSR, _RSL, _LRL, _RLR = range(WORD_COUNT)

_MOST_STEPS = 60  # of Newton's method
_ROOT_TOLERANCE = 1e-11  # as a share of the radius plus the length
# Words of three turns are scanned for roots, at even steps of half their middle turn.
_SCAN_STEPS = 12
_SCAN_STEP = math.pi / _SCAN_STEPS
_SQUARED_SINES = np.sin(np.arange(_SCAN_STEPS + 1) * math.pi / _SCAN_STEPS) ** 2


class VehicleKind(Record):
    """All that the legs of a vehicle depend on."""

    radius: float
    drift_x: float  # the wind over the airspeed
    drift_y: float
    upwind: float  # the air flown per unit of ground, at worst
    clearance: float
    pace: float  # the cost of a unit of air


class Path(NamedTuple):
    """A first turn, then a straight or a middle turn, then a last turn. Turns are in radians to the left."""

    length: float
    first: float
    straight: float
    middle: float
    last: float


# The columns of a row that holds a path.
PATH_SIZE = len(Path._fields)
PATH_LENGTH, PATH_FIRST, PATH_STRAIGHT, PATH_MIDDLE, PATH_LAST = range(PATH_SIZE)
NO_PATH = Path(length=np.inf, first=0.0, straight=0.0, middle=0.0, last=0.0)


@inline_kernel
def straight_length(dx: float, dy: float, drift_x: float, drift_y: float) -> float:
    """Return the length of a straight flight that covers this much ground."""
    # The length L solves the quadratic equation |(dx, dy) - L drift| = L.
    downwind = dx * drift_x + dy * drift_y
    leading_term = 1 - drift_x * drift_x - drift_y * drift_y
    discriminant = downwind * downwind + leading_term * (dx * dx + dy * dy)
    return (math.sqrt(discriminant) - downwind) / leading_term


@hot_kernel
def quickest_path(kind: VehicleKind, start: np.ndarray, goal: np.ndarray) -> Path:
    """Return the quickest path of all words, whatever the zones."""
    best = NO_PATH
    for word in range(WORD_COUNT):
        path = word_path(kind, start, goal, word, best.length)
        if path.length < best.length:
            best = path
    return best


@hot_kernel
def word_path(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, word: int, limit: float) -> Path:
    """Return the word's quickest path. One that is no shorter than `limit` may be passed over."""
    side = LEFT if word % 2 == 0 else RIGHT
    if kind.radius == 0:
        return _turns_on_the_spot(kind, start, goal) if word == _LSL else NO_PATH
    if word <= _RSR:
        return _same_turns(kind, start, goal, side, limit)
    if word <= _RSL:
        return _opposite_turns(kind, start, goal, side, limit)
    return _three_turns(kind, start, goal, side, limit)


@inline_kernel
def _between_centres(
    radius: float, start: np.ndarray, goal: np.ndarray, first_side: float, last_side: float
) -> tuple[float, float]:
    """Return the step between the turning circles on these sides, before any drift."""
    sines = last_side * goal[SINE] - first_side * start[SINE]
    cosines = last_side * goal[COSINE] - first_side * start[COSINE]
    dx = goal[X] - start[X] - radius * sines
    dy = goal[Y] - start[Y] + radius * cosines
    return dx, dy


@inline_kernel
def _turns_on_the_spot(kind: VehicleKind, start: np.ndarray, goal: np.ndarray) -> Path:
    """Return the path at radius 0, whose turns each go the shorter way round."""
    dx = goal[X] - start[X]
    dy = goal[Y] - start[Y]
    length = straight_length(dx, dy, kind.drift_x, kind.drift_y)
    heading = math.atan2(dy - kind.drift_y * length, dx - kind.drift_x * length)
    first = left_turn(heading - start[HEADING] + math.pi) - math.pi
    last = left_turn(goal[HEADING] - heading + math.pi) - math.pi
    return Path(length, first=first, straight=length, middle=0.0, last=last)


@inline_kernel
def _same_turns(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float) -> Path:
    """Return LSL or RSR.

    The turns sum to the change of heading, or else to a circle more, which always gives a path.
    """
    radius = kind.radius
    drift_x, drift_y = kind.drift_x, kind.drift_y
    dx, dy = _between_centres(radius, start, goal, side, side)
    change = left_turn(side * (goal[HEADING] - start[HEADING]))
    for turned in (change, change + math.tau):
        # The straight covers the ground that the drift during the turns leaves.
        x = dx - drift_x * radius * turned
        y = dy - drift_y * radius * turned
        straight = straight_length(x, y, drift_x, drift_y)
        length = radius * turned + straight
        if length >= limit:
            break

        first = 0.0
        if straight >= TURN_NOISE * radius:
            heading = math.atan2(y - drift_y * straight, x - drift_x * straight)
            first = left_turn(side * (heading - start[HEADING]))
        if first <= turned + TURN_NOISE:
            first = min(first, turned)
            last = turned - first
            return Path(length, first=side * first, straight=straight, middle=0.0, last=side * last)
    return NO_PATH


@inline_kernel
def _opposite_turns(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float
) -> Path:
    """Return LSR or RSL, which exist only while their two circles do not overlap."""
    radius = kind.radius
    drift_x, drift_y = kind.drift_x, kind.drift_y
    dx, dy = _between_centres(radius, start, goal, side, -side)
    squared_straight = dx * dx + dy * dy - 4 * radius * radius
    squared_drift = drift_x**2 + drift_y**2
    if squared_drift == 0:
        if not -TOUCH_NOISE * radius * radius <= squared_straight < limit * limit:
            return NO_PATH
        first, straight, last, _, _ = _inner_tangent(radius, start, goal, side, dx, dy)
        length = radius * (first + last) + straight
        return Path(length, first=side * first, straight=straight, middle=0.0, last=-side * last)

    # The circles touch at the lengths L for which |(dx, dy) - L drift| is two radii.
    low = straight_length(goal[X] - start[X], goal[Y] - start[Y], drift_x, drift_y)
    downwind = dx * drift_x + dy * drift_y
    discriminant = downwind * downwind - squared_drift * squared_straight
    if discriminant > 0:  # they overlap for a while
        root = math.sqrt(discriminant)
        meeting = (downwind - root) / squared_drift
        parting = (downwind + root) / squared_drift
        if low < meeting:
            path = _opposite_turns_between(kind, start, goal, side, low, min(meeting, limit))
            if path.length < np.inf:
                return path
        low = max(low, parting)
    if low < limit:
        return _opposite_turns_between(kind, start, goal, side, low, limit)
    return NO_PATH


@inline_kernel
def _inner_tangent(
    radius: float, start: np.ndarray, goal: np.ndarray, side: float, x: float, y: float
) -> tuple[float, float, float, float, float]:
    """Return the first turn, the straight and the last turn, for opposite circles that are (x, y) apart.

    The last two numbers are the straight's direction.
    """
    squared_span = x * x + y * y
    straight = math.sqrt(max(squared_span - 4 * radius * radius, 0.0))
    # The tangent is the step between the centres, turned by atan(2 radius / straight).
    tangent_x = x * straight - 2 * side * radius * y
    tangent_y = y * straight + 2 * side * radius * x
    heading = math.atan2(tangent_y, tangent_x)
    first = left_turn(side * (heading - start[HEADING]))
    last = left_turn(side * (heading - goal[HEADING]))
    return first, straight, last, tangent_x / squared_span, tangent_y / squared_span


@hot_kernel
def _opposite_turns_between(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, low: float, high: float
) -> Path:
    """Return the first root from `low` to `high`, between which the circles stay apart.

    The word's length less L falls steadily, apart from jumps by a whole circle. Newton's method follows it
    without the jumps, to each multiple of a circle in turn, until the true excess is none there.
    """
    radius = kind.radius
    drift_x, drift_y = kind.drift_x, kind.drift_y
    dx, dy = _between_centres(radius, start, goal, side, -side)
    circle = math.tau * radius
    drift = math.sqrt(drift_x * drift_x + drift_y * drift_y)
    longest_step = 0.45 * circle / drift  # a longer step could hide a jump

    length = low
    past_root = np.inf  # a length that is known to lie beyond the root
    expected_residual = 0.5 * circle - _ROOT_TOLERANCE * (radius + low)
    for _ in range(_MOST_STEPS):
        x = dx - drift_x * length
        y = dy - drift_y * length
        first, straight, last, east, north = _inner_tangent(radius, start, goal, side, x, y)
        excess = radius * (first + last) + straight - length
        circles = np.floor((excess - expected_residual) / circle + 0.5)
        residual = excess - circles * circle
        if abs(residual) <= _ROOT_TOLERANCE * (radius + length):
            if circles <= 0:
                last -= circles * math.tau
                length = radius * (first + last) + straight
                return Path(length, first=side * first, straight=straight, middle=0.0, last=-side * last)
            residual += circle
            past_root = np.inf

        if residual < 0:
            past_root = length
        elif length + residual / (1 + drift) > high:  # even the steepest fall comes too late
            break
        else:
            low = length

        # Take Newton's step, or bisect if that would leave the bracket.
        fall = 1 + drift_x * east + drift_y * north
        step = max(residual / fall, -longest_step)
        step = min(step, longest_step, high - length)
        if not low < length + step < past_root:
            midpoint = 0.5 * (low + min(past_root, high))
            step = min(max(midpoint - length, -longest_step), longest_step)
        length += step
        expected_residual = residual - step
    return NO_PATH


@inline_kernel
def _three_turns(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float) -> Path:
    """Return LRL or RLR.

    The middle turn is twice `half_middle`, and the outer two turn by `net_turn` more than it turns back. So
    the length is net_turn + 4 half_middle radii. By then, the outer circles must have drifted to be
    4 sin(half_middle) radii apart, and `residual` is the difference of those two distances' squares.
    """
    radius = kind.radius
    drift_x, drift_y = kind.drift_x, kind.drift_y
    dx, dy = _between_centres(radius, start, goal, side, side)
    span = math.sqrt(dx * dx + dy * dy) / radius
    drift = math.sqrt(drift_x**2 + drift_y**2)
    least_span = span - drift * min(limit / radius, 3 * math.tau)
    if least_span >= 4 or span < TURN_NOISE:
        return NO_PATH

    best = NO_PATH
    change = left_turn(side * (goal[HEADING] - start[HEADING]))
    for net_turn in (change - math.tau, change):
        if drift == 0:
            half_middle = math.pi - math.asin(span / 4)
            path = _path_of_three_turns(kind, start, side, dx, dy, net_turn, half_middle)
            if path.length < best.length:
                best = path
            continue

        previous_residual = np.nan
        first_index = max(0, int(-0.5 * net_turn / _SCAN_STEP))
        for index in range(first_index, _SCAN_STEPS + 1):
            half_middle = index * _SCAN_STEP
            previous = half_middle - _SCAN_STEP
            if radius * (net_turn + 4 * previous) >= min(limit, best.length):
                break
            unit_length = net_turn + 4 * half_middle
            x = dx / radius - drift_x * unit_length
            y = dy / radius - drift_y * unit_length
            residual = x * x + y * y - 16 * _SQUARED_SINES[index]
            if residual * previous_residual < 0:
                if residual < 0:
                    negative_end, positive_end = half_middle, previous
                else:
                    negative_end, positive_end = previous, half_middle
                guess = half_middle - _SCAN_STEP * residual / (residual - previous_residual)
                root = _half_middle_between(kind, dx, dy, net_turn, negative_end, positive_end, guess)
                path = _path_of_three_turns(kind, start, side, dx, dy, net_turn, root)
                if path.length < best.length:
                    best = path
            previous_residual = residual
    return best


@inline_kernel
def _half_middle_between(
    kind: VehicleKind,
    dx: float,
    dy: float,
    net_turn: float,
    negative_end: float,
    positive_end: float,
    guess: float,
) -> float:
    """Return the root of the residual of `_three_turns`, between two ends at which it has these signs."""
    radius = kind.radius
    drift_x, drift_y = kind.drift_x, kind.drift_y
    half_middle = guess
    for _ in range(_MOST_STEPS):
        unit_length = net_turn + 4 * half_middle
        x = dx / radius - drift_x * unit_length
        y = dy / radius - drift_y * unit_length
        sine = math.sin(half_middle)
        cosine = math.cos(half_middle)
        residual = x * x + y * y - 16 * sine * sine
        if residual < 0:
            negative_end = half_middle
        else:
            positive_end = half_middle

        # Take Newton's step, or bisect if that would leave the bracket.
        fall = 8 * (x * drift_x + y * drift_y) + 32 * sine * cosine
        step = residual / fall
        half_middle += step
        if abs(step) < 1e-7:  # the error after this step is about its square
            break
        if not min(negative_end, positive_end) < half_middle < max(negative_end, positive_end):
            half_middle = 0.5 * (negative_end + positive_end)
    return half_middle


@inline_kernel
def _path_of_three_turns(
    kind: VehicleKind,
    start: np.ndarray,
    side: float,
    dx: float,
    dy: float,
    net_turn: float,
    half_middle: float,
) -> Path:
    """Return the path for a root of `_three_turns`, unless its last turn would be negative."""
    length = kind.radius * (net_turn + 4 * half_middle)
    bearing = math.atan2(dy - kind.drift_y * length, dx - kind.drift_x * length)
    first = left_turn(side * (bearing - start[HEADING]) + half_middle)
    outer_turns = net_turn + 2 * half_middle
    if first > outer_turns + TURN_NOISE:
        return NO_PATH
    middle = -2 * side * half_middle
    last = max(0.0, outer_turns - first)
    return Path(length, first=side * first, straight=0.0, middle=middle, last=side * last)
