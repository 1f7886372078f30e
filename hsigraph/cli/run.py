"""One job: read, fit, score, write."""

import logging
import math
import platform
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from rich.console import Console
from rich.table import Table

from hsigraph.cache import caching
from hsigraph.cli.arguments import command_line
from hsigraph.cli.folder import CUBE_NAMES, write_run
from hsigraph.cli.inputs import build, is_auto, open_input, set_up_method
from hsigraph.cli.monitor import Monitor
from hsigraph.datasets import corrupt
from hsigraph.errors import check_choice, check_number
from hsigraph.io import SceneFile
from hsigraph.io.account import account
from hsigraph.metrics import SCORE_TITLES, class_snr, score, spectral_variation
from hsigraph.progress import stage
from hsigraph.report.outcome import LAYERS, Outcome
from hsigraph.runtime import cache_folder, free_memory, resolve_device
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

_LARGEST_WHOLE = 2**29
_PREVIEW_PIXELS = 250_000


def run(config: DictConfig, folder: Path, fingerprint: str, *, in_sweep: bool) -> dict[str, Any]:
    """Return the run's record, as in metrics.json."""
    cube_format = check_choice("restored_format", config.restored_format, CUBE_NAMES)
    check_choice("objective", config.objective, SCORE_TITLES)
    with_report = not in_sweep if config.report is None else config.report
    monitor = Monitor(resolve_device(config.device), quiet=in_sweep)
    with (
        monitor.watching(),
        caching(cache_folder() / "graphs", max_gb=check_number("cache_gb", config.cache_gb)) as cache,
    ):
        source = open_input(config)
        outcome = _fit(config, source, monitor)
        outcome.record |= _record(config, source, outcome, monitor) | {
            "cached": cache.hits,
            "fingerprint": fingerprint,
        }
        write_run(folder, outcome, monitor.lines, with_report=with_report, cube_format=cube_format)
    if not in_sweep:
        _show(monitor.console, outcome, folder, with_report)
    return outcome.record


def _fit(config: DictConfig, source: SceneFile, monitor: Monitor) -> Outcome:
    damages = "restore" in config or any(config.corrupt.values())
    # The default method reads a large file in windows, and the pictures come from a preview.
    windowed = (
        is_auto(config)
        and not damages
        and 4 * math.prod(source.shape) > min(_LARGEST_WHOLE, free_memory() / 4)
    )
    step = math.ceil(math.sqrt(source.shape[0] * source.shape[1] / _PREVIEW_PIXELS)) if windowed else 1
    with stage("read"):
        original = source.read(step)
    logger.info("%s: %d x %d pixels, %d bands", source.name, *source.shape[:2], len(original.bands))
    how_read = account(source.raster, source.bands, original)
    for subject, fact in how_read.items():
        logger.info("  %-16s%s", subject, fact)
    source = replace(source, bands=original.bands)
    setup = set_up_method(config, original, source if windowed else original)
    scene = damaged = corrupt(original, **config.corrupt, random_state=config.seed)
    started, restored = monitor.elapsed(), None
    if "restore" in config:
        scene = build(config, "restore", scene).transform(scene)
        restored = scene.cube
    if config.model is None:
        labels = setup.method.fit_predict(source if windowed else scene)
        layers = {name: getattr(setup.method, f"{name}_", None) for name in LAYERS}
    else:
        maps = setup.method.predict_maps(source if windowed else scene)
        labels, layers = maps.labels, {name: getattr(maps, name) for name in LAYERS}
    monitor.seconds["fit"] = monitor.elapsed() - started
    restored = getattr(setup.method, "restored_", restored)
    record = {
        "reading": how_read,
        "supervision": setup.supervision(),
        "restoration": None if restored is None else _restoration(original, damaged, restored),
    }
    return Outcome(
        scene=scene,
        labels=labels.reshape(source.shape[:2]),
        layers={name: layer.reshape(source.shape[:2]) for name, layer in layers.items() if layer is not None},
        step=step,
        lookup=source.lookup,
        method=setup.method,
        record=record,
        restored=restored,
        known_names=setup.label_names(scene),
        queries=setup.open_queries(),
    )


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


def _record(config: DictConfig, source: SceneFile, outcome: Outcome, monitor: Monitor) -> dict[str, Any]:
    job, labels, truth = HydraConfig.get(), outcome.labels, source.truth
    libraries = ("hsigraph", "torch", "numpy", "numba", "scikit-learn")
    return {
        "scene": source.name,
        "method": job.runtime.choices["method"],
        "seed": config.seed,
        "shape": [*labels.shape, len(outcome.scene.bands)],
        "n_valid": int(outcome.sizes.sum()),
        "n_clusters": int(np.count_nonzero(outcome.sizes)),
        "other_counts": _other_counts(outcome.method),
        "regions": getattr(outcome.method, "use_location", False),
        "names": outcome.names,
        "scores": asdict(score(labels, truth)) if truth is not None and truth[labels >= 0].any() else None,
        "seconds": monitor.seconds | {"total": monitor.elapsed()},
        "peak_memory_mb": monitor.peak_memory_mb(),
        "device": str(monitor.device),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in libraries},
        "warnings": monitor.warnings,
        "threads": torch.get_num_threads(),
        "overrides": list(job.overrides.task),
        "command": command_line(job.overrides.task),
        "config": OmegaConf.to_container(config, resolve=True),
    }


def _other_counts(method: Any) -> list[int]:
    """The next best numbers of clusters, where the method chose one."""
    return getattr(method, "likely_counts_", [])[1:] if getattr(method, "n_clusters", None) == "auto" else []


def _show(console: Console, outcome: Outcome, folder: Path, with_report: bool) -> None:
    record = outcome.record
    cells = {
        "method": record["method"],
        "regions" if record["regions"] else "clusters": str(record["n_clusters"]),
    }
    if record["scores"]:
        cells |= {title: f"{record['scores'][key]:.3f}" for key, title in SCORE_TITLES.items()}
    cells["fit"] = f"{record['seconds']['fit']:.1f}s" + " (cached)" * bool(record["cached"])
    table = Table(*cells, box=None, pad_edge=False, collapse_padding=True)
    table.add_row(*cells.values())
    console.print(table)
    if record["other_counts"]:
        console.print(f"Next best counts: {', '.join(f'n_clusters={k}' for k in record['other_counts'])}")
    if record["supervision"]:
        console.print(f"Supervised: {record['supervision']}")
    console.print(f"Map: {folder / 'map.png'}")
    if with_report:
        console.print(f"Report: {folder / 'report.html'}")
    if outcome.queries:
        console.print(
            f"Name the pixels in {folder / 'queries.csv'}, then run again with method.answers=THAT_FILE"
        )
