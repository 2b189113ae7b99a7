"""The notes and warnings that a command prints."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.helpers.text import printable
from .flags import note_with_flags

_LOG = logging.getLogger("dubins_mtsp")


class _Printer(logging.Handler):
    """It prints each message once: at once, or later if it is told to hold them."""

    def __init__(self) -> None:
        super().__init__()
        self.held: list[str] | None = None
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(note_with_flags(record))
        if message in self._seen:
            return
        self._seen.add(message)
        line = f"{getattr(record, 'label', 'note')}: {message}"
        if self.held is None:
            print(line, file=sys.stderr)
        else:
            self.held.append(line)


@contextmanager
def printing_messages() -> Iterator[None]:
    """Print what the package logs meanwhile."""
    printer = _Printer()
    _LOG.addHandler(printer)
    _LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        _LOG.removeHandler(printer)


@contextmanager
def messages_last() -> Iterator[None]:
    """Hold back what is logged meanwhile. Then print the warnings, and apart from them the notes."""
    printers = [handler for handler in _LOG.handlers if isinstance(handler, _Printer)]
    lines: list[str] = []
    for printer in printers:
        printer.held = lines
    try:
        yield
    finally:
        for printer in printers:
            printer.held = None
        sys.stdout.flush()
        for label in ("warning:", "note:"):
            group = [line for line in lines if line.startswith(label)]
            if group:
                print("", *group, sep="\n", file=sys.stderr)
