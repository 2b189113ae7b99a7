"""One live line on the terminal while a method runs."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..core.compiled.jit import clock, compiling_for
from ..core.helpers.text import readable

_COMPILING = "compiling: this happens once, and does not count against the time limit"


@contextmanager
def live_progress(method: str) -> Iterator[Callable[[float, float], None] | None]:
    """Yields the `on_progress` for `solve`. Off a terminal there is only a note about compiling."""
    console, began, best = Console(stderr=True), clock(), ""

    def improved(_: float, makespan: float) -> None:
        nonlocal best
        best = f", best makespan {readable(makespan)}; Ctrl-C stops and keeps it"

    def line() -> Text:
        return Text(_COMPILING if compiling_for() > 0.5 else f"{method}: {clock() - began:.1f} s{best}")

    if console.is_terminal:
        with Live(console=console, get_renderable=line, transient=True, refresh_per_second=5):
            yield improved
        return
    note = threading.Timer(4, lambda: compiling_for() > 0.5 and print(f"note: {_COMPILING}", file=sys.stderr))
    note.start()
    try:
        yield None
    finally:
        note.cancel()
