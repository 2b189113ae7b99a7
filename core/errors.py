"""The error for a user's mistake, and the checks that raise it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class Refusal(InputError):
    """A method does not take this instance. In an experiment, that is no failure."""


class TooLarge(Refusal):
    """The instance is beyond a method's stated size limit."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any InputError from the block with the file or line that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def whole_number(what: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{what} must be a whole number {allowed}, not {value!r}")


def finite_number(what: str, value: object) -> float:
    """`value` as a float, if it is a finite number."""
    if isinstance(value, Real) and not isinstance(value, bool) and -1e300 < value < 1e300:  # type: ignore[operator]
        return float(value)
    raise InputError(f"{what} must be a finite number, not {value!r}")


def positive_number(what: str, value: object) -> float:
    """`value` as a float, if it is finite and above zero."""
    number = finite_number(what, value)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {number:g}")
    return number


def one_of(what: str, value: object, choices: Collection[str]) -> str:
    """`value`, if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}")
