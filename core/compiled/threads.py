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
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> list[Result]:
    """Return `function` of each item, in order."""
    if workers == 1:
        return [function(item) for item in items]
    pool = _pool_of_helpers(workers - 1)
    waiting = deque(enumerate(items))
    results = {}

    def work() -> None:
        while True:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            results[index] = function(item)

    # The caller works too. If it slept, its helpers would often be woken on one core.
    helper_count = min(workers, len(waiting)) - 1
    helpers = [pool.submit(work) for _ in range(helper_count)]
    work()
    for helper in helpers:
        helper.result()
    return [results[index] for index in range(len(results))]


def _pool_of_helpers(size: int) -> ThreadPoolExecutor:
    """Return the caller's pool, which is kept: starting threads costs more than an environment's step."""
    key = os.getpid(), size  # a forked process inherits no threads
    if getattr(_callers, "key", None) != key:
        _callers.pool = ThreadPoolExecutor(size)
        _callers.key = key
    return _callers.pool
