"""The moves on a grid of headings, each around its compiled loop, and the list that a chain gets."""

import math

import numpy as np

from ...core.compiled.jit import with_fixed_types
from ...core.engine.costs import Costs
from ..annealing import anneal_strings
from ..budget import between
from ..learned.annealing import RolloutBuffer, anneal_learned, new_rollout_buffer
from ..learned.candidates import new_candidates
from ..objective import Stage
from ..rules import Rule
from ..settings import has_launch_times, has_unlike_vehicles
from .exchanges import new_kick_memory
from .handover import anneal_handovers
from .interface import Move, MoveContext
from .kicks import anneal_kicks
from .partners import Partners

_KICK_SHARE = 0.8  # of the work
_STEPS_PER_KICK = 4
_WORK_PER_STEP = 4.0  # kicks count as steps by their work
_HANDOVER_SHARE = 0.03  # of the steps


def moves_for(
    costs: Costs,
    neighbours: np.ndarray,
    rule: Rule,
    *,
    partners: Partners | None = None,
    rollouts: RolloutBuffer | None = None,
) -> list[Move]:
    """Return the moves for one chain. With `partners`, which are for straight lines, they include kicks."""
    ruins: Move = StringRuins()
    if rule.weights is not None:
        ruins = LearnedRuins(costs, neighbours, rule.weights, rollouts)

    if partners is None:
        return [ruins, Handovers(costs)]
    kicks = Kicks(costs, partners)
    return [kicks, BetweenKicks(ruins, kicks)]


class StringRuins(Move):
    """Ruin and recreate with the first ruin that is drawn. Some steps begin with a reconnection."""

    def __init__(self) -> None:
        self._anneal = with_fixed_types(anneal_strings)

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        costs, tours, work, constants = context
        self._anneal(costs, tours, work, constants, stage, steps)
        return steps


class LearnedRuins(Move):
    """Ruin and recreate, where a network picks one of a few ruins and reconnections."""

    def __init__(
        self,
        costs: Costs,
        neighbours: np.ndarray,
        weights: np.ndarray,
        rollouts: RolloutBuffer | None,
    ) -> None:
        self._anneal = with_fixed_types(anneal_learned)
        self._candidates = new_candidates(costs, neighbours)
        self._weights = weights
        self._rollouts = rollouts or new_rollout_buffer()

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        costs, tours, work, constants = context
        self._anneal(
            costs, tours, work, constants, stage, steps, self._candidates, self._weights, self._rollouts
        )
        return steps


class Kicks(Move):
    """Chained Lin-Kernighan, which applies whenever it has had less than its share of the work."""

    def __init__(self, costs: Costs, partners: Partners) -> None:
        self._anneal = with_fixed_types(anneal_kicks)
        self._memory = new_kick_memory(costs, partners)
        self._spent = 0.0

    def applies(self, context: MoveContext) -> bool:
        return self._spent < _KICK_SHARE * context.work.state.spent

    def temperature_factor(self, progress: float) -> float:
        return between(first=2.0, last=0.2, share=progress)

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        costs, tours, work, _ = context
        spent_before = work.state.spent
        self._anneal(costs, tours, work, self._memory, stage, 1 + steps // _STEPS_PER_KICK)
        spent = work.state.spent - spent_before
        self._spent += spent
        return 1 + int(spent / _WORK_PER_STEP)


class BetweenKicks(Move):
    """Ruins in the slices that kicks leave. They begin cooler, since kicks explore and they only polish."""

    def __init__(self, ruins: Move, kicks: Kicks) -> None:
        self._ruins = ruins
        self._kicks = kicks

    def applies(self, context: MoveContext) -> bool:
        return not self._kicks.applies(context)

    def temperature_factor(self, progress: float) -> float:
        return between(first=0.3, last=1.0, share=progress)

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        return self._ruins.anneal(context, stage, steps)


class Handovers(Move):
    """A few steps on top of a slice that move whole tours, where it matters which vehicle flies which."""

    def __init__(self, costs: Costs) -> None:
        self._anneal = with_fixed_types(anneal_handovers)
        self._vehicle_matters = has_unlike_vehicles(costs) or has_launch_times(costs)

    def applies(self, context: MoveContext) -> bool:
        may_reconnect = context.constants.reconnect_share > 0
        return self._vehicle_matters and may_reconnect

    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        costs, tours, work, _ = context
        self._anneal(costs, tours, work, stage, math.ceil(_HANDOVER_SHARE * steps))
        return 0
