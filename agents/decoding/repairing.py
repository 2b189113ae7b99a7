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
_RUIN_SIZES = 8, 12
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
        """Return the best orders that were found. `share_left` is the run's, after so many repairs."""
        episodes = RepairEpisodes([instance], [orders], self._sampling.count, self._run.workers)
        actor = Actor(self._policy, episodes)
        random = np.random.default_rng(self._run.seed)
        least = np.inf
        while (left := share_left(self.repairs)) > 0:
            episodes.ruin(int(random.integers(*_RUIN_SIZES, endpoint=True)), random)
            while not episodes.done:
                logits = actor.logits()
                if self._run.is_over():
                    return orders
                episodes.act(self._sampling.actions(logits), ~episodes.finished)
            power = float(np.interp(1 - left, (0, 1), _POWERS))
            temperature = _HOTTEST * left / instance.target_count
            makespan, merged = episodes.merge(0, power, temperature, self._step_effort)
            self.repairs += episodes.count
            if makespan < least:
                least = makespan
                orders = merged
                if not instance.objective.counts_endurance:  # which this plan may be beyond
                    self._run.record(makespan / instance.objective.speeds[0])
        return orders
