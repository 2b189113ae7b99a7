"""Where compiled kernels are kept: a file for each kernel and its arguments' types, named by their digest.

numba's own cache misses a change in another file, and cannot keep a kernel that only kernels call.
Processes that compile side by side take each other's files, and never compile the same kernel twice.
"""

import functools
import logging
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from ..errors import InputError
from ..helpers.files import atomic_path, probe
from .digest import compilation_digest

_FOLDER_NAME = "kernels"
_PATIENCE_SECONDS = 120  # for another process, which may have been suspended while it compiled
_POLL_SECONDS = 0.01
_log = logging.getLogger(__name__)


class KernelCache(NullCache):
    """The files of one dispatcher, behind the interface that numba asks of a cache.

    `compiler` is the dispatcher's pipeline, which can turn its result into values to pickle, and back.
    """

    def __init__(self, dispatcher: Any, compiler: Any) -> None:
        self._dispatcher = dispatcher
        self._compiler = compiler

    def load_overload(self, argument_types: tuple, context: Any) -> Any:
        """Return the compiled kernel, or None if no file has it whole."""
        for path in self._existing_files(argument_types):
            with suppress(Exception):  # damaged pickles raise all kinds
                stored = pickle.loads(path.read_bytes())
                return self._compiler.restored(stored, context)
        return None

    def save_overload(self, argument_types: tuple, compiled: Any) -> None:
        """Keep the compiled kernel, unless the disk is full or its code holds this process's addresses."""
        folder = writable_folder()
        if folder is None:
            _warn_of_no_cache()
            return
        if compiled.library.has_dynamic_globals:
            return
        content = dumps(self._compiler.stored(compiled))
        with suppress(InputError), atomic_path(folder / self._file_name(argument_types)) as scratch:
            scratch.write_bytes(content)

    @contextmanager
    def turn_to_compile(self, argument_types: tuple) -> Iterator[None]:
        """Wait for any process that is compiling this kernel, and have others wait during the block."""
        folder = writable_folder()
        if folder is None or self._existing_files(argument_types):
            yield
            return
        from filelock import FileLock  # a run that compiles nothing does without it

        path = folder / f".{self._file_name(argument_types)}.lock"
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # with no lock, both merely compile it
                held.enter_context(FileLock(path).acquire(_PATIENCE_SECONDS, _POLL_SECONDS))
            yield
        with suppress(OSError):
            path.unlink()

    def _file_name(self, argument_types: tuple) -> str:
        digest = compilation_digest(self._dispatcher, argument_types)
        return f"{self._dispatcher.py_func.__name__}-{digest}.nbc"

    def _existing_files(self, argument_types: tuple) -> list[Path]:
        name = self._file_name(argument_types)
        found = []
        for folder in _readable_folders():
            with suppress(OSError):
                if (folder / name).is_file():
                    found.append(folder / name)
        return found


@functools.cache
def writable_folder() -> Path | None:
    """Return the first folder in which kernels can be kept."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
            return folder
    return None


@functools.cache
def _readable_folders() -> list[Path]:
    """Return the writable folder and those before it, which may hold an image's read-only kernels."""
    folders = _folders()
    writable = writable_folder()
    if writable is None:
        return folders
    return folders[: folders.index(writable) + 1]


def _folders() -> list[Path]:
    """Return the places for a cache, best first. Kernels are code, so the shared /tmp is not among them."""
    places = []
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if chosen:
        places.append(Path(chosen).absolute())
    places.append(Path(__file__).parent / "__pycache__")
    user_cache = Path(AppDirs("dubins-mtsp", appauthor=False).user_cache_dir)
    # With no home at all, this would be a folder named ~ in the working directory.
    if user_cache.is_absolute():
        places.append(user_cache)
    return [place / _FOLDER_NAME for place in places]


@functools.cache
def _warn_of_no_cache() -> None:
    _log.warning("no folder can keep compiled code, so every run compiles it: set NUMBA_CACHE_DIR to one")
