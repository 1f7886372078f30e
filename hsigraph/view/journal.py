"""``edits.json``: every edit of a run, saved as it is made."""

import json
from pathlib import Path
from typing import Any

from filelock import FileLock

from hsigraph.errors import InputError
from hsigraph.records import EDITS, write_whole

FORMAT_VERSION = 2
_EMPTY: Any = {"format_version": FORMAT_VERSION, "edits": [], "done": 0, "files": {}}


class Journal:
    """The first ``done`` of the ``edits`` hold, and the rest were undone. ``files`` are inputs that have moved."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / EDITS
        self._text = self._on_disk()
        try:
            saved = json.loads(self._text) if self._text else _EMPTY
            if (version := saved["format_version"]) <= FORMAT_VERSION:
                self.edits = [_upgraded(dict(edit), version) for edit in saved["edits"]]
                self.done = range(len(self.edits) + 1)[saved["done"]]
                self.files = dict[str, str](saved["files"])
        except (ValueError, LookupError, TypeError) as error:
            raise self.damaged(error) from error
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} is from a newer hsigraph. Upgrade it.")

    def is_behind(self) -> bool:
        """Whether another viewer has saved edits since."""
        return self._on_disk() not in (self._text, None)

    def save(self, edits: list[dict[str, Any]], done: int) -> None:
        """Nothing changes unless it is on disk."""
        saved = {"done": done, "files": self.files, "edits": edits}
        text = json.dumps({"format_version": FORMAT_VERSION} | saved)
        try:
            with FileLock(self.path.with_name(".edits.lock")):
                if self._on_disk() != self._text:
                    raise InputError(
                        f"Another viewer has changed {self.path}. Open the run again, to go on from its edits."
                    )
                write_whole(self.path, text)
        except OSError as error:
            raise InputError(
                f"The edit cannot be saved in {self.path.parent}: {error.strerror}. Free some space, or copy the "
                "run to a folder of your own."
            ) from error
        self._text = text
        self.edits = edits
        self.done = done

    def damaged(self, error: Exception) -> InputError:
        return InputError(
            f"The edits in {self.path} cannot be applied ({error}). Move that file away to start afresh."
        )

    def _on_disk(self) -> str | None:
        return self.path.read_text("utf-8", "replace") if self.path.exists() else None


def _upgraded(edit: dict[str, Any], version: int) -> dict[str, Any]:
    """Version 1 had other colours. Its answers were all examples, and never took a cluster that they were not in."""
    if version > 1:
        return edit
    as_an_answer = {"kind": "example", "keep_unnamed": True} if edit.get("action") == "teach" else {}
    return edit | as_an_answer | {"old_palette": True}
