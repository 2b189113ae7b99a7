"""The decoder for a custom environment. It keeps the plan of the episode with the highest return."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...core.engine.router import THOROUGH_EFFORT
from ...core.errors import InputError
from ...core.instance import Instance
from ...core.plan import Plan
from ...envs.factories import CustomFactory
from ..actor import Actor
from .decoder import CandidateDecoder, DecodingOptions
from .strategies import Greedy, Sampling

_BATCH_SIZE = 16


class CustomDecoder(CandidateDecoder):
    """The plan is the environment's own. The router would know nothing of its rules or its reward."""

    @classmethod
    def check(cls, options: DecodingOptions) -> None:
        if options.beam > 1:
            raise InputError("a beam has to branch episodes, which an env= of your own cannot: give samples")
        if options.symmetries > 1:
            raise InputError("symmetries may change the rewards of an env= of your own: give samples")

    def _unused_options(self) -> list[str]:
        notes = super()._unused_options()
        if self.options.effort != THOROUGH_EFFORT:
            notes.append("the plan is the environment's own, so effort is not used: set any in env_args")
        return notes

    def plan(self, instance: Instance) -> Plan:
        factory = cast(CustomFactory, self.factory(0, self.run.workers))
        results = self._play(factory, instance, Greedy())
        wanted = math.inf if self.options.fills_time else self.options.samples
        while self.samples < wanted and not self.run.is_over(self.samples):
            count = self._within_iterations(int(min(_BATCH_SIZE, wanted - self.samples)))
            results += self._play(factory, instance, self._sampling(count))
            results = [min(results, key=_rank)]
        best_return, plan = results[0]
        details = {"samples": self.samples, "environment": factory.environment.name, "return": best_return}
        return replace(plan, details=dict(plan.details) | details)

    def _play(
        self, factory: CustomFactory, instance: Instance, strategy: Greedy | Sampling
    ) -> list[tuple[float, Plan]]:
        """Return each episode's return and plan. Only the first batch is played on after the run is over."""
        # Each batch gets the same seed, so that all samples meet the same random events.
        episodes = factory.episodes([instance], strategy.count, np.random.default_rng(self.run.seed))
        actor = Actor(self.policy, episodes)
        returns = np.zeros(episodes.count)
        while not episodes.done:
            if self.samples > 0 and self.run.is_over():
                return []
            returns += episodes.step(strategy.actions(actor.logits()))
        self.samples += episodes.count
        return [(float(returns[episode]), episodes.plan(episode)) for episode in range(episodes.count)]


def _rank(result: tuple[float, Plan]) -> tuple[float, float]:
    episode_return, plan = result
    return plan.violation, -episode_return
