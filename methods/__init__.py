"""One entry point for every method, which researchers and operators share."""

from .solving import Interrupted, lower_bound, solve

__all__ = ["Interrupted", "lower_bound", "solve"]
