"""The policy's one hidden layer, compiled. `agents/policies/ruin.py` is the same network in torch."""

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import LANES, greater, item, load, total
from ...core.compiled.random_stream import below
from .features import CONTEXT, FEATURES, PER_KIND

HIDDEN = 4 * LANES
# Quantiles of the Gumbel distribution, which spare two logarithms per candidate.
_NOISE = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))


@inline_kernel
def score(weights: np.ndarray, features: np.ndarray, candidate: int) -> float:
    """The candidate's logit. The features of the other kind of ruin are zero, and are skipped."""
    row, at = candidate * FEATURES, FEATURES * HIDDEN
    skipped = PER_KIND if item(features, row) else 0
    a, b = load(weights, at), load(weights, at + LANES)
    c, d = load(weights, at + 2 * LANES), load(weights, at + 3 * LANES)
    for index in range(CONTEXT + PER_KIND):
        column = index if index < CONTEXT else index + skipped
        value, at = item(features, row + column), column * HIDDEN
        a, b = a + load(weights, at) * value, b + load(weights, at + LANES) * value
        c, d = c + load(weights, at + 2 * LANES) * value, d + load(weights, at + 3 * LANES) * value
    at = (FEATURES + 1) * HIDDEN
    first = greater(a, 0.0) * load(weights, at) + greater(b, 0.0) * load(weights, at + LANES)
    second = greater(c, 0.0) * load(weights, at + 2 * LANES) + greater(d, 0.0) * load(weights, at + 3 * LANES)
    return total(first + second)


@inline_kernel
def pick(weights: np.ndarray, features: np.ndarray, stream: np.ndarray) -> int:
    """A candidate, drawn from the softmax of the logits."""
    chosen, highest = 0, -np.inf
    for candidate in range(len(features)):
        noisy = score(weights, features, candidate) + _NOISE[below(stream, len(_NOISE))]
        if noisy > highest:
            chosen, highest = candidate, noisy
    return chosen
