"""The small JSON files that say what became of a job."""

import json
from pathlib import Path
from typing import Any

RECORD = "metrics.json"
STATUS = "unfinished.json"


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
