"""The search as training runs it: on one thread, and limited by counted work, so that it is repeatable."""

import numpy as np

from ..core.engine.leg_models import cached_costs
from ..core.instance import Instance
from ..core.run import Run
from .chain import Budget
from .evolution import Evolution
from .learned.annealing import RolloutBuffer
from .rules import Rule

TYPICAL_STEP = 1e-5  # seconds of work


def makespan_by(
    rule: Rule, instance: Instance, effort: int, seed: int, rollouts: RolloutBuffer | None = None
) -> float:
    """What the rule reaches with the work of `effort` typical steps per target."""
    costs, run = cached_costs(instance, instance.grid_deg, legs_per_node=256), Run(workers=1)
    budget = Budget(effort * instance.target_count * TYPICAL_STEP, "work")
    evolution = Evolution(instance, costs, rule, run, np.random.default_rng(seed), 1, budget, rollouts)
    return evolution.evolve(None)[0].longest * costs.scale
