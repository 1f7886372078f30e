"""``edits.json``: every edit of a run, saved as it is made."""

import json
from pathlib import Path
from typing import Any

from hsigraph.errors import InputError
from hsigraph.runs.records import EDITS, write_whole

FORMAT_VERSION = 1


class Journal:
    """The first ``done`` of the ``edits`` hold, and the rest were undone. ``files`` are inputs that have moved."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / EDITS
        self._text = self._on_disk()
        try:
            saved = json.loads(self._text or '{"format_version": 1, "edits": [], "done": 0, "files": {}}')
            newer = saved["format_version"] > FORMAT_VERSION
            if not newer:
                self.edits: list[dict[str, Any]] = list(map(dict, saved["edits"]))
                self.done, self.files = (
                    range(len(self.edits) + 1)[saved["done"]],
                    dict[str, str](saved["files"]),
                )
        except (ValueError, LookupError, TypeError) as error:
            raise self.damaged(error) from error
        if newer:
            raise InputError(f"{self.path} is from a newer hsigraph. Upgrade it.")

    def save(self, edits: list[dict[str, Any]], done: int) -> None:
        """Nothing changes unless it is on disk."""
        if self._on_disk() != self._text:
            raise InputError(
                f"Another viewer has changed {self.path}. Open the run again, to go on from its edits."
            )
        text = json.dumps(
            {"format_version": FORMAT_VERSION, "done": done, "files": self.files, "edits": edits}
        )
        try:
            write_whole(self.path, text)
        except OSError as error:
            raise InputError(
                f"The edit cannot be saved in {self.path.parent}: {error.strerror}. Free some space, or copy the "
                "run to a folder of your own."
            ) from error
        self._text, self.edits, self.done = text, edits, done

    def damaged(self, error: Exception) -> InputError:
        return InputError(
            f"The edits in {self.path} cannot be applied ({error}). Move that file away to start afresh."
        )

    def _on_disk(self) -> str | None:
        return self.path.read_text("utf-8", "replace") if self.path.exists() else None
