"""How a method declares its options.

A built-in method has a frozen dataclass of options, which holds their defaults and checks their values.
Its fields are the keywords that `solve` takes for the method. A field's metadata may also say
what the commands offer for it. Importing such a dataclass never imports torch or HiGHS.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from .engine.router import THOROUGH_EFFORT

TEMPERATURE = 2.0


@dataclass(frozen=True, kw_only=True)
class Offer:
    """What the commands offer for an option. It is declared once, and serves all options of that name.

    Attributes:
        help: If there is one, the option has a flag of its own in the command `solve`.
        metavar: What stands for that flag's value in the help.
        type: What reads that value.
        is_setting: Whether `evaluate` has a setting of this name, for every method that takes the option.
        is_column: Whether `evaluate`'s results show what a plan's details hold under this name.
    """

    help: str = ""
    metavar: str = ""
    type: Callable[[str], object] = str
    is_setting: bool = False
    is_column: bool = False


def offer(**attributes: Any) -> dict[type, Offer]:
    """Return a field's metadata, which holds the `Offer` with these attributes."""
    return {Offer: Offer(**attributes)}


def offers_of(options: type) -> dict[str, Offer]:
    """Return the offers of a dataclass of options, by the names of their fields."""
    offers = {}
    for option in fields(options):
        if Offer in option.metadata:
            offers[option.name] = option.metadata[Offer]
    return offers


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    """The options of the methods that play a policy. They are here since importing `agents` imports torch.

    Those from `samples` to `step_effort` go to the decoder, which explains and checks them.

    Attributes:
        policy: A built-in policy's name, FILE.py:CLASS, or a policy that is built already.
        policy_args: For its constructor.
        checkpoint: A file with its weights.
        env: An environment to play in place of the policy's own.
        env_args: For that environment.
        shipped: Whether it takes the shipped weights if there is no checkpoint, and not fresh ones.
    """

    policy: Any = field(
        default=None,
        metadata=offer(
            help="the class for the method policy",
            metavar="FILE.py:CLASS",
            is_setting=True,
        ),
    )
    policy_args: dict[str, Any] | None = field(default=None, metadata=offer(is_setting=True))
    checkpoint: str | Path | None = None
    env: str | Callable[..., Any] | None = field(default=None, metadata=offer(is_setting=True))
    env_args: dict[str, Any] | None = field(default=None, metadata=offer(is_setting=True))
    samples: int | None = field(
        default=None,
        metadata=offer(
            help="a policy's best of this many plans (default 1, or it uses the time limit)",
            metavar="S",
            type=int,
            is_setting=True,
            is_column=True,
        ),
    )
    temperature: float = TEMPERATURE
    beam: int | None = field(
        default=None,
        metadata=offer(
            help="or keep the best of a policy's beam search of this width",
            metavar="W",
            type=int,
            is_setting=True,
            is_column=True,
        ),
    )
    symmetries: int | None = field(
        default=None,
        metadata=offer(
            help="let a policy plan this many rotations and reflections; 16 with 8 headings",
            metavar="N",
            type=int,
            is_setting=True,
            is_column=True,
        ),
    )
    effort: int = field(
        default=THOROUGH_EFFORT,
        metadata=offer(
            help=f"the router's steps per tour, for sweep and policies (default {THOROUGH_EFFORT})",
            metavar="N",
            type=int,
            is_setting=True,
            is_column=True,
        ),
    )
    step_effort: int | None = field(default=None, metadata=offer(is_column=True))
    shipped: bool = False
