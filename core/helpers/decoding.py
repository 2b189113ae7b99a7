"""Users' files as text or JSON, within limits that keep a bad file from taking long."""

import codecs
import json
import logging
import re
from pathlib import Path
from typing import Any

from ..errors import InputError, Setting, SettingError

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
    """Return the file's content, unless it is too large."""
    try:
        with path.open("rb") as file:
            return within_limit(file.read(MAX_BYTES + 1))
    except OSError as error:
        if path.is_dir():
            raise InputError("it is a folder") from None
        raise InputError(error.strerror or str(error)) from None


def within_limit(content: bytes) -> bytes:
    """Return the content, unless it is too large."""
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is too large: the limit is {MAX_BYTES // 2**20} MB")
    return content


def decode(content: bytes, encoding: str | None = None) -> str:
    """Return the text, with plain line ends.

    The encoding that the file marks comes first, then `encoding`, UTF-8 and Windows-1252.
    """
    chosen = _marked_encoding(content) or encoding or _evident_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"the encoding {chosen} is unknown") from None
    except UnicodeDecodeError as error:
        if chosen or _is_damaged_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise SettingError(
                f"line {line}: the text is not valid {chosen or 'UTF-8'}: ",
                "mend it, or name the file's encoding with ",
                Setting("encoding"),
            ) from None
        text = _decode_windows(content)

    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file: save a spreadsheet as CSV first")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    return None


def _evident_encoding(content: bytes) -> str | None:
    """Return the encoding that the zero bytes of UTF-16 show, or that an XML declaration names."""
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    declaration = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    if declaration is None:
        return None
    declared = declaration[1].decode()
    if declared.lower().startswith("utf-16"):  # it was just read as ASCII, so that is wrong
        return None
    return declared


def _is_damaged_utf8(content: bytes) -> bool:
    """Tell whether enough accents do read as UTF-8 to show that this is no code page."""
    attempt = content.decode(errors="replace")
    damaged = attempt.count("\ufffd")
    beyond_ascii = len(attempt) - len(attempt.encode("ascii", "ignore"))
    return beyond_ascii >= 2 * damaged


def _decode_windows(content: bytes) -> str:
    text = content.decode("cp1252", errors="replace")
    if "\0" not in text:
        _log.warning(
            "the file is not UTF-8, so it is read as Windows-1252: if names look wrong, use %s",
            Setting("encoding"),
        )
    return text


def parse_json(text: str) -> Any:
    """Return the document, unless it is nested too deeply or gives a key two values."""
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
        level = _children_of(level)
        if not level:
            return document
    raise too_deep


def _children_of(values: list[Any]) -> list[Any]:
    children: list[Any] = []
    for value in values:
        if isinstance(value, list):
            children.extend(value)
        elif isinstance(value, dict):
            children.extend(value.values())
    return children


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        first = members.setdefault(key, value)
        if first is not value and first != value:  # NaN differs even from itself
            raise InputError(f"a JSON object gives {key[:40]!r} two different values")
    return members


def member(container: Any, key: str, kind: Any, where: str) -> Any:
    """Return `container[key]`, if the container is a JSON object that has it, and it is of this kind."""
    if not isinstance(container, dict) or not isinstance(container.get(key), kind):
        raise InputError(f'{where} has no valid "{key}"')
    return container[key]
