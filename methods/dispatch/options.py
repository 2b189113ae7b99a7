"""The options of the baselines for the problem in flight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.errors import InputError, check_names, finite_number
from ...core.options import offer

_LARGEST_WEIGHT = 20


@dataclass(frozen=True, kw_only=True)
class DispatchOptions:
    """What all of them take.

    Attributes:
        env_args: The environment's settings, such as its arrivals and its objective.
    """

    env_args: dict[str, Any] | None = field(default=None, metadata=offer(is_setting=True))


class Aim(NamedTuple):
    """The weights of a plan's cost. With all at 0, that is the mean time until a waiting target is reached.

    Attributes:
        discount: Such a time counts as time / (1 + discount * time), as later visits will be planned again.
        makespan: The weight of the time at which the last vehicle finishes.
        finish: The weight of the mean time at which they do.
        home: The share of the ways home that counts in those two.
        centre: A target's time is weighed by a price, whose logarithm grows so fast with its distance from
            the field's centre.
        depot: The same for its distance from the depot.
        neighbour: The same for its distance from the nearest other waiting target.
        outward: A leg counts as longer by this share of its target's distance from the centre.
    """

    discount: float = 0.0
    makespan: float = 0.0
    finish: float = 0.0
    home: float = 0.0
    centre: float = 0.0
    depot: float = 0.0
    neighbour: float = 0.0
    outward: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ReplanOptions(DispatchOptions):
    """What replanning takes.

    Attributes:
        aim: For any of the weights of an `Aim`, its first value and its last.
        shipped: "tuned" or "learned" takes that aim for the objective instead.
    """

    aim: dict[str, Sequence[float]] | None = None
    shipped: str | None = None

    def __post_init__(self) -> None:
        if self.aim is None:
            return
        if not isinstance(self.aim, Mapping):
            raise InputError(f"the aim must be a mapping, as in {{discount: [0, 0.5]}}, not {self.aim!r}")
        check_names("weight", self.aim, Aim._fields)
        for name, values in self.aim.items():
            if not isinstance(values, list | tuple) or len(values) != 2:
                raise InputError(f"the aim's {name} must be a first value and a last, as in [0, 0.5]")
            for value in values:
                if abs(finite_number(f"the aim's {name}", value)) > _LARGEST_WEIGHT:
                    raise InputError(f"the aim's {name} must be within {_LARGEST_WEIGHT} of 0, not {value:g}")
