"""Tours for targets with release times, by simulated annealing. No vehicle sets out for a target before that.

`search` cannot plan these, as its moves price a change by the legs around it, and not by who then waits.
A solution is one sequence of rows. Each vehicle's start is a row too, which its tour follows.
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
_ITERATIONS_PER_SLICE = 25
# Temperatures, as shares of the mean cost of a short leg.
_HOT = 0.4
_COLD = 0.02
_OVERDUE_WEIGHT = 10.0
_LONGEST_SEGMENT = 3
_NEIGHBOURS = 10
_NEAR_SHARE = 0.9  # of the moves, which bring a row beside one of its neighbours


@by_reference
class ReleaseProblem(NamedTuple):
    """What is known of a day. Row 0 is the depot, the targets follow, and then each vehicle's start.

    Attributes:
        legs: [from row, to row, heading at the first, heading at the second].
        releases: For each row, when a vehicle may set out for it, or from it if that is a start.
        losses: For each vehicle, the time after which it does nothing.
        circle: The time of one circle, in which a vehicle waits. If that is 0, it waits at the depot.
        prices: For each row, the weight of its wait, which is the time from its release to its visit.
        discount: A wait counts as wait / (1 + discount * wait), so that early visits matter most.
        makespan_weight: The weight of the time at which the last vehicle finishes.
        finish_weight: That of the mean time at which they do.
    """

    legs: np.ndarray
    releases: np.ndarray
    losses: np.ndarray
    circle: float
    prices: np.ndarray
    discount: float
    makespan_weight: float
    finish_weight: float


@by_reference
class _Solutions(NamedTuple):
    """Each array has a row for the present solution, for a trial, and for the best."""

    sequences: np.ndarray
    headings: np.ndarray  # by the rows of the points
    costs: np.ndarray


_PRESENT = 0
_TRIAL = 1
_BEST = 2

Tours = list[list[tuple[int, int]]]  # each vehicle's rows, each with the index of its heading


def annealed_tours(problem: ReleaseProblem, run: Run) -> Tours:
    """Return the best tours that are found within the run's limits."""
    solutions = _first_solutions(problem)
    neighbours = _neighbours(problem.legs)
    stream = new_stream(run.seed)
    short_leg = np.sort(problem.legs.mean(axis=(2, 3)), axis=1)[:, 2].mean()
    unit = short_leg / len(problem.losses)

    iterations = 0
    steps = _ITERATIONS_PER_SLICE * _STEPS_PER_ITERATION
    while not run.is_over(iterations):
        progress = iterations / run.iterations if run.iterations else 0.0
        if run.time_limit is not None:
            progress = max(progress, run.elapsed / run.time_limit)
        temperature = unit * _HOT * (_COLD / _HOT) ** progress
        _anneal(problem, neighbours, solutions, stream, temperature, steps)
        iterations += _ITERATIONS_PER_SLICE

    first_start = _first_start(problem)
    tours: Tours = [[] for _ in problem.losses]
    for row in solutions.sequences[_BEST].tolist():
        if row >= first_start:
            tour = tours[row - first_start]
        else:
            tour.append((row, int(solutions.headings[_BEST, row])))
    return tours


def _neighbours(legs: np.ndarray) -> np.ndarray:
    """Return, for each row, the targets and starts from which it is reached soonest."""
    least_legs = legs.reshape(len(legs), len(legs), -1).min(axis=2)
    np.fill_diagonal(least_legs, np.inf)
    nearest_first = 1 + least_legs[1:].argsort(axis=0, kind="stable")
    count = min(_NEIGHBOURS, len(legs) - 2)
    return nearest_first[:count].T.copy()


def _first_solutions(problem: ReleaseProblem) -> _Solutions:
    """Return solutions in which a vehicle that is never lost takes all, in the order of their releases."""
    first_start = _first_start(problem)
    starts = first_start + np.argsort(problem.losses, kind="stable")
    targets = 1 + np.argsort(problem.releases[1:first_start], kind="stable")
    sequence = np.concatenate([starts, targets])
    headings = np.zeros((3, len(problem.releases)), np.int64)
    return _Solutions(np.tile(sequence, (3, 1)), headings, np.full(3, np.inf))


@hot_kernel
def _anneal(
    problem: ReleaseProblem,
    neighbours: np.ndarray,
    solutions: _Solutions,
    stream: np.ndarray,
    temperature: float,
    steps: int,
) -> None:
    for _ in range(steps):
        _copy(solutions, _PRESENT, _TRIAL)
        _change(problem, neighbours, solutions.sequences[_TRIAL], solutions.headings[_TRIAL], stream)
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
def _change(
    problem: ReleaseProblem,
    neighbours: np.ndarray,
    sequence: np.ndarray,
    headings: np.ndarray,
    stream: np.ndarray,
) -> None:
    """Make one random move, and then choose the headings around its places anew."""
    size = len(sequence)
    first = 1 + below(stream, size - 1)  # the sequence always begins with a start
    second = 1 + below(stream, size - 1)
    if uniform(stream) < _NEAR_SHARE:
        neighbour = neighbours[sequence[first], below(stream, neighbours.shape[1])]
        second = _index_of(sequence, neighbour) + below(stream, 2)
        second = min(max(second, 1), size - 1)
    low = min(first, second)
    high = max(first, second)

    kind = uniform(stream)
    if kind < 0.1:
        headings[sequence[first]] = below(stream, problem.legs.shape[2])
        if kind < 0.06:  # not always, as the shortest legs need not give the least waits
            _choose_heading(problem, sequence, headings, first - 1)
            _choose_heading(problem, sequence, headings, first + 1)
        return

    if kind < 0.25:
        sequence[low], sequence[high] = sequence[high], sequence[low]
    elif kind < 0.7:  # a short segment moves from one end of the span to the other
        length = min(1 + below(stream, _LONGEST_SEGMENT), high - low)
        middle = low + length if first < second else high + 1 - length
        _exchange(sequence, low, middle, high + 1)
    elif _end_of_tour(problem, sequence, low) < high:
        _exchange_tails(problem, sequence, low, high)
    else:
        _turn_around(problem, sequence, headings, low, high + 1)
    for index in (low, high, low - 1, high + 1, low + 1, high - 1, low, high):
        _choose_heading(problem, sequence, headings, index)


@inline_kernel
def _index_of(sequence: np.ndarray, row: int) -> int:
    index = 0
    while sequence[index] != row:
        index += 1
    return index


@inline_kernel
def _first_start(problem: ReleaseProblem) -> int:
    """Return the row of the first vehicle's start."""
    return len(problem.releases) - len(problem.losses)


@inline_kernel
def _is_start(problem: ReleaseProblem, row: int) -> bool:
    return row >= _first_start(problem)


@inline_kernel
def _turn_around(
    problem: ReleaseProblem, sequence: np.ndarray, headings: np.ndarray, begin: int, end: int
) -> None:
    """Fly a segment the other way."""
    _reverse(sequence, begin, end)
    count = problem.legs.shape[2]
    for index in range(begin, end):
        headings[sequence[index]] = (headings[sequence[index]] + count // 2) % count


@inline_kernel
def _exchange_tails(problem: ReleaseProblem, sequence: np.ndarray, low: int, high: int) -> None:
    """Exchange what follows these two places, which are in different tours."""
    low_end = _end_of_tour(problem, sequence, low)
    high_end = _end_of_tour(problem, sequence, high)
    _reverse(sequence, low, high_end)
    new_low_end = low + high_end - high
    new_high = high_end - (low_end - low)
    _reverse(sequence, low, new_low_end)
    _reverse(sequence, new_low_end, new_high)
    _reverse(sequence, new_high, high_end)


@inline_kernel
def _end_of_tour(problem: ReleaseProblem, sequence: np.ndarray, index: int) -> int:
    while index < len(sequence) and not _is_start(problem, sequence[index]):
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
def _row_after(problem: ReleaseProblem, sequence: np.ndarray, index: int) -> int:
    """Return the tour's next row, which after its last is the depot."""
    if index + 1 == len(sequence) or _is_start(problem, sequence[index + 1]):
        return _DEPOT
    return sequence[index + 1]


@inline_kernel
def _choose_heading(problem: ReleaseProblem, sequence: np.ndarray, headings: np.ndarray, index: int) -> None:
    """Give the target at this index the heading with the shortest legs to its neighbours."""
    if index == len(sequence) or _is_start(problem, sequence[index]):
        return
    row = sequence[index]
    before = sequence[index - 1]
    after = _row_after(problem, sequence, index)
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
    first_start = _first_start(problem)
    makespan = 0.0
    total = 0.0
    waits = 0.0
    overdue = 0.0
    time = 0.0
    loss = np.inf
    for index in range(len(sequence)):
        row = sequence[index]
        if row >= first_start:
            time = problem.releases[row]
            loss = problem.losses[row - first_start]
        else:
            time = _arrival(problem, headings, sequence[index - 1], row, time)
            wait = time - problem.releases[row]
            waits += problem.prices[row] * wait / (1 + problem.discount * wait)
            overdue += max(0.0, time - loss)
        if _row_after(problem, sequence, index) == _DEPOT:
            landing = time + problem.legs[row, _DEPOT, headings[row], 0]
            finish = landing if landing <= loss else time
            makespan = max(makespan, finish)
            total += finish

    finishes = problem.makespan_weight * makespan + problem.finish_weight * total / len(problem.losses)
    return waits + finishes + _OVERDUE_WEIGHT * overdue


@inline_kernel
def _arrival(problem: ReleaseProblem, headings: np.ndarray, previous: int, row: int, time: float) -> float:
    """Return when a vehicle that is free at `previous` at this time reaches the row."""
    early = problem.releases[row] - time
    if early > 0 and not _is_start(problem, previous) and problem.circle > 0:
        time += problem.circle * math.ceil(early / problem.circle)
    elif early > 0:
        at_depot = time + problem.legs[previous, _DEPOT, headings[previous], 0]
        time = max(at_depot, problem.releases[row])
        previous = _DEPOT
    return time + problem.legs[previous, row, headings[previous], headings[row]]
