"""Where compiled kernels are kept.

numba's cache misses a change to a callee in another file, so each state of the compiled sources gets a
folder of its own.
"""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numba
from numba.misc.appdirs import AppDirs

PACKAGE = Path(__file__).parents[2]
# Named one by one, since a checkout also holds its virtual environment and the user's own files.
_FOLDERS = ("core", "search", "envs", "agents", "baselines", "planner")
_COMPILED = re.compile(rb"kernel\r?\n|numba")
_log = logging.getLogger(__name__)


def package_files(pattern: str) -> list[Path]:
    paths = (path for folder in _FOLDERS for path in (PACKAGE / folder).rglob(pattern))
    return sorted(path for path in paths if not path.name.startswith("."))


def compiled_sources() -> dict[Path, bytes]:
    """The files that define a kernel or extend the compiler."""
    return {path: source for path in package_files("*.py") if _COMPILED.search(source := path.read_bytes())}


def _places() -> Iterator[Path]:
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        yield Path(chosen).absolute()
    yield Path(__file__).parent / "__pycache__"
    # With no home at all, this would be a folder named ~ in the working directory.
    if (own := Path(AppDirs("dubins-mtsp", appauthor=False).user_cache_dir)).is_absolute():
        yield own


@functools.cache
def cache_folder() -> Path | None:
    """The first place that can be written. Cached kernels are code, so the shared /tmp is not among them."""
    digest = hashlib.sha256(b"".join(compiled_sources().values())).hexdigest()[:12]
    for place in _places():
        with suppress(OSError):
            folder = place / f"kernels-{digest}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # numba would quietly turn to a cache of its own for a subfolder that another user made.
            if all(os.access(part, os.W_OK) for part in folder.iterdir()):
                return folder
    _log.warning("no folder can keep compiled code, so every run compiles it: set NUMBA_CACHE_DIR to one")
    return None
