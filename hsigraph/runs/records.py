"""The small JSON files that say what became of a job."""

import json
import os
from pathlib import Path
from typing import Any

RECORD = "metrics.json"
STATUS = "unfinished.json"
PLAN = "campaign.json"
EDITS = "edits.json"
INPUT_KEYS = (
    "file",
    "truth",
    "mask",
    "white",
    "dark",
    "model",
    "library",
    "method.answers",
    "method.endmembers",
    "method.mask",
    "restore.mask",
)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old text or the new, even if this process is killed."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("w", encoding="utf-8") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())
    partial.replace(path)
