"""The method `search`: evolution on a grid of headings, and then off it if the instance allows."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.compiled.ahead import compiling_ahead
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
from ..core.run import Run, Share, part_of, recording_in
from .budget import Budget
from .chain import Chain
from .covering.schedule import can_cover, covering_plan
from .evolution import Evolution
from .objective import UNFIT
from .options import SearchOptions
from .poses import affordable_candidates, candidates_around, seconds_per_target
from .rules import Rule, chosen_rule
from .solution import Orders, Solution
from .sorties import search_sorties
from .staggered import is_staggered, search_staggered
from .warm_ups import ranking_and_plans, warm_ups_for

# With an iteration limit, the plan must not depend on the number of cores.
_REPEATABLE_CHAINS = 2

_FINALISTS = 4  # the best on the grid is not always the best off it
_OFF_GRID_SHARE = 0.15  # of the budget, for annealing around the refined poses
_OFF_GRID_ROUNDS = 4
# Factors on the last temperature: the order is only to be mended.
_OFF_GRID_HOT = 1.5
_OFF_GRID_COLD = 0.5

# With ranges, the first stage's share of the budget falls as they grow, in spacings of the targets.
_RANGE_WIDTHS = (0.01, 0.1)
_FIRST_SHARES = (0.8, 0.15)
_FIRST_SHARE_WITH_RIMS = 0.7
_SECONDS_TO_SHARE_OUT = 0.05  # per target


def search(instance: Instance, run: Run, options: SearchOptions | None = None) -> Plan:
    """Return the best plan found within the run's limit. An iteration is one step of ruin and recreate."""
    rule = chosen_rule(options or SearchOptions())
    with compiling_ahead(warm_ups_for(instance, rule), run.workers):
        ranking_and_plans()
        plan = _best_plan(rule, instance, run)
    return replace(without_idle_sorties(plan), details={"ruin": rule.name})


def _best_plan(rule: Rule, instance: Instance, run: Run) -> Plan:
    search_function = _search_with_ranges if can_cover(instance) else _search_stops
    search_tours = partial(search_function, rule)

    if instance.turnaround is not None:
        return search_sorties(instance, run, search_tours)
    if is_staggered(instance):
        return search_staggered(instance, run, search_tours)
    orders = node_orders(run.start.tours) if run.start else None
    return search_tours(instance, run, orders)


def _chains_and_budget(run: Run) -> tuple[int, Budget]:
    """Return how many annealing chains there are, and the budget of each."""
    if run.iterations is None:
        return run.workers, Budget(run.remaining, "seconds")
    return _REPEATABLE_CHAINS, Budget(run.iterations / _REPEATABLE_CHAINS, "steps")


def _search_with_ranges(rule: Rule, instance: Instance, run: Run, orders: Orders | None) -> Plan:
    """Give every target a stop, which is usually at its centre. Then let legs cover most of them."""
    has_rims = _needs_rims(instance, run)
    share = _FIRST_SHARE_WITH_RIMS if has_rims else _share_for_centres(instance)
    first_plan = _first_stage(rule, instance, run, orders, share, has_rims)

    chains, budget = _chains_and_budget(run)
    if budget.is_in_steps:  # seconds are those that are left
        budget = budget.times(1 - share)
    covered = covering_plan(instance, first_plan, rule, run, chains, budget)
    if covered and not run.is_over():
        covered = refine_headings(covered, run.is_over, run.workers)

    plans = []
    if covered:
        plans.append(without_idle_sorties(covered))
    if has_rims:
        plans.append(without_idle_sorties(first_plan))
    return min(plans, key=lambda plan: plan.rank)


def _needs_rims(instance: Instance, run: Run) -> bool:
    """Tell whether the first stage must have stops on the rims of the ranges, and not only at the centres."""
    if instance.airspace.zones:  # a zone may put a centre out of reach
        return True
    # Given time, the grid shares out work with turns better.
    has_time = seconds_per_target(instance, run) > _SECONDS_TO_SHARE_OUT
    return has_time and instance.vehicles > 1 and instance.radius > 0


def _share_for_centres(instance: Instance) -> float:
    """Return the first stage's share of the budget, if it plans for the centres alone."""
    mean_range = instance.sites.ranges[1:].mean()
    width = mean_range * math.sqrt(instance.target_count) / instance.scale
    return float(np.interp(width, _RANGE_WIDTHS, _FIRST_SHARES))


def _first_stage(
    rule: Rule, instance: Instance, run: Run, orders: Orders | None, share: float, has_rims: bool
) -> Plan:
    """Return the plan that covering begins from: one with a stop for every target, or a better start."""
    simpler = instance if has_rims else replace(instance, ranges=None)
    # Without its ranges the problem may be plain, and its objective a length in place of seconds.
    seconds_per_unit = simpler.objective.speeds[0] / instance.objective.speeds[0]
    part = part_of(
        run,
        Share(time=share, iterations=share),
        start=run.start if has_rims else None,
        on_progress=recording_in(run, seconds_per_unit),
    )
    plan = _search_stops(rule, simpler, part, orders)

    start = run.start
    if start is None or not all(has_whole_paths(tour) for tour in start.tours):
        return plan
    return start if start.objective < plan.objective * seconds_per_unit else plan


def _search_stops(rule: Rule, instance: Instance, run: Run, orders: Orders | None) -> Plan:
    """Return a plan in which every target has a stop."""
    if instance.is_off_grid:
        return _OffGridSearch(rule, instance, run).plan(orders)

    costs = reachable_costs(instance, instance.grid_deg, run.workers)
    chains, budget = _chains_and_budget(run)
    random = np.random.default_rng(run.seed)
    solutions = Evolution(instance, costs, rule, run, random, chains, budget).evolve(orders)
    return plan_on_grid(instance, solutions[0].orders, instance.grid_deg, costs)


class _OffGridSearch:
    """It evolves plans on a grid and refines their poses. Then the order and the poses improve in turns."""

    # What the rounds take over from the evolution.
    chains: int
    neighbours: np.ndarray
    round_budget: Budget
    last_temperature: float

    def __init__(self, rule: Rule, instance: Instance, run: Run) -> None:
        self.rule = rule
        self.instance = instance
        self.run = run
        self.random = np.random.default_rng(run.seed)
        self.grid, self.first_candidates = affordable_candidates(instance, run)

    def plan(self, orders: Orders | None) -> Plan:
        """Return the best plan that is found, beginning from these orders if there are any."""
        instance = self.instance
        run = self.run
        costs = reachable_costs(instance, self.first_candidates, run.workers)
        self.chains, budget = _chains_and_budget(run)
        budget = budget.times(1 - _OFF_GRID_SHARE)
        evolution = Evolution(instance, costs, self.rule, run, self.random, self.chains, budget)
        solutions = evolution.evolve(orders)

        began = run.elapsed
        best = self._best_refined(solutions, costs)
        if can_cover(instance):  # covering follows
            return best

        self.round_budget = evolution.budget.times(_OFF_GRID_SHARE / _OFF_GRID_ROUNDS)
        self.neighbours = evolution.neighbours
        self.last_temperature = evolution.cold
        del evolution, costs  # their caches can be large

        # With slow legs, a round takes at least as long as that refining did.
        round_seconds = run.elapsed - began if leg_model(instance).IS_SLOW else 0.0
        for _ in range(_OFF_GRID_ROUNDS):
            if not best.violation:
                run.record(best.objective)
            if run.remaining > round_seconds:
                best = self._after_a_round(best)
        return best

    def _best_refined(self, solutions: list[Solution], costs: Costs) -> Plan:
        """Return the best of the start and of the first few solutions, once their poses are refined."""
        run = self.run
        plans = [run.start] if run.start else []
        for rank, solution in enumerate(solutions[:_FINALISTS]):
            if rank == 0 or (not run.is_over() and solution.longest < UNFIT):
                on_grid = plan_on_grid(self.instance, solution.orders, self.first_candidates, costs)
                plans.append(refine_headings(on_grid, run.is_over, run.workers))
        return min(plans, key=lambda plan: plan.rank)

    def _after_a_round(self, best: Plan) -> Plan:
        """Return the best plan after each chain has reordered this one."""
        generators = self.random.spawn(self.chains)
        threads = min(self.chains, self.run.workers)
        reordered = map_threads(partial(self._reordered, best), generators, threads)
        return min([best, *reordered], key=lambda plan: plan.rank)

    def _reordered(self, plan: Plan, random: np.random.Generator) -> Plan:
        """Anneal the plan's order among poses around its own, and refine the result."""
        candidates = candidates_around(plan, self.grid, self.first_candidates, random)
        costs = cached_costs(self.instance, candidates, threads=self.chains)
        chain = Chain(costs, self.neighbours, self.rule, self.run)
        chain.start_from_orders(node_orders(plan.tours), random)

        hot = _OFF_GRID_HOT * self.last_temperature
        cold = _OFF_GRID_COLD * self.last_temperature
        solution = chain.cool(self.round_budget, hot, cold)
        if solution.longest >= UNFIT:
            return plan
        on_grid = plan_on_grid(self.instance, solution.orders, candidates, chain.costs)
        return refine_headings(on_grid, self.run.is_over)
