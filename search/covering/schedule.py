"""How the time for annealing stops is spent: hot runs, then a warm one from the best, and a polish."""

from functools import reduce

import numpy as np

from ...core.compiled.threads import map_threads
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..chain import Budget
from ..neighbours import spread_neighbours
from ..objective import TIE
from ..rules import Rule
from .chain import CoveringChain

_STEP_COST = 10  # in iterations, as a step here takes far longer than one on the grid
_PROBE_SHARE, _HOT_SHARE, _WARM_SHARE, _POLISH_SHARE = 0.02, 0.7, 0.2, 0.04  # the rest is for the plan
_HOT, _WARM, _COLD, _FROZEN = 1.2, 0.2, 0.02, 0.0005  # in mean legs per target
# A run's depth is its steps per stop. One that is short must begin cooler, and more so with turns.
_DEPTH_FOR_HEAT, _DEPTH_FOR_HEAT_WITH_TURNS = 100, 500
_LEAST_DEPTH, _DEPTH_PER_STOP = 150, 2.5
_LEAST_IDLE_RUNS = 4  # what shows convergence, when no limit is given


def covering_plan(
    instance: Instance, first: Plan, rule: Rule, run: Run, width: int, budget: Budget
) -> Plan | None:
    """Improve `first` on `width` chains, of which each spends `budget`."""
    neighbours = spread_neighbours(instance.sites.points[1:], instance.sites.ranges[1:])
    seeds, began = np.random.default_rng(run.seed).integers(2**63, size=width), run.elapsed
    chains = map_threads(
        lambda seed: CoveringChain(instance, first, neighbours, rule, run, seed), seeds, run.workers
    )
    is_timed = budget.unit == "seconds"
    budget = (
        budget.lasting(budget.amount - (run.elapsed - began)) if is_timed else budget.times(1 / _STEP_COST)
    )

    def anneal(share: float, hot: float, cold: float, strict: bool = False) -> CoveringChain:
        """Every chain goes on from where it is. Returns the one that has seen the best plan."""
        map_threads(lambda chain: chain.cool(budget.times(share), hot, cold, strict), chains, run.workers)
        return reduce(lambda best, other: other if other.best().beats(best.best()) else best, chains)

    best = anneal(_PROBE_SHARE, _COLD, _COLD)
    depth = max(best.steps, 1) / _PROBE_SHARE * _HOT_SHARE / best.stops
    runs = max(1, round(depth / max(_LEAST_DEPTH, _DEPTH_PER_STOP * best.stops)))
    heat = min(1.0, depth / runs / (_DEPTH_FOR_HEAT_WITH_TURNS if instance.radius else _DEPTH_FOR_HEAT))
    last_gain, least = 0, np.inf
    for number in range(1, runs + 1):
        best = anneal(_HOT_SHARE / runs, max(heat * _HOT, _COLD), _COLD)
        if best.best().longest < least * (1 - 100 * TIE):
            last_gain, least = number, best.best().longest
        patience = max(_LEAST_IDLE_RUNS, last_gain if run.may_stop_early else instance.target_count**2)
        if run.is_over() or number - last_gain >= patience:
            budget = budget.times(number / runs)
            break
    for share, hot, cold in (
        (_WARM_SHARE, max(heat * _WARM, _COLD), _COLD),
        (_POLISH_SHARE, _COLD / 3, _FROZEN),
    ):
        if not run.is_over():
            for chain in chains:
                chain.start_from_best(best)
            best = anneal(share, hot, cold, strict=cold == _FROZEN)
    return best.plan()
