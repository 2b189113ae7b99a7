"""What a chain asks of a move."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ...core.engine.costs import Costs
from ...core.engine.tours import Tours
from ..objective import Stage
from ..rules import Constants
from ..workspace import Workspace


class MoveContext(NamedTuple):
    """What a move works on, all of which belongs to one chain."""

    costs: Costs
    tours: Tours
    work: Workspace
    constants: Constants


class Move(ABC):
    """A way of changing a plan. Each chain has move objects of its own, so they may keep state."""

    def applies(self, context: MoveContext) -> bool:
        """Tell whether the move takes part in the next slice."""
        return True

    def temperature_factor(self, progress: float) -> float:
        """Return the move's factor on a slice's temperature. `progress` runs from 0, when hot, to 1."""
        return 1.0

    @abstractmethod
    def anneal(self, context: MoveContext, stage: Stage, steps: int) -> int:
        """Take the move's part in a slice of `steps` steps, and return how many the budget is to count."""
