"""One live line on the terminal while a method runs."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..core.compiled.jit import clock, compiling_for
from ..core.helpers.text import readable

_BAR_WIDTH = 12
_COMPILING = "compiling: this happens once, and does not count against the time limit"


@contextmanager
def live_progress(method: str, time_limit: float | None) -> Iterator[Callable[[float, float], None] | None]:
    """Yields the `on_progress` for `solve`. Off a terminal there is only a note about compiling."""
    console, began, best = Console(stderr=True), clock(), ", looking for a first plan"

    def improved(_: float, makespan: float) -> None:
        nonlocal best
        best = f", best makespan {readable(makespan)}; Ctrl-C stops and keeps it"

    def line() -> Table:
        seconds, row = clock() - began, Table.grid(padding=(0, 1))
        text = _COMPILING if compiling_for() > 0.5 else f"{method}: {seconds:.1f} s{best}"
        row.add_row(ProgressBar(time_limit, seconds, _BAR_WIDTH), Text(text))  # with no limit, it pulses
        return row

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
