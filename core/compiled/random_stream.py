"""Random numbers for kernels. The state is an array that the caller owns, so threads never share one."""

import numpy as np

from .jit import inline_kernel


def new_stream(*seeds: int) -> np.ndarray:
    # A whole cache line of its own keeps threads from slowing each other down.
    return np.random.SeedSequence(seeds).generate_state(16, np.uint64)


@inline_kernel
def uniform(stream: np.ndarray) -> float:
    """A number in (0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64(bits >> np.uint64(24))) + 0.5) * 2.0**-40


@inline_kernel
def below(stream: np.ndarray, limit: float) -> int:
    """A whole number from 0 to below `limit`."""
    return int(uniform(stream) * limit)


@inline_kernel
def shuffle(stream: np.ndarray, items: np.ndarray, count: int) -> None:
    """Shuffle the first `count` items."""
    for last in range(count - 1, 0, -1):
        other = below(stream, last + 1)
        items[last], items[other] = items[other], items[last]
