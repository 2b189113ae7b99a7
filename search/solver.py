"""The method `search`: evolution on a grid of headings, and then off it if the instance allows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.costs import build_costs, cached_costs
from ..core.engine.headings import node_orders, plan_on_grid, refine_headings, target_headings
from ..core.instance import CONTINUOUS, Instance, heading_grid
from ..core.plan import Plan
from ..core.run import Run
from .chain import Chain, Stint
from .evolution import Evolution
from .rules import Rule, chosen_rule

# With an iteration limit, the plan must not depend on the number of cores.
_REPEATABLE_CHAINS = 2
_OFF_GRID_SHARE = 0.15
_OFF_GRID_ROUNDS = 4
_FINALISTS = 4


def search(
    instance: Instance, run: Run, *, ruin: str | None = None, checkpoint: str | Path | None = None
) -> Plan:
    """The best plan found within the run's limit. An iteration is one step of ruin and recreate.

    ruin: "learned" or "strings"; by default learned, or whichever `checkpoint` holds.
    """
    rule = chosen_rule(ruin, checkpoint)
    return replace(_search(instance, run, rule), details={"ruin": rule.name})


def rl_ruin(instance: Instance, run: Run, *, checkpoint: str | Path | None = None) -> Plan:
    """`search` under the name of its policy."""
    return search(instance, run, ruin="learned", checkpoint=checkpoint)


def _search(instance: Instance, run: Run, rule: Rule) -> Plan:
    random = np.random.default_rng(run.seed)
    off_grid = instance.headings == CONTINUOUS and instance.radius > 0
    grid = heading_grid(_affordable_headings(instance, run)) if off_grid else instance.grid_deg
    costs = build_costs(instance, grid, run.workers)
    if run.iterations is None:
        chains, budget = run.workers, Stint(run.remaining, "seconds")
    else:
        chains, budget = _REPEATABLE_CHAINS, Stint(run.iterations / _REPEATABLE_CHAINS, "steps")
    budget = budget.times(1 - _OFF_GRID_SHARE * off_grid)
    evolution = Evolution(instance, costs, rule, run, random, chains, budget)
    solutions = evolution.evolve(node_orders(run.start) if run.start else None)
    if not off_grid:
        return plan_on_grid(instance, solutions[0].orders, grid)

    stint, neighbours = evolution.budget.times(_OFF_GRID_SHARE / _OFF_GRID_ROUNDS), evolution.neighbours
    cold = evolution.cold
    del evolution, costs  # their caches can be large
    plans = [run.start] if run.start else []
    for rank, solution in enumerate(solutions[:_FINALISTS]):
        if rank == 0 or not run.is_over():
            plans.append(refine_headings(plan_on_grid(instance, solution.orders, grid)))
    best = min(plans, key=lambda plan: plan.rank)

    def respond(random: np.random.Generator) -> Plan:
        """Let the order respond to the refined headings: each target keeps its own, among a shifted grid."""
        shifts = random.uniform(-0.5, 0.5, (instance.target_count, 1)) * 360 / len(grid)
        candidates = (target_headings(best)[:, None] + grid + shifts * (grid > 0)) % 360
        chain = Chain(cached_costs(instance, candidates, threads=chains), neighbours, rule, run)
        chain.start_from_orders(node_orders(best), random)
        return refine_headings(
            plan_on_grid(instance, chain.cool(stint, 1.5 * cold, cold / 2).orders, candidates)
        )

    for _ in range(_OFF_GRID_ROUNDS):
        run.record(best.makespan)
        if not run.is_over():
            responses = map_threads(respond, random.spawn(chains), min(chains, run.workers))
            best = min([best, *responses], key=lambda plan: plan.rank)
    return best


def _affordable_headings(instance: Instance, run: Run) -> int:
    """A finer grid gives shorter tours, but only if there is time to search it."""
    seconds = (run.time_limit or 0) if run.iterations is None else run.iterations / 100_000
    per_target = seconds / instance.target_count
    return 32 if per_target > 0.008 and instance.target_count <= 1000 else 16 if per_target > 0.002 else 8
