"""The search on one set of headings: annealed founders, annealed offspring, and a last tidying."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, fill_legs, for_one_thread, is_shared
from ..core.engine.sectors import angular_ranks, sectors
from ..core.instance import Instance
from ..core.run import Run
from .chain import LARGE, Chain, Orders, Solution, Stint
from .division import cool_in_parts
from .first_plans import balanced_sectors, shares_of_a_fleet
from .learned.annealing import Journal
from .moves.kicks import partners_of
from .neighbours import nearest_targets
from .population import crossed, survivors
from .rules import Rule
from .workspace import TIE

_PROBE_SHARE, _FOUNDING_SHARE, _TIDYING_SHARE = 0.01, 0.3, 0.02
_FILLING_SHARE = 0.2
_LEAST_DEPTH_TO_BREED = 800
_BREEDING_SIZE, _BREEDING_SIZE_WITH_KICKS = 150, 400  # targets; more need more depth in proportion
_LEAST_DEPTH_TO_SCOUT, _SCOUTING_SHARE, _SCOUTING_ROUNDS = 1000, 0.2, 3
_FULL_HEAT_DEPTH = 150
_AGREEING_FOUNDERS, _LEAST_IDLE_RUNS = 6, 60
_LARGEST_POPULATION = 100
_LEAST_DIFFERENCE = 0.1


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
        budget: Stint,
        journal: Journal | None = None,
    ) -> None:
        self.instance, self.run, self.random, self.budget = instance, run, random, budget
        self.hot, self.cold = rule.temperatures(instance.target_count)
        self.warm = math.sqrt(self.hot * self.cold)  # enough to mend a plan's shape without losing it
        self._began = run.elapsed if budget.unit == "seconds" else 0.0
        self.neighbours, self._partners = nearest_targets(costs), partners_of(costs)
        shared = self.neighbours, rule, run, journal, self._partners
        self._chains = map_threads(
            lambda _: Chain(for_one_thread(costs, chains), *shared), range(chains), run.workers
        )
        roles = [vehicle.role for vehicle in instance.fleet]
        self._roles = np.array([roles.index(role) for role in roles] or [0] * instance.vehicles)
        self._makespans: list[float] = []  # of all whole runs
        self._best: list[Solution] = []

    def evolve(self, start: Orders | None) -> list[Solution]:
        """The best solution, then the rest of the last population."""
        if self.budget.unit == "seconds" and is_shared(self._chains[0].costs):
            self._round([start], self.budget.lasting(0), self.cold, self.cold)  # so that there soon is a plan
            self._fill_near_legs(self._began + _FILLING_SHARE * self.budget.amount)
        population, depth = self._probe(start)
        size = _BREEDING_SIZE_WITH_KICKS if self._partners else _BREEDING_SIZE
        breadth = depth * min(1.0, size / self.instance.target_count)
        if breadth >= _LEAST_DEPTH_TO_BREED:
            population = self._breed(population, breadth)
        else:
            population = self._cool_once(population, depth, self.hot if start is None else self.warm)
        if not self.run.is_over():
            stint = self.budget.lasting(self._left() + _TIDYING_SHARE * self.budget.amount)
            self._round(
                [self._best[0].orders] * len(self._chains), stint, self.cold, self.cold / 10, strict=True
            )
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
        """For a large instance or a short run, from a heat that there is time to recover from."""
        width, is_large = len(self._chains), self.instance.target_count >= LARGE
        share = min(1.0, (2.5 * depth if is_large else depth / width) / _FULL_HEAT_DEPTH) ** 0.7
        hot = max(share * hottest, self.cold)
        cold = self.cold * min(1.0, 2 * hot / self.hot)
        # Joining parts renumbers and may reverse tours, which only the plain problem can bear.
        if not (is_large and self.instance.is_plain):
            return self._round(
                [one.orders for one in population], self.budget.lasting(self._left()), hot, cold
            )
        if self._partners and depth >= _LEAST_DEPTH_TO_SCOUT:
            # With kicks, a short run already tells which way of sharing out the clusters is best.
            scouting = self.budget.times(_SCOUTING_SHARE / _SCOUTING_ROUNDS)
            for _ in range(_SCOUTING_ROUNDS):
                self._round([None] * width, scouting, self.hot, cold)
        stint = self.budget.lasting(self._left())
        self._keep_best(cool_in_parts(self._chains, self._best[0].orders, stint, hot, cold, self.random))
        return list(self._best)

    def _has_converged(self, is_founding: bool) -> bool:
        """With no limit given: most founders agree, or the last two thirds of the runs gained nothing."""
        if not self.run.may_stop_early:
            return False
        reached = np.flatnonzero(np.array(self._makespans) < self._best[0].longest + TIE)
        idle = len(self._makespans) - reached[0]
        agreed = is_founding and len(reached) >= max(_AGREEING_FOUNDERS, idle / 2)
        if agreed or idle >= max(_LEAST_IDLE_RUNS, 2 * reached[0]):
            self.budget = self.budget.lasting(self._chains[0].used(self.budget.unit) - self._began)
            return True
        return False

    def _left(self) -> float:
        """The budget that remains before the tidying."""
        spent = self._chains[0].used(self.budget.unit) - self._began
        return self.budget.amount * (1 - _TIDYING_SHARE) - spent

    def _probe(self, start: Orders | None) -> tuple[list[Solution], float]:
        """A first short round, and the depth that it predicts: the whole budget in steps per target."""
        targets, stint = self.instance.target_count, self.budget.times(_PROBE_SHARE)
        if stint.unit != "steps":
            stint = stint.lasting(min(stint.amount, 0.05))
        population = self._round([start] * len(self._chains), stint, self.cold, self.cold)
        if stint.unit == "steps":
            return population, len(self._chains) * self.budget.amount / targets
        steps = sum(chain.steps for chain in self._chains) * self.budget.amount / max(stint.amount, 1e-9)
        # A handful of targets has few plans, and need not keep the user waiting.
        useful = min(1.0, 200 * (targets + 3) ** 3 / max(steps, 1))
        self.budget = self.budget.times(useful)
        return population, steps * useful / targets

    def _breed(self, population: list[Solution], depth: float) -> list[Solution]:
        """Population size, number of offspring and their stints all grow with the root of the depth."""
        width, budget = len(self._chains), self.budget
        rounds = max(1, round(min(math.sqrt(depth) / 5, _LARGEST_POPULATION) / width))
        size, founders = rounds * width, [population[0].orders, *[None] * (width - 1)]
        for _ in range(rounds):
            if self.run.is_over() or self._has_converged(is_founding=True):
                return population
            population += self._round(founders, budget.times(_FOUNDING_SHARE / rounds), self.hot, self.cold)
            founders = [None] * width
        breeding = budget.amount * (1 - _FOUNDING_SHARE)
        each = breeding * width / max(1.5 * math.sqrt(depth), 4 * size)
        while (left := self._left()) > each / 4 and not (self.run.is_over() or self._has_converged(False)):
            # The population narrows, and may grow alike, as the budget runs out.
            share = min(1.0, left / breeding)
            population = survivors(population, max(2, round(size * share)), _LEAST_DIFFERENCE * share)
            pairs = [self.random.choice(len(population), 2, replace=False) for _ in range(width)]
            children = [
                crossed(population[one], population[other], self._roles, self.random) for one, other in pairs
            ]
            population += self._round(children, budget.lasting(min(each, left)), self.warm, self.cold)
        return population

    def _round(
        self, starts: Sequence[Orders | None], stint: Stint, hot: float, cold: float, strict: bool = False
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
            return chain.cool(stint, hot, cold, strict)

        solutions = map_threads(anneal, range(len(starts)), min(self.run.workers, len(starts)))
        self._makespans += [solution.longest for solution in solutions]
        self._keep_best(solutions)
        return solutions

    def _keep_best(self, solutions: Iterable[Solution]) -> None:
        for solution in solutions:
            if not self._best or solution.beats(self._best[0]):
                self._best = [solution]

    def _sectors(self, turned: int) -> np.ndarray:
        points = self.instance.points
        if self._roles.any():
            return shares_of_a_fleet(self.instance, turned)
        if self.instance.target_count < LARGE:
            return sectors(points, self.instance.vehicles, turned)
        line = np.roll(np.argsort(angular_ranks(points)), turned)
        return balanced_sectors(self._chains[0].costs, self.neighbours, line)
