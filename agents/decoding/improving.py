"""The decoder of a ruin policy, whose episodes improve a plan until the run is over."""

from dataclasses import replace

import numpy as np
import torch

from ...core.engine.headings import plan_on_grid
from ...core.engine.router import THOROUGH_EFFORT
from ...core.errors import InputError
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.symmetry import symmetric_instances
from ...envs.improve import STEPS_PER_TARGET, ImproveEpisodes
from ..actor import Actor, choose
from .decoder import Decoder, DecodingOptions

_ENDLESS = 2**62


class ImprovementDecoder(Decoder):
    """A decoder that keeps the best of several episodes, which cool over the run's limit.

    The first episode on each augmentation is greedy.
    """

    @classmethod
    def check(cls, options: DecodingOptions) -> None:
        if options.beam > 1:
            raise InputError("a ruin policy builds no plan step by step, so it has no beam: give samples")

    def _samples_until_over(self) -> bool:
        return False

    def _unused_options(self) -> list[str]:
        notes = super()._unused_options()
        if self.options.effort != THOROUGH_EFFORT:
            notes.append("a ruin policy has no router, so effort is not used: limit it by iterations or time")
        return notes

    def plan(self, instance: Instance) -> Plan:
        episodes = self._episodes(instance)
        self._play(instance, episodes)

        best_episode = int(episodes.makespans.argmin())
        plan = plan_on_grid(instance, episodes.best_orders(best_episode), instance.grid_deg)
        details = {"samples": episodes.count, **self.options.details, "steps": int(episodes.taken[0])}
        return replace(plan, details=details)

    def _play(self, instance: Instance, episodes: ImproveEpisodes) -> None:
        """Step the episodes until they end or the run is over."""
        run = self.run
        actor = Actor(self.policy, episodes)
        is_greedy = torch.arange(episodes.count) % self.options.samples == 0
        while not episodes.done:
            run.record(episodes.makespans.min() / instance.objective.speeds[0])
            if run.is_over(episodes.taken[0]):
                break
            logits = actor.logits() / self.options.temperature
            actions = choose(logits, is_greedy, self.generator)
            time_limit = run.time_limit or np.inf
            episodes.least_progress = min(1.0, run.elapsed / time_limit)
            episodes.step(actions.numpy())

    def _episodes(self, instance: Instance) -> ImproveEpisodes:
        instances = []
        for augmentation in symmetric_instances(instance, self.options.symmetries):
            instances += [augmentation] * self.options.samples

        if self.run.iterations:
            steps = self.run.iterations
        elif self.run.time_limit is None:
            steps = STEPS_PER_TARGET * instance.target_count
        else:
            steps = _ENDLESS

        generators = self.random.spawn(len(instances))
        return ImproveEpisodes(instances, generators, steps, self.run.workers)
