"""The API reference, from the docstrings of the names in each package's `__all__`."""

import importlib
import inspect
import re
from types import ModuleType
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
_LIBRARY_IMPORTS = {
    "math": "import math",
    "lightning": "import lightning",
    "np": "import numpy as np",
    "torch": "import torch",
}
_TABLE_TITLES = {"parameters": "Argument", "attributes": "Attribute"}

_MODULE_PREFIX = re.compile(r"\b(\w+\.)+(?=[A-Za-z])")
_USED_NAME = re.compile(r"(?<![.\w])\w+(?=[.()\s:])")

_INTRODUCTION = """# Python API

These are all the public names, and programs that use them keep working in later releases.
[Concepts](../concepts.md) explains the terms. Lengths are in the unit of the instance's points, which is
metres on a map, and times are seconds. An argument that is a `Duration` may also be a `timedelta`, or a text
such as `"45 min"`."""


def api_page() -> str:
    """Return the page as Markdown."""
    parts = [GENERATED, _INTRODUCTION]
    described = set()  # a name may be in two packages
    for package, title in _PACKAGES.items():
        module = _module(package)
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in module.__all__)
        parts.append(f"## {title}")
        parts.append(f"From `dubins_mtsp.{package}`: {links}.")

        for name in module.__all__:
            if name not in described:
                parts += _entry(name, getattr(module, name))
        described.update(module.__all__)
    return "\n\n".join(parts) + "\n"


def _module(package: str) -> ModuleType:
    return importlib.import_module(f"dubins_mtsp.{package}")


def _entry(name: str, member: Any) -> list[str]:
    """Return the paragraphs on one public name."""
    parts = [f"### {name}"]
    is_exception = inspect.isclass(member) and issubclass(member, BaseException)
    is_protocol = name == "Policy"
    if not is_exception and not is_protocol:
        parts.append(f"`{_signature(name, member)}`")

    docstring = griffe.Docstring(inspect.cleandoc(member.__doc__))
    for section in docstring.parse("google", warnings=False, returns_multiple_items=False):
        parts.append(_section(section))
    return parts


def _section(section: griffe.DocstringSection) -> str:
    kind = section.kind.value
    content = section.value
    if kind == "text":
        return content
    if kind in _TABLE_TITLES:
        rows = [(f"`{item.name}`", item.description) for item in content]
        return table([_TABLE_TITLES[kind], "Meaning"], rows)
    if kind == "raises":
        paragraphs = [f"**Raises `{error.annotation}`:** {error.description}" for error in content]
        return "\n\n".join(paragraphs)
    if kind == "returns":
        return f"**Returns:** {content[0].description}"

    text = content.description
    if section.title == "Example":
        return f"```python\n{_imports(text)}\n\n{text}\n```"
    is_list = text.startswith("- ")
    gap = "\n\n" if is_list else " "
    return f"**{section.title}:**{gap}{text}"


def _signature(name: str, member: Any) -> str:
    """Return how it is called, without the arguments' annotations, which would fill the page."""
    signature = inspect.signature(member)
    parameters = []
    for parameter in signature.parameters.values():
        default = getattr(parameter.default, "value", parameter.default)  # an enum shows as its value
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))

    text = f"{name}{inspect.Signature(parameters)}".replace("<factory>", "...")
    if not inspect.isclass(member):
        text += f" -> {inspect.formatannotation(signature.return_annotation)}"
    return _MODULE_PREFIX.sub("", text)


def _imports(code: str) -> str:
    """Return the imports that an example needs, since docstrings leave them out."""
    missing = set(_USED_NAME.findall(code))
    lines = [line for name, line in _LIBRARY_IMPORTS.items() if name in missing]
    for package in sorted(_PACKAGES):
        names = [name for name in _module(package).__all__ if name in missing]
        if names:
            lines.append(f"from dubins_mtsp.{package} import {', '.join(names)}")
        missing -= set(names)
    return "\n".join(lines)
