"""XML from users, element by element and within the limits."""

import io
from collections.abc import Collection, Iterator
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from ...core.errors import InputError
from ...core.helpers.decoding import MAX_NESTING


def _events(text: str) -> Iterator[tuple[str, str, Any]]:
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"the XML is nested more than {MAX_NESTING} levels deep")
            yield event, element.tag.rpartition("}")[2], element
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are never expanded: remove its DOCTYPE") from None
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None


def root_tag(text: str) -> str:
    return next(_events(text))[1]


def elements(text: str, tags: Collection[str]) -> Iterator[tuple[str, Any]]:
    """Each whole element with one of these tags, in any namespace. It is emptied afterwards."""
    for event, tag, element in _events(text):
        if event == "end" and tag in tags:
            yield tag, element
            element.clear()
