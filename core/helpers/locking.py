"""One command at a time in a folder of results."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError
from .files import check_writable

_log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder during the block, or raise if one is there.

    The system holds the lock, so a run that is killed leaves only an empty file behind.
    """
    path = folder / ".lock"
    check_writable(path)
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing to {folder}: wait for it, or give another out=") from None
    except (OSError, NotImplementedError):
        _log.warning("%s cannot be locked, so see that no other run writes to it", folder)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        lock.release()
