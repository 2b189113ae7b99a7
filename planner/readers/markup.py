"""XML from users, element by element and within the limits."""

import io
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from ...core.errors import InputError
from ...core.helpers.decoding import MAX_NESTING


def root_tag(text: str) -> str:
    """Return the tag of the outermost element."""
    _, root = next(_events(text))
    return _tag_of(root)


def elements(text: str, tags: Collection[str]) -> Iterator[tuple[str, Element]]:
    """Yield each whole element with one of these tags, in any namespace. It is emptied afterwards."""
    for event, element in _events(text):
        tag = _tag_of(element)
        if event == "end" and tag in tags:
            yield tag, element
            element.clear()


def _tag_of(element: Element) -> str:
    """Return the tag without its namespace."""
    _, _, tag = element.tag.rpartition("}")
    return tag


def _events(text: str) -> Iterator[tuple[str, Element]]:
    """Yield "start" and "end" with each element."""
    file = io.StringIO(text.lstrip())
    depth = 0
    try:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"the XML is nested more than {MAX_NESTING} levels deep")
            yield event, element
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are never expanded: remove its DOCTYPE") from None
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
