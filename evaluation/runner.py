"""Running cells here or on a Dask cluster, so that no cell's failure loses another's result."""

import logging
import multiprocessing
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from typing import Any

from ..core.errors import InputError
from .cells import Cell, Outcome, run_cell
from .workers import new_worker

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 2
_log = logging.getLogger(__name__)


def outcomes(cells: Sequence[Cell], jobs: int, cluster: str | None) -> Generator[Outcome, None, None]:
    """Yield each cell's outcome, as soon as it is there."""
    if not cells:
        return
    if cluster:
        yield from _on_cluster(cells, cluster)
    else:
        yield from _in_processes(cells, min(jobs, len(cells)))


def _result(future: Future, cell: Cell) -> Outcome:
    try:
        outcome = future.result()
    except Exception as error:
        return Outcome(cell, error=f"its worker died: {type(error).__name__}")
    if outcome is None:
        raise KeyboardInterrupt
    return outcome


def _in_processes(cells: Sequence[Cell], jobs: int) -> Iterator[Outcome]:
    earlier_children = set(multiprocessing.active_children())
    waiting = list(reversed(cells))
    idle = [new_worker() for _ in range(jobs)]
    running: dict[Future, tuple[Cell, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                cell = waiting.pop()
                worker = idle.pop()
                future = worker.submit(run_cell, cell)
                running[future] = cell, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                cell, worker = running.pop(future)
                idle.append(new_worker() if future.exception() else worker)
                yield _result(future, cell)
    finally:
        if running:
            for process in set(multiprocessing.active_children()) - earlier_children:
                process.kill()
        busy = [worker for _, worker in running.values()]
        for worker in idle + busy:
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
        had_workers = True
        while running:
            done = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED).done
            has_workers = bool(done or client.nthreads())
            if had_workers and not has_workers:
                _log.warning(
                    "the cluster has no workers, so this waits: start some with dask worker %s", address
                )
            had_workers = has_workers
            for future in done:
                yield _result(future, running.pop(future))
