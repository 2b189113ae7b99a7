"""Read an instance, solve it, and turn the plan into missions."""

from .solving import Interrupted, solve

__all__ = ["Interrupted", "solve"]
