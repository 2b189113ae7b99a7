"""The error for a user's mistake, and the checks that raise it."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

MAX_COORDINATE = 1e12


class InputError(ValueError):
    """Bad input. It is a `ValueError`, whose message is one line that names the cause.

    Example:
        try:
            Instance([(0, 0), (1, 1)], vehicles=0, radius=1)
        except InputError as error:
            print(error)
    """


class Refusal(InputError):
    """A method does not take this instance. In an experiment, that is no failure."""


class TooLarge(Refusal):
    """The instance is beyond a method's stated size limit."""


class Setting(str):
    """The name of an argument within a message. A command shows its own flag in that place."""


class SettingError(InputError):
    """Bad input whose message names settings. Its arguments are the parts of that message."""

    def __str__(self) -> str:
        return "".join(self.args)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any InputError from the block with the file or line that it is about.

    The error keeps its class, so that a caller can still tell what went wrong.
    """
    try:
        yield
    except SettingError as error:
        raise type(error)(f"{place}: ", *error.args) from None
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise error from None


def whole_number(what: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    if high is None:
        raise InputError(f"{what} must be a whole number of at least {low}, not {value!r}")
    raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}")


def finite_number(what: str, value: Any) -> float:
    """Return `value` as a float, if it is a finite number."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and -1e300 < value < 1e300:
        return float(value)
    raise InputError(f"{what} must be a finite number, not {value!r}")


def positive_number(what: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = finite_number(what, value)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {number:g}")
    return number


def checked_distance(what: str, value: object) -> float:
    """Return `value` as a float, if it is from 0 to the largest coordinate."""
    number = finite_number(what, value)
    if not 0 <= number <= MAX_COORDINATE:
        raise InputError(f"{what} must be from 0 to {MAX_COORDINATE:g}, not {number:g}")
    return number


def one_of(what: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    hint = nearest(value, choices)
    raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}{hint}")


def boolean(what: str, value: object) -> bool:
    """Return `value`, if it is a bool. A word such as "no" would count as true."""
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def nearest(name: object, known: Iterable[str]) -> str:
    """Return the end of a message that offers the known name which is most like this one, if any is."""
    matches = difflib.get_close_matches(str(name)[:100], list(known), n=1)
    if not matches:
        return ""
    return f": did you mean {matches[0]}?"


def check_names(what: str, given: Iterable[object], known: Collection[str]) -> None:
    """Raise for a name that would be ignored. `what` is such as "setting"."""
    for name in given:
        if name not in known:
            choices = ", ".join(known) or "none"
            hint = nearest(name, known) or f"; there are: {choices}"
            raise InputError(f"there is no {what} {name}{hint}")
