"""The run folder."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.report.maps import map_figure
from hsigraph.scene import Scene

FORMAT_VERSION = 1


def write_run(
    folder: Path,
    scene: Scene,
    labels: NDArray[Any],
    restored: NDArray[Any] | None,
    record: dict[str, Any],
    log: list[str],
) -> None:
    np.save(folder / "labels.npy", labels)
    if restored is not None:
        np.save(folder / "restored.npy", restored)
    map_figure(scene, labels, f"{scene.name}: {record['method']}").savefig(
        folder / "map.png", bbox_inches="tight"
    )
    (folder / "run.log").write_text("".join(f"{line}\n" for line in log), encoding="utf-8")
    (folder / "metrics.json").write_text(json.dumps({"format_version": FORMAT_VERSION} | record, indent=2))
