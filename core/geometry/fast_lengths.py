"""Dubins lengths to eight goal headings at once: the geometry of `dubins`, without branches.

It works in float64 and with the same allowances, so that both agree on which side of a jump a leg lies.
"""

import math

import numpy as np

from ..compiled.jit import inline_kernel
from ..compiled.lanes import Lanes, absolute, floor, greater, lesser, smallest, sqrt, where
from .dubins import TOUCH_NOISE, TURN_NOISE

_TAN_EIGHTH_PI = math.tan(math.pi / 8)
# atan(t) / t as a polynomial in t * t, lowest power first. Up to tan(pi / 8) the error is below 1e-12.
_ARCTANGENT = tuple(
    np.polynomial.Chebyshev.interpolate(lambda s: np.arctan(s**0.5) / s**0.5, 7, [0, _TAN_EIGHTH_PI**2])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
_IMPOSSIBLE = 1e30

Heading = tuple[Lanes, Lanes, Lanes]  # the angle, its sine and its cosine


@inline_kernel
def _arctangent(up: Lanes, across: Lanes) -> Lanes:
    """atan2, by folding the plane onto the angles within pi / 8 of zero."""
    rise, run = absolute(up), absolute(across)
    low, high = lesser(rise, run), greater(greater(rise, run), 1e-300)
    folded = high * _TAN_EIGHTH_PI < low
    ratio = where(folded, low - high, low) / where(folded, low + high, high)
    square = ratio * ratio
    # Estrin's scheme, whose halves need not wait for each other.
    terms, fourth = _ARCTANGENT, square * square
    lower = square * terms[1] + terms[0] + (square * terms[3] + terms[2]) * fourth
    upper = square * terms[5] + terms[4] + (square * terms[7] + terms[6]) * fourth
    angle = ratio * (lower + upper * (fourth * fourth))
    angle = where(folded, angle + math.pi / 4, angle)
    angle = where(run < rise, math.pi / 2 - angle, angle)
    angle = where(across < 0.0, math.pi - angle, angle)
    return where(up < 0.0, 0.0 - angle, angle)


@inline_kernel
def _turn(angle: Lanes) -> Lanes:
    return angle - floor((angle + TURN_NOISE) * (1 / math.tau)) * math.tau


@inline_kernel
def _same_turns(across: Lanes, up: Lanes, start: float, goal: Lanes) -> Lanes:
    """The shorter of LSL and LRL, given the step between the two left circles' centres."""
    squared = across * across + up * up
    span = sqrt(squared)
    course = _arctangent(up, across)
    first, last = course - start, goal - course
    swing = _arctangent(sqrt(greater(16.0 - squared, 0.0)), span) + math.pi / 2
    three_turns = _turn(first + swing) + swing * 2.0 + _turn(last + swing)
    length = lesser(_turn(first) + span + _turn(last), where(span < 4.0, three_turns, _IMPOSSIBLE))
    return where(span < TURN_NOISE, _turn(goal - start), length)


@inline_kernel
def _distant_same_turns(across: Lanes, up: Lanes, start: Heading, goal: Heading) -> Lanes:
    """LSL without an arctangent: its turns sum to the change of heading, plus a circle if the straight
    points outside that sweep. On the sweep's edge a word with opposite turns has the same length.
    """
    span, sweep = sqrt(across * across + up * up), _turn(goal[0] - start[0])
    past_start, before_goal = up * start[2] - across * start[1], across * goal[1] - up * goal[2]
    inside = where(sweep < math.pi, lesser(past_start, before_goal), greater(past_start, before_goal))
    return span + where(span * 1e-12 < inside, sweep, sweep + math.tau)


@inline_kernel
def _opposite_turns(across: Lanes, up: Lanes, start: float, goal: Lanes) -> Lanes:
    """LSR, given the step from the left circle's centre to the right one's."""
    squared = across * across + up * up - 4.0
    straight = sqrt(greater(squared, 0.0))
    course = _arctangent(up * straight + across * 2.0, across * straight - up * 2.0)
    return where(squared < -TOUCH_NOISE, _IMPOSSIBLE, _turn(course - start) + straight + _turn(course - goal))


@inline_kernel
def _starting_left(x: float, y: float, start: Heading, goal: Heading) -> Lanes:
    across, up = x - (goal[1] - start[1]), y + (goal[2] - start[2])
    if x * x + y * y < 16.01:  # beyond four radii, three turns never win and lengths have no jumps
        same = _same_turns(across, up, start[0], goal[0])
    else:
        same = _distant_same_turns(across, up, start, goal)
    opposite = _opposite_turns(x + (goal[1] + start[1]), y - (goal[2] + start[2]), start[0], goal[0])
    return lesser(same, opposite)


@inline_kernel
def _mirrored(heading: Heading) -> Heading:
    return 0.0 - heading[0], 0.0 - heading[1], heading[2]


@inline_kernel
def unit_lengths(x: float, y: float, start: Heading, goal: Heading) -> Lanes:
    """Shortest lengths from the origin to (x, y) at radius 1."""
    # A word that starts to the right is the mirror image of one that starts to the left.
    right = _starting_left(x, -y, _mirrored(start), _mirrored(goal))
    return greater(lesser(_starting_left(x, y, start, goal), right), 0.0)


@inline_kernel
def least_unit_length(x: float, y: float, start: Heading, goal: Heading) -> float:
    """The least of `unit_lengths`, mostly in half the time.

    To a distant goal more than two radii to one side, a word that starts to the other side first flies a half
    circle, which brings it no nearer.
    """
    aside, span = y * start[2] - x * start[1], math.sqrt(x * x + y * y)
    if aside < 0:
        y, start, goal = -y, _mirrored(start), _mirrored(goal)
    least = smallest(_starting_left(x, y, start, goal))
    if span > 4 and abs(aside) > 2 and least < span + math.pi:
        return least
    return max(min(least, smallest(_starting_left(x, -y, _mirrored(start), _mirrored(goal)))), 0.0)
