"""Tours for targets with release times, by simulated annealing. No vehicle sets out for a target before that.

A solution is one sequence of rows, in which each 0 ends a vehicle's tour and begins the next one's.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import below, new_stream, uniform
from ..core.compiled.references import by_reference
from ..core.run import Run

_DEPOT = 0
_STEPS_PER_ITERATION = 20  # which then take about as long as an iteration of search
_ITERATIONS_PER_SLICE = 500
# Temperatures, as shares of the mean cost of a short leg.
_HOT = 0.25
_COLD = 0.005
_TOTAL_WEIGHT = 0.5  # of the mean finish, beside the makespan, which alone would hardly guide the annealing
_OVERDUE_WEIGHT = 10.0
_LONGEST_SEGMENT = 3


@by_reference
class ReleaseProblem(NamedTuple):
    """What is known of a day.

    Attributes:
        legs: [from row, to row, heading at the first, heading at the second]. Row 0 is the depot.
        releases: For each row, when a vehicle may set out for it.
        losses: For each vehicle, the time after which it does nothing.
        circle: The time of one circle, in which a vehicle waits. If that is 0, it waits at the depot.
        counts_waits: Whether to minimise the mean time from a release to its visit, and not the makespan.
    """

    legs: np.ndarray
    releases: np.ndarray
    losses: np.ndarray
    circle: float
    counts_waits: bool


@by_reference
class _Solutions(NamedTuple):
    """Each array has a row for the present solution, for a trial, and for the best."""

    sequences: np.ndarray
    headings: np.ndarray  # by the rows of the points
    costs: np.ndarray


_PRESENT = 0
_TRIAL = 1
_BEST = 2


def annealed_tours(problem: ReleaseProblem, run: Run) -> list[list[tuple[int, int]]]:
    """Return each vehicle's rows, each with the index of its heading."""
    solutions = _first_solutions(problem)
    stream = new_stream(run.seed)
    rows = len(problem.releases)
    short_leg = np.sort(problem.legs.mean(axis=(2, 3)), axis=1)[:, min(2, rows - 1)].mean()
    unit = short_leg / len(problem.losses)

    iterations = 0
    while not run.is_over(iterations):
        progress = iterations / run.iterations if run.iterations else 0.0
        if run.time_limit is not None:
            progress = max(progress, run.elapsed / run.time_limit)
        temperature = unit * _HOT * (_COLD / _HOT) ** progress
        _anneal(problem, solutions, stream, temperature, _ITERATIONS_PER_SLICE * _STEPS_PER_ITERATION)
        iterations += _ITERATIONS_PER_SLICE

    tours: list[list[tuple[int, int]]] = [[]]
    for row in solutions.sequences[_BEST].tolist():
        if row == _DEPOT:
            tours.append([])
        else:
            tours[-1].append((row, int(solutions.headings[_BEST, row])))
    return tours


def _first_solutions(problem: ReleaseProblem) -> _Solutions:
    """Return solutions in which a vehicle that is never lost takes all, in the order of their releases."""
    rows = 1 + np.argsort(problem.releases[1:], kind="stable")
    survivor = int(problem.losses.argmax())
    later_vehicles = len(problem.losses) - 1 - survivor
    sequence = np.concatenate([np.zeros(survivor, np.int64), rows, np.zeros(later_vehicles, np.int64)])
    headings = np.zeros((3, len(problem.releases)), np.int64)
    return _Solutions(np.tile(sequence, (3, 1)), headings, np.full(3, np.inf))


@hot_kernel
def _anneal(
    problem: ReleaseProblem, solutions: _Solutions, stream: np.ndarray, temperature: float, steps: int
) -> None:
    for _ in range(steps):
        _copy(solutions, _PRESENT, _TRIAL)
        _change(problem, solutions.sequences[_TRIAL], solutions.headings[_TRIAL], stream)
        solutions.costs[_TRIAL] = _cost(problem, solutions.sequences[_TRIAL], solutions.headings[_TRIAL])
        if solutions.costs[_TRIAL] < solutions.costs[_PRESENT] - temperature * math.log(uniform(stream)):
            _copy(solutions, _TRIAL, _PRESENT)
            if solutions.costs[_PRESENT] < solutions.costs[_BEST]:
                _copy(solutions, _PRESENT, _BEST)


@inline_kernel
def _copy(solutions: _Solutions, source: int, destination: int) -> None:
    for index in range(solutions.sequences.shape[1]):
        solutions.sequences[destination, index] = solutions.sequences[source, index]
    for row in range(solutions.headings.shape[1]):
        solutions.headings[destination, row] = solutions.headings[source, row]
    solutions.costs[destination] = solutions.costs[source]


@inline_kernel
def _change(problem: ReleaseProblem, sequence: np.ndarray, headings: np.ndarray, stream: np.ndarray) -> None:
    """Make one random move, and then choose the headings around its places anew."""
    size = len(sequence)
    first = below(stream, size)
    second = below(stream, size)
    low = min(first, second)
    high = max(first, second)
    kind = uniform(stream)
    if kind < 0.15:
        headings[sequence[first]] = below(stream, problem.legs.shape[2])
        _choose_heading(problem, sequence, headings, first - 1)
        _choose_heading(problem, sequence, headings, first + 1)
        return

    if kind < 0.35:
        sequence[low], sequence[high] = sequence[high], sequence[low]
    elif kind < 0.75:  # a short segment moves from one end of the span to the other
        length = min(1 + below(stream, _LONGEST_SEGMENT), high - low)
        middle = low + length if first < second else high + 1 - length
        _exchange(sequence, low, middle, high + 1)
    else:
        _exchange_tails(sequence, low, high)
    for index in (low, high, low - 1, high + 1, low + 1, high - 1, low, high):
        _choose_heading(problem, sequence, headings, index)


@inline_kernel
def _exchange_tails(sequence: np.ndarray, low: int, high: int) -> None:
    """Exchange what follows these two places in their tours, if those differ."""
    low_end = _end_of_tour(sequence, low)
    high_end = _end_of_tour(sequence, high)
    if low_end >= high:
        return
    _reverse(sequence, low, high_end)
    new_low_end = low + high_end - high
    new_high = high_end - (low_end - low)
    _reverse(sequence, low, new_low_end)
    _reverse(sequence, new_low_end, new_high)
    _reverse(sequence, new_high, high_end)


@inline_kernel
def _end_of_tour(sequence: np.ndarray, index: int) -> int:
    while index < len(sequence) and sequence[index] != _DEPOT:
        index += 1
    return index


@inline_kernel
def _exchange(sequence: np.ndarray, begin: int, middle: int, end: int) -> None:
    """Exchange two neighbouring segments."""
    _reverse(sequence, begin, middle)
    _reverse(sequence, middle, end)
    _reverse(sequence, begin, end)


@inline_kernel
def _reverse(sequence: np.ndarray, begin: int, end: int) -> None:
    for offset in range((end - begin) // 2):
        left = begin + offset
        right = end - 1 - offset
        sequence[left], sequence[right] = sequence[right], sequence[left]


@inline_kernel
def _choose_heading(problem: ReleaseProblem, sequence: np.ndarray, headings: np.ndarray, index: int) -> None:
    """Give the row at this index the heading with the shortest legs to its neighbours."""
    if not 0 <= index < len(sequence):
        return
    row = sequence[index]
    before = sequence[index - 1] if index > 0 else _DEPOT
    after = sequence[index + 1] if index + 1 < len(sequence) else _DEPOT
    least = np.inf
    best = 0
    for heading in range(problem.legs.shape[2]):
        length = problem.legs[before, row, headings[before], heading]
        length += problem.legs[row, after, heading, headings[after]]
        if length < least:
            least = length
            best = heading
    headings[row] = best


@inline_kernel
def _cost(problem: ReleaseProblem, sequence: np.ndarray, headings: np.ndarray) -> float:
    makespan = 0.0
    total = 0.0
    waits = 0.0
    overdue = 0.0
    vehicle = 0
    time = 0.0
    previous = _DEPOT
    for index in range(len(sequence) + 1):
        row = sequence[index] if index < len(sequence) else _DEPOT
        loss = problem.losses[vehicle]
        if row != _DEPOT:
            time = _arrival(problem, headings, previous, row, time)
            waits += time - problem.releases[row]
            overdue += max(0.0, time - loss)
        else:
            landing = time + problem.legs[previous, _DEPOT, headings[previous], 0]
            finish = landing if landing <= loss else time
            makespan = max(makespan, finish)
            total += finish
            vehicle += 1
            time = 0.0
        previous = row

    penalty = _OVERDUE_WEIGHT * overdue
    if problem.counts_waits:
        return waits / (len(problem.releases) - 1) + penalty
    return makespan + _TOTAL_WEIGHT * total / len(problem.losses) + penalty


@inline_kernel
def _arrival(problem: ReleaseProblem, headings: np.ndarray, previous: int, row: int, time: float) -> float:
    """Return when a vehicle that is free at `previous` at this time reaches the row."""
    early = problem.releases[row] - time
    if early > 0 and previous != _DEPOT and problem.circle > 0:
        time += problem.circle * math.ceil(early / problem.circle)
    elif early > 0:
        at_depot = time + problem.legs[previous, _DEPOT, headings[previous], 0]
        time = max(at_depot, problem.releases[row])
        previous = _DEPOT
    return time + problem.legs[previous, row, headings[previous], headings[row]]
