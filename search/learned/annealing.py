"""The search's inner loop under the learned rule, and the journal that it can keep for training."""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.engine.costs import Costs
from ...core.engine.tours import Tours, copy_edits
from ..objective import Heat
from ..workspace import Workspace
from .features import FEATURES
from .network import pick
from .offers import CANDIDATES, Offers, offer, take

THINNING = 16


class Journal(NamedTuple):
    """Every step that earned credit, and one in `THINNING` of the others, until it is full."""

    features: np.ndarray  # [row, candidate, feature]
    outcomes: np.ndarray  # [row, (step, choice, credit, work)]
    filled: np.ndarray  # one number: how many rows


def new_journal(rows: int = 0) -> Journal:
    features = np.empty((rows, CANDIDATES, FEATURES), np.float32)
    return Journal(features, np.empty((rows, 4)), np.zeros(1, np.int64))


@inline_kernel
def _record(journal: Journal, offers: Offers, choice: int, credit: float, spent: float) -> None:
    row, step = journal.filled[0], offers.memory.step[0]
    if row < len(journal.outcomes) and (credit > 0 or step % THINNING == 0):
        for candidate in range(CANDIDATES):
            for feature in range(FEATURES):
                journal.features[row, candidate, feature] = offers.features[candidate, feature]
        outcome = journal.outcomes[row]
        outcome[0], outcome[1], outcome[2], outcome[3] = step, choice, credit, spent
        journal.filled[0] += 1


@hot_kernel
def anneal_learned(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    constants: Any,
    heat: Heat,
    steps: int,
    offers: Offers,
    weights: np.ndarray,
    journal: Journal,
) -> None:
    copy_edits(costs, tours, tours, work.saved)
    for _ in range(steps):
        offer(costs, tours, work, offers, constants, heat)
        choice = pick(weights, offers.features, work.stream)
        credit, spent = take(costs, tours, work, offers, constants, heat, choice)
        _record(journal, offers, choice, credit, spent)
