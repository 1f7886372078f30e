"""Which field of a vector file or a table holds the class, and what its values mean."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables.text import number

Fields = dict[str, list[Any]]

NO_CLASS = frozenset(["", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan"])  # but Na is sodium

_CLASS = re.compile(r"(?i)class.*|label|truth|gt")
_BOOKKEEPING = re.compile(
    r"(?i)(f|o|object|ogc_f|orig_f)?id(_\d*)?|(shape_+)?(area|leng(th)?)|perimeter|notes?|comments?|remarks?|date"
)
_CODE = re.compile(r"(?i)code|class|label|value|.+id$")
_NAME = re.compile(r"(?i)name|class|label|desc|info")
_MOST_SINGLES = 20  # more features than this, each with a value of its own, are not classes


def class_field(path: Path, fields: Fields, asked: str, what: str) -> str:
    """The field that was ``asked`` for, or else the only one that can be meant."""
    if not fields:
        raise InputError(f"{path} has coordinates but no classes. Add a column or a field named class.")
    if asked:
        found = [asked] if asked in fields else [name for name in fields if name.lower() == asked.lower()]
    else:
        found = list(fields) if len(fields) == 1 else _likely_fields(fields)
    if len(found) != 1:
        raise InputError(
            f"{path} has the fields {list(fields)}. Name the one with the class: {what}_variable=FIELD."
        )
    return found[0]


def _likely_fields(fields: Fields) -> list[str]:
    """Fields that divide the features alike, as a code and a name do, count as one."""
    found = list(filter(_CLASS.fullmatch, fields))
    if not found:
        found = [name for name in fields if not _BOOKKEEPING.fullmatch(name) and any(texts_of(fields[name]))]
        if any(len(set(texts_of(fields[name]))) == len(fields[name]) > _MOST_SINGLES for name in found):
            return []
    return found[:1] if all(_correspond(fields[found[0]], fields[other]) for other in found[1:]) else found


def partner_field(fields: Fields, chosen: str) -> str | None:
    """The names that go with a field of codes, or the codes that go with a field of names, if it is clear which."""
    has_codes = are_codes(fields[chosen])
    found = [
        name
        for name, values in fields.items()
        if not _BOOKKEEPING.fullmatch(name)
        and are_codes(values) != has_codes
        and _correspond(fields[chosen], values)
    ]
    likely = list(filter((_NAME if has_codes else _CODE).search, found))
    # Where each class has one feature, any field corresponds. Then the heading of the codes must say so.
    repeats = len(set(texts_of(fields[chosen]))) < len(fields[chosen])
    if not likely and (repeats or (has_codes and len(fields) == 2)):
        likely = [name for name in found if not re.search("(?i)colou?r|rgb", name)]
    return likely[0] if len(likely) == 1 else None


def mismatched_partner(fields: Fields, chosen: str) -> str | None:
    """A field that is headed as the other's codes or names and agrees with it in most features, but not in all."""
    has_codes = are_codes(fields[chosen])
    for name, values in fields.items():
        is_headed_so = (_NAME if has_codes else _CODE).search(name) and not _BOOKKEEPING.fullmatch(name)
        if is_headed_so and are_codes(values) != has_codes:
            pairs = set(zip(texts_of(fields[chosen]), texts_of(values), strict=True))
            n_values = min(len(set(side)) for side in zip(*pairs, strict=True))
            if n_values < len(pairs) < 2 * n_values:
                return name
    return None


def _correspond(first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Whether each value of one goes with one value of the other."""
    keys = ([name_key(text) for text in texts_of(values)] for values in (first, second))
    pairs = {pair for pair in zip(*keys, strict=True) if pair[0]}
    return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs if b})


def are_codes(values: Sequence[Any]) -> bool:
    return all(whole_number(text) is not None for text in set(texts_of(values)) if text)


def whole_number(text: str) -> int | None:
    value = number(text)
    return int(value) if value is not None and value % 1 == 0 else None


def texts_of(values: Sequence[Any]) -> list[str]:
    """Missing values are empty."""
    texts = ["" if value is None or value != value else str(value).strip() for value in values]
    return [{"True": "1", "False": "0"}.get(text, text) for text in texts]


def tidied(name: str) -> str:
    """With single spaces, and one encoding of each accent."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def name_key(name: str) -> str:
    """The same for names that differ only in case, spacing, the letters' width or a closing full stop."""
    return tidied(unicodedata.normalize("NFKC", name)).casefold().removesuffix(".")


def class_ids(
    values: Sequence[Any], *, zero_is_none: bool = False
) -> tuple[NDArray[np.int64], dict[int, str]]:
    """Whole numbers from 1 are their own ids. Anything else is numbered in order, and named; blanks are 0."""
    texts = texts_of(values)
    numbers = {text: number(text) for text in texts if text}
    if all(n is not None and n % 1 == 0 and (not zero_is_none) <= n < 2**63 for n in numbers.values()):
        return np.array([numbers.get(text) or 0 for text in texts], np.int64), {}
    ids = {text: i for i, text in enumerate(sorted(numbers, key=lambda text: (numbers[text] or 0, text)), 1)}
    return np.array([ids.get(text, 0) for text in texts]), {i: text for text, i in ids.items()}
