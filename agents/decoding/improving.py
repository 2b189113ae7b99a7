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
    """It keeps the best of episodes that cool over the run's limit. Each augmentation's first is greedy."""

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
        run = self.run
        options = self.options
        episodes = self._episodes(instance)
        actor = Actor(self.policy, episodes)
        is_greedy = torch.arange(episodes.count) % options.samples == 0
        while not episodes.done:
            run.record(episodes.makespans.min() / instance.objective.speeds[0])
            if run.is_over(episodes.taken[0]):
                break
            actions = choose(actor.logits() / options.temperature, is_greedy, self.generator)
            episodes.least_progress = min(1.0, run.elapsed / (run.time_limit or np.inf))
            episodes.step(actions.numpy())
        orders = episodes.best_orders(int(episodes.makespans.argmin()))
        details = {"samples": episodes.count, **options.details, "steps": int(episodes.taken[0])}
        return replace(plan_on_grid(instance, orders, instance.grid_deg), details=details)

    def _episodes(self, instance: Instance) -> ImproveEpisodes:
        augmentations = symmetric_instances(instance, self.options.symmetries)
        played = [augmentation for augmentation in augmentations for _ in range(self.options.samples)]
        if self.run.iterations:
            steps = self.run.iterations
        elif self.run.time_limit is None:
            steps = STEPS_PER_TARGET * instance.target_count
        else:
            steps = _ENDLESS
        return ImproveEpisodes(played, self.random.spawn(len(played)), steps, self.run.workers)
