"""Many named tuples of arrays as one, so that a single call of a kernel can work through them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def stacked(rows: Sequence[Any]) -> Any:
    """One named tuple whose fields hold the rows' fields along a new first axis."""
    if isinstance(rows[0], tuple):
        return type(rows[0])(*map(stacked, zip(*rows, strict=True)))
    return np.stack(rows)


def row_of(stack: Any, index: int) -> Any:
    """One of the stacked rows, whose arrays are views."""
    if isinstance(stack, tuple):
        return type(stack)(*(row_of(field, index) for field in stack))
    return stack[index] if stack.ndim > 1 else stack[index].item()
