"""The decoder for a custom environment. It keeps the plan of the episode with the highest return."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...core.engine.router import THOROUGH_EFFORT
from ...core.errors import InputError
from ...core.instance import Instance
from ...core.plan import Plan
from ...envs.custom import CustomEnvironment
from ...envs.factories import CustomFactory
from ..actor import Actor
from .decoder import CandidateDecoder, DecodingOptions
from .strategies import Greedy, Sampling

_BATCH_SIZE = 16


class _Result(NamedTuple):
    """What one episode came to."""

    episode_return: float
    plan: Plan

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts better results first."""
        return self.plan.violation, -self.episode_return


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
        router_effort = 0  # no router runs
        factory = cast(CustomFactory, self.factory(router_effort, self.run.workers))
        wanted = self._episodes_wanted(factory.environment, instance)
        (best,) = self._play(factory, instance, Greedy())

        while self.samples < wanted and not self.run.is_over(self.samples):
            batch_size = int(min(_BATCH_SIZE, wanted - self.samples))
            sampling = self._sampling(self._within_iterations(batch_size))
            results = self._play(factory, instance, sampling)
            best = min([best, *results], key=lambda result: result.rank)

        details = dict(best.plan.details)
        details["samples"] = self.samples
        details["environment"] = factory.environment.name
        details["return"] = best.episode_return
        return replace(best.plan, details=details)

    def _episodes_wanted(self, environment: CustomEnvironment, instance: Instance) -> float:
        """Return how many to choose from. Where the future is hidden, a choice would be made in hindsight."""
        if not getattr(environment.first_copy(instance).unwrapped, "hides_future", False):
            return math.inf if self.options.fills_time else self.options.samples
        if self.options.samples > 1:
            raise InputError(
                f"{environment.name} hides the future, so the best of several samples "
                "would be chosen in hindsight: leave out samples"
            )
        return 1

    def _play(self, factory: CustomFactory, instance: Instance, strategy: Greedy | Sampling) -> list[_Result]:
        """Return each episode's result. Only the first batch is played on after the run is over."""
        # Each batch gets the same seed, so that all samples meet the same random events.
        random = np.random.default_rng(self.run.seed)
        episodes = factory.episodes([instance], strategy.count, random)
        actor = Actor(self.policy, episodes)
        returns = np.zeros(episodes.count)
        while not episodes.done:
            if self.samples > 0 and self.run.is_over():
                return []
            actions = strategy.actions(actor.logits())
            returns += episodes.step(actions)
        self.samples += episodes.count

        results = []
        for episode, episode_return in enumerate(returns.tolist()):
            results.append(_Result(episode_return, episodes.plan(episode)))
        return results
