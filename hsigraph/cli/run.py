"""One job: read, fit, score, write."""

import logging
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig
from rich.console import Console
from rich.table import Table

from hsigraph.cli.folder import write_run
from hsigraph.cli.inputs import Setup, build, open_scene, set_up_method
from hsigraph.cli.monitor import Monitor
from hsigraph.datasets import corrupt
from hsigraph.metrics import class_snr, score, spectral_variation
from hsigraph.progress import stage
from hsigraph.runtime import resolve_device
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

SCORE_NAMES = {
    "oa": "OA",
    "aa": "AA",
    "kappa": "kappa",
    "purity": "purity",
    "nmi": "NMI",
    "ami": "AMI",
    "ari": "ARI",
}


def run(config: DictConfig) -> None:
    runtime = HydraConfig.get().runtime
    monitor = Monitor(resolve_device(config.device))
    with monitor.watching():
        with stage("read"):
            scene = open_scene(config)
        rows, cols, bands = scene.cube.shape
        n_valid = int(scene.valid.sum())
        logger.info(
            "%s: %d x %d pixels (%d masked), %d bands", scene.name, rows, cols, rows * cols - n_valid, bands
        )
        setup = set_up_method(config, scene)
        original, scene = scene, corrupt(scene, **config.corrupt, random_state=config.seed)
        started, damaged, restored = monitor.elapsed(), scene, None
        if "restore" in config:
            scene = build(config, "restore").transform(scene)
            restored = scene.cube
        labels = setup.method.fit_predict(scene)
        restored = getattr(setup.method, "restored_", restored)
        monitor.seconds["fit"] = monitor.elapsed() - started

        scored = scene.truth is not None and bool(scene.truth[labels.reshape(rows, cols) >= 0].any())
        record = {
            "scene": scene.name,
            "method": runtime.choices["method"],
            "seed": config.seed,
            "shape": [rows, cols, bands],
            "n_valid": n_valid,
            "n_clusters": len(np.unique(labels[labels >= 0])),
            "supervision": _supervision(setup),
            "restoration": None if restored is None else _restoration(original, damaged, restored),
            "scores": asdict(score(labels, scene.truth)) if scored else None,
            "seconds": monitor.seconds | {"total": monitor.elapsed()},
            "peak_memory_mb": monitor.peak_memory_mb(),
            "device": str(monitor.device),
            "versions": {"python": platform.python_version()}
            | {name: version(name) for name in ("hsigraph", "torch", "numpy", "numba", "scikit-learn")},
            "warnings": monitor.warnings,
        }
        folder = Path(runtime.output_dir)
        write_run(folder, scene, labels, restored, record, monitor.lines)
    _show(monitor.console, record, folder)


def _supervision(setup: Setup) -> str | None:
    if hasattr(method := setup.method, "queries_"):
        return f"{len(method.queries_)} pixels answered from the truth, {method.n_unanswered_} skipped"
    return setup.supervision


def _restoration(original: Scene, damaged: Scene, restored: np.ndarray) -> dict[str, float | None]:
    """The paper's measures before and after, and the error on any pixels that the run itself removed."""
    measures = {}
    for when, cube in (("before", damaged.cube), ("after", restored)):
        measures[f"spectral_variation_{when}"] = spectral_variation(cube)
        if original.truth is not None:
            measures[f"class_snr_{when}"] = class_snr(cube, original.truth)
    if (removed := original.valid & ~damaged.valid & np.isfinite(restored[..., 0])).any():
        true = original.cube[removed]
        measures["error_on_removed"] = float(np.linalg.norm(restored[removed] - true) / np.linalg.norm(true))
    return {name: value if np.isfinite(value) else None for name, value in measures.items()}


def _show(console: Console, record: dict[str, Any], folder: Path) -> None:
    cells = {"method": record["method"], "clusters": str(record["n_clusters"])}
    if record["scores"]:
        cells |= {title: f"{record['scores'][key]:.3f}" for key, title in SCORE_NAMES.items()}
    cells["fit"] = f"{record['seconds']['fit']:.1f}s"
    table = Table(*cells, box=None, pad_edge=False, collapse_padding=True)
    table.add_row(*cells.values())
    console.print(table)
    if record["supervision"]:
        console.print(f"Supervised: {record['supervision']}")
    console.print(f"Map: {folder / 'map.png'}")
