"""The method `search`: evolution on a grid of headings, and then off it if the instance allows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.headings import plan_on_grid, refine_headings
from ..core.engine.leg_models import cached_costs, leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from .chain import Budget, Chain
from .evolution import Evolution
from .objective import UNFIT
from .poses import affordable_candidates, candidates_around
from .rules import Rule, chosen_rule

# With an iteration limit, the plan must not depend on the number of cores.
_REPEATABLE_CHAINS = 2
_OFF_GRID_SHARE, _OFF_GRID_ROUNDS = 0.15, 4  # of the budget, for annealing around the refined poses
_OFF_GRID_HOT, _OFF_GRID_COLD = 1.5, 0.5  # of the last temperature: the order is only to be mended
_FINALISTS = 4  # the best on the grid is not always the best off it


def search(
    instance: Instance, run: Run, *, ruin: str | None = None, checkpoint: str | Path | None = None
) -> Plan:
    """The best plan found within the run's limit. An iteration is one step of ruin and recreate.

    ruin: "learned" or "strings"; by default learned, or whichever `checkpoint` holds.
    """
    rule = chosen_rule(ruin, checkpoint)
    return replace(_search(instance, run, rule), details={"ruin": rule.name})


def _search(instance: Instance, run: Run, rule: Rule) -> Plan:
    random, off_grid = np.random.default_rng(run.seed), instance.is_off_grid
    grid, first = affordable_candidates(instance, run) if off_grid else (instance.grid_deg,) * 2
    began = run.elapsed
    costs = reachable_costs(instance, first, run.workers)
    # Each thread that anneals off the grid prepares costs of its own, which cannot be cut short.
    preparing = run.elapsed - began if leg_model(instance).IS_SLOW else 0.0
    if run.iterations is None:
        chains, budget = run.workers, Budget(run.remaining, "seconds")
    else:
        chains, budget = _REPEATABLE_CHAINS, Budget(run.iterations / _REPEATABLE_CHAINS, "steps")
    budget = budget.times(1 - _OFF_GRID_SHARE * off_grid)
    evolution = Evolution(instance, costs, rule, run, random, chains, budget)
    solutions = evolution.evolve(node_orders(run.start.tours) if run.start else None)
    if not off_grid:
        return plan_on_grid(instance, solutions[0].orders, first, costs)

    budget, neighbours = evolution.budget.times(_OFF_GRID_SHARE / _OFF_GRID_ROUNDS), evolution.neighbours
    cold, plans = evolution.cold, [run.start] if run.start else []
    for rank, solution in enumerate(solutions[:_FINALISTS]):
        if rank == 0 or (not run.is_over() and solution.longest < UNFIT):
            on_grid = plan_on_grid(instance, solution.orders, first, costs)
            plans.append(refine_headings(on_grid, run.is_over, run.workers))
    best = min(plans, key=lambda plan: plan.rank)
    del evolution, costs  # their caches can be large

    def respond(random: np.random.Generator) -> Plan:
        """Let the order respond to the refined poses."""
        candidates = candidates_around(best, grid, first, random)
        chain = Chain(cached_costs(instance, candidates, threads=chains), neighbours, rule, run)
        chain.start_from_orders(node_orders(best.tours), random)
        solution = chain.cool(budget, _OFF_GRID_HOT * cold, _OFF_GRID_COLD * cold)
        if solution.longest >= UNFIT:
            return best
        return refine_headings(plan_on_grid(instance, solution.orders, candidates, chain.costs), run.is_over)

    for _ in range(_OFF_GRID_ROUNDS):
        if not best.violation:
            run.record(best.objective)
        if run.remaining > 2 * chains * preparing:
            responses = map_threads(respond, random.spawn(chains), min(chains, run.workers))
            best = min([best, *responses], key=lambda plan: plan.rank)
    return best
