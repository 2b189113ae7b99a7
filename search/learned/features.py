"""What a policy sees of a candidate ruin, before it is applied.

Lengths are in mean legs, so the features mean the same for any units and size. Each is shifted and squashed
to lie within a few units of zero. Checkpoints depend on their order and their meaning.
"""

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import LANES, item, store
from ...core.engine.costs import Costs, block_offset, distance
from ...core.engine.tours import UNREACHED, Tours, arrivals
from ..workspace import Workspace
from .memory import LEFT, TRIED, Memory, novelty

_OF_THE_STEP = (
    *("reconnects", "temperature", "allowance", "radius"),
    *("tour_size", "vehicles", "imbalance", "far_target"),
)
_OF_STRINGS = (
    *("removed", "strings", "longest_string", "spans_tours", "at_depot"),
    *("saving", "saving_each", "turning_each", "longest_leg", "worst_turning"),
    *("stretch", "gaps", "spacing", "depot_distance", "most_surplus"),
    *("least_surplus", "freshness", "most_freshness", "volatility", "most_volatility"),
)
_OF_RECONNECTIONS = (
    *("added_straight", "added", "overflow", "same_tour", "reverses"),
    *("reversed_size", "difference", "surplus", "cut_first", "cut_second"),
    *("joint_first", "joint_second", "line_first", "line_second", "ends_freshness"),
    *("ends_volatility", "ends_at_depot", "position", "untried", "novelty"),
)
NAMES = (*_OF_THE_STEP, *_OF_STRINGS, *_OF_RECONNECTIONS)
FEATURES, CONTEXT, PER_KIND = len(NAMES), len(_OF_THE_STEP), len(_OF_STRINGS)


@inline_kernel
def _squashed(value: float) -> float:
    return value / (1 + 0.25 * abs(value))


@inline_kernel
def _write(row: np.ndarray, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = values[index]


@inline_kernel
def describe_step(
    costs: Costs,
    rows: np.ndarray,
    temperature: float,
    allowance: float,
    excess: float,
    floor: float,
    mean: float,
    per_leg: float,
) -> None:
    """Clear the rows, and fill in what all of a step's candidates share."""
    vehicles = costs.nodes - costs.targets
    values = (
        _squashed(2 * temperature * per_leg) - 1,
        _squashed(allowance * per_leg) - 0.5,
        _squashed(4 * costs.radius * per_leg) - 1,
        _squashed(min(costs.targets / vehicles, 200) / 40) - 1,
        2 / vehicles - 0.6,
        _squashed(2 * excess * per_leg),
        2 * floor / max(floor, mean) - 1,
    )
    for candidate in range(len(rows)):
        for column in range(FEATURES):
            rows[candidate, column] = 0
        _write(rows[candidate], 1, values)


@inline_kernel
def describe_strings(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    memory: Memory,
    drawn: np.ndarray,
    count: int,
    mean: float,
    per_leg: float,
    row: np.ndarray,
) -> None:
    """For the targets that `draw_strings` has just marked."""
    mark, strings, longest_string, first_tour = work.state.draws, 0, 0, item(tours.vehicle, drawn[0])
    flown = straight = gaps = spacing = longest_leg = worst_turning = 0.0
    freshness = most_freshness = volatility = most_volatility = spans_tours = at_depot = 0.0
    least_surplus, most_surplus = np.inf, -np.inf
    for index in range(count):
        node = item(drawn, index)
        start = previous = item(tours.before, node)
        if item(work.marks, start) == mark:
            continue
        vehicle, size = item(tours.vehicle, node), 0
        surplus = item(tours.lengths, vehicle) - mean
        least_surplus, most_surplus = min(least_surplus, surplus), max(most_surplus, surplus)
        while True:
            leg, line = item(tours.entry, node), distance(costs, previous, node)
            straight += line
            longest_leg, worst_turning = max(longest_leg, leg), max(worst_turning, leg - line)
            if item(work.marks, node) != mark:
                break
            flown, spacing = flown + item(tours.gain, node), spacing + item(memory.spacing, node)
            fresh, volatile = item(memory.freshness, node), item(memory.volatility, node)
            freshness, most_freshness = freshness + fresh, max(most_freshness, fresh)
            volatility, most_volatility = volatility + volatile, max(most_volatility, volatile)
            previous, node, size = node, item(tours.after, node), size + 1
        flown, gaps = flown + leg, gaps + distance(costs, start, node)
        strings, longest_string = strings + 1, max(longest_string, size)
        spans_tours = max(spans_tours, vehicle != first_tour)
        at_depot = max(at_depot, max(start, node) >= costs.targets)
    each = 1 / count
    values = (
        0.2 * count - 1.5,
        0.7 * strings - 1.5,
        0.3 * longest_string - 1.5,
        spans_tours,
        at_depot,
        _squashed(0.3 * (flown - gaps) * per_leg) - 1,
        _squashed(2 * (flown - gaps) * per_leg * each) - 1,
        _squashed(2 * (flown - straight) * per_leg * each),
        _squashed(longest_leg * per_leg) - 1.3,
        _squashed(worst_turning * per_leg),
        _squashed(0.5 * (straight - spacing) * per_leg),
        _squashed(0.3 * gaps * per_leg) - 1,
        _squashed(2 * spacing * per_leg * each) - 1,
        3 * distance(costs, item(drawn, 0), costs.targets) - 1.5,
        _squashed(2 * most_surplus * per_leg),
        _squashed(2 * least_surplus * per_leg),
        4 * freshness * each - 1,
        2 * most_freshness - 1,
        10 * volatility * each - 1,
        6 * most_volatility - 1,
    )
    _write(row, CONTEXT, values)


@inline_kernel
def _joint(costs: Costs, tours: Tours, start: int, start_turns: bool, goal: int, goal_turns: bool) -> float:
    """What a new leg would cost between its ends' labels. An end that turns is flown the other way."""
    if costs.is_euclidean:
        return distance(costs, start, goal)
    width, headings, half = costs.width, costs.headings, costs.headings // 2
    leaving, at = tours.forward, start * width
    if start_turns:
        for heading in range(headings):
            turned = heading + half if heading + half < headings else heading + half - headings
            tours.scratch[width + heading] = item(tours.backward, at + turned)
        leaving, at = tours.scratch, width
    block = block_offset(costs, item(tours.vehicle, start), start, goal)
    for lane in range(0, width, LANES):
        store(tours.scratch, lane, arrivals(costs, leaving, at, block + lane))
    rest, shift, least = tours.forward if goal_turns else tours.backward, half * goal_turns, UNREACHED
    for heading in range(headings):
        turned = heading + shift if heading + shift < headings else heading + shift - headings
        least = min(least, item(tours.scratch, heading) + item(rest, goal * width + turned))
    return least


@inline_kernel
def describe_reconnection(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    memory: Memory,
    chosen: tuple[int, int, bool],
    increase: float,
    mean: float,
    per_leg: float,
    row: np.ndarray,
) -> None:
    """For a reconnection from `draw_reconnection`, with the increase that it estimated."""
    one, two, heads = chosen
    next_one, next_two = item(tours.after, one), item(tours.after, two)
    partner, other = (two, next_one) if heads else (next_two, two)
    last = next_two if heads else next_one
    joint_first = _joint(costs, tours, one, False, partner, heads)
    joint_second = _joint(costs, tours, other, heads, last, False)
    line_first, line_second = distance(costs, one, partner), distance(costs, other, last)
    cut_first, cut_second = item(tours.entry, next_one), item(tours.entry, next_two)
    straight = line_first + line_second - distance(costs, one, next_one) - distance(costs, two, next_two)
    added = joint_first + joint_second - cut_first - cut_second
    length_one = item(tours.lengths, item(tours.vehicle, one))
    length_two = item(tours.lengths, item(tours.vehicle, two))
    same_tour = 1.0 * (item(tours.vehicle, one) == item(tours.vehicle, two))
    rest = item(work.flown, two) if heads else length_two - item(work.flown, two) - cut_second
    difference = 2 * (item(work.flown, one) + joint_first + rest) - length_one - length_two - added
    freshness = volatility = 0.0
    for end in (one, two, next_one, next_two):
        freshness += item(memory.freshness, end)
        volatility += item(memory.volatility, end)
    row[0] = 1
    values = (
        _squashed(straight * per_leg),
        _squashed(added * per_leg) - 1,
        _squashed((increase - straight) * per_leg),
        same_tour,
        1.0 * heads,
        same_tour * _squashed(0.1 * abs(item(work.position, one) - item(work.position, two))),
        (1 - same_tour) * _squashed(0.5 * abs(difference) * per_leg),
        _squashed(2 * (max(length_one, length_two) - mean) * per_leg),
        _squashed(cut_first * per_leg) - 1,
        _squashed(cut_second * per_leg) - 1,
        _squashed(joint_first * per_leg) - 1,
        _squashed(joint_second * per_leg) - 1,
        _squashed(line_first * per_leg) - 1,
        _squashed(line_second * per_leg) - 1,
        freshness - 1,
        2.5 * volatility - 1,
        1.0 * (max(one, next_one) >= costs.targets) + (max(two, next_two) >= costs.targets),
        _squashed(0.2 * min(item(work.position, one), item(work.position, two))) - 1,
        3 * novelty(costs, memory, TRIED, one, two) - 1,
        novelty(costs, memory, LEFT, one, partner) + novelty(costs, memory, LEFT, other, last) - 1,
    )
    _write(row, CONTEXT + PER_KIND, values)
