"""Where compiled kernels are kept.

numba's cache misses a change to a callee, a constant or a record in another file. So a package's kernels get
a new folder whenever any file that they can depend on has changed.
"""

import functools
import hashlib
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numba
from numba.misc.appdirs import AppDirs

from ..helpers.files import probe

PACKAGE = Path(__file__).parents[2]
# Named one by one, since a checkout also holds its virtual environment and the user's own files.
_FOLDERS = ("core", "search", "envs", "agents", "baselines", "methods", "planner", "evaluation")
_ALSO_CALLS = {"envs": ("search",)}  # beside core, which every kernel builds on
_log = logging.getLogger(__name__)


def package_files(pattern: str, folders: Iterable[str] = _FOLDERS) -> list[Path]:
    paths = (path for folder in folders for path in (PACKAGE / folder).rglob(pattern))
    return sorted(path for path in paths if not path.name.startswith("."))


def compiled_sources(package: str) -> list[Path]:
    """The files that the kernels of this package can depend on."""
    return package_files("*.py", {"core", package, *_ALSO_CALLS.get(package, ())})


def _places() -> Iterator[Path]:
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        yield Path(chosen).absolute()
    yield Path(__file__).parent / "__pycache__"
    # With no home at all, this would be a folder named ~ in the working directory.
    if (own := Path(AppDirs("dubins-mtsp", appauthor=False).user_cache_dir)).is_absolute():
        yield own


@functools.cache
def cache_folder(package: str) -> Path | None:
    """The first place that can be written. Cached kernels are code, so the shared /tmp is not among them."""
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, compiled_sources(package)))).hexdigest()[:12]
    for place in _places():
        with suppress(OSError):
            folder = place / f"kernels-{digest}"
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
            # numba would quietly turn to a cache of its own for a subfolder that another user made.
            if all(os.access(part, os.W_OK) for part in folder.glob("[!.]*")):
                return folder
    _warn_of_no_cache()
    return None


@functools.cache
def _warn_of_no_cache() -> None:
    _log.warning("no folder can keep compiled code, so every run compiles it: set NUMBA_CACHE_DIR to one")
