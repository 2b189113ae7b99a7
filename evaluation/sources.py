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

from ..core.helpers.files import file_digest

_PACKAGE = Path(__file__).parents[1]
# Named one by one, since a checkout also holds its virtual environment and the user's own files.
_FOLDERS = ("core", "search", "envs", "agents", "baselines", "methods", "planner", "evaluation")
_LIBRARIES = ("numpy", "numba", "scipy", "torch", "torch-geometric", "highspy", "pulp")
_UNKNOWN = "unknown"  # in place of a digest
_imported: dict[str, tuple[str, str]] = {}  # the user's modules in this process: each one's file and digest


def package_files(pattern: str) -> list[Path]:
    """Return the files of the package that match the pattern and are not hidden."""
    paths: list[Path] = []
    for folder in _FOLDERS:
        paths += (_PACKAGE / folder).rglob(pattern)
    return sorted(path for path in paths if not path.name.startswith("."))


@functools.cache
def package_digest() -> str:
    """Return a digest of this package's code and shipped weights, and of its libraries' versions."""
    versions = [version(library) for library in _LIBRARIES]
    digest = hashlib.sha256(str(versions).encode())
    for path in (*package_files("*.py"), *package_files("*.ckpt")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@contextmanager
def watching_imports(code: list[str]) -> Iterator[dict[str, str]]:
    """Yield a mapping that, after the block, has the digest of each file of the user's `code`."""
    sources: dict[str, str] = {}
    if not code:
        yield sources
        return

    _forget_modules_if_edited()
    earlier_modules = set(sys.modules)
    began = time.time()
    try:
        yield sources
    finally:
        for name in set(sys.modules) - earlier_modules:
            attributes = getattr(sys.modules[name], "__dict__", {})
            path = attributes.get("__file__")
            if isinstance(path, str) and _is_users(name, Path(path), code):
                _imported[name] = path, _digest_of_what_ran(path, began)
        sources.update(_imported.values())


def _forget_modules_if_edited() -> None:
    """Have the user's modules imported anew. A cluster's worker outlives an edit, and would run old code."""
    if any(file_digest(path) != digest for path, digest in _imported.values()):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()


def _digest_of_what_ran(path: str, began: float) -> str:
    """Return the file's digest. One that was saved meanwhile may not be what ran, so it matches nothing."""
    if began <= Path(path).stat().st_mtime <= time.time():
        return _UNKNOWN
    return file_digest(path) or _UNKNOWN


def _is_users(name: str, path: Path, code: list[str]) -> bool:
    """Tell whether a module is the user's. An installed library is, only if the user's code is in it."""
    package = _top_package(name)
    if package == _top_package(__name__) or not path.is_absolute() or not path.is_file():
        return False
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    if is_standard or is_installed:
        return package in map(_top_package, code)
    return True


def _top_package(module: str) -> str:
    return module.partition(".")[0]
