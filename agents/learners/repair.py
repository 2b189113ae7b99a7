"""REINFORCE for an insertion policy, which may also learn to repair ruins of the teacher's plans."""

from collections.abc import Sequence

import numpy as np
import torch

from ...core.engine.nodes import node_orders
from ...core.instance import Instance
from ...core.plan import Plan
from ...envs.repair import RepairEpisodes
from ..policies.interface import Policy
from ..rollout import Rollout, play, rollout_of
from .algorithm import Update
from .imitation import teachers_plans
from .reinforce import Reinforce

_RUIN_SIZES = 4, 12  # the fewest and the most targets that a ruin removes
_REPAIR_WEIGHT = 3  # repairs are short and many, so their gradient has far less noise


class ReinforceWithRepairs(Reinforce):
    """The loss is that of whole episodes, plus that of repairs if the settings ask for `ruins`."""

    def update(self, instances: Sequence[Instance], random: np.random.Generator) -> Update:
        building = super().update(instances, random)
        settings = self.settings
        if settings.ruins == 0:
            return building

        workers = self.factory.workers
        rollouts = []
        for plans in teachers_plans(instances, settings.teacher_iterations, workers):
            rollout = repair_rollout(self.policy, plans, settings.ruins, settings.samples, random, workers)
            rollouts.append(rollout)
        repair_loss = torch.stack([self.rollout_loss(rollout) for rollout in rollouts]).mean()
        return Update(building.loss + _REPAIR_WEIGHT * repair_loss, building.scores)


def repair_rollout(
    policy: Policy, plans: Sequence[Plan], ruins: int, samples: int, random: np.random.Generator, workers: int
) -> Rollout:
    """Play `samples` repairs of each of `ruins` ruins of each plan. The rollout has a row for each ruin."""
    instances = [plan.instance for plan in plans]
    orders = [node_orders(plan.tours) for plan in plans]
    episodes = RepairEpisodes(instances, orders, ruins * samples, workers)
    size = int(random.integers(*_RUIN_SIZES, endpoint=True))
    episodes.ruin(size, random, samples)
    return rollout_of([play(policy, episodes, samples)])
