"""The search on one set of headings: an annealed first generation, its offspring, and a last polish."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, fill_legs, for_one_thread
from ..core.instance import Instance
from ..core.run import Run
from .budget import Budget
from .chain import Chain
from .division import cool_in_parts
from .first_plans import sector_assignment
from .learned.annealing import RolloutBuffer
from .moves.partners import partners_of
from .moves.table import moves_for
from .neighbours import nearest_targets
from .objective import LARGE, TIE
from .population import crossed, survivors
from .rules import Rule
from .settings import Mode, has_unlike_vehicles
from .solution import Orders, Solution

# Shares of the budget.
_FILLING_SHARE = 0.2  # at most, for the blocks of near legs
_PROBE_SHARE = 0.01
_FIRST_GENERATION_SHARE = 0.3
_RESTART_SHARE = 0.2
_POLISH_SHARE = 0.02

_MOST_PROBE_SECONDS = 0.05  # enough to measure the pace
_USEFUL_STEPS = 200  # times about the cube of the targets: a handful has few plans to try
_POLISH_COOLING = 10  # the polish ends this many times colder than other coolings

# A population pays only if each member is annealed well. With fewer steps, one long cooling does better.
_STEPS_TO_BREED = 800  # per target
_BREEDING_SIZE = 150  # targets; more need more steps per target in proportion
_BREEDING_SIZE_WITH_KICKS = 400
_MEMBERS_PER_ROOT = 1 / 5  # per root of the steps per target
_OFFSPRING_PER_ROOT = 1.5
_LARGEST_POPULATION = 100
_LEAST_OFFSPRING_PER_MEMBER = 4
_FLEET_FACTOR = 10  # annealing seldom changes which vehicle takes which region, so more coolings pay
_LEAST_DIFFERENCE = 0.1  # in the legs of two members, which keeps the population diverse

# A single cooling starts at the full temperature only if it has the time to recover.
_STEPS_FOR_A_HOT_START = 150  # per target
_HOT_START_EXPONENT = 0.7
_SHARED_PLAN_GAIN = 2.5  # in steps per target, where threads share one plan
_STEPS_TO_RESTART = 1000  # per target
_RESTARTS = 3

# What shows convergence, when no limit is given.
_AGREEING_COOLINGS = 6
_LEAST_IDLE_COOLINGS = 60


class Evolution:
    """A search that spends `budget` on each of `chains` chains, which run side by side in rounds."""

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
        self.instance = instance
        self.run = run
        self.random = random
        self.budget = budget
        self.hot, self.cold = rule.temperatures(instance.target_count)
        self.warm = math.sqrt(self.hot * self.cold)  # enough to mend a plan's shape without losing it
        self._began = run.elapsed if budget.is_in_seconds else 0.0

        self.neighbours = nearest_targets(costs)
        partners = partners_of(costs)

        def new_chain(_: int) -> Chain:
            thread_costs = for_one_thread(costs, chains)
            moves = moves_for(thread_costs, self.neighbours, rule, partners=partners, rollouts=rollouts)
            return Chain(thread_costs, self.neighbours, rule, run, moves)

        self._chains = map_threads(new_chain, range(chains), run.workers)
        self._leader = self._chains[0]  # whose clock the budget goes by
        self._makespans: list[float] = []  # of all whole coolings
        self._best: Solution | None = None

    @property
    def best(self) -> Solution:
        """The best solution so far. There is one from the first round on."""
        assert self._best is not None
        return self._best

    def evolve(self, start: Orders | None) -> list[Solution]:
        """Search, and return the best solution followed by the last population."""
        if self.budget.is_in_seconds and self._leader.costs.is_shared:
            # A round of no steps comes first, so that there soon is a plan.
            self._cool_each([start], self.budget.lasting(0), self.cold, self.cold)
            self._fill_near_legs(deadline=self._began + _FILLING_SHARE * self.budget.amount)
        population, steps_per_target = self._probe(start)

        breeding_size = _BREEDING_SIZE_WITH_KICKS if self._leader.has_kicks else _BREEDING_SIZE
        breeding_steps = steps_per_target * min(1.0, breeding_size / self.instance.target_count)
        if breeding_steps >= _STEPS_TO_BREED:
            population = self._breed(population, breeding_steps)
        else:
            hottest = self.hot if start is None else self.warm
            population = self._cool_once(population, steps_per_target, hottest)

        if not self.run.is_over():
            self._polish()
        return [self.best, *survivors(population, len(population), least_difference=0)]

    def _fill_near_legs(self, deadline: float) -> None:
        """Fill the blocks of the nearest legs. Left to the search, they would mislead the probe."""
        costs = self._leader.costs
        threads = len(self._chains)
        ranks = range(1, self.neighbours.shape[1])
        _, tour_of_each_kind = np.unique(costs.kinds, return_index=True)

        def fill(thread: int) -> None:
            nodes = range(thread, costs.targets, threads)
            for rank, node, tour in product(ranks, nodes, tour_of_each_kind.tolist()):
                if self.run.elapsed > deadline or self.run.is_over():
                    return
                fill_legs(self._chains[thread].costs, tour, node, self.neighbours[node, rank])

        map_threads(fill, range(threads), threads)

    def _probe(self, start: Orders | None) -> tuple[list[Solution], float]:
        """Run a short round. Return its solutions, and the whole budget in steps per target at its pace."""
        targets = self.instance.target_count
        probe = self.budget.times(_PROBE_SHARE)
        if not probe.is_in_steps:
            probe = probe.lasting(min(probe.amount, _MOST_PROBE_SECONDS))
        starts = [start] * len(self._chains)
        population = self._cool_each(starts, probe, self.cold, self.cold)
        if probe.is_in_steps:
            return population, len(self._chains) * self.budget.amount / targets

        probe_steps = sum(chain.steps for chain in self._chains)
        steps = probe_steps * self.budget.amount / max(probe.amount, 1e-9)
        useful_steps = _USEFUL_STEPS * (targets + 3) ** 3
        useful_share = min(1.0, useful_steps / max(steps, 1))
        self.budget = self.budget.times(useful_share)
        return population, steps * useful_share / targets

    def _cool_once(
        self, population: list[Solution], steps_per_target: float, hottest: float
    ) -> list[Solution]:
        """Spend the budget on one cooling, as suits a large instance or a short run."""
        # With launch times, threads that shared one plan would each fill the same sortie to its endurance.
        shares_a_plan = self.instance.target_count >= LARGE and not self.instance.needs.launch_times
        if not shares_a_plan:
            hot, cold = self._affordable_temperatures(steps_per_target / len(self._chains), hottest)
            starts = [solution.orders for solution in population]
            return self._cool_each(starts, self.budget.lasting(self._budget_left()), hot, cold)

        hot, cold = self._affordable_temperatures(_SHARED_PLAN_GAIN * steps_per_target, hottest)
        if self._leader.has_kicks and steps_per_target >= _STEPS_TO_RESTART:
            # With kicks, a short cooling already tells which way of sharing out the clusters is best.
            restart = self.budget.times(_RESTART_SHARE / _RESTARTS)
            for _ in range(_RESTARTS):
                self._cool_each([None] * len(self._chains), restart, self.hot, cold)
        budget = self.budget.lasting(self._budget_left())
        solutions = cool_in_parts(self._chains, self.best.orders, budget, hot, cold, self.random)
        self._keep_best(solutions)
        return [self.best]

    def _affordable_temperatures(self, steps_per_target: float, hottest: float) -> tuple[float, float]:
        """Return a first temperature that a cooling of this length can recover from, and its last."""
        share = min(1.0, steps_per_target / _STEPS_FOR_A_HOT_START) ** _HOT_START_EXPONENT
        hot = max(share * hottest, self.cold)
        cold = self.cold * min(1.0, 2 * hot / self.hot)
        return hot, cold

    def _breed(self, population: list[Solution], steps_per_target: float) -> list[Solution]:
        """Anneal a first generation and its offspring, and return the last population.

        The population's size, the number of offspring and their budgets all grow with the root of the steps.
        """
        if has_unlike_vehicles(self._leader.costs):
            steps_per_target *= _FLEET_FACTOR
        root = math.sqrt(steps_per_target)
        chain_count = len(self._chains)
        wanted_size = min(_MEMBERS_PER_ROOT * root, _LARGEST_POPULATION)
        rounds = max(1, round(wanted_size / chain_count))

        starts: list[Orders | None] = [None] * chain_count
        starts[0] = population[0].orders
        for _ in range(rounds):
            if self.run.is_over() or self._stop_if_converged(is_first_generation=True):
                return population
            budget = self.budget.times(_FIRST_GENERATION_SHARE / rounds)
            population += self._cool_each(starts, budget, self.hot, self.cold)
            starts[0] = None

        size = rounds * chain_count
        offspring = max(_OFFSPRING_PER_ROOT * root, _LEAST_OFFSPRING_PER_MEMBER * size)
        return self._breed_offspring(population, size, offspring)

    def _breed_offspring(self, population: list[Solution], size: int, offspring: float) -> list[Solution]:
        """Spend the rest of the budget on about this many offspring, and return the last population."""
        for_all = self.budget.amount * (1 - _FIRST_GENERATION_SHARE)
        for_each = for_all * len(self._chains) / offspring
        while True:
            left = self._budget_left()
            if left <= for_each / 4 or self.run.is_over():
                return population
            if self._stop_if_converged(is_first_generation=False):
                return population

            # The population narrows, and may grow alike, as the budget runs out.
            share_left = min(1.0, left / for_all)
            count = max(2, round(size * share_left))
            population = survivors(population, count, _LEAST_DIFFERENCE * share_left)
            children = self._children(population)
            budget = self.budget.lasting(min(for_each, left))
            population += self._cool_each(children, budget, self.warm, self.cold)

    def _children(self, population: list[Solution]) -> list[Orders]:
        """Return a child of two random parents for each chain."""
        roles = self._leader.costs.roles
        couples = [self.random.choice(len(population), 2, replace=False) for _ in self._chains]
        children = []
        for mother, father in couples:
            children.append(crossed(population[mother], population[father], roles, self.random))
        return children

    def _polish(self) -> None:
        """Spend what is left on the best solution, without letting its makespan grow."""
        budget = self.budget.lasting(self._budget_left() + _POLISH_SHARE * self.budget.amount)
        starts = [self.best.orders] * len(self._chains)
        self._cool_each(starts, budget, self.cold, self.cold / _POLISH_COOLING, Mode.STRICT)

    def _stop_if_converged(self, *, is_first_generation: bool) -> bool:
        """Tell whether a search with no limit has converged, and if so cut its budget to what is spent.

        It has if most first coolings agree, or if the last two thirds of all gained nothing.
        """
        if not self.run.may_stop_early:
            return False
        as_good = np.flatnonzero(np.array(self._makespans) < self.best.longest + TIE)
        before_the_best = as_good[0]
        since_the_best = len(self._makespans) - before_the_best
        most_agree = len(as_good) >= max(_AGREEING_COOLINGS, since_the_best / 2)
        has_stalled = since_the_best >= max(_LEAST_IDLE_COOLINGS, 2 * before_the_best)
        if has_stalled or (is_first_generation and most_agree):
            self.budget = self.budget.lasting(self._budget_spent())
            return True
        return False

    def _budget_spent(self) -> float:
        return self._leader.clock(self.budget) - self._began

    def _budget_left(self) -> float:
        """Return the budget that remains before the polish."""
        return self.budget.amount * (1 - _POLISH_SHARE) - self._budget_spent()

    def _cool_each(
        self,
        starts: Sequence[Orders | None],
        budget: Budget,
        hot: float,
        cold: float,
        mode: Mode | None = None,
    ) -> list[Solution]:
        """Run a round, in which each start is cooled on a chain of its own. None stands for new sectors."""
        randoms = self.random.spawn(len(starts))

        def cool(index: int) -> Solution:
            chain = self._chains[index]
            orders = starts[index]
            random = randoms[index]
            if orders is None:
                chain.start_from_assignment(self._new_sectors(random), random)
            else:
                chain.start_from_orders(orders, random)
            return chain.cool(budget, hot, cold, mode)

        workers = min(self.run.workers, len(starts))
        solutions = map_threads(cool, range(len(starts)), workers)
        self._makespans += [solution.longest for solution in solutions]
        self._keep_best(solutions)
        return solutions

    def _new_sectors(self, random: np.random.Generator) -> np.ndarray:
        """Return a tour for each target. After the first round, the sectors are turned at random."""
        turned = 0
        if self._best is not None:
            turned = int(random.integers(self.instance.target_count))
        return sector_assignment(self.instance, self._leader.costs, self.neighbours, turned)

    def _keep_best(self, solutions: Iterable[Solution]) -> None:
        for solution in solutions:
            if self._best is None or solution.beats(self._best):
                self._best = solution
