"""The options of the baselines. They are apart from the methods, some of which are slow to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ..core.engine.router import THOROUGH_EFFORT
from ..core.errors import one_of, whole_number

# The moves between tours, each with how many targets the longest tour gives and takes.
EXCHANGES = {
    "one-point": (1, 0),
    "two-point": (1, 1),
    "or-opt2": (2, 0),
    "three-point": (2, 1),
}
_MOST_NEIGHBOURHOODS = 1000


class InsertionRule(StrEnum):
    """Which waiting target the shortest tour takes next."""

    NEAREST = "nearest"
    FARTHEST = "farthest"
    RANDOM = "random"
    CHEAPEST = "cheapest"


@dataclass(frozen=True, kw_only=True)
class InsertionOptions:
    """The options of `insertion`.

    Attributes:
        rule: The name of an `InsertionRule`.
        k: How many stops on either side of an inserted target get new headings.
    """

    rule: str = InsertionRule.NEAREST
    k: int = 0

    def __post_init__(self) -> None:
        one_of("the insertion rule", self.rule, list(InsertionRule))
        whole_number("k", self.k, 0)


@dataclass(frozen=True, kw_only=True)
class VnsOptions:
    """The options of `gvns`, `bvns` and `vnd`.

    Attributes:
        construction: The insertion rule for the first plan. If the run has a start, it is not looked at.
        k: For that rule.
        shake: "swap" (the paper's Shake) or "move" (its modified Shake).
        neighbourhoods: How many there are. Neighbourhood n shakes n times.
        insertion: Whether moved targets go to their best ("greedy") or to a "random" place.
        moves: Any of the `EXCHANGES`, as a list or with commas between. They are tried in this order.
        local_search: "2-opt" or "3-opt".
        descent: "first" improvement or "steepest".
    """

    construction: str = InsertionRule.NEAREST
    k: int = 0
    shake: str = "move"
    neighbourhoods: int = 10
    insertion: str = "greedy"
    moves: Sequence[str] | str = tuple(EXCHANGES)
    local_search: str = "2-opt"
    descent: str = "first"

    def __post_init__(self) -> None:
        one_of("shake", self.shake, ["swap", "move"])
        whole_number("neighbourhoods", self.neighbourhoods, 1, _MOST_NEIGHBOURHOODS)
        for name in self.move_names:
            one_of("a move", name, EXCHANGES)
        one_of("insertion", self.insertion, ["greedy", "random"])
        one_of("local_search", self.local_search, ["2-opt", "3-opt"])
        one_of("descent", self.descent, ["first", "steepest"])

    @property
    def move_names(self) -> Sequence[str]:
        """The moves, in whichever way they were given."""
        if isinstance(self.moves, list | tuple):
            return self.moves
        return str(self.moves).split(",")


@dataclass(frozen=True, kw_only=True)
class MilpOptions:
    """The options of `milp`.

    Attributes:
        solver: HiGHS, CBC, GLPK, SCIP, CPLEX, Gurobi, or any name that PuLP knows.
        write: An .lp or .mps file for the model.
    """

    solver: str = "HiGHS"
    write: str | Path | None = None


@dataclass(frozen=True, kw_only=True)
class SweepOptions:
    """The options of `sweep`.

    Attributes:
        effort: The router's steps per tour.
    """

    effort: int = THOROUGH_EFFORT

    def __post_init__(self) -> None:
        whole_number("effort", self.effort, 0)
