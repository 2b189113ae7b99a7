"""Dubins lengths to eight goal headings at once: the geometry of `dubins`, without branches.

It works in float64 and with the same allowances, so that both agree on which side of a jump a leg lies.
"""

import math

import numpy as np

from .dubins import TOUCH_NOISE, TURN_NOISE
from .jit import hot_kernel, inline_kernel
from .lanes import Lanes, absolute, floor, greater, lesser, sqrt, where

_TAN_EIGHTH_PI = math.tan(math.pi / 8)
# atan(t) / t as a polynomial in t * t, highest power first. Up to tan(pi / 8) the error is below 1e-12.
_ARCTANGENT = tuple(
    np.polynomial.Chebyshev.interpolate(lambda s: np.arctan(s**0.5) / s**0.5, 7, [0, _TAN_EIGHTH_PI**2])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .tolist()
)
_IMPOSSIBLE = 1e30


@inline_kernel
def _arctangent(up: Lanes, across: Lanes) -> Lanes:
    """atan2, by folding the plane onto the angles within pi / 8 of zero."""
    rise, run = absolute(up), absolute(across)
    low, high = lesser(rise, run), greater(greater(rise, run), 1e-300)
    folded = high * _TAN_EIGHTH_PI < low
    ratio = where(folded, low - high, low) / where(folded, low + high, high)
    square = ratio * ratio
    series = square * _ARCTANGENT[0] + _ARCTANGENT[1]
    for power in range(2, len(_ARCTANGENT)):
        series = series * square + _ARCTANGENT[power]
    angle = ratio * series
    angle = where(folded, angle + math.pi / 4, angle)
    angle = where(run < rise, math.pi / 2 - angle, angle)
    angle = where(across < 0.0, math.pi - angle, angle)
    return where(up < 0.0, 0.0 - angle, angle)


@inline_kernel
def _turn(angle: Lanes) -> Lanes:
    return angle - floor((angle + TURN_NOISE) * (1 / math.tau)) * math.tau


@inline_kernel
def _same_turns(across: Lanes, up: Lanes, start: float, goal: Lanes, close: bool) -> Lanes:
    """The shorter of LSL and LRL, given the step between the two left circles' centres."""
    squared = across * across + up * up
    span = sqrt(squared)
    course = _arctangent(up, across)
    first, last = course - start, goal - course
    length = _turn(first) + span + _turn(last)
    if close:
        swing = _arctangent(sqrt(greater(16.0 - squared, 0.0)), span) + math.pi / 2
        three_turns = _turn(first + swing) + swing * 2.0 + _turn(last + swing)
        length = lesser(length, where(span < 4.0, three_turns, _IMPOSSIBLE))
    return where(span < TURN_NOISE, _turn(goal - start), length)


@inline_kernel
def _opposite_turns(across: Lanes, up: Lanes, start: float, goal: Lanes) -> Lanes:
    """LSR, given the step from the left circle's centre to the right one's."""
    squared = across * across + up * up - 4.0
    straight = sqrt(greater(squared, 0.0))
    course = _arctangent(up * straight + across * 2.0, across * straight - up * 2.0)
    return where(squared < -TOUCH_NOISE, _IMPOSSIBLE, _turn(course - start) + straight + _turn(course - goal))


@hot_kernel
def unit_lengths(
    x: float, y: float, start: tuple[float, float, float], goal: tuple[Lanes, Lanes, Lanes]
) -> Lanes:
    """Shortest lengths from the origin to (x, y) at radius 1. Headings come as (angle, sine, cosine)."""
    start_angle, start_sin, start_cos = start
    goal_angle, goal_sin, goal_cos = goal
    close = x * x + y * y < 16.01  # three turns never win beyond four radii
    sines, cosines = goal_sin - start_sin, goal_cos - start_cos
    # A word that starts to the right is the mirror image of one that starts to the left.
    mirrored = 0.0 - goal_angle
    left = _same_turns(x - sines, y + cosines, start_angle, goal_angle, close)
    right = _same_turns(x + sines, cosines - y, -start_angle, mirrored, close)
    sines, cosines = goal_sin + start_sin, goal_cos + start_cos
    left = lesser(left, _opposite_turns(x + sines, y - cosines, start_angle, goal_angle))
    right = lesser(right, _opposite_turns(x - sines, 0.0 - y - cosines, -start_angle, mirrored))
    return greater(lesser(left, right), 0.0)
