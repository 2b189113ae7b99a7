"""Writing files so that a failure never leaves half of one."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError


def check_writable(path: str | Path) -> None:
    """Raise now if `path` could not be written later. Makes its folder if need be."""
    path = Path(path)
    with naming_the_cause(path):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        folder = path.resolve().parent
        if folder.is_file():
            raise InputError(f"cannot write {path}: {path.parent} is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
        probe(folder)


def probe(folder: Path) -> None:
    """Raise OSError unless a file can be made there. On Windows, `tempfile` would try for hours instead."""
    path = folder / f".{uuid.uuid4().hex[:12]}.probe"
    path.touch(exist_ok=False)
    path.unlink()


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` once the block has written it."""
    check_writable(path)
    final = Path(path).resolve()
    scratch = final.with_name(f".{uuid.uuid4().hex[:12]}.partial{final.suffix}")
    try:
        with naming_the_cause(path):
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 atomically, with line ends as given."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode(errors="replace"))


def file_digest(path: str | Path) -> str | None:
    """SHA-256, or None if the file cannot be read."""
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return None


@contextmanager
def naming_the_cause(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
