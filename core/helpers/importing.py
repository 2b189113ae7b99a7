"""A user's class or function, from a name such as "file.py:Name" or "module:Name"."""

import gc
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, nearest


def bare_name(name: str) -> str:
    """Return the name without its file or module."""
    _, _, attribute = name.rpartition(":")
    return attribute


def source_of(name: object) -> str:
    """Return the name's file or module, or "" for a built-in name."""
    source, _, _ = str(name).rpartition(":")
    return source


def file_of(name: str) -> Path | None:
    """Return the name's file, or None if it names a module or is built in."""
    source = source_of(name)
    if not source.endswith(".py"):
        return None
    return Path(source).resolve()


def name_the_same(first: str, second: str) -> bool:
    """Tell whether two names mean the same object of the same file or module."""
    return _origin(first) == _origin(second) and bare_name(first) == bare_name(second)


def _origin(name: str) -> Path | str:
    """Return the name's file, or else the name. A module has a file only if it is already imported."""
    path = file_of(name)
    if path:
        return path
    module_file = _file_of_module(source_of(name))
    if module_file:
        return Path(module_file).resolve()
    return name


def _file_of_module(module_name: str) -> str:
    """Return the file of an imported module, or "". Nothing is imported for this."""
    module = sys.modules.get(module_name)
    return getattr(module, "__file__", None) or ""


def name_of(named_class: type) -> str:
    """Return the name that `named_object` would find a class by."""
    file = _file_of_module(named_class.__module__)
    source = Path(file).resolve() if file.endswith(".py") else named_class.__module__
    return f"{source}:{named_class.__name__}"


def named_object(what: str, name: object, kind: str) -> Any:
    """Import and return the object of this name.

    `what` is such as "policy", and `kind` such as "class", for the messages.
    """
    source = source_of(name)
    if not source:
        raise InputError(f"the {what} must be given as FILE.py:{kind.upper()}, not {name!r}")
    module = _imported_source(what, str(name))

    attribute = bare_name(str(name))
    found = getattr(module, attribute, None)
    is_wrong_kind = kind == "class" and not isinstance(found, type)
    if found is None or is_wrong_kind:
        other_names = vars(module).keys() - {attribute}
        hint = nearest(attribute, other_names)
        raise InputError(f"{source} has no {kind} {attribute}{hint}")
    return found


def _imported_source(what: str, name: str) -> ModuleType:
    source = source_of(name)
    path = file_of(name)
    if path and not path.is_file():
        raise InputError(f"the {what}'s file {source} does not exist")
    try:
        if path:
            return _imported_file(path)
        return importlib.import_module(source)
    except (ImportError, SyntaxError, TypeError) as error:
        noun = "file" if path else "module"
        raise InputError(f"cannot import the {what}'s {noun} {source}: {error}") from None


def _imported_file(path: Path) -> ModuleType:
    """Return the module in a file, which is run only once. A hash tells files of one name apart."""
    module_name = f"own_{path.stem}_{hash(path) & 0xFFFFFF:x}"
    if module_name in sys.modules:
        return sys.modules[module_name]

    spec: Any = importlib.util.spec_from_file_location(module_name, path)
    module = importlib.util.module_from_spec(spec)
    sys.modules[module_name] = module
    sys.path.append(str(path.parent))  # the file may import its neighbours
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[module_name]
        raise
    return sys.modules[module_name]


@contextmanager
def quick_imports() -> Iterator[None]:
    """Pause the garbage collector, which takes a fifth of a large import's time and finds nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
