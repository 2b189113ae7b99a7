"""The parser of every command's flags."""

import argparse
import re
from typing import NoReturn

from ..core.errors import InputError, nearest

# argparse hands over nothing but its message.
_UNKNOWN_FLAG = re.compile(r"unrecognized arguments: (?P<flag>--[\w-]+)")


class Parser(argparse.ArgumentParser):
    """It turns a mistake into an `InputError` of one line, and keeps the line breaks of its help."""

    def __init__(self, command: str, description: str, epilog: str = "") -> None:
        super().__init__(
            prog=f"dubins-mtsp {command}",
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    def error(self, message: str) -> NoReturn:
        """Raise with the message, which for an unknown flag offers the most similar one."""
        unknown = _UNKNOWN_FLAG.match(message)
        if unknown:
            message += nearest(unknown["flag"], self._option_string_actions)
        raise InputError(f"{message} (see {self.prog} --help)")
