"""Users' files as text or JSON, within limits that keep a bad file from taking long."""

import codecs
import json
import logging
import re
from pathlib import Path
from typing import Any

from ..errors import InputError

MAX_BYTES = 20 * 2**20
MAX_NESTING = 64

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_log = logging.getLogger(__name__)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return within_limit(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError("it is a folder" if path.is_dir() else error.strerror or str(error)) from None


def within_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is too large: the limit is {MAX_BYTES // 2**20} MB")
    return content


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. What the file marks comes first, then `encoding`, UTF-8 and Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _evident_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"the encoding {chosen} is unknown") from None
    except UnicodeDecodeError as error:
        # Accents that do read as UTF-8 show that a byte is damaged, and not that this is a code page.
        attempt = content.decode(errors="replace")
        damaged, accented = attempt.count("\ufffd"), len(attempt) - len(attempt.encode("ascii", "ignore"))
        if chosen or accented >= 2 * damaged:
            line = content.count(b"\n", 0, error.start) + 1
            remedy = "mend it, or name the file's encoding with --encoding"
            raise InputError(f"line {line}: the text is not valid {chosen or 'UTF-8'}: {remedy}") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            _log.warning(
                "the file is not UTF-8, so it is read as Windows-1252: if names look wrong, use --encoding"
            )
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file: save a spreadsheet as CSV first")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _evident_encoding(content: bytes) -> str | None:
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    # A declaration that can be read as ASCII is wrong if it says UTF-16.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf-16") else None


def parse_json(text: str) -> Any:
    too_deep = InputError(f"the JSON is nested more than {MAX_NESTING} levels deep")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON has a number with too many digits") from None
    level = [document]
    for _ in range(MAX_NESTING + 1):
        containers = [one for one in level if isinstance(one, list)]
        containers += [list(one.values()) for one in level if isinstance(one, dict)]
        if not (level := [child for children in containers for child in children]):
            return document
    raise too_deep


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value and members[key] != value:
            raise InputError(f"a JSON object gives {key[:40]!r} two different values")
    return members


def member(container: Any, key: str, kind: Any, where: str) -> Any:
    """`container[key]`, if the container is a JSON object that has it, and it is of the kind expected."""
    if not isinstance(container, dict) or not isinstance(container.get(key), kind):
        raise InputError(f'{where} has no valid "{key}"')
    return container[key]
