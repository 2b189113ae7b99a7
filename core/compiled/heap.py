"""A priority queue for kernels that may not allocate: a binary heap in an int64 array.

The first element is the size. Each other holds a rounded key in its high bits, and an index in its low ones.
"""

import numpy as np

from .jit import hot_kernel

SIZE = 0  # where a heap holds its size
_ROOT = 1  # the children of position p are 2 p and 2 p + 1

_INDEX_BITS = 20
_INDEX_MASK = (1 << _INDEX_BITS) - 1
_KEY_STEPS = 2.0**24  # per unit of a key
_LARGEST_KEY = 1e5


@hot_kernel
def push(heap: np.ndarray, key: float, index: int) -> None:
    """Add an index with this key."""
    rounded_key = int(min(key, _LARGEST_KEY) * _KEY_STEPS)
    entry = (rounded_key << _INDEX_BITS) | index
    heap[SIZE] += 1

    # The entry rises from the end, past every greater parent.
    position = heap[SIZE]
    while position > _ROOT and heap[position // 2] > entry:
        heap[position] = heap[position // 2]
        position //= 2
    heap[position] = entry


@hot_kernel
def pop(heap: np.ndarray) -> int:
    """Remove and return the index that has the least key."""
    least = heap[_ROOT]
    last = heap[heap[SIZE]]
    size = heap[SIZE] - 1

    # The last entry sinks from the root, past every lesser child.
    position = _ROOT
    while 2 * position <= size:
        left = 2 * position
        is_right_less = left < size and heap[left + 1] < heap[left]
        child = left + is_right_less  # without a branch, which would be hard to predict
        if heap[child] >= last:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = last
    heap[SIZE] = size
    return least & _INDEX_MASK
