"""The options of the method `search`."""

from dataclasses import dataclass, field
from pathlib import Path

from ..core.errors import one_of
from ..core.options import offer

POLICIES = {"learned": "rl-ruin", "strings": "strings"}  # what `train` calls each rule


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Which rule steers the search.

    Attributes:
        ruin: "learned" or "strings". The default is learned, or whichever the checkpoint holds.
        checkpoint: A file with a trained rule, in place of the shipped one.
    """

    ruin: str | None = field(
        default=None,
        metadata=offer(
            help="how search picks each ruin: learned (the default) or strings",
            metavar="RULE",
            is_column=True,
        ),
    )
    checkpoint: str | Path | None = field(
        default=None,
        metadata=offer(
            help="trained weights for search or a policy (default: the shipped ones)",
            metavar="CKPT",
        ),
    )

    def __post_init__(self) -> None:
        if self.ruin is not None:
            one_of("ruin", self.ruin, POLICIES)
