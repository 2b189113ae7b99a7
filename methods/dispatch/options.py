"""The options of the baselines for the problem in flight."""

from dataclasses import dataclass, field
from typing import Any

from ...core.errors import InputError, finite_number
from ...core.options import offer


@dataclass(frozen=True, kw_only=True)
class DispatchOptions:
    """What all of them take.

    Attributes:
        env_args: The environment's settings, such as its arrivals and its objective.
    """

    env_args: dict[str, Any] | None = field(default=None, metadata=offer(is_setting=True))


@dataclass(frozen=True, kw_only=True)
class ReplanOptions(DispatchOptions):
    """Each constant that is None has its plain value, or its tuned one for the objective.

    Attributes:
        open_until: Until this share of the late targets has appeared, plans leave out the ways home.
        circle_until: Until this share has, a vehicle with nothing to do circles, and does not fly home.
        shortcut: A vehicle takes the nearest target instead, if that is within this share of its planned leg.
        tuned: Whether the constants are the tuned ones.
    """

    open_until: float | None = None
    circle_until: float | None = None
    shortcut: float | None = None
    tuned: bool = False

    def __post_init__(self) -> None:
        for name, value in self.constants.items():
            if not 0 <= finite_number(name, value) <= 2:
                raise InputError(f"{name} must be from 0 to 2, not {value:g}")

    @property
    def constants(self) -> dict[str, float]:
        """Those that were given."""
        values = {name: getattr(self, name) for name in ("open_until", "circle_until", "shortcut")}
        return {name: value for name, value in values.items() if value is not None}
