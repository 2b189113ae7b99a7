"""The error for a user's mistake, and the checks that raise it."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real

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
    raise InputError(f"{what} must be one of {', '.join(choices)}, not {value!r}{nearest(value, choices)}")


def boolean(what: str, value: object) -> bool:
    """`value`, if it is a bool. A word such as "no" would count as true."""
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def nearest(name: object, known: Iterable[str]) -> str:
    """The end of a message that offers the known name which is most like this one, if any is."""
    close = difflib.get_close_matches(str(name)[:100], list(known), 1)
    return f": did you mean {close[0]}?" if close else ""


def check_names(what: str, given: Iterable[object], known: Collection[str]) -> None:
    """Raise for a name that would be ignored. `what` is such as "setting"."""
    for name in given:
        if name not in known:
            hint = nearest(name, known) or f"; there are: {', '.join(known) or 'none'}"
            raise InputError(f"there is no {what} {name}{hint}")


def checked_distance(what: str, value: object) -> float:
    """`value` as a float, if it is from 0 to the largest coordinate."""
    number = finite_number(what, value)
    if not 0 <= number <= MAX_COORDINATE:
        raise InputError(f"{what} must be from 0 to {MAX_COORDINATE:g}, not {number:g}")
    return number
