"""A user's class or function, from a name such as "file.py:Name" or "module:Name"."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError, nearest


def own_name(name: str) -> str:
    """Without its file or module."""
    return name.rpartition(":")[2]


def source_of(name: object) -> str:
    """The file or module, or "" for a built-in name."""
    return str(name).rpartition(":")[0]


def file_of(name: str) -> Path | None:
    source = source_of(name)
    return Path(source).resolve() if source.endswith(".py") else None


def name_the_same(first: str, second: str) -> bool:
    """Tell whether two names mean the same object of the same file or module."""
    return _origin(first) == _origin(second) and own_name(first) == own_name(second)


def _origin(name: str) -> Path | str:
    """A module stands for its file once it is imported. Nothing is imported for this."""
    module_file = getattr(sys.modules.get(source_of(name)), "__file__", None)
    return file_of(name) or (Path(module_file).resolve() if module_file else name)


def name_of(named_class: type) -> str:
    """Return the name that `named_object` would find a class by."""
    file = getattr(sys.modules.get(named_class.__module__), "__file__", None) or ""
    source = Path(file).resolve() if file.endswith(".py") else named_class.__module__
    return f"{source}:{named_class.__name__}"


def named_object(what: str, name: object, kind: str) -> Any:
    """`what` is such as "policy", and `kind` such as "class", for the messages."""
    source, _, title = str(name).rpartition(":")
    if not source:
        raise InputError(f"the {what} must be given as FILE.py:{kind.upper()}, not {name!r}")
    path = file_of(str(name))
    if path and not path.is_file():
        raise InputError(f"the {what}'s file {source} does not exist")
    try:
        module = _module_at(path) if path else importlib.import_module(source)
    except (ImportError, SyntaxError, TypeError) as error:
        raise InputError(
            f"cannot import the {what}'s {'file' if path else 'module'} {source}: {error}"
        ) from None
    found = getattr(module, title, None)
    if found is None or (kind == "class" and not isinstance(found, type)):
        raise InputError(f"{source} has no {kind} {title}{nearest(title, vars(module).keys() - {title})}")
    return found


def _module_at(path: Path) -> Any:
    name = f"own_{path.stem}_{hash(path) & 0xFFFFFF:x}"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        sys.path.append(str(path.parent))  # the file may import its neighbours
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
