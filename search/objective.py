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
from ..core.launches import launch_early, opening_delay

TIE = 1e-6  # lengths this close differ only by float32 rounding
UNFIT = BLOCKED / 2  # a plan that cannot be flown ranks as at least this long
LARGE = 500  # targets, from which each tour has a price, and threads share one plan

# Tuned on TSPLIB instances outside the paper's 16. All are against a weight of 1 on the total length.
_MAKESPAN_WEIGHT = 0.35  # per vehicle
_EXCESS_WEIGHT = 0.15
_SQUARED_EXCESS_WEIGHT = 30.0
_CAP_MARGIN = 1.005  # over the mean, so that a balanced plan pays nothing
_OVERFLOW_PRICE = 1.4  # what an insertion reckons with, per unit of length above the cap
_OVERFLOW_PRICE_RISE = 50.0  # for a tour that is above it already
_LEAST_PRICE = 0.03  # in a large plan, so that short tours stay tidy
_OVERRUN_PRICE = 100.0  # far above what any move saves

# exp(x) is about (1 + x / _POWER) ** _POWER, which takes a few squarings.
_SQUARINGS = 4
_POWER = 2**_SQUARINGS
_MEAN_ROUNDS = 3  # of leaving out the tours whose endurance is below the mean


class Stage(NamedTuple):
    """One stage of a cooling: its temperature, and the objective that holds there."""

    temperature: float  # in the costs' units
    floor: float  # tours shorter than this are not charged for imbalance
    strictness: float = 1.0  # how heavily the others are
    span: float = 0.0  # if tours have prices: the length that raises a price about e times


class Prices(NamedTuple):
    """What insertions need to know of each tour."""

    loads: np.ndarray  # its length, or with launch times, when its vehicle is done
    rates: np.ndarray  # what more length costs


@inline_kernel
def longest_and_total(lengths: np.ndarray) -> tuple[float, float]:
    """Return the largest of the lengths, and their sum."""
    longest = 0.0
    total = 0.0
    for length in lengths:
        longest = max(longest, length)
        total += length
    return longest, total


@inline_kernel
def _schedule(costs: Costs, lengths: np.ndarray) -> bool:
    """Bring `costs.launches` up to date with these lengths. Return False if tours have no launch times."""
    if len(costs.launches.finishes) == 0:
        return False
    launch_early(costs.launches, lengths, TIE)
    return True


@inline_kernel
def cap_of(costs: Costs, lengths: np.ndarray, stage: Stage) -> float:
    """Return the length above which a tour is charged.

    A cap near the mean, unlike one near the best makespan, never rewards leaving a vehicle idle.
    """
    if _schedule(costs, lengths):
        finishes = costs.launches.finishes
        longest, total = longest_and_total(finishes)
        mean = total / len(finishes)
        # A vehicle whose sorties are full can stay far below the rest, whose prices would then burst.
        cap = max(mean, longest - stage.span) if stage.span else _CAP_MARGIN * mean
        return max(stage.floor, cap)

    _, total = longest_and_total(lengths)
    mean = total / len(lengths)
    if len(costs.limits):  # leave out the vehicles that cannot fly that long
        for _ in range(_MEAN_ROUNDS):
            able_total = total
            able_count = len(lengths)
            for tour, limit in enumerate(costs.limits):
                if limit < mean:
                    able_total -= min(limit, lengths[tour])
                    able_count -= 1
            if able_count:
                mean = able_total / able_count
    margin = 1.0 if stage.span else _CAP_MARGIN
    return max(stage.floor, margin * mean)


@inline_kernel
def _overrun(lengths: np.ndarray, limits: np.ndarray) -> float:
    """Return by how much the tours exceed their endurances, in all."""
    overrun = 0.0
    for tour in range(len(limits)):
        overrun += max(0.0, lengths[tour] - limits[tour])
    return overrun


@inline_kernel
def ranking_key(costs: Costs, lengths: np.ndarray) -> tuple[float, float]:
    """Return what ranks plans: the makespan, then the total. An overrun ranks last but for a blocked leg."""
    longest, total = longest_and_total(lengths)
    if _schedule(costs, lengths):
        longest, _ = longest_and_total(costs.launches.finishes)
    overrun = _overrun(lengths, costs.limits)
    if overrun > 0:
        longest = max(longest, UNFIT + overrun)
    return longest, total


@inline_kernel
def _overrun_charge(overrun: float, stage: Stage) -> float:
    return _OVERRUN_PRICE * stage.strictness * overrun


@inline_kernel
def _weight_of_total(stage: Stage) -> float:
    return _LEAST_PRICE if stage.span else 1.0


@inline_kernel
def _growth(length: float, cap: float, stage: Stage) -> float:
    """Return about exp((length - cap) / span)."""
    slope = 1 / (_POWER * stage.span)
    growth = max(0.0, 1 + (length - cap) * slope)
    for _ in range(_SQUARINGS):
        growth *= growth
    return growth


@inline_kernel
def objective(costs: Costs, lengths: np.ndarray, cap: float, stage: Stage) -> float:
    """Return what annealing minimises. It never falls when a tour grows, so a rebuild can stop early."""
    longest, total = longest_and_total(lengths)
    if len(costs.limits):
        overrun = _overrun(lengths, costs.limits)
        total += _overrun_charge(overrun, stage) / _weight_of_total(stage)

    loads = lengths
    if _schedule(costs, lengths):
        loads = costs.launches.finishes
        longest, _ = longest_and_total(loads)

    if stage.span:
        charge = 0.0
        for load in loads:
            charge += _growth(load, cap, stage)
        return _LEAST_PRICE * total + stage.span * charge

    charge = _MAKESPAN_WEIGHT * len(loads) * longest
    for load in loads:
        excess = max(0.0, load - cap)
        charge += excess * (_EXCESS_WEIGHT + _SQUARED_EXCESS_WEIGHT * excess / cap)
    return total + stage.strictness * charge


@inline_kernel
def temperature_factor(length: float, cap: float, stage: Stage) -> float:
    """Return the temperature's factor for a move in a tour of this length. A dear tour would else freeze."""
    if not stage.span:
        return 1.0
    base = 1 + (length - cap) / (_POWER * stage.span)
    return _LEAST_PRICE + _growth(length, cap, stage) / max(1.0, base)


@inline_kernel
def _price(load: float, cap: float, stage: Stage) -> float:
    """Return what more length costs in a tour with this load."""
    if stage.span:
        return _growth(load, cap, stage)
    excess = max(0.0, load - cap)
    return stage.strictness * (_OVERFLOW_PRICE + _OVERFLOW_PRICE_RISE * excess / cap)


@inline_kernel
def price_tours(costs: Costs, lengths: np.ndarray, cap: float, stage: Stage, prices: Prices) -> None:
    """Fill in `prices` for tours of these lengths."""
    for tour, length in enumerate(lengths):
        prices.loads[tour] = length
    if _schedule(costs, lengths):
        launches = costs.launches
        for vehicle, finish in enumerate(launches.finishes):
            for tour in range(launches.firsts[vehicle], launches.firsts[vehicle + 1]):
                prices.loads[tour] = finish
    for tour, load in enumerate(prices.loads):
        prices.rates[tour] = _price(load, cap, stage)


@inline_kernel
def balance_charge(prices: Prices, tour: int, added: float, cap: float, stage: Stage) -> float:
    """Return the least `insertion_charge` for a place that adds this much. It rises with `added`."""
    load = item(prices.loads, tour)
    rate = item(prices.rates, tour)
    if stage.span:
        rise = _growth(load + added, cap, stage) - rate
        return _LEAST_PRICE * added + stage.span * rise
    slack = max(0.0, cap - load)
    return added + rate * max(0.0, added - slack)


@inline_kernel
def insertion_charge(
    costs: Costs, lengths: np.ndarray, prices: Prices, tour: int, added: float, cap: float, stage: Stage
) -> float:
    """Return how an insertion ranks a place that adds this much to a tour."""
    if not len(costs.limits):
        return balance_charge(prices, tour, added, cap, stage)

    # One more flight delays its vehicle by more than it adds to the total length.
    length = lengths[tour]
    wait = 0.0
    if length <= TIE and len(costs.launches.finishes):
        wait = opening_delay(costs.launches, tour, prices.loads[tour] > TIE)
    charge = balance_charge(prices, tour, added + wait, cap, stage)
    charge -= wait * _weight_of_total(stage)

    endurance_left = max(0.0, costs.limits[tour] - length)
    overrun = max(0.0, added - endurance_left)
    return charge + _overrun_charge(overrun, stage)
