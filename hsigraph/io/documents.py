"""Headers, sidecars and VRTs: text that is read whole, and so only within limits of size and nesting."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hsigraph.errors import InputError
from hsigraph.io.inputs import declare
from hsigraph.io.tables.encodings import decode

_MOST_BYTES = 16 * 10**6
_MOST_ITEMS = 500_000
_DEEPEST = 64
_STARTS_OF_ITEMS = (b"<", b"=", b",", b"\n", b"[", b"{")
_REMEDY = "Check that it is the right file, and shorten it or move it away."


def read_document(path: Path) -> bytes:
    if (size := declare(path).stat().st_size) > _MOST_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, but the limit for metadata is {_MOST_BYTES / 1e6:g} MB. {_REMEDY}"
        )
    content = path.read_bytes()
    if max(map(content.count, _STARTS_OF_ITEMS)) > _MOST_ITEMS:
        raise InputError(f"{path} has over {_MOST_ITEMS:,} items, the limit for metadata. {_REMEDY}")
    return content


def read_text(path: Path) -> str:
    return decode(read_document(path))


def read_xml(path: Path) -> ElementTree.Element:
    """Its tags come without their namespaces."""
    parser = ElementTree.XMLParser(target=_Builder(path))
    try:
        parser.feed(read_text(path).lstrip())
        return parser.close()
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Copy it again, or move it away.") from error


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        document = json.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}). Copy it again, or move it away.") from error
    level = [document]
    for _ in range(_DEEPEST + 1):
        groups = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = [item for group in groups for item in group]
    if level:
        raise _too_deep(path)
    return document


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path} is nested over {_DEEPEST} levels deep, the limit for metadata. {_REMEDY}")


class _Builder(ElementTree.TreeBuilder):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.depth = 0

    def start(self, tag: Any, attrs: Any) -> ElementTree.Element:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise _too_deep(self.path)
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: Any) -> ElementTree.Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])

    def doctype(self, *_: object) -> None:
        raise InputError(
            f"{self.path} declares XML entities, which can grow without limit. Remove its DOCTYPE."
        )
