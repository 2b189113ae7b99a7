"""One thread's annealing runs, each from a start to the best solution that it passed."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.engine.costs import Costs
from ..core.engine.inserting import cheapest_place, longest_round_trip
from ..core.engine.tours import NOWHERE, Tours, clear_tours, empty_tours, insert_after, orders_of, set_tours
from ..core.run import Run
from .annealing import TIE, Heat, anneal_strings
from .learned.annealing import Journal, anneal_learned, new_journal
from .learned.offers import new_offers
from .moves.rebuild import recreate
from .rules import Rule
from .workspace import new_workspace


@dataclass(frozen=True, eq=False)
class Solution:
    """Each vehicle's target nodes, with lengths in the costs' units."""

    orders: list[np.ndarray]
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


@hot_kernel
def _insert_in_order(costs: Costs, tours: Tours, targets: np.ndarray, assignment: np.ndarray) -> None:
    for target in targets:
        insert_after(costs, tours, cheapest_place(costs, tours, assignment[target], target)[0], target)


class Chain:
    def __init__(
        self, costs: Costs, neighbours: np.ndarray, rule: Rule, run: Run, journal: Journal | None = None
    ) -> None:
        self.costs, self.rule, self.run = costs, rule, run
        self.offers, self._journal = new_offers(costs, neighbours), journal or new_journal()
        self.tours, self.work = empty_tours(costs), new_workspace(costs, neighbours)
        self.floor = max(longest_round_trip(costs, self.tours), TIE)
        self.steps = self._runs = 0
        # About a millisecond's worth.
        self._slice = max(2, min(150, 20_000 // (costs.headings * costs.width)))

    def start_from_assignment(self, assignment: np.ndarray, random: np.random.Generator) -> None:
        clear_tours(self.costs, self.tours)
        _insert_in_order(self.costs, self.tours, random.permutation(self.costs.targets), assignment)
        self._begin(random)

    def start_from_orders(self, orders: list[np.ndarray], random: np.random.Generator) -> None:
        """Targets that `orders` leaves out are inserted where they fit best."""
        set_tours(self.costs, self.tours, orders)
        self._begin(random)

    def _begin(self, random: np.random.Generator) -> None:
        self._runs += 1
        self.work.is_measured[0] = False
        self.work.stream[0] = random.integers(2**63)
        missing = np.flatnonzero(self.tours.vehicle == NOWHERE)
        self.work.removed[: len(missing)] = missing
        cap = max(self.floor, self.tours.lengths.max())
        recreate(self.costs, self.tours, self.work, len(missing), cap, 1.0, np.inf)
        self.work.best[:] = self.tours.lengths.max(), self.tours.lengths.sum()
        self.work.best_after[:] = self.tours.after
        self.run.record(self.work.best[0] * self.costs.scale)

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
        temperature *= self.rule.heat_unit(total / self.costs.nodes, self.costs.radius)
        if strict:
            return Heat(temperature, max(longest, TIE), 30.0)
        # Where one far target sets the makespan, sending out a spare vehicle adds so much total length
        # that only a heavy charge is worth it. Every other run tries that.
        has_slack = total / len(self.tours.lengths) < self.floor
        return Heat(temperature, self.floor, 300.0 if has_slack and self._runs % 2 == 0 else 1.0)

    def cool(self, stint: Stint, hot: float, cold: float, strict: bool = False) -> Solution:
        """Anneal from one temperature to the other."""
        best, began = self.work.best, self.used(stint.unit)
        state = self.costs, self.tours, self.work, self.rule.constants
        while not self.run.is_over() and (spent := self.used(stint.unit) - began) < stint.amount:
            steps = self._slice
            if stint.unit == "steps":
                steps = max(1, int(min(steps, stint.amount / 20, stint.amount - spent)))
            heat = self.heat(hot * (cold / hot) ** (spent / stint.amount), strict)
            if self.rule.weights is None:
                anneal_strings(*state, heat, steps)
            else:
                anneal_learned(*state, heat, steps, self.offers, self.rule.weights, self._journal)
            self.steps += steps
            self.run.record(best[0] * self.costs.scale)
        after, targets = self.work.best_after, self.costs.targets
        links = np.minimum([after[:targets], after.argsort()[:targets]], targets)
        return Solution(orders_of(after, targets), links, *best.tolist())
