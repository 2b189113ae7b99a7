"""A policy that trains itself, by its own `fit` on a Gymnasium environment."""

import gymnasium

from ...core.errors import InputError
from ...envs.factories import EpisodeFactory
from ...envs.normalization import NormalizeUnits
from .algorithm import Algorithm
from .data import TrainingData


class OwnFit(Algorithm):
    """Such a policy has no loss, and is validated like any other."""


def fit_environment(factory: EpisodeFactory, data: TrainingData) -> gymnasium.Env:
    """Make the environment that `fit` is given. It has the units that the policy is scored in."""
    for name in ("targets", "vehicles"):
        if not isinstance(data.size(name), int):
            raise InputError(f"a policy with its own fit needs one number of {name}, not a range")
    return NormalizeUnits(factory.env(data.draw_one))
