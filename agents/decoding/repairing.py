"""Large neighbourhood search, in which an insertion policy puts back what a random ruin has removed."""

from collections.abc import Callable

import numpy as np

from ...core.instance import Instance
from ...core.run import Run
from ...envs.repair import RepairEpisodes
from ..actor import Actor
from ..policies.interface import Policy
from .strategies import Sampling

Orders = list[np.ndarray]
_RUIN_SIZES = 8, 12  # the fewest and the most targets that a ruin removes
_POWERS = 10.0, 40.0  # of the soft makespan, at first and at last
_HOTTEST = 0.3  # in shares of the makespan per target


class RuinAndRepair:
    """Each round repairs `sampling.count` ruins side by side. `repairs` counts them."""

    def __init__(self, policy: Policy, sampling: Sampling, step_effort: int, run: Run) -> None:
        self.repairs = 0
        self._policy = policy
        self._sampling = sampling
        self._step_effort = step_effort
        self._run = run

    def improve(self, instance: Instance, orders: Orders, share_left: Callable[[int], float]) -> Orders:
        """Return the best orders that were found.

        `share_left` gives the share of the run that is left after so many repairs.
        """
        episodes = RepairEpisodes([instance], [orders], self._sampling.count, self._run.workers)
        actor = Actor(self._policy, episodes)
        random = np.random.default_rng(self._run.seed)
        best_orders = orders
        best_makespan = np.inf
        while True:
            remaining = share_left(self.repairs)
            if remaining <= 0:
                return best_orders

            ruin_size = int(random.integers(*_RUIN_SIZES, endpoint=True))
            episodes.ruin(ruin_size, random)
            self._repair(actor, episodes)
            if not episodes.done:
                return best_orders

            power = float(np.interp(1 - remaining, (0, 1), _POWERS))
            temperature = _HOTTEST * remaining / instance.target_count
            makespan, merged = episodes.merge(0, power, temperature, self._step_effort)
            self.repairs += episodes.count
            if makespan < best_makespan:
                best_makespan = makespan
                best_orders = merged
                if not instance.objective.counts_endurance:  # which this plan may be beyond
                    self._run.record(makespan / instance.objective.speeds[0])

    def _repair(self, actor: Actor, episodes: RepairEpisodes) -> None:
        """Put the removed targets back, unless the run is over before that is done."""
        while not episodes.done:
            logits = actor.logits()
            if self._run.is_over():
                return
            episodes.act(self._sampling.actions(logits), ~episodes.finished)
