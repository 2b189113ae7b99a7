"""One thread's annealing runs, each from a start to the best solution that it passed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..core.engine.costs import Costs
from ..core.engine.inserting import insert_in_order, longest_round_trip
from ..core.engine.tours import NOWHERE, empty_tours, orders_of, remove_all, set_tours
from ..core.run import Run
from .annealing import anneal_strings
from .first_plans import finer_batches
from .learned.annealing import Journal, anneal_learned, new_journal
from .learned.offers import new_offers
from .moves.kicks import Partners, anneal_kicks, new_kicks
from .moves.rebuild import recreate
from .objective import UNFIT, Heat, standing
from .rules import Rule
from .workspace import TIE, Workspace, confine, new_workspace

LARGE = 500  # targets
_WIDEST_SPAN, _NARROWEST_SPAN = 0.5, 0.003  # of the makespan; the first is divided among the vehicles
_KICK_SHARE = 0.8  # of the work
_KICK_HEAT = 2.0, 0.2  # factors on the temperature, at its hottest and at its coldest
_RUIN_HEAT_BESIDE_KICKS = 0.3, 1.0
_FEW_TARGETS = 8  # per vehicle
_SLICE_SECONDS = 2e-3
_WORK_PER_STEP = 4.0  # kicks count as steps by their work

Orders = list[np.ndarray]


@dataclass(frozen=True, eq=False)
class Solution:
    """Each vehicle's target nodes, with lengths in the costs' units."""

    orders: Orders
    links: np.ndarray  # [(after, before), target], with one number for all depot nodes
    longest: float
    total: float

    def beats(self, other: "Solution") -> bool:
        if abs(self.longest - other.longest) > TIE:
            return self.longest < other.longest
        return self.total < other.total


class Stint(NamedTuple):
    """The length of one annealing run: in steps, in seconds, or in seconds of counted work."""

    amount: float
    unit: Literal["steps", "seconds", "work"]

    def times(self, share: float) -> "Stint":
        return Stint(self.amount * share, self.unit)

    def lasting(self, amount: float) -> "Stint":
        return Stint(amount, self.unit)


def between(first: float, last: float, share: float) -> float:
    """A share of the way from one to the other, in equal ratios."""
    return first * (last / first) ** share


class Chain:
    """With `partners`, which are for straight lines, it spends most of its work on kicks."""

    def __init__(
        self,
        costs: Costs,
        neighbours: np.ndarray,
        rule: Rule,
        run: Run,
        journal: Journal | None = None,
        partners: Partners | None = None,
    ) -> None:
        self.costs, self.rule, self.run = costs, rule, run
        self.offers, self._journal = new_offers(costs, neighbours), journal or new_journal()
        self._kicks, self._kick_work = partners and new_kicks(costs, partners), 0.0
        self.tours, self.work = empty_tours(costs), new_workspace(costs, neighbours)
        self.floor = max(longest_round_trip(costs, self.tours), TIE)
        self.steps = self._runs = 0
        # About a millisecond's worth.
        self._slice = max(2, min(8 if costs.is_modelled else 150, 20_000 // (costs.headings * costs.width)))

    def start_from_assignment(self, assignment: np.ndarray, random: np.random.Generator) -> None:
        costs, shuffled = self.costs, random.permutation(self.costs.targets)
        remove_all(costs, self.tours)
        # Trying every place takes time in the square of a tour's size.
        sampled = LARGE + 20 * len(self.tours.lengths)
        insert_in_order(costs, self.tours, shuffled[:sampled], assignment)
        for batch, nearest in finer_batches(costs, assignment, shuffled, sampled):
            self._insert(batch, costs, self.work._replace(neighbours=nearest), math.inf)
        if (is_over := self.tours.lengths[: len(costs.limits)] > costs.limits).any():
            self._share_out(is_over)
        self._begin(random)

    def _share_out(self, is_over: np.ndarray) -> None:
        """Insert these vehicles' targets anew, so that a run with no time to search keeps the endurances.

        Insertion takes a slight overrun for a large saving, so it is told of less endurance than there is.
        """
        orders = orders_of(self.tours.after, self.costs.targets)
        kept = [order[:0] if over else order for order, over in zip(orders, is_over, strict=True)]
        set_tours(self.costs, self.tours, kept)
        self._insert_missing(self.costs._replace(limits=0.9 * self.costs.limits))

    def start_from_orders(self, orders: Orders, random: np.random.Generator) -> None:
        """Targets that `orders` leaves out are inserted where they fit best."""
        set_tours(self.costs, self.tours, orders)
        self._begin(random)

    def _insert_missing(self, costs: Costs) -> None:
        missing = np.flatnonzero(self.tours.vehicle == NOWHERE)
        self._insert(missing, costs, self.work, max(self.floor, self.tours.lengths.max()))

    def _insert(self, targets: np.ndarray, costs: Costs, work: Workspace, cap: float) -> None:
        work.removed[: len(targets)] = targets
        recreate(costs, self.tours, work, len(targets), cap, Heat(0.0, 0.0), np.inf)

    def _begin(self, random: np.random.Generator) -> None:
        self._runs += 1
        self.work.is_measured[0] = False
        self.work.stream[0] = random.integers(2**63)
        self._insert_missing(self.costs)
        self.work.best[:] = standing(self.tours.lengths, self.costs.limits)
        self.work.best_after[:] = self.tours.after
        self._report(self.work.best[0])

    def _report(self, longest: float) -> None:
        if longest < UNFIT:
            self.run.record(longest * self.costs.unit)

    @contextmanager
    def confined(self, part: np.ndarray, sharers: int, may_reconnect: bool) -> Iterator[None]:
        """Within the block, legs that leave `part` stay, and the lengths in `best` are upper bounds.

        Each of `sharers` threads on the same tours sees its share of their imbalance, or all would mend it.
        """
        targets, lengths, whole_rule = self.costs.targets, self.tours.lengths, self.rule
        is_inside = np.zeros(targets + 1, bool)
        is_inside[part] = is_inside[targets] = True
        inner = part[is_inside[self.links(self.tours.after)[:, part]].all(axis=0)]
        confine(self.work, inner)
        lengths += (lengths.max() - lengths) * (1 - 1 / sharers)
        if not may_reconnect:
            self.rule = replace(self.rule, constants=self.rule.constants._replace(reconnect_share=0.0))
        try:
            yield
        finally:
            self.rule = whole_rule
            confine(self.work, np.arange(targets))

    def used(self, unit: str) -> float:
        """The reading of the clock that a stint in this unit goes by."""
        return (
            self.steps
            if unit == "steps"
            else 1e-6 * self.work.spent[0]
            if unit == "work"
            else self.run.elapsed
        )

    def heat(self, temperature: float, strict: bool = False) -> Heat:
        """`temperature` is in mean legs. `strict` all but forbids a longer makespan."""
        longest, total = self.work.best.tolist()
        vehicles, leg = len(self.tours.lengths), total / self.costs.nodes
        temperature *= self.rule.heat_unit(leg, self.costs.radius)
        if strict:
            return Heat(temperature, max(longest, TIE), 30.0)
        if self.costs.is_modelled and self.costs.targets <= _FEW_TARGETS * vehicles and self._runs % 3:
            # With few targets each, the best plan may need a long flight by a slow or far vehicle to gain
            # a little. Two runs in three care for little but the makespan.
            floor, strictness = (self.floor, 10.0) if self._runs % 3 == 1 else (0.97 * longest, 300.0)
            return Heat(temperature * strictness, max(floor, TIE), strictness)
        # Where one far target sets the makespan, sending out a spare vehicle adds so much total length
        # that only a heavy charge is worth it. Every other run tries that.
        has_slack = total / vehicles < self.floor
        return Heat(temperature, self.floor, 300.0 if has_slack and self._runs % 2 == 0 else 1.0)

    def _span(self, coolness: float) -> float:
        """It narrows late, since a tight balance rules out most exchanges between tours."""
        longest, total = self.work.best.tolist()
        widest = _WIDEST_SPAN * longest / len(self.tours.lengths)
        narrowest = min(_NARROWEST_SPAN * longest, total / self.costs.nodes, widest)
        return between(widest, narrowest, coolness**3) if narrowest > 0 else 0.0

    def _advance(self, temperature: float, strict: bool, steps: int) -> None:
        """A slice of ruins, or of kicks if those are due."""
        hot, cold = self.rule.temperatures(self.costs.targets)
        coolness = min(max(math.log(hot / temperature) / max(math.log(hot / cold), 1e-9), 0.0), 1.0)
        before = self.work.spent[0]
        is_kicking = self._kicks is not None and self._kick_work < _KICK_SHARE * before
        if self._kicks is not None:
            temperature *= between(*(_KICK_HEAT if is_kicking else _RUIN_HEAT_BESIDE_KICKS), coolness)
        heat = self.heat(temperature, strict)
        if self.costs.targets >= LARGE and not strict:
            heat = heat._replace(span=self._span(coolness))
        state = self.costs, self.tours, self.work
        if is_kicking:
            assert self._kicks
            anneal_kicks(*state, self._kicks, heat, 1 + steps // 4)
            self._kick_work += self.work.spent[0] - before
            steps = 1 + int((self.work.spent[0] - before) / _WORK_PER_STEP)
        elif self.rule.weights is None:
            anneal_strings(*state, self.rule.constants, heat, steps)
        else:
            anneal_learned(
                *state, self.rule.constants, heat, steps, self.offers, self.rule.weights, self._journal
            )
        self.steps += steps

    def cool(self, stint: Stint, hot: float, cold: float, strict: bool = False) -> Solution:
        """Anneal from one temperature to the other, and report each gain to the run."""
        for longest in self.slices(stint, hot, cold, strict):
            self._report(longest)
        return self.best()

    def slices(self, stint: Stint, hot: float, cold: float, strict: bool = False) -> Iterator[float]:
        """Anneal about a millisecond at a time, yielding the best makespan so far."""
        began = self.used(stint.unit)
        while (
            self.work.movable[-1]
            and not self.run.is_over()
            and (spent := self.used(stint.unit) - began) < stint.amount
        ):
            steps = self._slice
            if stint.unit == "steps":
                steps = max(1, int(min(steps, stint.amount / 20, stint.amount - spent)))
            self._advance(between(hot, cold, spent / stint.amount), strict, steps)
            if self.costs.is_modelled and stint.unit == "seconds":
                # A step that has blocks to fill takes a hundred times as long as one that has none.
                taken = max(self.used(stint.unit) - began - spent, 1e-6)
                self._slice = int(min(max(1, steps * _SLICE_SECONDS / taken), 2 * steps, 150))
            yield self.work.best[0]

    def best(self) -> Solution:
        after = self.work.best_after
        return Solution(orders_of(after, self.costs.targets), self.links(after), *self.work.best.tolist())

    def links(self, after: np.ndarray) -> np.ndarray:
        before, targets = np.empty_like(after), self.costs.targets
        before[after] = np.arange(len(after))
        return np.minimum([after[:targets], before[:targets]], targets)
