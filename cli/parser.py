"""The parser of every command's flags. It turns a mistake into one line."""

import argparse
import re
from typing import NoReturn

from ..core.errors import InputError, nearest


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str, epilog: str = "") -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        program = f"dubins-mtsp {command}"
        super().__init__(program, description=description, epilog=epilog, formatter_class=formatter)

    def error(self, message: str) -> NoReturn:
        unknown = re.match(r"unrecognized arguments: (--[\w-]+)", message)
        hint = nearest(unknown[1], self._option_string_actions) if unknown else ""
        raise InputError(f"{message}{hint} (see {self.prog} --help)")
