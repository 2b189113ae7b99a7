"""A priority queue for kernels that may not allocate: a binary heap in an int64 array.

The first element is the size. Each other holds a rounded key in its high bits, and an index in its low ones.
"""

import numpy as np

from .jit import hot_kernel

_INDEX_BITS, _KEY_STEPS, _LARGEST_KEY = 20, 2.0**24, 1e5


@hot_kernel
def push(heap: np.ndarray, key: float, index: int) -> None:
    entry = int(min(key, _LARGEST_KEY) * _KEY_STEPS) << _INDEX_BITS | index
    at = heap[0] = heap[0] + 1
    while at > 1 and heap[at // 2] > entry:
        heap[at] = heap[at // 2]
        at //= 2
    heap[at] = entry


@hot_kernel
def pop(heap: np.ndarray) -> int:
    """Remove the index that has the least key."""
    least, last, size, at = heap[1], heap[heap[0]], heap[0] - 1, 1
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and heap[2 * at + 1] < heap[2 * at])
        if heap[child] >= last:
            break
        heap[at] = heap[child]
        at = child
    heap[at], heap[0] = last, size
    return least & ((1 << _INDEX_BITS) - 1)
