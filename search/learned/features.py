"""What a policy sees of a candidate ruin, before it is applied.

A candidate's row has the fields of the three classes below, in order. Those for the other kind of ruin are
zero. Lengths are in mean legs, so the features mean the same for any units and size: `per_leg` is one over
the mean leg. Each is shifted and squashed to lie within a few units of zero.

Checkpoints depend on the features' order and their meaning.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import LANES, item, store
from ...core.engine.costs import Costs, block_offset, distance
from ...core.engine.tours import UNREACHED, Tours, arrivals
from ..objective import Stage
from ..workspace import Workspace
from .memory import LEFT, TRIED, Memory, novelty


class StepFeatures(NamedTuple):
    """Which kind of ruin a candidate is, and what all of a step's candidates share."""

    reconnects: float
    temperature: float
    allowance: float  # how far the step may raise the objective
    radius: float
    tour_size: float  # targets per tour
    vehicles: float
    imbalance: float  # the longest tour's surplus over the mean tour
    far_target: float  # how near the stage's floor is to the mean tour


class StringFeatures(NamedTuple):
    """A ruin that removes strings of targets. `_each` means per removed target."""

    removed: float
    strings: float
    longest_string: float
    spans_tours: float
    at_depot: float  # whether a string begins or ends its tour
    saving: float  # the strings' flown length beyond the gaps
    saving_each: float
    turning_each: float  # their flown length beyond straight lines
    longest_leg: float
    worst_turning: float  # of one leg
    stretch: float  # their straight lines beyond the spacing
    gaps: float  # the straight lines that would bridge the strings
    spacing: float
    depot_distance: float
    most_surplus: float  # of a string's tour over the mean tour
    least_surplus: float
    freshness: float
    most_freshness: float
    volatility: float
    most_volatility: float


class ReconnectionFeatures(NamedTuple):
    """A ruin that cuts two legs, and connects their four ends by two new ones, the joints."""

    added_straight: float  # by straight lines
    added: float  # as flown
    overflow: float  # what the move's estimate has beyond `added_straight`
    same_tour: float
    reverses: float
    reversed_size: float  # within one tour
    difference: float  # between two tours' new lengths
    surplus: float  # of the longer tour over the mean tour
    cut_first: float
    cut_second: float
    joint_first: float
    joint_second: float
    line_first: float  # the joint as a straight line
    line_second: float
    ends_freshness: float
    ends_volatility: float
    ends_at_depot: float  # how many of the cut legs touch a depot
    position: float  # of the earlier cut, in targets from the depot
    untried: float
    novelty: float  # of the joints


NAMES = StepFeatures._fields + StringFeatures._fields + ReconnectionFeatures._fields
FEATURES = len(NAMES)
CONTEXT = len(StepFeatures._fields)
PER_KIND = len(StringFeatures._fields)  # a reconnection has as many
RECONNECTS = NAMES.index("reconnects")


@inline_kernel
def _squashed(value: float) -> float:
    """Return nearly the value if it is small, and never more than 4 from zero."""
    return value / (1 + 0.25 * abs(value))


@inline_kernel
def _write(row: np.ndarray, first: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        row[first + index] = values[index]


@inline_kernel
def describe_step(
    costs: Costs,
    stage: Stage,
    allowance: float,
    longest_tour: float,
    mean_tour: float,
    per_leg: float,
    rows: np.ndarray,
) -> None:
    """Clear the rows, and fill in what all of a step's candidates share."""
    tour_count = costs.nodes - costs.targets
    tour_size = min(costs.targets / tour_count, 200)
    surplus = longest_tour - mean_tour
    features = StepFeatures(
        reconnects=0.0,
        temperature=_squashed(2 * stage.temperature * per_leg) - 1,
        allowance=_squashed(allowance * per_leg) - 0.5,
        radius=_squashed(4 * costs.radius * per_leg) - 1,
        tour_size=_squashed(tour_size / 40) - 1,
        vehicles=2 / tour_count - 0.6,
        imbalance=_squashed(2 * surplus * per_leg),
        far_target=2 * stage.floor / max(stage.floor, mean_tour) - 1,
    )
    for candidate in range(len(rows)):
        for column in range(FEATURES):
            rows[candidate, column] = 0
        _write(rows[candidate], 0, features)


@inline_kernel
def describe_strings(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    memory: Memory,
    drawn: np.ndarray,
    count: int,
    mean_tour: float,
    per_leg: float,
    row: np.ndarray,
) -> None:
    """Fill in the row for the targets that `draw_strings` has just marked."""
    mark = work.state.draws
    first_tour = item(tours.tour_of, drawn[0])
    strings = longest_string = 0
    spans_tours = at_depot = 0.0
    flown = straight = gaps = spacing = 0.0
    longest_leg = worst_turning = 0.0
    freshness = most_freshness = 0.0
    volatility = most_volatility = 0.0
    least_surplus = np.inf
    most_surplus = -np.inf

    for index in range(count):
        node = item(drawn, index)
        before_string = item(tours.before, node)
        if item(work.marks, before_string) == mark:  # the node does not begin its string
            continue
        tour = item(tours.tour_of, node)
        surplus = item(tours.lengths, tour) - mean_tour
        least_surplus = min(least_surplus, surplus)
        most_surplus = max(most_surplus, surplus)

        # Walk the leg into each of the string's targets, and then the leg out of its last.
        previous = before_string
        size = 0
        while True:
            leg = item(tours.entry, node)
            line = distance(costs, previous, node)
            straight += line
            longest_leg = max(longest_leg, leg)
            worst_turning = max(worst_turning, leg - line)
            if item(work.marks, node) != mark:
                break
            flown += item(tours.gain, node)
            spacing += item(memory.spacing, node)
            node_freshness = item(memory.freshness, node)
            freshness += node_freshness
            most_freshness = max(most_freshness, node_freshness)
            node_volatility = item(memory.volatility, node)
            volatility += node_volatility
            most_volatility = max(most_volatility, node_volatility)
            size += 1
            previous = node
            node = item(tours.after, node)

        after_string = node
        flown += leg
        gaps += distance(costs, before_string, after_string)
        strings += 1
        longest_string = max(longest_string, size)
        if tour != first_tour:
            spans_tours = 1.0
        if max(before_string, after_string) >= costs.targets:
            at_depot = 1.0

    per_target = 1 / count
    saving = flown - gaps
    turning = flown - straight
    depot_distance = distance(costs, item(drawn, 0), costs.targets)
    features = StringFeatures(
        removed=0.2 * count - 1.5,
        strings=0.7 * strings - 1.5,
        longest_string=0.3 * longest_string - 1.5,
        spans_tours=spans_tours,
        at_depot=at_depot,
        saving=_squashed(0.3 * saving * per_leg) - 1,
        saving_each=_squashed(2 * saving * per_leg * per_target) - 1,
        turning_each=_squashed(2 * turning * per_leg * per_target),
        longest_leg=_squashed(longest_leg * per_leg) - 1.3,
        worst_turning=_squashed(worst_turning * per_leg),
        stretch=_squashed(0.5 * (straight - spacing) * per_leg),
        gaps=_squashed(0.3 * gaps * per_leg) - 1,
        spacing=_squashed(2 * spacing * per_leg * per_target) - 1,
        depot_distance=3 * depot_distance - 1.5,
        most_surplus=_squashed(2 * most_surplus * per_leg),
        least_surplus=_squashed(2 * least_surplus * per_leg),
        freshness=4 * freshness * per_target - 1,
        most_freshness=2 * most_freshness - 1,
        volatility=10 * volatility * per_target - 1,
        most_volatility=6 * most_volatility - 1,
    )
    _write(row, CONTEXT, features)


@inline_kernel
def _joint_cost(
    costs: Costs, tours: Tours, start: int, reverses_start: bool, goal: int, reverses_goal: bool
) -> float:
    """Return what a new leg would cost between its ends' labels.

    An end that is reversed uses its label for the other direction, with the opposite headings.
    """
    if costs.is_euclidean:
        return distance(costs, start, goal)
    width = costs.width
    headings = costs.headings
    half_turn = headings // 2

    start_labels = tours.forward
    start_offset = start * width
    if reverses_start:
        for heading in range(headings):
            opposite = heading + half_turn
            if opposite >= headings:
                opposite -= headings
            tours.scratch[width + heading] = item(tours.backward, start_offset + opposite)
        start_labels = tours.scratch
        start_offset = width

    block = block_offset(costs, item(tours.tour_of, start), start, goal)
    for lane in range(0, width, LANES):
        to_goal = arrivals(costs, start_labels, start_offset, block + lane)
        store(tours.scratch, lane, to_goal)

    goal_labels = tours.forward if reverses_goal else tours.backward
    goal_turn = half_turn if reverses_goal else 0
    least = UNREACHED
    for heading in range(headings):
        goal_heading = heading + goal_turn
        if goal_heading >= headings:
            goal_heading -= headings
        homeward = item(goal_labels, goal * width + goal_heading)
        least = min(least, item(tours.scratch, heading) + homeward)
    return least


@inline_kernel
def describe_reconnection(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    memory: Memory,
    chosen: tuple[int, int, bool],
    increase: float,
    mean_tour: float,
    per_leg: float,
    row: np.ndarray,
) -> None:
    """Fill in the row for a reconnection from `draw_reconnection`, with the increase that it estimated."""
    first, second, joins_heads = chosen
    after_first = item(tours.after, first)
    after_second = item(tours.after, second)
    tour_first = item(tours.tour_of, first)
    tour_second = item(tours.tour_of, second)
    length_first = item(tours.lengths, tour_first)
    length_second = item(tours.lengths, tour_second)
    position_first = item(work.position, first)
    position_second = item(work.position, second)
    cut_first = item(tours.entry, after_first)
    cut_second = item(tours.entry, after_second)

    # The first joint leads from `first` to `first_goal`, from where its tour flies `homeward`.
    if joins_heads:
        first_goal = second
        second_start, second_goal = after_first, after_second
        homeward = item(work.flown, second)
    else:
        first_goal = after_second
        second_start, second_goal = second, after_first
        homeward = length_second - item(work.flown, second) - cut_second
    joint_first = _joint_cost(costs, tours, first, False, first_goal, joins_heads)
    joint_second = _joint_cost(costs, tours, second_start, joins_heads, second_goal, False)
    added = joint_first + joint_second - cut_first - cut_second

    line_first = distance(costs, first, first_goal)
    line_second = distance(costs, second_start, second_goal)
    cut_line_first = distance(costs, first, after_first)
    cut_line_second = distance(costs, second, after_second)
    added_straight = line_first + line_second - cut_line_first - cut_line_second

    reverses = 1.0 if joins_heads else 0.0
    same_tour = reversed_size = difference = 0.0
    if tour_first == tour_second:
        same_tour = 1.0
        reversed_size = abs(position_first - position_second)
    else:
        new_length_first = item(work.flown, first) + joint_first + homeward
        difference = 2 * new_length_first - length_first - length_second - added
    surplus = max(length_first, length_second) - mean_tour

    freshness = volatility = 0.0
    for end in (first, second, after_first, after_second):
        freshness += item(memory.freshness, end)
        volatility += item(memory.volatility, end)
    cuts_at_depot = 0.0
    if max(first, after_first) >= costs.targets:
        cuts_at_depot += 1
    if max(second, after_second) >= costs.targets:
        cuts_at_depot += 1
    novelty_first = novelty(costs, memory, LEFT, first, first_goal)
    novelty_second = novelty(costs, memory, LEFT, second_start, second_goal)

    features = ReconnectionFeatures(
        added_straight=_squashed(added_straight * per_leg),
        added=_squashed(added * per_leg) - 1,
        overflow=_squashed((increase - added_straight) * per_leg),
        same_tour=same_tour,
        reverses=reverses,
        reversed_size=_squashed(0.1 * reversed_size),
        difference=_squashed(0.5 * abs(difference) * per_leg),
        surplus=_squashed(2 * surplus * per_leg),
        cut_first=_squashed(cut_first * per_leg) - 1,
        cut_second=_squashed(cut_second * per_leg) - 1,
        joint_first=_squashed(joint_first * per_leg) - 1,
        joint_second=_squashed(joint_second * per_leg) - 1,
        line_first=_squashed(line_first * per_leg) - 1,
        line_second=_squashed(line_second * per_leg) - 1,
        ends_freshness=freshness - 1,
        ends_volatility=2.5 * volatility - 1,
        ends_at_depot=cuts_at_depot,
        position=_squashed(0.2 * min(position_first, position_second)) - 1,
        untried=3 * novelty(costs, memory, TRIED, first, second) - 1,
        novelty=novelty_first + novelty_second - 1,
    )
    row[RECONNECTS] = 1
    _write(row, CONTEXT + PER_KIND, features)
