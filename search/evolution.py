"""The search on one set of headings: annealed founders, annealed offspring, and a last tidying."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs, for_one_thread
from ..core.engine.sectors import sectors
from ..core.instance import Instance
from ..core.run import Run
from .chain import Chain, Solution, Stint
from .learned.annealing import Journal
from .population import crossed, survivors
from .rules import Rule
from .workspace import nearest_targets

Orders = list[np.ndarray]

_PROBE_SHARE, _FOUNDING_SHARE, _TIDYING_SHARE = 0.01, 0.3, 0.02
_LEAST_DEPTH_TO_BREED = 800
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
        self.neighbours = nearest_targets(costs)
        self._chains = [
            Chain(for_one_thread(costs, chains), self.neighbours, rule, run, journal) for _ in range(chains)
        ]
        self._best: list[Solution] = []

    def evolve(self, start: Orders | None) -> list[Solution]:
        """The best solution, then the rest of the last population."""
        population, depth = self._probe(start)
        if depth >= _LEAST_DEPTH_TO_BREED:
            population = self._breed(population, depth)
        else:
            # A large instance or a short run gets one cooling, from a heat that it has time to recover from.
            share = min(1.0, depth / len(self._chains) / 150) ** 0.7
            hot = max(share * (self.hot if start is None else self.warm), self.cold)
            cold, stint = self.cold * min(1.0, 2 * hot / self.hot), self.budget.lasting(self._left())
            population = self._round([one.orders for one in population], stint, hot, cold)
        if not self.run.is_over():
            stint = self.budget.lasting(self._left() + _TIDYING_SHARE * self.budget.amount)
            self._round(
                [self._best[0].orders] * len(self._chains), stint, self.cold, self.cold / 10, strict=True
            )
        return self._best + survivors(population, len(population), 0)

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
            if not self.run.is_over():
                population += self._round(
                    founders, budget.times(_FOUNDING_SHARE / rounds), self.hot, self.cold
                )
                founders = [None] * width
        breeding = budget.amount * (1 - _FOUNDING_SHARE)
        each = breeding * width / max(1.5 * math.sqrt(depth), 4 * size)
        while (left := self._left()) > each / 4 and not self.run.is_over():
            # The population narrows, and may grow alike, as the budget runs out.
            share = min(1.0, left / breeding)
            population = survivors(population, max(2, round(size * share)), _LEAST_DIFFERENCE * share)
            pairs = [self.random.choice(len(population), 2, replace=False) for _ in range(width)]
            children = [crossed(population[one], population[other], self.random) for one, other in pairs]
            population += self._round(children, budget.lasting(min(each, left)), self.warm, self.cold)
        return population

    def _round(
        self, starts: Sequence[Orders | None], stint: Stint, hot: float, cold: float, strict: bool = False
    ) -> list[Solution]:
        """Anneal each start on a chain of its own. None stands for new sectors around the depot."""
        instance, randoms = self.instance, self.random.spawn(len(starts))

        def anneal(index: int) -> Solution:
            chain, orders, random = self._chains[index], starts[index], randoms[index]
            if orders is None:
                turned = int(random.integers(instance.target_count)) if self._best else 0
                chain.start_from_assignment(sectors(instance.points, instance.vehicles, turned), random)
            else:
                chain.start_from_orders(orders, random)
            return chain.cool(stint, hot, cold, strict)

        solutions = map_threads(anneal, range(len(starts)), min(self.run.workers, len(starts)))
        for solution in solutions:
            if not self._best or solution.beats(self._best[0]):
                self._best = [solution]
        return solutions
