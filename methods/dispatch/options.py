"""The options of the baselines for the problem in flight."""

from dataclasses import dataclass, field
from typing import Any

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
    """What replanning takes.

    Attributes:
        tuned: Whether it minimises the tuned aim while targets are still to come.
    """

    tuned: bool = False
