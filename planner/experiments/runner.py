"""Running cells here or on a Dask cluster, so that no cell's failure loses another's result."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, as_completed, wait
from typing import Any

from ...core.errors import InputError
from .cells import Cell, Outcome, run_cell

_CONNECT_SECONDS = 10


def outcomes(cells: Sequence[Cell], jobs: int, cluster: str | None) -> Iterator[Outcome]:
    """Each cell's outcome, as soon as it is there."""
    if cells:
        yield from _on_cluster(cells, cluster) if cluster else _in_processes(cells, min(jobs, len(cells)))


def _result(future: Future, cell: Cell) -> Outcome:
    try:
        outcome = future.result()
    except Exception as error:
        return Outcome(cell, error=f"its worker died: {type(error).__name__}")
    if outcome is None:
        raise KeyboardInterrupt
    return outcome


def _new_worker() -> ProcessPoolExecutor:
    """One pool per process, since a crash breaks its whole pool. Ctrl-C is the parent's business."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))


def _in_processes(cells: Sequence[Cell], jobs: int) -> Iterator[Outcome]:
    others, waiting = set(multiprocessing.active_children()), list(reversed(cells))
    idle = [_new_worker() for _ in range(jobs)]
    running: dict[Future, tuple[Cell, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                cell, worker = waiting.pop(), idle.pop()
                running[worker.submit(run_cell, cell)] = cell, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                cell, worker = running.pop(future)
                idle.append(_new_worker() if future.exception() else worker)
                yield _result(future, cell)
    finally:
        for process in set(multiprocessing.active_children()) - others if running else ():
            process.kill()
        for worker in [*idle, *(worker for _, worker in running.values())]:
            worker.shutdown()


def _on_cluster(cells: Sequence[Cell], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("cluster= needs Dask: install it with pip install 'dask[distributed]'") from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}") from None
    with client:
        executor = client.get_executor(pure=False)
        running = {executor.submit(run_cell, cell): cell for cell in cells}
        for future in as_completed(running):
            yield _result(future, running[future])
