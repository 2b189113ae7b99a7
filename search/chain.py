"""One thread's annealing runs, each from a start to the best solution that it passed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..core.compiled.jit import with_fixed_types
from ..core.engine.costs import Costs
from ..core.engine.inserting import insert_in_order, longest_round_trip
from ..core.engine.tours import NOWHERE, empty_tours, orders_of, remove_all, set_tours
from ..core.run import Run
from .annealing import anneal_strings
from .first_plans import finer_batches
from .learned.annealing import RolloutBuffer, anneal_learned, new_rollout_buffer
from .learned.candidates import new_candidates
from .moves.handover import anneal_handovers
from .moves.kicks import Partners, anneal_kicks, new_kicks
from .moves.rebuild import recreate
from .objective import TIE, UNFIT, Stage, ranking_key
from .rules import Rule
from .workspace import Workspace, confine, new_workspace

LARGE = 500  # targets, from which each tour has a price, and threads share one plan
_SAMPLED_PER_VEHICLE = 20  # targets beyond LARGE that a first plan tries at every place
_CAUTIOUS_ENDURANCE = 0.9  # insertion takes a slight overrun for a large saving, so it is told of less
# How far tours' lengths may differ for one price, as shares of the makespan, from hot to cold.
_WIDEST_SPAN, _NARROWEST_SPAN = 0.5, 0.003
_KICK_SHARE = 0.8  # of the work
_STEPS_PER_KICK = 4
_HANDOVER_SHARE = 0.03  # of the steps
_WORK_PER_STEP = 4.0  # kicks count as steps by their work
# Factors on the temperature, at its hottest and at its coldest. Where kicks explore, ruins only polish.
_KICK_FACTORS, _RUIN_FACTORS_BESIDE_KICKS = (2.0, 0.2), (0.3, 1.0)
# Weights on the makespan, where the usual 1 lets the total length guide the search.
_FIRM, _STRICT, _OVERRIDING = 10.0, 30.0, 300.0
_FEW_TARGETS = 8  # per vehicle
_AMBITION = 0.97  # of the best makespan: a run that cares for nothing else aims below it
# A slice is the steps between two looks at the clock, and takes a millisecond or two.
_SLICE_SECONDS, _MOST_STEPS_PER_SLICE, _COSTS_PER_SLICE = 2e-3, 150, 20_000
_FIRST_SLOW_SLICE = 8  # steps, while most blocks are still to be filled
_LEAST_SLICES = 20  # per run, so that even a short one cools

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


class Budget(NamedTuple):
    """The length of one annealing run: in steps, in seconds, or in seconds of counted work."""

    amount: float
    unit: Literal["steps", "seconds", "work"]

    def times(self, share: float) -> "Budget":
        return Budget(self.amount * share, self.unit)

    def lasting(self, amount: float) -> "Budget":
        return Budget(amount, self.unit)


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
        rollouts: RolloutBuffer | None = None,
        partners: Partners | None = None,
    ) -> None:
        self.costs, self.rule, self.run = costs, rule, run
        self.candidates, self._rollouts = new_candidates(costs, neighbours), rollouts or new_rollout_buffer()
        self._kicks, self._kick_work = partners and new_kicks(costs, partners), 0.0
        self.tours, self.work = empty_tours(costs), new_workspace(costs, neighbours)
        self._anneal = with_fixed_types(anneal_strings if rule.weights is None else anneal_learned)
        self._kick, self._hand_over = with_fixed_types(anneal_kicks), with_fixed_types(anneal_handovers)
        self.floor = max(longest_round_trip(costs, self.tours), TIE)
        self.steps = self._runs = 0
        self._is_modelled, self._has_roles = costs.is_modelled, costs.roles.any()
        self._is_scheduled = len(costs.launches.finishes) > 0
        self._vehicles = len(costs.launches.finishes) or len(costs.roles)
        self._has_few_targets = costs.targets <= _FEW_TARGETS * self._vehicles
        most = _FIRST_SLOW_SLICE if self._is_modelled else _MOST_STEPS_PER_SLICE
        self._slice = max(2, min(most, _COSTS_PER_SLICE // (costs.headings * costs.width)))

    @property
    def has_kicks(self) -> bool:
        return self._kicks is not None

    def start_from_assignment(self, assignment: np.ndarray, random: np.random.Generator) -> None:
        costs, shuffled = self.costs, random.permutation(self.costs.targets)
        remove_all(costs, self.tours)
        # Trying every place takes time in the square of a tour's size.
        sampled = LARGE + _SAMPLED_PER_VEHICLE * len(self.tours.lengths)
        insert_in_order(costs, self.tours, shuffled[:sampled], assignment)
        for batch, nearest in finer_batches(costs, assignment, shuffled, sampled):
            self._insert(batch, costs, self.work._replace(neighbours=nearest), math.inf)
        if (is_over := self.tours.lengths[: len(costs.limits)] > costs.limits).any():
            self._share_out(is_over)
        self._begin(random)

    def _share_out(self, is_over: np.ndarray) -> None:
        """Insert these vehicles' targets anew, so that a run with no time to search keeps the endurances."""
        orders = orders_of(self.tours.after, self.costs.targets)
        kept = [order[:0] if over else order for order, over in zip(orders, is_over, strict=True)]
        set_tours(self.costs, self.tours, kept)
        self._insert_missing(self.costs._replace(limits=_CAUTIOUS_ENDURANCE * self.costs.limits))

    def start_from_orders(self, orders: Orders, random: np.random.Generator) -> None:
        """Targets that `orders` leaves out are inserted where they fit best."""
        set_tours(self.costs, self.tours, orders)
        self._begin(random)

    def _insert_missing(self, costs: Costs) -> None:
        missing = np.flatnonzero(self.tours.vehicle == NOWHERE)
        self._insert(missing, costs, self.work, max(self.floor, self.tours.lengths.max()))

    def _insert(self, targets: np.ndarray, costs: Costs, work: Workspace, cap: float) -> None:
        work.removed[: len(targets)] = targets
        recreate(costs, self.tours, work, len(targets), cap, Stage(0.0, 0.0), np.inf)

    def _begin(self, random: np.random.Generator) -> None:
        self._runs += 1
        self.work.state.is_measured = False
        self.work.stream[0] = random.integers(2**63)
        self._insert_missing(self.costs)
        state = self.work.state
        state.best_longest, state.best_total = ranking_key(self.costs, self.tours.lengths)
        self.work.best_after[:] = self.tours.after
        self._report(self.work.state.best_longest)

    def _report(self, longest: float) -> None:
        if longest < UNFIT:
            self.run.record(longest * self.costs.unit)

    @contextmanager
    def confined(self, part: np.ndarray, sharers: int, may_reconnect: bool) -> Iterator[None]:
        """Within the block, legs that leave `part` stay, and the best lengths are upper bounds.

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
        """The reading of the clock that a budget in this unit goes by."""
        if unit == "steps":
            return self.steps
        return 1e-6 * self.work.state.spent if unit == "work" else self.run.elapsed

    def stage(self, temperature: float, strict: bool = False) -> Stage:
        """`temperature` is in mean legs. `strict` all but forbids a longer makespan."""
        longest, total = self.work.state.best_longest, self.work.state.best_total
        temperature *= self.rule.temperature_unit(total / self.costs.nodes, self.costs.radius)
        if strict:
            return Stage(temperature, max(longest, TIE), _STRICT)
        if (self._is_modelled or self._is_scheduled) and self._has_few_targets and self._runs % 3:
            # With few targets each, the best plan may need a long flight by a slow or far vehicle to gain
            # a little. Two runs in three care for little but the makespan.
            is_firm = self._runs % 3 == 1
            floor, strictness = (self.floor, _FIRM) if is_firm else (_AMBITION * longest, _OVERRIDING)
            return Stage(temperature * strictness, max(floor, TIE), strictness)
        # Where one far target sets the makespan, sending out a spare vehicle adds so much total length
        # that only a heavy charge is worth it. Every other run tries that.
        has_slack = total / self._vehicles < self.floor
        return Stage(temperature, self.floor, _OVERRIDING if has_slack and self._runs % 2 == 0 else 1.0)

    def _span(self, progress: float) -> float:
        """It narrows late, since a tight balance rules out most exchanges between tours."""
        longest, total = self.work.state.best_longest, self.work.state.best_total
        widest = _WIDEST_SPAN * longest / self._vehicles
        narrowest = min(_NARROWEST_SPAN * longest, total / self.costs.nodes, widest)
        return between(widest, narrowest, progress**3) if narrowest > 0 else 0.0

    def _advance(self, temperature: float, strict: bool, steps: int) -> None:
        """A slice of ruins, or of kicks if those are due."""
        hot, cold = self.rule.temperatures(self.costs.targets)
        progress = min(max(math.log(hot / temperature) / max(math.log(hot / cold), 1e-9), 0.0), 1.0)
        before = self.work.state.spent
        is_kicking = self._kicks is not None and self._kick_work < _KICK_SHARE * before
        if self._kicks is not None:
            temperature *= between(*(_KICK_FACTORS if is_kicking else _RUIN_FACTORS_BESIDE_KICKS), progress)
        stage = self.stage(temperature, strict)
        # A vehicle that is far away or slow adds to the total length, and only a price gets it its share.
        has_prices = self.costs.targets >= LARGE or (self._has_roles and not self._has_few_targets)
        if has_prices and not strict:
            stage = stage._replace(span=self._span(progress))
        state = self.costs, self.tours, self.work
        if is_kicking:
            assert self._kicks
            self._kick(*state, self._kicks, stage, 1 + steps // _STEPS_PER_KICK)
            self._kick_work += self.work.state.spent - before
            steps = 1 + int((self.work.state.spent - before) / _WORK_PER_STEP)
        elif self.rule.weights is None:
            self._anneal(*state, self.rule.constants, stage, steps)
        else:
            learned = self.candidates, self.rule.weights, self._rollouts
            self._anneal(*state, self.rule.constants, stage, steps, *learned)
        if (self._has_roles or self._is_scheduled) and self.rule.constants.reconnect_share:
            self._hand_over(*state, stage, math.ceil(_HANDOVER_SHARE * steps))
        self.steps += steps

    def cool(self, budget: Budget, hot: float, cold: float, strict: bool = False) -> Solution:
        """Anneal from one temperature to the other, and report each gain to the run."""
        for longest in self.slices(budget, hot, cold, strict):
            self._report(longest)
        return self.best()

    def slices(self, budget: Budget, hot: float, cold: float, strict: bool = False) -> Iterator[float]:
        """Anneal about a millisecond at a time, yielding the best makespan so far."""
        began = self.used(budget.unit)
        while (
            self.work.state.movable
            and not self.run.is_over()
            and (spent := self.used(budget.unit) - began) < budget.amount
        ):
            steps = self._slice
            if budget.unit == "steps":
                steps = max(1, int(min(steps, budget.amount / _LEAST_SLICES, budget.amount - spent)))
            self._advance(between(hot, cold, spent / budget.amount), strict, steps)
            if self._is_modelled and budget.unit == "seconds":
                # A step that has blocks to fill takes a hundred times as long as one that has none.
                taken = max(self.used(budget.unit) - began - spent, 1e-6)
                fitting = max(1, steps * _SLICE_SECONDS / taken)
                self._slice = int(min(fitting, 2 * steps, _MOST_STEPS_PER_SLICE))
            yield self.work.state.best_longest

    def best(self) -> Solution:
        after, state = self.work.best_after, self.work.state
        orders = orders_of(after, self.costs.targets)
        return Solution(orders, self.links(after), state.best_longest, state.best_total)

    def links(self, after: np.ndarray) -> np.ndarray:
        before, targets = np.empty_like(after), self.costs.targets
        before[after] = np.arange(len(after))
        return np.minimum([after[:targets], before[:targets]], targets)
