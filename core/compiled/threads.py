"""Running kernels on several cores. They release the GIL, so plain threads suffice."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_callers = threading.local()  # each calling thread keeps a pool of its own


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_threads(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> list[Result]:
    """`function` of each item, in order."""
    if workers == 1:
        return [function(item) for item in items]
    # Starting threads costs more than an environment's step. A forked process inherits none.
    if getattr(_callers, "key", None) != (os.getpid(), workers):
        _callers.key, _callers.pool = (os.getpid(), workers), ThreadPoolExecutor(workers - 1)
    waiting, results = deque(enumerate(items)), {}

    def work() -> None:
        while True:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            results[index] = function(item)

    # The caller works too. If it slept, its helpers would often be woken on one core.
    helpers = [_callers.pool.submit(work) for _ in range(min(workers, len(waiting)) - 1)]
    work()
    for helper in helpers:
        helper.result()
    return [results[index] for index in range(len(results))]
