"""One live line on the terminal while a method runs."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..core.compiled.jit import clock, compiling_for
from ..core.helpers.text import duration, readable
from ..core.run import OnProgress

_BAR_WIDTH = 12
_REFRESHES_PER_SECOND = 5
_LOADING_SECONDS = 0.5  # a kernel that takes longer is being compiled
_SECONDS_BEFORE_NOTE = 4
_COMPILING = "compiling: this happens once, and does not count against the time limit"


@contextmanager
def live_progress(
    method: str, time_limit: float | None, seconds_per_unit: float | None = None
) -> Iterator[OnProgress | None]:
    """Yield the `on_progress` for `solve`. Off a terminal there is only a note about compiling."""
    console = Console(stderr=True)
    if console.is_terminal:
        line = _ProgressLine(method, time_limit, seconds_per_unit)
        with Live(
            console=console,
            get_renderable=line.render,
            transient=True,
            refresh_per_second=_REFRESHES_PER_SECOND,
        ):
            yield line.on_progress
        return

    timer = threading.Timer(_SECONDS_BEFORE_NOTE, _note_if_compiling)
    timer.start()
    try:
        yield None
    finally:
        timer.cancel()


class _ProgressLine:
    """A bar for the time, and the best makespan so far."""

    def __init__(self, method: str, time_limit: float | None, seconds_per_unit: float | None) -> None:
        self._seconds_per_unit = seconds_per_unit
        self._method = method
        self._time_limit = time_limit
        self._began = clock()
        self._state = "looking for a first plan"

    def on_progress(self, _: float, makespan: float) -> None:
        best = f"makespan {readable(makespan)}"
        if self._seconds_per_unit is not None:
            best = f"duration {duration(makespan * self._seconds_per_unit)}"
        self._state = f"best {best}; Ctrl-C stops and keeps it"

    def render(self) -> Table:
        seconds = clock() - self._began
        bar = ProgressBar(self._time_limit, seconds, _BAR_WIDTH)  # with no limit, it pulses
        text = _COMPILING if _is_compiling() else f"{self._method}: {seconds:.1f} s, {self._state}"
        row = Table.grid(padding=(0, 1))
        row.add_row(bar, Text(text))
        return row


def _is_compiling() -> bool:
    return compiling_for() > _LOADING_SECONDS


def _note_if_compiling() -> None:
    if _is_compiling():
        print(f"note: {_COMPILING}", file=sys.stderr)
