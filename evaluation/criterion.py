"""A user's own criterion, which `score=` names: a function from a plan to a number. Less is better."""

import math
from dataclasses import replace
from typing import Any

from ..core.errors import InputError
from ..core.helpers.importing import bare_name, named_object
from .cells import Outcome


class Criterion:
    """The function that a name such as FILE.py:FUNCTION stands for."""

    def __init__(self, name: object) -> None:
        self._function = named_object("score", name, "function")
        self._name = bare_name(str(name))
        if not callable(self._function):
            raise InputError(f"the score {name} must be a function from a Plan to a number")

    def scored(self, outcome: Outcome) -> Outcome:
        """Return the outcome with its plan's score. Raise unless the function gives one finite number."""
        if outcome.plan is None:
            return outcome
        where = f"the score {self._name}, on {outcome.cell.name}"
        try:
            returned: Any = self._function(outcome.plan)
        except Exception as error:  # a user's function may raise anything
            raise InputError(f"{where}, raised {type(error).__name__}: {error}") from None
        try:
            is_finite = math.isfinite(returned)
        except (TypeError, ValueError):
            raise InputError(f"{where}, is a {type(returned).__name__} and not one number") from None
        if not is_finite:
            raise InputError(f"{where}, is {returned} and not a finite number")
        return replace(outcome, score=float(returned))
