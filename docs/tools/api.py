"""The API reference, from the docstrings of the names in each package's `__all__`."""

import importlib
import inspect
import re
from typing import Any

import griffe

from .markdown import GENERATED, table

_PACKAGES = {
    "core": "The problem and its answer",
    "methods": "Solving",
    "planner": "Reading and exporting",
    "envs": "Environments",
    "agents": "Policies and training",
}
_LIBRARIES = {"math": "math", "lightning": "lightning", "np": "numpy as np", "torch": "torch"}
_INTRODUCTION = """# Python API

These are all the public names, and programs that use them keep working in later releases.
[Concepts](../concepts.md) explains the terms. Lengths are in the unit of the instance's points, which is
metres on a map, and times are seconds."""


def public_names() -> dict[str, list[str]]:
    return {package: importlib.import_module(f"dubins_mtsp.{package}").__all__ for package in _PACKAGES}


def api_page() -> str:
    parts = [GENERATED, _INTRODUCTION]
    described = set()  # a name may be in two packages
    for package, names in public_names().items():
        module = importlib.import_module(f"dubins_mtsp.{package}")
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        parts += [f"## {_PACKAGES[package]}", f"From `dubins_mtsp.{package}`: {links}."]
        for name in names:
            if name not in described:
                parts += _entry(name, getattr(module, name))
        described.update(names)
    return "\n\n".join(parts) + "\n"


def _entry(name: str, member: Any) -> list[str]:
    docstring = griffe.Docstring(inspect.cleandoc(member.__doc__))
    parts = [f"### {name}", *_signature(name, member)]
    for section in docstring.parse("google", warnings=False, returns_multiple_items=False):
        kind, value = section.kind.value, section.value
        if kind == "text":
            parts.append(value)
        elif kind in ("parameters", "attributes"):
            title = "Argument" if kind == "parameters" else "Attribute"
            parts.append(table([title, "Meaning"], [(f"`{one.name}`", one.description) for one in value]))
        elif kind == "raises":
            parts += [f"**Raises `{one.annotation}`:** {one.description}" for one in value]
        elif kind == "returns":
            parts.append(f"**Returns:** {value[0].description}")
        elif section.title == "Example":
            parts.append(f"```python\n{_imports(value.description)}\n\n{value.description}\n```")
        else:
            gap = "\n\n" if value.description.startswith("- ") else " "
            parts.append(f"**{section.title}:**{gap}{value.description}")
    return parts


def _signature(name: str, member: Any) -> list[str]:
    """Without the annotations, which would fill the page."""
    if inspect.isclass(member) and (issubclass(member, BaseException) or name == "Policy"):
        return []
    signature = inspect.signature(member)
    bare = [
        one.replace(annotation=one.empty, default=getattr(one.default, "value", one.default))
        for one in signature.parameters.values()
    ]
    result = "" if inspect.isclass(member) else inspect.formatannotation(signature.return_annotation)
    text = f"{name}{inspect.Signature(bare)}".replace("<factory>", "...") + f" -> {result}" * bool(result)
    return ["`" + re.sub(r"\b(\w+\.)+(?=[A-Za-z])", "", text) + "`"]


def _imports(code: str) -> str:
    """Docstrings leave them out."""
    words = set(re.findall(r"(?<![.\w])\w+(?=[.()\s:])", code))
    lines = [f"import {spelt}" for word, spelt in _LIBRARIES.items() if word in words]
    for package, names in sorted(public_names().items()):
        used = [name for name in names if name in words]
        if used:
            lines.append(f"from dubins_mtsp.{package} import {', '.join(used)}")
        words -= set(used)
    return "\n".join(lines)
