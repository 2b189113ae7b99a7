"""A plan as the search keeps it between coolings."""

from dataclasses import dataclass

import numpy as np

from .objective import TIE

Orders = list[np.ndarray]  # each tour's target nodes

# The rows of `Solution.links`.
AFTER = 0
BEFORE = 1


@dataclass(frozen=True, eq=False)
class Solution:
    """Each tour's target nodes, with lengths in the costs' units."""

    orders: Orders
    links: np.ndarray  # see `links_of`
    longest: float
    total: float

    def beats(self, other: "Solution") -> bool:
        """Tell whether this one has the smaller makespan or, if those tie, the smaller total."""
        if abs(self.longest - other.longest) > TIE:
            return self.longest < other.longest
        return self.total < other.total


def links_of(after: np.ndarray, targets: int) -> np.ndarray:
    """Return the nodes beside each target, as [(AFTER, BEFORE), target]. All depot nodes become `targets`."""
    before = np.empty_like(after)
    before[after] = np.arange(len(after))
    return np.minimum([after[:targets], before[:targets]], targets)
