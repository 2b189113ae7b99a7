"""Learned policies and their training. This is the only package that imports torch."""

from typing import TYPE_CHECKING, Any

from .policies.assign import AssignPolicy
from .policies.encoder import GraphEncoder
from .policies.insert import InsertPolicy
from .policies.interface import Policy
from .policies.ruin import RuinPolicy
from .rollout import Rollout
from .runs.checkpoints import load_policy
from .steps import Steps

if TYPE_CHECKING:
    from .learners.learner import Learner

__all__ = [
    "AssignPolicy",
    "GraphEncoder",
    "InsertPolicy",
    "Learner",
    "Policy",
    "Rollout",
    "RuinPolicy",
    "Steps",
    "load_policy",
]


def __getattr__(name: str) -> Any:
    """Import `Learner` on its first use, so that only those who train wait for Lightning's import."""
    if name != "Learner":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .learners.learner import Learner

    return Learner
