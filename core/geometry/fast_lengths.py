"""Dubins lengths to eight goal headings at once: the geometry of `dubins`, without branches.

It works in float64 and with the same allowances, so that both agree on which side of a jump a leg lies.
Lengths are in radii, and (dx, dy) is the step from a turning circle of the start to one of the goal.
"""

import math

import numpy as np

from ..compiled.jit import inline_kernel
from ..compiled.lanes import Lanes, absolute, floor, greater, lesser, smallest, sqrt, where
from .dubins import TOUCH_NOISE, TURN_NOISE

_TAN_EIGHTH_PI = math.tan(math.pi / 8)
_IMPOSSIBLE = 1e30  # the length of a word that has no path
# Beyond four radii, three turns never win and lengths have no jumps.
_SQUARED_NEAR_DISTANCE = 16.01

Heading = tuple[Lanes, Lanes, Lanes]  # the angle, its sine and its cosine


def _arctangent_terms() -> tuple[float, ...]:
    """Return atan(t) / t as a polynomial in t * t, lowest power first.

    Up to tan(pi / 8) the error is below 1e-12.
    """

    def quotient(square: np.ndarray) -> np.ndarray:
        return np.arctan(square**0.5) / square**0.5

    series = np.polynomial.Chebyshev.interpolate(quotient, deg=7, domain=[0, _TAN_EIGHTH_PI**2])
    polynomial = series.convert(kind=np.polynomial.Polynomial)
    return tuple(polynomial.coef.astype(float).tolist())


_ARCTANGENT_TERMS = _arctangent_terms()


@inline_kernel
def _arctangent(y: Lanes, x: Lanes) -> Lanes:
    """Return atan2, by folding the plane onto the angles within pi / 8 of zero."""
    rise = absolute(y)
    run = absolute(x)
    low = lesser(rise, run)
    high = greater(greater(rise, run), 1e-300)
    # Beyond pi / 8, the angle is measured from the diagonal.
    is_steep = high * _TAN_EIGHTH_PI < low
    numerator = where(is_steep, low - high, low)
    denominator = where(is_steep, low + high, high)
    tangent = numerator / denominator

    # Estrin's scheme, whose halves need not wait for each other.
    c0, c1, c2, c3, c4, c5, c6, c7 = _ARCTANGENT_TERMS
    square = tangent * tangent
    fourth = square * square
    lower = square * c1 + c0 + (square * c3 + c2) * fourth
    upper = square * c5 + c4 + (square * c7 + c6) * fourth
    angle = tangent * (lower + upper * (fourth * fourth))

    # Unfold the plane again.
    angle = where(is_steep, angle + math.pi / 4, angle)
    angle = where(run < rise, math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, 0.0 - angle, angle)


@inline_kernel
def _left_turn(angle: Lanes) -> Lanes:
    """Return the same direction as an angle in [0, 2 pi), give or take the allowance."""
    circles = floor((angle + TURN_NOISE) * (1 / math.tau))
    return angle - circles * math.tau


@inline_kernel
def _same_turns(dx: Lanes, dy: Lanes, start: float, goal: Lanes) -> Lanes:
    """Return the shorter of LSL and LRL, given the step between the two left circles' centres."""
    squared_span = dx * dx + dy * dy
    span = sqrt(squared_span)
    course = _arctangent(dy, dx)
    first = course - start
    last = goal - course

    # The arctangent stands for acos(span / 4).
    height = sqrt(greater(16.0 - squared_span, 0.0))
    half_middle = _arctangent(height, span) + math.pi / 2
    lrl = _left_turn(first + half_middle) + half_middle * 2.0 + _left_turn(last + half_middle)
    lsl = _left_turn(first) + span + _left_turn(last)
    length = lesser(lsl, where(span < 4.0, lrl, _IMPOSSIBLE))

    is_one_circle = span < TURN_NOISE
    return where(is_one_circle, _left_turn(goal - start), length)


@inline_kernel
def _distant_same_turns(dx: Lanes, dy: Lanes, start: Heading, goal: Heading) -> Lanes:
    """Return LSL without an arctangent.

    Its turns sum to the change of heading, plus a circle if the straight points outside that sweep. On the
    sweep's edge a word with opposite turns has the same length.
    """
    start_angle, start_sin, start_cos = start
    goal_angle, goal_sin, goal_cos = goal
    span = sqrt(dx * dx + dy * dy)
    sweep = _left_turn(goal_angle - start_angle)

    # Each cross product is positive on the sweep's side of a heading. A narrow sweep needs both, and a
    # wide one either.
    past_start = dy * start_cos - dx * start_sin
    before_goal = dx * goal_sin - dy * goal_cos
    is_narrow = sweep < math.pi
    both = lesser(past_start, before_goal)
    either = greater(past_start, before_goal)
    margin = where(is_narrow, both, either)
    is_inside = span * 1e-12 < margin
    return span + where(is_inside, sweep, sweep + math.tau)


@inline_kernel
def _opposite_turns(dx: Lanes, dy: Lanes, start: float, goal: Lanes) -> Lanes:
    """Return LSR, given the step from the left circle's centre to the right one's."""
    squared_straight = dx * dx + dy * dy - 4.0
    straight = sqrt(greater(squared_straight, 0.0))
    # The inner tangent is the step, turned by atan(2 / straight).
    tangent_y = dy * straight + dx * 2.0
    tangent_x = dx * straight - dy * 2.0
    course = _arctangent(tangent_y, tangent_x)
    circles_overlap = squared_straight < -TOUCH_NOISE
    length = _left_turn(course - start) + straight + _left_turn(course - goal)
    return where(circles_overlap, _IMPOSSIBLE, length)


@inline_kernel
def _starting_left(x: float, y: float, start: Heading, goal: Heading) -> Lanes:
    """Return the shortest of the three words that start with a left turn."""
    start_angle, start_sin, start_cos = start
    goal_angle, goal_sin, goal_cos = goal

    dx = x - (goal_sin - start_sin)
    dy = y + (goal_cos - start_cos)
    if x * x + y * y < _SQUARED_NEAR_DISTANCE:
        same = _same_turns(dx, dy, start_angle, goal_angle)
    else:
        same = _distant_same_turns(dx, dy, start, goal)

    opposite_dx = x + (goal_sin + start_sin)
    opposite_dy = y - (goal_cos + start_cos)
    opposite = _opposite_turns(opposite_dx, opposite_dy, start_angle, goal_angle)
    return lesser(same, opposite)


@inline_kernel
def _mirrored(heading: Heading) -> Heading:
    """Return the heading's mirror image in the x axis."""
    angle, sine, cosine = heading
    return 0.0 - angle, 0.0 - sine, cosine


@inline_kernel
def unit_lengths(x: float, y: float, start: Heading, goal: Heading) -> Lanes:
    """Return the shortest lengths from the origin to (x, y) at radius 1."""
    # A word that starts to the right is the mirror image of one that starts to the left.
    right = _starting_left(x, -y, _mirrored(start), _mirrored(goal))
    left = _starting_left(x, y, start, goal)
    return greater(lesser(left, right), 0.0)


@inline_kernel
def least_unit_length(x: float, y: float, start: Heading, goal: Heading) -> float:
    """Return the least of `unit_lengths`, mostly in half the time.

    To a distant goal more than two radii to one side, a word that starts to the other side first flies a half
    circle, which brings it no nearer.
    """
    _, start_sin, start_cos = start
    to_the_left = y * start_cos - x * start_sin
    distance = math.sqrt(x * x + y * y)
    if to_the_left < 0:
        y = -y
        start = _mirrored(start)
        goal = _mirrored(goal)

    least = smallest(_starting_left(x, y, start, goal))
    is_far_aside = distance > 4 and abs(to_the_left) > 2
    if is_far_aside and least < distance + math.pi:
        return least
    turning_away = _starting_left(x, -y, _mirrored(start), _mirrored(goal))
    least = min(least, smallest(turning_away))
    return max(least, 0.0)
