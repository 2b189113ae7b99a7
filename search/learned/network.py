"""The policy's one hidden layer, compiled. `agents/policies/ruin.py` is the same network in torch.

`weights` has a column for each hidden unit. It has a row for each feature, then the biases, and then the
weights of the output.
"""

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import LANES, greater, item, load, total
from ...core.compiled.random_stream import below
from .features import CONTEXT, FEATURES, PER_KIND, RECONNECTS

HIDDEN = 4 * LANES

# Flat offsets in the weights.
_BIASES = FEATURES * HIDDEN
_OUTPUT_WEIGHTS = (FEATURES + 1) * HIDDEN

# Quantiles of the Gumbel distribution, which spare two logarithms per candidate.
_QUANTILES = 1024
_PROBABILITIES = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
_GUMBEL_NOISE = -np.log(-np.log(_PROBABILITIES))


@inline_kernel
def _logit(weights: np.ndarray, features: np.ndarray, candidate: int) -> float:
    """Return the candidate's logit. The features of the other kind of ruin are zero, and are skipped."""
    row = candidate * FEATURES
    skipped = PER_KIND if item(features, row + RECONNECTS) else 0

    # The hidden units are four vectors with a name each, so that they stay in registers.
    hidden_0 = load(weights, _BIASES)
    hidden_1 = load(weights, _BIASES + LANES)
    hidden_2 = load(weights, _BIASES + 2 * LANES)
    hidden_3 = load(weights, _BIASES + 3 * LANES)
    for index in range(CONTEXT + PER_KIND):
        feature = index if index < CONTEXT else index + skipped
        value = item(features, row + feature)
        offset = feature * HIDDEN
        hidden_0 = hidden_0 + load(weights, offset) * value
        hidden_1 = hidden_1 + load(weights, offset + LANES) * value
        hidden_2 = hidden_2 + load(weights, offset + 2 * LANES) * value
        hidden_3 = hidden_3 + load(weights, offset + 3 * LANES) * value

    output_0 = greater(hidden_0, 0.0) * load(weights, _OUTPUT_WEIGHTS)
    output_1 = greater(hidden_1, 0.0) * load(weights, _OUTPUT_WEIGHTS + LANES)
    output_2 = greater(hidden_2, 0.0) * load(weights, _OUTPUT_WEIGHTS + 2 * LANES)
    output_3 = greater(hidden_3, 0.0) * load(weights, _OUTPUT_WEIGHTS + 3 * LANES)
    return total((output_0 + output_1) + (output_2 + output_3))


@inline_kernel
def pick(weights: np.ndarray, features: np.ndarray, stream: np.ndarray) -> int:
    """Return a candidate that is drawn from the softmax of the logits, by the Gumbel-max trick."""
    chosen = 0
    highest = -np.inf
    for candidate in range(len(features)):
        logit = _logit(weights, features, candidate)
        noise = _GUMBEL_NOISE[below(stream, _QUANTILES)]
        if logit + noise > highest:
            chosen = candidate
            highest = logit + noise
    return chosen
