"""The search on one set of headings: an annealed first generation, its offspring, and a last polish."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, fill_legs, for_one_thread
from ..core.engine.sectors import angular_ranks, sectors
from ..core.instance import Instance
from ..core.run import Run
from .chain import LARGE, Budget, Chain, Orders, Solution
from .division import cool_in_parts
from .first_plans import balanced_sectors, shares_of_a_fleet
from .learned.annealing import RolloutBuffer
from .moves.kicks import partners_of
from .neighbours import nearest_targets
from .objective import TIE
from .population import crossed, survivors
from .rules import Rule

# Shares of the budget. The depth is the whole budget, in steps per target.
_FILLING_SHARE = 0.2  # at most, for the blocks of near legs
_PROBE_SHARE, _MOST_PROBE_SECONDS = 0.01, 0.05  # enough to measure the pace
_FIRST_GENERATION_SHARE, _POLISH_SHARE = 0.3, 0.02
_POLISH_COOLING = 10  # the polish ends this many times colder than other runs
_USEFUL_STEPS = 200  # times about the cube of the targets: a handful has few plans to try
# A population pays only if each member is annealed well. Below this depth, one long run does better.
_LEAST_DEPTH_TO_BREED = 800
_BREEDING_SIZE, _BREEDING_SIZE_WITH_KICKS = 150, 400  # targets; more need more depth in proportion
_MEMBERS_PER_ROOT, _LARGEST_POPULATION = 1 / 5, 100  # per root of the depth
_OFFSPRING_PER_ROOT, _LEAST_OFFSPRING_PER_MEMBER = 1.5, 4
_BREADTH_WITH_ROLES = 10  # annealing seldom changes which vehicle takes which region, so more runs pay
_LEAST_DIFFERENCE = 0.1  # in the legs of two members, which keeps the population diverse
_LEAST_DEPTH_TO_RESTART, _RESTART_SHARE, _RESTARTS = 1000, 0.2, 3
# One run starts at the full temperature only from this depth, since it must have time to recover.
_HOT_START_DEPTH, _HOT_START_EXPONENT = 150, 0.7
_SHARED_PLAN_GAIN = 2.5  # in depth, where threads share one plan
_AGREEING_RUNS, _LEAST_IDLE_RUNS = 6, 60  # what shows convergence, when no limit is given


class Evolution:
    """Spends `budget` on each of `chains` chains, which run side by side in rounds."""

    def __init__(
        self,
        instance: Instance,
        costs: Costs,
        rule: Rule,
        run: Run,
        random: np.random.Generator,
        chains: int,
        budget: Budget,
        rollouts: RolloutBuffer | None = None,
    ) -> None:
        self.instance, self.run, self.random, self.budget = instance, run, random, budget
        self.hot, self.cold = rule.temperatures(instance.target_count)
        self.warm = math.sqrt(self.hot * self.cold)  # enough to mend a plan's shape without losing it
        self._began = run.elapsed if budget.unit == "seconds" else 0.0
        self.neighbours, self._partners = nearest_targets(costs), partners_of(costs)
        shared = self.neighbours, rule, run, rollouts, self._partners
        self._chains = map_threads(
            lambda _: Chain(for_one_thread(costs, chains), *shared), range(chains), run.workers
        )
        self._roles = costs.roles
        self._makespans: list[float] = []  # of all whole runs
        self._best: list[Solution] = []

    def evolve(self, start: Orders | None) -> list[Solution]:
        """The best solution, then the rest of the last population."""
        if self.budget.unit == "seconds" and self._chains[0].costs.is_shared:
            self._round([start], self.budget.lasting(0), self.cold, self.cold)  # so that there soon is a plan
            self._fill_near_legs(self._began + _FILLING_SHARE * self.budget.amount)
        population, depth = self._probe(start)
        size = _BREEDING_SIZE_WITH_KICKS if self._partners else _BREEDING_SIZE
        breadth = depth * min(1.0, size / self.instance.target_count)
        if breadth >= _LEAST_DEPTH_TO_BREED:
            population = self._breed(population, breadth * (_BREADTH_WITH_ROLES if self._roles.any() else 1))
        else:
            population = self._cool_once(population, depth, self.hot if start is None else self.warm)
        if not self.run.is_over():
            budget = self.budget.lasting(self._left() + _POLISH_SHARE * self.budget.amount)
            starts = [self._best[0].orders] * len(self._chains)
            self._round(starts, budget, self.cold, self.cold / _POLISH_COOLING, strict=True)
        return self._best + survivors(population, len(population), 0)

    def _fill_near_legs(self, deadline: float) -> None:
        """The nearest first. Left to the search, they would make the probe mistake its pace."""
        costs, width = self._chains[0].costs, len(self._chains)
        vehicles = np.unique(costs.kinds, return_index=True)[1].tolist()

        def fill(index: int) -> None:
            ranks, nodes = range(1, self.neighbours.shape[1]), range(index, costs.targets, width)
            for rank, node, vehicle in product(ranks, nodes, vehicles):
                if self.run.elapsed > deadline or self.run.is_over():
                    return
                fill_legs(self._chains[index].costs, vehicle, node, self.neighbours[node, rank])

        map_threads(fill, range(width), width)

    def _cool_once(self, population: list[Solution], depth: float, hottest: float) -> list[Solution]:
        """For a large instance or a short run, from a temperature that there is time to recover from."""
        # Threads that shared one plan would each fill the same sortie to its endurance.
        is_large = self.instance.target_count >= LARGE and not self.instance.is_scheduled
        width = len(self._chains)
        own_depth = _SHARED_PLAN_GAIN * depth if is_large else depth / width
        share = min(1.0, own_depth / _HOT_START_DEPTH) ** _HOT_START_EXPONENT
        hot = max(share * hottest, self.cold)
        cold = self.cold * min(1.0, 2 * hot / self.hot)
        if not is_large:
            starts = [one.orders for one in population]
            return self._round(starts, self.budget.lasting(self._left()), hot, cold)
        if self._partners and depth >= _LEAST_DEPTH_TO_RESTART:
            # With kicks, a short run already tells which way of sharing out the clusters is best.
            short = self.budget.times(_RESTART_SHARE / _RESTARTS)
            for _ in range(_RESTARTS):
                self._round([None] * width, short, self.hot, cold)
        budget = self.budget.lasting(self._left())
        self._keep_best(cool_in_parts(self._chains, self._best[0].orders, budget, hot, cold, self.random))
        return list(self._best)

    def _has_converged(self, is_first_generation: bool) -> bool:
        """With no limit given: most first runs agree, or the last two thirds of all gained nothing."""
        if not self.run.may_stop_early:
            return False
        reached = np.flatnonzero(np.array(self._makespans) < self._best[0].longest + TIE)
        idle = len(self._makespans) - reached[0]
        agreed = is_first_generation and len(reached) >= max(_AGREEING_RUNS, idle / 2)
        if agreed or idle >= max(_LEAST_IDLE_RUNS, 2 * reached[0]):
            self.budget = self.budget.lasting(self._chains[0].used(self.budget.unit) - self._began)
            return True
        return False

    def _left(self) -> float:
        """The budget that remains before the polish."""
        spent = self._chains[0].used(self.budget.unit) - self._began
        return self.budget.amount * (1 - _POLISH_SHARE) - spent

    def _probe(self, start: Orders | None) -> tuple[list[Solution], float]:
        """A first short round, and the depth that it predicts: the whole budget in steps per target."""
        targets, budget = self.instance.target_count, self.budget.times(_PROBE_SHARE)
        if budget.unit != "steps":
            budget = budget.lasting(min(budget.amount, _MOST_PROBE_SECONDS))
        population = self._round([start] * len(self._chains), budget, self.cold, self.cold)
        if budget.unit == "steps":
            return population, len(self._chains) * self.budget.amount / targets
        steps = sum(chain.steps for chain in self._chains) * self.budget.amount / max(budget.amount, 1e-9)
        useful = min(1.0, _USEFUL_STEPS * (targets + 3) ** 3 / max(steps, 1))
        self.budget = self.budget.times(useful)
        return population, steps * useful / targets

    def _breed(self, population: list[Solution], depth: float) -> list[Solution]:
        """Population size, number of offspring and their budgets all grow with the root of the depth."""
        width, budget = len(self._chains), self.budget
        rounds = max(1, round(min(_MEMBERS_PER_ROOT * math.sqrt(depth), _LARGEST_POPULATION) / width))
        size, starts = rounds * width, [population[0].orders, *[None] * (width - 1)]
        for _ in range(rounds):
            if self.run.is_over() or self._has_converged(is_first_generation=True):
                return population
            first = budget.times(_FIRST_GENERATION_SHARE / rounds)
            population += self._round(starts, first, self.hot, self.cold)
            starts = [None] * width
        breeding = budget.amount * (1 - _FIRST_GENERATION_SHARE)
        offspring = max(_OFFSPRING_PER_ROOT * math.sqrt(depth), _LEAST_OFFSPRING_PER_MEMBER * size)
        each = breeding * width / offspring
        while (left := self._left()) > each / 4 and not (self.run.is_over() or self._has_converged(False)):
            # The population narrows, and may grow alike, as the budget runs out.
            share = min(1.0, left / breeding)
            population = survivors(population, max(2, round(size * share)), _LEAST_DIFFERENCE * share)
            pairs = [self.random.choice(len(population), 2, replace=False) for _ in range(width)]
            parents = [(population[one], population[other]) for one, other in pairs]
            children = [crossed(mother, father, self._roles, self.random) for mother, father in parents]
            population += self._round(children, budget.lasting(min(each, left)), self.warm, self.cold)
        return population

    def _round(
        self, starts: Sequence[Orders | None], budget: Budget, hot: float, cold: float, strict: bool = False
    ) -> list[Solution]:
        """Anneal each start on a chain of its own. None stands for new sectors around the depot."""
        randoms = self.random.spawn(len(starts))

        def anneal(index: int) -> Solution:
            chain, orders, random = self._chains[index], starts[index], randoms[index]
            if orders is None:
                turned = int(random.integers(self.instance.target_count)) if self._best else 0
                chain.start_from_assignment(self._sectors(turned), random)
            else:
                chain.start_from_orders(orders, random)
            return chain.cool(budget, hot, cold, strict)

        solutions = map_threads(anneal, range(len(starts)), min(self.run.workers, len(starts)))
        self._makespans += [solution.longest for solution in solutions]
        self._keep_best(solutions)
        return solutions

    def _keep_best(self, solutions: Iterable[Solution]) -> None:
        for solution in solutions:
            if not self._best or solution.beats(self._best[0]):
                self._best = [solution]

    def _sectors(self, turned: int) -> np.ndarray:
        points = self.instance.sites.points
        if self._roles.any():
            return shares_of_a_fleet(self.instance, turned)
        if self.instance.target_count < LARGE:
            return sectors(points, len(self.instance.aircraft), turned)
        line = np.roll(np.argsort(angular_ranks(points)), turned)
        return balanced_sectors(self._chains[0].costs, self.neighbours, line)
