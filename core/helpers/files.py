"""Writing files so that a failure never leaves half of one."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


def check_writable(path: str | Path) -> None:
    """Raise now if `path` could not be written later. Make its folder if need be."""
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


def unique_name() -> str:
    """Return random letters and digits, for the name of a scratch file."""
    return uuid.uuid4().hex[:12]


def probe(folder: Path) -> None:
    """Raise OSError unless a file can be made there. On Windows, `tempfile` would try for hours instead."""
    path = folder / f".{unique_name()}.probe"
    path.touch(exist_ok=False)
    path.unlink()


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` once the block has written it."""
    check_writable(path)
    final = Path(path).resolve()
    scratch = final.with_name(f".{unique_name()}.partial{final.suffix}")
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
    """Return the file's SHA-256, or None if it cannot be read."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return None
    return hashlib.sha256(content).hexdigest()


@contextmanager
def naming_the_cause(path: str | Path) -> Iterator[None]:
    """Turn an OSError from the block into an InputError that says why `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
