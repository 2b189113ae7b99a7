"""What a child process does first."""

import multiprocessing
import os
import signal
import sys
import threading
from typing import Any

import numpy as np

from ..stopping import ending_signals


def follow_parent() -> None:
    """Leave signals to the parent, and end this worker when the parent ends, however that comes about."""
    for number in (signal.SIGINT, *ending_signals()):
        signal.signal(number, signal.SIG_IGN)

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def reseed_global_streams() -> None:
    """Give a forked process random numbers of its own, as a user's code may draw some with no seed."""
    np.random.seed()
    if "torch" in sys.modules:
        sys.modules["torch"].default_generator.seed()
