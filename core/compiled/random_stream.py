"""Random numbers for kernels. The state is an array that the caller owns, so threads never share one."""

import numpy as np

from .jit import inline_kernel

# Only the first word is used. A whole cache line of its own keeps threads from slowing each other down.
_STREAM_WORDS = 16

# The constants of SplitMix64, whose arithmetic is all unsigned.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)


def new_stream(*seeds: int) -> np.ndarray:
    """Return the state of a stream that depends on all of these seeds."""
    return np.random.SeedSequence(seeds).generate_state(_STREAM_WORDS, np.uint64)


@inline_kernel
def uniform(stream: np.ndarray) -> float:
    """Return a number in (0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += _INCREMENT
    bits = stream[0]
    bits ^= bits >> np.uint64(30)
    bits *= _FIRST_FACTOR
    bits ^= bits >> np.uint64(27)
    bits *= _SECOND_FACTOR
    top_40_bits = np.int64(bits >> np.uint64(24))
    return (float(top_40_bits) + 0.5) * 2.0**-40


@inline_kernel
def below(stream: np.ndarray, limit: float) -> int:
    """Return a whole number from 0 to below `limit`."""
    return int(uniform(stream) * limit)


@inline_kernel
def shuffle(stream: np.ndarray, items: np.ndarray, count: int) -> None:
    """Shuffle the first `count` items, by Fisher and Yates's method."""
    for last in range(count - 1, 0, -1):
        other = below(stream, last + 1)
        items[last], items[other] = items[other], items[last]
