"""Where compiled kernels are kept.

numba's cache misses a change to a callee, a constant or a record in another file. So a package's kernels get
a new folder whenever any file that they can depend on has changed.
"""

import functools
import hashlib
import logging
import os
from collections.abc import Iterable, Iterator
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
    """Return the files in these folders of the package that match the pattern and are not hidden."""
    paths: list[Path] = []
    for folder in folders:
        paths += (PACKAGE / folder).rglob(pattern)
    return sorted(path for path in paths if not path.name.startswith("."))


def compiled_sources(package: str) -> list[Path]:
    """Return the files that the kernels of this package can depend on."""
    folders = {"core", package, *_ALSO_CALLS.get(package, ())}
    return package_files("*.py", folders)


@functools.cache
def cache_folder(package: str) -> Path | None:
    """Return the folder for this package's kernels, in the first place that can be written."""
    sources = b"".join(path.read_bytes() for path in compiled_sources(package))
    digest = hashlib.sha256(sources).hexdigest()[:12]
    for place in _places():
        folder = place / f"kernels-{digest}"
        if _make_writable_folder(folder):
            return folder
    _warn_of_no_cache()
    return None


def _places() -> Iterator[Path]:
    """Yield the places for a cache, best first. Kernels are code, so the shared /tmp is not among them."""
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if chosen:
        yield Path(chosen).absolute()
    yield Path(__file__).parent / "__pycache__"
    user_cache = Path(AppDirs("dubins-mtsp", appauthor=False).user_cache_dir)
    # With no home at all, this would be a folder named ~ in the working directory.
    if user_cache.is_absolute():
        yield user_cache


def _make_writable_folder(folder: Path) -> bool:
    """Make the folder if need be, and tell whether it and all that it holds can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe(folder)
        # numba would quietly turn to a cache of its own for a subfolder that another user made.
        return all(os.access(subfolder, os.W_OK) for subfolder in folder.glob("[!.]*"))
    except OSError:
        return False


@functools.cache
def _warn_of_no_cache() -> None:
    _log.warning("no folder can keep compiled code, so every run compiles it: set NUMBA_CACHE_DIR to one")
