"""One thread's simulated annealing: a driver that cools a plan with the moves that it is given."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..core.engine.costs import Costs
from ..core.engine.tours import empty_tours, orders_of, set_tours
from ..core.run import Run
from .budget import Budget, between
from .first_plans import insert_as_assigned, insert_missing
from .moves.interface import Move, MoveContext
from .moves.table import Kicks, moves_for
from .objective import TIE, UNFIT, Stage, ranking_key
from .rules import Rule
from .settings import MOST_STEPS_PER_SLICE, ChainSettings, Mode, settings_for, vehicle_count
from .solution import Orders, Solution, links_of
from .workspace import confine, new_workspace

# Weights on the makespan, where the usual 1 lets the total length guide the search.
_FIRM_WEIGHT = 10.0
_STRICT_WEIGHT = 30.0
_OVERRIDING_WEIGHT = 300.0
_AMBITION = 0.97  # of the best makespan: a cooling that cares for nothing else aims below it

# How far tours' lengths may differ for one price, as shares of the makespan, from hot to cold.
_WIDEST_SPAN = 0.5
_NARROWEST_SPAN = 0.003

_LEAST_CHANGEABLE = 0.05  # of the total length, as lanes in one line share their straights

_SLICE_SECONDS = 2e-3
_LEAST_SLICES = 20  # per cooling, so that even a short one cools
_SECONDS_PER_WORK = 1e-6


class Chain:
    """A plan that one thread anneals. Give it a start, and `cool` returns the best solution that it passes.

    A cooling is a series of slices of about a millisecond. In each, every move that applies takes its steps.

    Args:
        costs: The legs' costs, which must be for this thread alone.
        neighbours: Each node's nearest targets.
        rule: The temperatures, and the constants of the ruins.
        run: It can stop the chain, and is told of each gain.
        moves: By default those of `moves_for`, without kicks.
        settings: By default those of `settings_for`.
    """

    def __init__(
        self,
        costs: Costs,
        neighbours: np.ndarray,
        rule: Rule,
        run: Run,
        moves: Sequence[Move] | None = None,
        settings: ChainSettings | None = None,
    ) -> None:
        self.costs = costs
        self.rule = rule
        self.run = run
        self.moves = moves_for(costs, neighbours, rule) if moves is None else moves
        self.settings = settings or settings_for(costs)

        self.tours = empty_tours(costs)
        self.work = new_workspace(costs, neighbours)
        self.steps = 0
        self.mode = Mode.USUAL
        self._modes = itertools.cycle(self.settings.modes)
        self._constants = rule.constants
        self._steps_per_slice = self.settings.first_slice
        self._vehicles = vehicle_count(costs)

    @property
    def has_kicks(self) -> bool:
        """Tell whether kicks are among the moves."""
        return any(isinstance(move, Kicks) for move in self.moves)

    def start_from_assignment(self, assignment: np.ndarray, random: np.random.Generator) -> None:
        """Start from a new plan, in which `assignment` gives each target's tour."""
        insert_as_assigned(self.costs, self.tours, self.work, assignment, self.settings.floor, random)
        self._start(random)

    def start_from_orders(self, orders: Orders, random: np.random.Generator) -> None:
        """Start from these tours. Targets that they leave out are inserted where they fit best."""
        set_tours(self.costs, self.tours, orders)
        self._start(random)

    def take_next_mode(self) -> None:
        """Go on to the next of the settings' modes, as each new start does."""
        self.mode = next(self._modes)

    def cool(self, budget: Budget, hot: float, cold: float, mode: Mode | None = None) -> Solution:
        """Anneal from one temperature to the other, report each gain, and return the best solution.

        Temperatures are in mean legs. Without a `mode`, the objective has that of the present start.
        """
        for longest in self.slices(budget, hot, cold, mode):
            self._report(longest)
        return self.best()

    def slices(self, budget: Budget, hot: float, cold: float, mode: Mode | None = None) -> Iterator[float]:
        """Anneal as `cool` does, but yield the best makespan after each slice and report nothing."""
        began = self.clock(budget)
        while self.work.state.movable and not self.run.is_over():
            spent = self.clock(budget) - began
            if spent >= budget.amount:
                return

            steps = self._steps_per_slice
            if budget.is_in_steps:
                most_steps = min(budget.amount / _LEAST_SLICES, budget.amount - spent)
                steps = max(1, int(min(steps, most_steps)))
            temperature = between(hot, cold, spent / budget.amount)
            self._anneal_slice(temperature, mode or self.mode, steps)

            if self.settings.has_slow_legs and budget.is_in_seconds:
                self._fit_slices(steps, seconds=self.clock(budget) - began - spent)
            yield self.work.state.best_longest

    def best(self) -> Solution:
        """Return the best solution since the start."""
        after = self.work.best_after
        return Solution(
            orders=orders_of(after, self.costs.targets),
            links=links_of(after, self.costs.targets),
            longest=self.work.state.best_longest,
            total=self.work.state.best_total,
        )

    def links(self) -> np.ndarray:
        """Return the nodes beside each target in the present tours."""
        return links_of(self.tours.after, self.costs.targets)

    def clock(self, budget: Budget) -> float:
        """Return the reading of the clock that this budget goes by."""
        if budget.is_in_steps:
            return self.steps
        if budget.is_in_seconds:
            return self.run.elapsed
        return _SECONDS_PER_WORK * self.work.state.spent

    def stage(self, temperature: float, mode: Mode | None = None) -> Stage:
        """Return the objective in this mode, without prices, at a temperature that is given in mean legs."""
        mode = mode or self.mode
        floor = self.settings.floor
        longest = self.work.state.best_longest
        total = self.work.state.best_total
        changeable = max(total - self.settings.fixed_total, _LEAST_CHANGEABLE * total)
        mean_leg = changeable / self.costs.nodes
        temperature *= self.rule.temperature_unit(mean_leg, self.costs.radius)

        if mode is Mode.STRICT:
            return Stage(temperature, max(longest, TIE), _STRICT_WEIGHT)
        if mode is Mode.FIRM:
            return Stage(temperature * _FIRM_WEIGHT, floor, _FIRM_WEIGHT)
        if mode is Mode.AMBITIOUS:
            aim = max(_AMBITION * longest, TIE)
            return Stage(temperature * _OVERRIDING_WEIGHT, aim, _OVERRIDING_WEIGHT)
        if mode is Mode.SPARE_VEHICLES and total / self._vehicles < floor:
            return Stage(temperature, floor, _OVERRIDING_WEIGHT)
        return Stage(temperature, floor)

    @contextmanager
    def confined(self, part: np.ndarray, *, sharers: int, may_reconnect: bool) -> Iterator[None]:
        """Within the block, keep the legs that leave `part`. The best lengths are then upper bounds.

        Each of `sharers` threads on the same tours sees its share of their imbalance, or all would mend it.
        """
        depot = self.costs.targets  # as in the links
        is_inside = np.zeros(depot + 1, bool)
        is_inside[part] = True
        is_inside[depot] = True
        has_both_legs_inside = is_inside[self.links()[:, part]].all(axis=0)
        confine(self.work, part[has_both_legs_inside])

        lengths = self.tours.lengths
        lengths += (lengths.max() - lengths) * (1 - 1 / sharers)
        if not may_reconnect:
            self._constants = self.rule.constants._replace(reconnect_share=0.0)
        try:
            yield
        finally:
            self._constants = self.rule.constants
            confine(self.work, np.arange(self.costs.targets))

    def _start(self, random: np.random.Generator) -> None:
        """Complete the tours, and make them the best so far."""
        self.take_next_mode()
        state = self.work.state
        state.is_measured = False
        self.work.stream[0] = random.integers(2**63)
        insert_missing(self.costs, self.tours, self.work, self.settings.floor)

        state.best_longest, state.best_total = ranking_key(self.costs, self.tours.lengths)
        self.work.best_after[:] = self.tours.after
        self._report(state.best_longest)

    def _anneal_slice(self, temperature: float, mode: Mode, steps: int) -> None:
        """Let each move that applies take its steps."""
        context = MoveContext(self.costs, self.tours, self.work, self._constants)
        moves = [move for move in self.moves if move.applies(context)]

        progress = self._progress(temperature)
        for move in moves:
            temperature *= move.temperature_factor(progress)
        stage = self.stage(temperature, mode)
        if self.settings.has_prices and mode is not Mode.STRICT:
            stage = stage._replace(span=self._price_span(progress))

        for move in moves:
            self.steps += move.anneal(context, stage, steps)

    def _progress(self, temperature: float) -> float:
        """Return where the temperature is between the rule's hot one, at 0, and its cold one, at 1."""
        hot, cold = self.rule.temperatures(self.costs.targets)
        whole_fall = max(math.log(hot / cold), 1e-9)
        progress = math.log(hot / temperature) / whole_fall
        return min(max(progress, 0.0), 1.0)

    def _price_span(self, progress: float) -> float:
        """Return `Stage.span`. It narrows late, as a tight balance rules out most exchanges between tours."""
        longest = self.work.state.best_longest
        mean_leg = self.work.state.best_total / self.costs.nodes
        widest = _WIDEST_SPAN * longest / self._vehicles
        narrowest = min(_NARROWEST_SPAN * longest, mean_leg, widest)
        if narrowest > 0:
            return between(widest, narrowest, progress**3)
        return 0.0

    def _fit_slices(self, steps: int, seconds: float) -> None:
        """Size the next slice by the last. A step with blocks to fill takes a hundred times as long."""
        fitting_steps = max(1, steps * _SLICE_SECONDS / max(seconds, 1e-6))
        self._steps_per_slice = int(min(fitting_steps, 2 * steps, MOST_STEPS_PER_SLICE))

    def _report(self, longest: float) -> None:
        if longest < UNFIT:
            self.run.record(longest * self.costs.unit)
