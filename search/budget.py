"""How long a cooling lasts, and how its temperature falls."""

from typing import Literal, NamedTuple


class Budget(NamedTuple):
    """The length of one cooling: in steps, in seconds, or in seconds of counted work."""

    amount: float
    unit: Literal["steps", "seconds", "work"]

    @property
    def is_in_steps(self) -> bool:
        """Tell whether the budget is a number of steps."""
        return self.unit == "steps"

    @property
    def is_in_seconds(self) -> bool:
        """Tell whether the budget goes by the real clock, so that results do not repeat."""
        return self.unit == "seconds"

    def times(self, share: float) -> "Budget":
        """Return this share of the budget."""
        return Budget(self.amount * share, self.unit)

    def lasting(self, amount: float) -> "Budget":
        """Return a budget of this amount, in the same unit."""
        return Budget(amount, self.unit)


def between(first: float, last: float, share: float) -> float:
    """Return the value at this share of the way from `first` to `last`, in equal ratios."""
    return first * (last / first) ** share
