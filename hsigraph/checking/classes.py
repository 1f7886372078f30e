"""From what a person typed to the class that they meant."""

import re
from difflib import SequenceMatcher

from hsigraph.checking.sheets import Answer
from hsigraph.errors import InputError
from hsigraph.io.fields import name_key
from hsigraph.io.tables.text import number

CANNOT_TELL = "?"
OTHER = "other:"  # before a name, it says that the class is meant to be one that the map lacks

_WAYS_NOT_TO_TELL = frozenset(
    {CANNOT_TELL, "??", "???", "-", "cannot tell", "can't tell", "cant tell", "don't know", "not sure"}
    | {"unknown", "unsure", "unclear", "skip", "n/a", "na", "#n/a"}
)


def true_classes(
    answers: list[Answer], names: list[str], codes: list[int]
) -> tuple[dict[int, int | None], list[str]]:
    """For each answered point its class, or None if the person cannot tell; and the names of the classes.

    Those are ``names``, and after them the classes that the map lacks. ``codes`` are the values in the map's rasters.
    """
    classes = _Classes(names, codes)
    for answer in answers:
        if declared := declared_name(answer.text):
            classes.add(declared)
    found: dict[int, int | None] = {}
    first: dict[int, Answer] = {}
    for answer in answers:
        label = classes.label_of(answer)
        earlier = first.setdefault(answer.id, answer)
        if found.setdefault(answer.id, label) != label:
            raise InputError(
                f"Point {answer.id} is {earlier.text!r} in {earlier.where}, but {answer.text!r} in {answer.where}. "
                "Clear one of them."
            )
    return found, classes.names


class _Classes:
    def __init__(self, names: list[str], codes: list[int]) -> None:
        self.names = list(names)
        self._mapped = names
        keys = list(map(_key, names))
        self._shared = {key for key in keys if keys.count(key) > 1}
        self._labels = {key: label for label, key in enumerate(keys)}
        are_own_codes = codes != list(range(1, len(names) + 1))
        are_names_numbers = any(number(name) is not None for name in names)
        self._has_own_numbers = are_own_codes or are_names_numbers
        if are_own_codes or not are_names_numbers:  # or else a number would have two meanings
            self._labels = {str(code): label for label, code in enumerate(codes)} | self._labels

    def add(self, name: str) -> int:
        label = self._labels.setdefault(_key(name), len(self.names))
        if label == len(self.names):
            self.names.append(_key(name) if number(name) is not None else name)
        return label

    def label_of(self, answer: Answer) -> int | None:
        name = answer.text if _key(answer.text) in self._labels else declared_name(answer.text) or answer.text
        key = _key(name)
        if key in self._shared:
            raise InputError(f"{answer.where}: the map has several classes called {name!r}. Give its number.")
        if key in self._labels:
            return self._labels[key]
        if key in _WAYS_NOT_TO_TELL:
            return None
        remedy = f"For a class that the map lacks, write '{OTHER} {name}' at one of its points."
        if meant := next((own for own in self._mapped if _is_a_slip(key, _key(own))), None):
            raise InputError(
                f"{answer.where}: the map has no class {name!r}. Did you mean {meant!r}? {remedy}"
            )
        if number(name) is not None and not self._has_own_numbers:
            raise InputError(
                f"{answer.where}: the map has no class {name}. "
                f"Its classes count from 1 to {len(self._mapped)}. {remedy}"
            )
        return self.add(name)


def declared_name(text: str) -> str:
    """The name after ``OTHER``, if the text starts with that."""
    return text[len(OTHER) :].strip() if text.lower().startswith(OTHER) else ""


def _key(name: str) -> str:
    """The same whatever the case and the spacing, and however a spreadsheet writes a number or an apostrophe."""
    if (value := number(name)) is not None:
        return f"{value:.12g}"
    return name_key(name).replace("\u2019", "'")


def _is_a_slip(typed: str, name: str) -> bool:
    """One letter is wrong, missing, added or out of place. Another digit makes another class."""
    n_shared = sum(block.size for block in SequenceMatcher(None, typed, name).get_matching_blocks())
    has_its_digits = re.findall(r"\d+", typed) == re.findall(r"\d+", name)
    return has_its_digits and n_shared >= max(len(typed) - 1, len(name) - 1, 2)
