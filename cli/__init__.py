"""The command line: picks the command, and turns a user's mistake into one line."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ..core.errors import InputError, one_of
from ..core.helpers.importing import quick_imports
from ..core.helpers.text import printable
from ..core.stopping import signals_act_as_ctrl_c
from .flags import error_with_flags
from .messages import printing_messages

# Each is a module of this package, imported on use.
COMMANDS = {
    "solve": "plan tours for a file of points or a bundled instance",
    "export": "write a plan as missions, a map or a spreadsheet",
    "check": "recheck a plan file",
    "train": "train a policy",
    "evaluate": "compare methods over instances and seeds",
    "compile": "compile ahead what would be compiled on its first use",
}
MISTAKE = 2
# Searching the compiler's objects for garbage would hold up the exit by a tenth of a second.
atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
    command, *rest = arguments or ["--help"]
    if command in ("-h", "--help"):
        print(_usage())
        return 0
    if command == "--version":
        print(f"dubins-mtsp {version('dubins-mtsp')}")
        return 0

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a name must not stop a run on a narrow code page
    received: list[int] = []
    try:
        with printing_messages(), signals_act_as_ctrl_c() as received:
            one_of("the command", command, COMMANDS)
            with quick_imports():
                module = importlib.import_module(f".{command}", __package__)
            return module.main(rest)
    except InputError as error:
        print(f"error: {printable(error_with_flags(error))}", file=sys.stderr)
        return MISTAKE
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        number = received[0] if received else signal.SIGINT
        return 128 + number
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _usage() -> str:
    commands = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: dubins-mtsp COMMAND [options]\n\n"
        "Tours for several vehicles with a minimum turning radius, with the longest as short as possible.\n\n"
        f"commands:\n{commands}\n\n"
        "Try: dubins-mtsp solve pr76 --plot pr76.png. Each command has its own --help."
    )
