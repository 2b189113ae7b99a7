"""Which code and weights a result came from, so that it is not reused once they have changed."""

import functools
import hashlib
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from ..core.compiled.cache import package_files
from ..core.helpers.files import file_digest

_LIBRARIES = ("numpy", "numba", "scipy", "torch", "torch-geometric", "highspy", "pulp")
_imported: dict[str, tuple[str, str]] = {}  # the user's modules in this process: each one's file and digest


@functools.cache
def package_digest() -> str:
    """Of this package's code and shipped weights, and of the versions of what it computes with."""
    digest = hashlib.sha256(str(list(map(version, _LIBRARIES))).encode())
    for path in (*package_files("*.py"), *package_files("*.ckpt")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@contextmanager
def watching_imports(code: list[str]) -> Iterator[dict[str, str]]:
    """Yields a mapping that, after the block, has the digest of each file of the user's `code`."""
    sources: dict[str, str] = {}
    if not code:
        yield sources
        return
    # A worker on a cluster outlives an edit, and would go on running the old code.
    if any(file_digest(path) != digest for path, digest in _imported.values()):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()
    before = set(sys.modules)
    began = time.time()
    try:
        yield sources
    finally:
        for name in set(sys.modules) - before:
            path = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if isinstance(path, str) and _is_users(name, Path(path), code):
                # A file that was saved meanwhile may not be what ran, so it matches nothing.
                is_settled = not began <= Path(path).stat().st_mtime <= time.time()
                _imported[name] = path, (is_settled and file_digest(path)) or "unknown"
        sources.update(_imported.values())


def _is_users(name: str, path: Path, code: list[str]) -> bool:
    """Installed libraries are left out, except those that the user's code is in."""
    top = name.partition(".")[0]
    if top == __name__.partition(".")[0] or not path.is_absolute() or not path.is_file():
        return False
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    is_library = is_standard or {"site-packages", "dist-packages"} & set(path.parts)
    return not is_library or top in {source.partition(".")[0] for source in code}
