"""How the time for annealing stops is spent: hot coolings, then a warm one from the best, and a polish."""

import numpy as np

from ...core.compiled.threads import map_threads
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..budget import Budget
from ..neighbours import spread_neighbours
from ..objective import TIE
from ..rules import Rule
from ..settings import Mode
from .search import CoveringSearch

_STEP_COST = 10  # in iterations, as a step here takes far longer than one on the grid

# Shares of the budget. The rest is for making the plan.
_PROBE_SHARE = 0.02
_HOT_SHARE = 0.7
_WARM_SHARE = 0.2
_POLISH_SHARE = 0.04

# Temperatures, in mean legs per target.
_HOT = 1.2
_WARM = 0.2
_COLD = 0.02
_POLISH = _COLD / 3
_FROZEN = 0.0005

# A cooling's steps per stop. One that is short must begin cooler, and more so with turns.
_STEPS_FOR_FULL_HEAT = 100
_STEPS_FOR_FULL_HEAT_WITH_TURNS = 500
_LEAST_STEPS = 150
_LEAST_STEPS_BY_SIZE = 2.5  # times the number of stops

_LEAST_IDLE_COOLINGS = 4  # what shows convergence, when no limit is given
_LEAST_GAIN = 100 * TIE  # of the makespan


def can_cover(instance: Instance) -> bool:
    """Tell whether a leg may visit targets in passing, so that they need no stop."""
    return instance.is_off_grid and bool(instance.sites.ranges.any()) and not instance.needs.passes


def covering_plan(
    instance: Instance, first: Plan, rule: Rule, run: Run, width: int, budget: Budget
) -> Plan | None:
    """Improve `first` on `width` chains, of which each spends `budget`. Return None if a zone blocks it."""
    neighbours = spread_neighbours(instance.sites.points[1:], instance.sites.ranges[1:])
    seeds = np.random.default_rng(run.seed).integers(2**63, size=width)
    began = run.elapsed

    def new_search(seed: int) -> CoveringSearch:
        return CoveringSearch(instance, first, neighbours, rule, run, seed)

    searches = map_threads(new_search, seeds, run.workers)
    if budget.is_in_seconds:
        budget = budget.lasting(budget.amount - (run.elapsed - began))
    else:
        budget = budget.times(1 / _STEP_COST)
    return _Schedule(instance, run, searches, budget).best_plan()


class _Schedule:
    """The coolings of several searches, which run side by side."""

    def __init__(self, instance: Instance, run: Run, searches: list[CoveringSearch], budget: Budget) -> None:
        self._instance = instance
        self._run = run
        self._searches = searches
        self._budget = budget
        self._best = searches[0]  # the one that has seen the best plan

    def best_plan(self) -> Plan | None:
        """Spend the budget, and return the best plan."""
        coolings, heat = self._probe()
        self._cool_repeatedly(coolings, hot=max(heat * _HOT, _COLD))
        if not self._run.is_over():
            self._start_all_from_best()
            self._cool_all(_WARM_SHARE, hot=max(heat * _WARM, _COLD), cold=_COLD)
        if not self._run.is_over():
            self._start_all_from_best()
            self._cool_all(_POLISH_SHARE, hot=_POLISH, cold=_FROZEN, mode=Mode.STRICT)
        return self._best.best_plan()

    def _probe(self) -> tuple[int, float]:
        """Measure the pace. Return how many hot coolings fit, and their share of the full heat."""
        self._cool_all(_PROBE_SHARE, hot=_COLD, cold=_COLD)
        stops = self._best.stop_count
        probe_steps = max(self._best.chain.steps, 1)
        steps_per_stop = probe_steps / _PROBE_SHARE * _HOT_SHARE / stops

        least_steps = max(_LEAST_STEPS, _LEAST_STEPS_BY_SIZE * stops)
        coolings = max(1, round(steps_per_stop / least_steps))
        for_full_heat = _STEPS_FOR_FULL_HEAT_WITH_TURNS if self._instance.radius else _STEPS_FOR_FULL_HEAT
        heat = min(1.0, steps_per_stop / coolings / for_full_heat)
        return coolings, heat

    def _cool_repeatedly(self, coolings: int, hot: float) -> None:
        """Run the hot coolings. If they stop gaining, end early and shrink the later ones by as much."""
        last_gain = 0
        makespan_at_last_gain = np.inf
        for number in range(1, coolings + 1):
            self._cool_all(_HOT_SHARE / coolings, hot=hot, cold=_COLD)
            makespan = self._best.chain.best().longest
            if makespan < makespan_at_last_gain * (1 - _LEAST_GAIN):
                last_gain = number
                makespan_at_last_gain = makespan

            patience = last_gain if self._run.may_stop_early else self._instance.target_count**2
            has_converged = number - last_gain >= max(_LEAST_IDLE_COOLINGS, patience)
            if self._run.is_over() or has_converged:
                self._budget = self._budget.times(number / coolings)
                return

    def _start_all_from_best(self) -> None:
        for search in self._searches:
            search.start_from_best(self._best)

    def _cool_all(self, share: float, *, hot: float, cold: float, mode: Mode | None = None) -> None:
        """Cool every chain from where it is, for this share of the budget, and note which is best."""
        budget = self._budget.times(share)
        solutions = map_threads(
            lambda search: search.chain.cool(budget, hot, cold, mode), self._searches, self._run.workers
        )
        best = 0
        for index, solution in enumerate(solutions):
            if solution.beats(solutions[best]):
                best = index
        self._best = self._searches[best]
