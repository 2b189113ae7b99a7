"""The search's inner loop under the learned rule, and the rollouts that it can keep for training."""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.records import Counter
from ...core.engine.costs import Costs
from ...core.engine.tours import Tours, copy_edits
from ..objective import Stage
from ..workspace import Workspace
from .candidates import CANDIDATES, Candidates, apply_candidate, draw_candidates
from .features import FEATURES
from .network import pick

THINNING = 16

OUTCOME = np.dtype(
    [
        ("number", np.int64),  # of the step
        ("choice", np.int64),
        ("credit", float),
        ("work", float),
    ]
)


class RolloutBuffer(NamedTuple):
    """Every step that earned credit, and one in `THINNING` of the others, until it is full."""

    features: np.ndarray  # [row, candidate, feature]
    outcomes: np.ndarray  # an `OUTCOME` for each row
    rows: Counter


def new_rollout_buffer(rows: int = 0) -> RolloutBuffer:
    """Return an empty buffer that can hold this many steps."""
    return RolloutBuffer(
        features=np.empty((rows, CANDIDATES, FEATURES), np.float32),
        outcomes=np.empty(rows, OUTCOME),
        rows=Counter.of(),
    )


@inline_kernel
def _record(
    rollouts: RolloutBuffer, candidates: Candidates, choice: int, credit: float, spent: float
) -> None:
    """Add the step to the buffer, if it is one of those to keep."""
    row = rollouts.rows.count
    if row >= len(rollouts.outcomes):
        return
    step = candidates.memory.steps.count
    if credit > 0 or step % THINNING == 0:
        for candidate in range(CANDIDATES):
            for feature in range(FEATURES):
                rollouts.features[row, candidate, feature] = candidates.features[candidate, feature]
        outcome = rollouts.outcomes[row]
        outcome.number = step
        outcome.choice = choice
        outcome.credit = credit
        outcome.work = spent
        rollouts.rows.count += 1


@hot_kernel
def anneal_learned(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    constants: Any,
    stage: Stage,
    steps: int,
    candidates: Candidates,
    weights: np.ndarray,
    rollouts: RolloutBuffer,
) -> None:
    """Take `steps` steps, in each of which the network picks the ruin."""
    copy_edits(costs, tours, tours, work.saved)
    for _ in range(steps):
        draw_candidates(costs, tours, work, candidates, constants, stage)
        choice = pick(weights, candidates.features, work.stream)
        credit, spent = apply_candidate(costs, tours, work, candidates, constants, stage, choice)
        _record(rollouts, candidates, choice, credit, spent)
