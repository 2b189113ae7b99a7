"""The quickest paths between poses in a steady wind.

Lengths are through the air, where the goal drifts upwind by `drift` for each unit flown. So a path of
length L is a Dubins word to the goal as it stands after L. Each word has roots of its own, since the
shortest length over all words jumps.

A pose is a row (x, y, heading, its sine, its cosine).
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.records import Record
from .dubins import TOUCH_NOISE, TURN_NOISE, left_turn

X, Y, HEADING, SINE, COSINE = range(5)
WORDS = 6  # LSL, RSR, LSR, RSL, LRL, RLR

_MOST_STEPS = 60
_SWINGS = 12
_SQUARED_SINES = np.sin(np.arange(_SWINGS + 1) * math.pi / _SWINGS) ** 2


class VehicleKind(Record):
    """All that the legs of a vehicle depend on."""

    radius: float
    drift_x: float  # the wind over the airspeed
    drift_y: float
    upwind: float  # the air flown per unit of ground, at worst
    clearance: float
    pace: float  # the cost of a unit of air


class Path(NamedTuple):
    """Turns are in radians to the left."""

    length: float
    first: float
    straight: float
    middle: float
    last: float


NO_PATH = Path(np.inf, 0.0, 0.0, 0.0, 0.0)


@inline_kernel
def crossing(across: float, up: float, drift_x: float, drift_y: float) -> float:
    """The length of a straight flight that covers this much ground."""
    along, spare = across * drift_x + up * drift_y, 1 - drift_x * drift_x - drift_y * drift_y
    return (math.sqrt(along * along + spare * (across * across + up * up)) - along) / spare


@inline_kernel
def _between_centres(
    radius: float, start: np.ndarray, goal: np.ndarray, first: float, last: float
) -> tuple[float, float]:
    """The step between the turning circles on these sides, before any drift."""
    return (
        goal[X] - start[X] - radius * (last * goal[SINE] - first * start[SINE]),
        goal[Y] - start[Y] + radius * (last * goal[COSINE] - first * start[COSINE]),
    )


@inline_kernel
def _without_turns(kind: VehicleKind, start: np.ndarray, goal: np.ndarray) -> Path:
    across, up = goal[X] - start[X], goal[Y] - start[Y]
    length = crossing(across, up, kind.drift_x, kind.drift_y)
    course = math.atan2(up - kind.drift_y * length, across - kind.drift_x * length)
    first, last = left_turn(course - start[HEADING] + math.pi), left_turn(goal[HEADING] - course + math.pi)
    return Path(length, first - math.pi, length, 0.0, last - math.pi)


@inline_kernel
def _same_turns(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float) -> Path:
    """The turns sum to the change of heading, or else to a circle more, which always gives a path."""
    radius, drift_x, drift_y = kind.radius, kind.drift_x, kind.drift_y
    across, up = _between_centres(radius, start, goal, side, side)
    sweep = left_turn(side * (goal[HEADING] - start[HEADING]))
    for turned in (sweep, sweep + math.tau):
        x, y = across - drift_x * radius * turned, up - drift_y * radius * turned
        straight = crossing(x, y, drift_x, drift_y)
        if radius * turned + straight >= limit:
            break
        first = 0.0
        if straight >= TURN_NOISE * radius:
            course = math.atan2(y - drift_y * straight, x - drift_x * straight)
            first = left_turn(side * (course - start[HEADING]))
        if first <= turned + TURN_NOISE:
            first = min(first, turned)
            return Path(radius * turned + straight, side * first, straight, 0.0, side * (turned - first))
    return NO_PATH


@inline_kernel
def _crossover(
    radius: float, start: np.ndarray, goal: np.ndarray, side: float, x: float, y: float
) -> tuple[float, float, float, float, float]:
    """The turns and the straight between opposite circles (x, y) apart, and the straight's direction."""
    squared = x * x + y * y
    straight = math.sqrt(max(squared - 4 * radius * radius, 0.0))
    across, up = x * straight - 2 * side * radius * y, y * straight + 2 * side * radius * x
    course = math.atan2(up, across)
    first, last = left_turn(side * (course - start[HEADING])), left_turn(side * (course - goal[HEADING]))
    return first, straight, last, across / squared, up / squared


@hot_kernel
def _crossover_between(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, low: float, high: float
) -> Path:
    """The first root from `low` to `high`, between which the circles stay apart.

    The word's length less L falls steadily, apart from jumps by a whole circle. Newton's method follows it
    without the jumps, to each multiple of a circle in turn, until the true excess is none there.
    """
    radius, drift_x, drift_y = kind.radius, kind.drift_x, kind.drift_y
    across, up = _between_centres(radius, start, goal, side, -side)
    circle, wind = math.tau * radius, math.sqrt(drift_x * drift_x + drift_y * drift_y)
    stride = 0.45 * circle / wind  # a longer step could hide a jump
    length, above, expected = low, np.inf, 0.5 * circle - 1e-11 * (radius + low)
    for _ in range(_MOST_STEPS):
        x, y = across - drift_x * length, up - drift_y * length
        first, straight, last, east, north = _crossover(radius, start, goal, side, x, y)
        excess = radius * (first + last) + straight - length
        circles = np.floor((excess - expected) / circle + 0.5)
        left = excess - circles * circle
        if abs(left) <= 1e-11 * (radius + length):
            if circles <= 0:
                last -= circles * math.tau
                return Path(radius * (first + last) + straight, side * first, straight, 0.0, -side * last)
            left, above = left + circle, np.inf
        if left < 0:
            above = length
        elif length + left / (1 + wind) > high:
            break
        else:
            low = length
        step = min(max(left / (1 + drift_x * east + drift_y * north), -stride), stride, high - length)
        if not low < length + step < above:
            step = min(max(0.5 * (low + min(above, high)) - length, -stride), stride)
        length, expected = length + step, left - step
    return NO_PATH


@inline_kernel
def _opposite_turns(
    kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float
) -> Path:
    radius, drift_x, drift_y = kind.radius, kind.drift_x, kind.drift_y
    across, up = _between_centres(radius, start, goal, side, -side)
    apart, squared_wind = across * across + up * up - 4 * radius * radius, drift_x**2 + drift_y**2
    if squared_wind == 0:
        if not -TOUCH_NOISE * radius * radius <= apart < limit * limit:
            return NO_PATH
        first, straight, last, _, _ = _crossover(radius, start, goal, side, across, up)
        return Path(radius * (first + last) + straight, side * first, straight, 0.0, -side * last)
    low = crossing(goal[X] - start[X], goal[Y] - start[Y], drift_x, drift_y)
    along = across * drift_x + up * drift_y
    if along * along > squared_wind * apart:  # the circles overlap for a while
        half = math.sqrt(along * along - squared_wind * apart)
        meeting, parting = (along - half) / squared_wind, (along + half) / squared_wind
        if low < meeting:
            path = _crossover_between(kind, start, goal, side, low, min(meeting, limit))
            if path.length < np.inf:
                return path
        low = max(low, parting)
    return _crossover_between(kind, start, goal, side, low, limit) if low < limit else NO_PATH


@inline_kernel
def _swung(
    kind: VehicleKind, start: np.ndarray, side: float, across: float, up: float, sweep: float, swing: float
) -> Path:
    """Three turns, of which the middle is twice `swing`, if the outer two can sum to what is left."""
    length = kind.radius * (sweep + 4 * swing)
    course = math.atan2(up - kind.drift_y * length, across - kind.drift_x * length)
    first = left_turn(side * (course - start[HEADING]) + swing)
    if first > sweep + 2 * swing + TURN_NOISE:
        return NO_PATH
    return Path(length, side * first, 0.0, -2 * side * swing, side * max(0.0, sweep + 2 * swing - first))


@inline_kernel
def _swing_between(
    kind: VehicleKind, across: float, up: float, sweep: float, inside: float, outside: float, swing: float
) -> float:
    """The swing at which the outer circles are 4 sin(swing) radii apart, by Newton's method from a guess."""
    radius, drift_x, drift_y = kind.radius, kind.drift_x, kind.drift_y
    for _ in range(_MOST_STEPS):
        x, y = across / radius - drift_x * (sweep + 4 * swing), up / radius - drift_y * (sweep + 4 * swing)
        sine, cosine = math.sin(swing), math.cos(swing)
        gap = x * x + y * y - 16 * sine * sine
        inside, outside = (swing, outside) if gap < 0 else (inside, swing)
        step = gap / (8 * (x * drift_x + y * drift_y) + 32 * sine * cosine)
        if abs(step) < 1e-7:  # the error after this step is about its square
            return swing + step
        is_within = min(inside, outside) < swing + step < max(inside, outside)
        swing = swing + step if is_within else 0.5 * (inside + outside)
    return swing


@inline_kernel
def _three_turns(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, side: float, limit: float) -> Path:
    radius, drift_x, drift_y = kind.radius, kind.drift_x, kind.drift_y
    across, up = _between_centres(radius, start, goal, side, side)
    span, wind = math.sqrt(across * across + up * up) / radius, math.sqrt(drift_x**2 + drift_y**2)
    best = NO_PATH
    if span - wind * min(limit / radius, 3 * math.tau) >= 4 or span < TURN_NOISE:
        return best
    change = left_turn(side * (goal[HEADING] - start[HEADING]))
    for sweep in (change - math.tau, change):
        if wind == 0:
            path = _swung(kind, start, side, across, up, sweep, math.pi - math.asin(span / 4))
            best = path if path.length < best.length else best
            continue
        before, width = np.nan, math.pi / _SWINGS
        for index in range(max(0, int(-0.5 * sweep / width)), _SWINGS + 1):
            swing = index * width
            if radius * (sweep + 4 * (swing - width)) >= min(limit, best.length):
                break
            x = across / radius - drift_x * (sweep + 4 * swing)
            y = up / radius - drift_y * (sweep + 4 * swing)
            gap = x * x + y * y - 16 * _SQUARED_SINES[index]
            if gap * before < 0:
                inside, outside = (swing, swing - width) if gap < 0 else (swing - width, swing)
                guess = swing - width * gap / (gap - before)
                root = _swing_between(kind, across, up, sweep, inside, outside, guess)
                path = _swung(kind, start, side, across, up, sweep, root)
                best = path if path.length < best.length else best
            before = gap
    return best


@hot_kernel
def word_path(kind: VehicleKind, start: np.ndarray, goal: np.ndarray, word: int, limit: float) -> Path:
    """The word's quickest path. One that is no shorter than `limit` may be passed over."""
    side = 1.0 - 2 * (word % 2)
    if kind.radius == 0:
        return _without_turns(kind, start, goal) if word == 0 else NO_PATH
    if word < 2:
        return _same_turns(kind, start, goal, side, limit)
    if word < 4:
        return _opposite_turns(kind, start, goal, side, limit)
    return _three_turns(kind, start, goal, side, limit)


@hot_kernel
def quickest_path(kind: VehicleKind, start: np.ndarray, goal: np.ndarray) -> Path:
    best = NO_PATH
    for word in range(WORDS):
        path = word_path(kind, start, goal, word, best.length)
        best = path if path.length < best.length else best
    return best
