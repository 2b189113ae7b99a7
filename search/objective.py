"""What annealing minimises: total length, which guides the search well, and charges that balance it.

A whole plan pays for its makespan, and for the square of each tour's excess over a cap: small imbalances
pass, and no tour can take everything. In a large plan, load has to pass along a chain of tours, and threads
hold different ones. There, each tour pays a price that grows about exponentially with its own length.
An endurance is a steep wall on top of either. Where tours have launch times, what is balanced is not their
lengths, but when each vehicle is back from its last.
"""

from typing import NamedTuple

import numpy as np

from ..core.compiled.jit import inline_kernel
from ..core.compiled.lanes import item
from ..core.engine.costs import Costs
from ..core.engine.flight_models import BLOCKED
from ..core.launches import launch_early

# Tuned on TSPLIB instances outside the paper's 16. All are against a weight of 1 on the total length.
_MAKESPAN_WEIGHT = 0.35  # per vehicle
_EXCESS_WEIGHT, _SQUARED_EXCESS_WEIGHT = 0.15, 30.0
_CAP_MARGIN = 1.005  # over the mean, so that a balanced plan pays nothing
_OVERFLOW_PRICE = 1.4  # what an insertion reckons with, per unit of length above the cap
_OVERFLOW_PRICE_RISE = 50.0  # for a tour that is above it already
_LEAST_PRICE = 0.03  # in a large plan, so that short tours stay tidy
_OVERRUN_PRICE = 100.0  # far above what any move saves
TIE = 1e-6  # lengths this close differ only by float32 rounding
UNFIT = BLOCKED / 2  # a plan that cannot be flown ranks as at least this long


class Stage(NamedTuple):
    """One stage of an annealing run: its temperature, and the objective that holds there."""

    temperature: float  # in the costs' units
    floor: float  # tours shorter than this are not charged for imbalance
    strictness: float = 1.0  # how heavily the others are
    span: float = 0.0  # for a large plan: the length that raises a tour's price about e times


class Prices(NamedTuple):
    """What insertions need to know of each tour."""

    loads: np.ndarray  # its length, or with launch times, when its vehicle is done
    rates: np.ndarray  # what more length costs


@inline_kernel
def longest_and_total(lengths: np.ndarray) -> tuple[float, float]:
    longest = total = 0.0
    for length in lengths:
        longest, total = max(longest, length), total + length
    return longest, total


@inline_kernel
def is_scheduled(costs: Costs) -> bool:
    return len(costs.launches.finishes) > 0


@inline_kernel
def cap_of(costs: Costs, lengths: np.ndarray, stage: Stage) -> float:
    if is_scheduled(costs):
        launch_early(costs.launches, lengths, TIE)
        longest, total = longest_and_total(costs.launches.finishes)
        mean = total / len(costs.launches.finishes)
        # A vehicle whose sorties are full can stay far below the rest, whose prices would then burst.
        return max(stage.floor, max(mean, longest - stage.span) if stage.span else _CAP_MARGIN * mean)
    # A cap near the mean, unlike one near the best makespan, never rewards leaving a vehicle idle.
    total = longest_and_total(lengths)[1]
    mean = total / len(lengths)
    if len(costs.limits):  # leave out the vehicles that cannot fly that long
        for _ in range(3):
            rest, able = total, len(lengths)
            for vehicle, limit in enumerate(costs.limits):
                if limit < mean:
                    rest, able = rest - min(limit, lengths[vehicle]), able - 1
            mean = rest / able if able else mean
    return max(stage.floor, (1.0 if stage.span else _CAP_MARGIN) * mean)


@inline_kernel
def _overrun(lengths: np.ndarray, limits: np.ndarray) -> float:
    excess = 0.0
    for vehicle in range(len(limits)):
        excess += max(0.0, lengths[vehicle] - limits[vehicle])
    return excess


@inline_kernel
def ranking_key(costs: Costs, lengths: np.ndarray) -> tuple[float, float]:
    """What ranks plans: the makespan, then the total. An overrun ranks last but for a blocked leg."""
    longest, total = longest_and_total(lengths)
    if is_scheduled(costs):
        launch_early(costs.launches, lengths, TIE)
        longest = longest_and_total(costs.launches.finishes)[0]
    excess = _overrun(lengths, costs.limits)
    return max(longest, UNFIT + excess) if excess > 0 else longest, total


@inline_kernel
def _overrun_charge(excess: float, stage: Stage) -> float:
    return _OVERRUN_PRICE * stage.strictness * excess


@inline_kernel
def _weight_of_total(stage: Stage) -> float:
    return _LEAST_PRICE if stage.span else 1.0


@inline_kernel
def _growth(length: float, cap: float, stage: Stage) -> float:
    """About exp((length - cap) / span)."""
    growth = max(0.0, 1 + (length - cap) * (1 / (16 * stage.span)))
    for _ in range(4):
        growth *= growth
    return growth


@inline_kernel
def objective(costs: Costs, lengths: np.ndarray, cap: float, stage: Stage) -> float:
    """It never falls when a tour grows, so a rebuild can be given up early."""
    longest, total = longest_and_total(lengths)
    if len(costs.limits):
        total += _overrun_charge(_overrun(lengths, costs.limits), stage) / _weight_of_total(stage)
    if is_scheduled(costs):
        launch_early(costs.launches, lengths, TIE)
        lengths = costs.launches.finishes
        longest = longest_and_total(lengths)[0]
    if stage.span:
        charge = 0.0
        for length in lengths:
            charge += _growth(length, cap, stage)
        return _LEAST_PRICE * total + stage.span * charge
    charge = _MAKESPAN_WEIGHT * len(lengths) * longest
    for length in lengths:
        excess = max(0.0, length - cap)
        charge += excess * (_EXCESS_WEIGHT + _SQUARED_EXCESS_WEIGHT * excess / cap)
    return total + stage.strictness * charge


@inline_kernel
def temperature_factor(length: float, cap: float, stage: Stage) -> float:
    """The temperature's factor for a move in a tour of this length. Without it, a dear tour would freeze."""
    if not stage.span:
        return 1.0
    return _LEAST_PRICE + _growth(length, cap, stage) / max(1.0, 1 + (length - cap) / (16 * stage.span))


@inline_kernel
def _price(load: float, cap: float, stage: Stage) -> float:
    if stage.span:
        return _growth(load, cap, stage)
    return stage.strictness * (_OVERFLOW_PRICE + _OVERFLOW_PRICE_RISE * max(0.0, load - cap) / cap)


@inline_kernel
def price_tours(costs: Costs, lengths: np.ndarray, cap: float, stage: Stage, prices: Prices) -> None:
    for tour, length in enumerate(lengths):
        prices.loads[tour] = length
    if is_scheduled(costs):
        launches = costs.launches
        launch_early(launches, lengths, TIE)
        for vehicle, finish in enumerate(launches.finishes):
            for tour in range(launches.firsts[vehicle], launches.firsts[vehicle + 1]):
                prices.loads[tour] = finish
    for tour, load in enumerate(prices.loads):
        prices.rates[tour] = _price(load, cap, stage)


@inline_kernel
def balance_charge(prices: Prices, tour: int, added: float, cap: float, stage: Stage) -> float:
    """The least `insertion_charge` for a place that adds this much. It rises with `added`."""
    load, rate = item(prices.loads, tour), item(prices.rates, tour)
    if stage.span:
        return _LEAST_PRICE * added + stage.span * (_growth(load + added, cap, stage) - rate)
    return added + rate * max(0.0, added - max(0.0, cap - load))


@inline_kernel
def insertion_charge(
    costs: Costs, lengths: np.ndarray, prices: Prices, tour: int, added: float, cap: float, stage: Stage
) -> float:
    """How an insertion ranks a place that adds this much to a tour."""
    if not len(costs.limits):
        return balance_charge(prices, tour, added, cap, stage)
    length = lengths[tour]
    # One more sortie delays its vehicle by a turnaround, which adds nothing to the total length.
    wait = costs.launches.turnaround if length <= TIE < prices.loads[tour] else 0.0
    charge = balance_charge(prices, tour, added + wait, cap, stage) - wait * _weight_of_total(stage)
    return charge + _overrun_charge(max(0.0, added - max(0.0, costs.limits[tour] - length)), stage)
