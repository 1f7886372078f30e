"""The MTL file of Landsat and EO-1 products: groups of keys, as text, XML or JSON."""

import re
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.documents import read_json, read_text, read_xml

_ENTRY = re.compile(r'^[ \t]*+(\w++)[ \t]*+=[ \t"]*+([^"\n]*)', re.MULTILINE)


def stated_number(path: Path, group: str, key: str) -> float | None:
    """``group`` is how the group's name ends. One key may stand in several groups."""
    for name, entries in _groups(path).items():
        if name.endswith(group) and key in entries:
            try:
                return float(entries[key])
            except (TypeError, ValueError):
                raise InputError(f"{path}: {key} is not a number. Copy the file again.") from None
    return None


def _groups(path: Path) -> dict[str, dict[str, str]]:
    if path.suffix.lower() == ".xml":
        return {group.tag: {item.tag: item.text or "" for item in group} for group in read_xml(path)}
    if path.suffix.lower() == ".json":
        return {name: group for top in read_json(path).values() for name, group in top.items()}
    groups: dict[str, dict[str, str]] = {}
    entries: dict[str, str] = {}
    for key, value in _ENTRY.findall(read_text(path)):
        if key == "GROUP":
            entries = groups.setdefault(value.strip(), {})
        else:
            entries[key] = value
    return groups
