"""The search as training runs it: on one thread, and limited by counted work, so that it is repeatable."""

import numpy as np

from ..core.engine.leg_models import cached_costs
from ..core.instance import Instance
from ..core.run import Run
from .budget import Budget
from .evolution import Evolution
from .learned.annealing import RolloutBuffer
from .rules import Rule

_TYPICAL_STEP = 1e-5  # seconds of work


def makespan_by(
    rule: Rule, instance: Instance, effort: int, seed: int, rollouts: RolloutBuffer | None = None
) -> float:
    """Return the makespan that the rule reaches with the work of `effort` typical steps per target."""
    costs = cached_costs(instance, instance.grid_deg, legs_per_node=256)
    evolution = Evolution(
        instance,
        costs,
        rule,
        run=Run(workers=1),
        random=np.random.default_rng(seed),
        chains=1,
        budget=Budget(effort * instance.target_count * _TYPICAL_STEP, "work"),
        rollouts=rollouts,
    )
    best = evolution.evolve(None)[0]
    return best.longest * costs.scale
