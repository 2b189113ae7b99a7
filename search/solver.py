"""The method `search`: evolution on a grid of headings, and then off it if the instance allows."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.airspace_legs import has_whole_paths
from ..core.engine.costs import Costs
from ..core.engine.headings import plan_on_grid, refine_headings
from ..core.engine.leg_models import cached_costs, leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs
from ..core.engine.sorties import without_idle_sorties
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run, part_of
from .chain import Budget, Chain, Orders, Solution
from .covering.schedule import covering_plan
from .evolution import Evolution
from .objective import UNFIT
from .poses import affordable_candidates, candidates_around, seconds_per_target
from .rules import Rule, chosen_rule
from .sorties import search_sorties
from .staggered import is_staggered, search_staggered

# With an iteration limit, the plan must not depend on the number of cores.
_REPEATABLE_CHAINS = 2
_OFF_GRID_SHARE, _OFF_GRID_ROUNDS = 0.15, 4  # of the budget, for annealing around the refined poses
_OFF_GRID_HOT, _OFF_GRID_COLD = 1.5, 0.5  # of the last temperature: the order is only to be mended
# The first stage's share of the budget, which falls as the ranges grow, in spacings of the targets.
_RANGE_WIDTHS, _FIRST_SHARES, _FIRST_SHARE_WITH_RIMS = (0.01, 0.1), (0.8, 0.15), 0.7
_SECONDS_TO_SHARE_OUT = 0.05  # per target
_FINALISTS = 4  # the best on the grid is not always the best off it


def search(
    instance: Instance, run: Run, *, ruin: str | None = None, checkpoint: str | Path | None = None
) -> Plan:
    """The best plan found within the run's limit. An iteration is one step of ruin and recreate.

    ruin: "learned" or "strings"; by default learned, or whichever `checkpoint` holds.
    """
    rule = chosen_rule(ruin, checkpoint)
    plan_by = _search_with_ranges if instance.is_off_grid and instance.sites.ranges.any() else _search

    def plan_part(problem: Instance, part: Run, orders: Orders | None) -> Plan:
        return plan_by(problem, part, rule, orders)

    if instance.turnaround is not None:
        plan = search_sorties(instance, run, plan_part)
    elif is_staggered(instance):
        plan = search_staggered(instance, run, plan_part)
    else:
        plan = plan_part(instance, run, node_orders(run.start.tours) if run.start else None)
    return replace(without_idle_sorties(plan), details={"ruin": rule.name})


def _chains_and_budget(run: Run) -> tuple[int, Budget]:
    if run.iterations is None:
        return run.workers, Budget(run.remaining, "seconds")
    return _REPEATABLE_CHAINS, Budget(run.iterations / _REPEATABLE_CHAINS, "steps")


def _search_with_ranges(instance: Instance, run: Run, rule: Rule, orders: Orders | None) -> Plan:
    """First every target has a stop, which is usually at its centre. Then legs cover most of them."""
    has_rims = _needs_rims(instance, run)
    simpler = instance if has_rims else replace(instance, ranges=None)
    width = instance.sites.ranges[1:].mean() * math.sqrt(instance.target_count) / instance.scale
    share = _FIRST_SHARE_WITH_RIMS if has_rims else float(np.interp(width, _RANGE_WIDTHS, _FIRST_SHARES))
    seconds_per_unit = simpler.objective.speeds[0] / instance.objective.speeds[0]
    first_run = part_of(run, share, run.start if has_rims else None, seconds_per_unit)
    first, start = _search(simpler, first_run, rule, orders), run.start
    can_go_on = start and all(map(has_whole_paths, start.tours))
    if start and can_go_on and start.objective < first.objective * seconds_per_unit:
        first = start
    chains, budget = _chains_and_budget(run)
    if budget.unit == "steps":  # seconds are those that are left
        budget = budget.times(1 - share)
    plan = covering_plan(instance, first, rule, run, chains, budget)
    if plan and not run.is_over():
        plan = refine_headings(plan, run.is_over, run.workers)
    plans = filter(None, [plan, first if has_rims else None])
    return min(map(without_idle_sorties, plans), key=lambda one: one.rank)


def _needs_rims(instance: Instance, run: Run) -> bool:
    """A zone may put a centre out of reach. And given time, the grid shares out work with turns better."""
    has_time = seconds_per_target(instance, run) > _SECONDS_TO_SHARE_OUT
    return bool(instance.airspace.zones) or (has_time and instance.vehicles > 1 and instance.radius > 0)


def _search(instance: Instance, run: Run, rule: Rule, orders: Orders | None) -> Plan:
    random, off_grid = np.random.default_rng(run.seed), instance.is_off_grid
    grid, first = affordable_candidates(instance, run) if off_grid else (instance.grid_deg,) * 2
    costs = reachable_costs(instance, first, run.workers)
    chains, budget = _chains_and_budget(run)
    budget = budget.times(1 - _OFF_GRID_SHARE * off_grid)
    evolution = Evolution(instance, costs, rule, run, random, chains, budget)
    solutions = evolution.evolve(orders)
    if not off_grid:
        return plan_on_grid(instance, solutions[0].orders, first, costs)

    began, best = run.elapsed, _best_refined(instance, run, solutions, first, costs)
    if instance.sites.ranges.any():  # covering follows
        return best
    budget, neighbours = evolution.budget.times(_OFF_GRID_SHARE / _OFF_GRID_ROUNDS), evolution.neighbours
    cold = evolution.cold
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

    # With slow legs, a round takes at least as long as that refining did.
    needed = run.elapsed - began if leg_model(instance).IS_SLOW else 0.0
    for _ in range(_OFF_GRID_ROUNDS):
        if not best.violation:
            run.record(best.objective)
        if run.remaining > needed:
            responses = map_threads(respond, random.spawn(chains), min(chains, run.workers))
            best = min([best, *responses], key=lambda plan: plan.rank)
    return best


def _best_refined(
    instance: Instance, run: Run, solutions: list[Solution], candidates: np.ndarray, costs: Costs
) -> Plan:
    plans = [run.start] if run.start else []
    for rank, solution in enumerate(solutions[:_FINALISTS]):
        if rank == 0 or (not run.is_over() and solution.longest < UNFIT):
            on_grid = plan_on_grid(instance, solution.orders, candidates, costs)
            plans.append(refine_headings(on_grid, run.is_over, run.workers))
    return min(plans, key=lambda plan: plan.rank)
