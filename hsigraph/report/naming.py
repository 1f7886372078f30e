"""Which class of the truth each named label stands for."""

import re
from collections.abc import Sequence

from hsigraph.io.fields import name_key, whole_number


def classes_by_name(
    names: Sequence[str | None],
    codes: Sequence[int | None],
    class_ids: Sequence[int],
    class_names: dict[int, str],
) -> list[int | None]:
    """For each label, the id of the true class of that name; None if there is none.

    The names ``7`` and ``class 7`` mean the class that the truth numbers 7. Codes are compared only with a truth
    that has no names, since two files may number the same names differently.
    """
    # A truth whose codes include 0 is numbered afresh, and keeps the codes as its names.
    texts = {class_id: _key(class_names.get(class_id, str(class_id))) for class_id in class_ids}
    ids = {text: class_id for class_id, text in texts.items()}
    if any(whole_number(text) is None for text in ids):
        ids = {str(class_id): class_id for class_id in class_ids} | ids
    found = [ids.get(_key(name)) if name else None for name in names]
    if any(found) or not any(whole_number(text) is not None for text in texts.values()):
        return found
    return [ids.get(str(code)) for code in codes] or found


def _key(name: object) -> str:
    text = name_key(str(name))
    code = whole_number(re.sub("^class ", "", text))
    return text if code is None else str(code)
