"""One job: read, fit, score, write."""

import logging
import math
import platform
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from rich.console import Console
from rich.table import Table

from hsigraph.cache import caching
from hsigraph.cli.arguments import command_line
from hsigraph.cli.estimators import Setup, Shared, is_auto, restorer, saved_model, set_up_method
from hsigraph.cli.folder import CUBE_NAMES, write_run
from hsigraph.cli.inputs import patch_of, reading_options
from hsigraph.cli.measures import restoration, scores
from hsigraph.cli.monitor import Monitor
from hsigraph.cli.workers import own_cpus
from hsigraph.datasets import corrupt
from hsigraph.devices import describe
from hsigraph.errors import check_choice, check_number
from hsigraph.io import SceneFile, open_scene
from hsigraph.io.account import account
from hsigraph.memory import free_memory
from hsigraph.metrics import BY_NAME_TITLES, SCORE_TITLES
from hsigraph.progress import stage
from hsigraph.report.colors import SCALES
from hsigraph.report.outcome import Outcome
from hsigraph.runtime import cache_folder, resolve_device
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

_LARGEST_WHOLE = 2**29
_PREVIEW_PIXELS = 250_000


def run(config: DictConfig, folder: Path, fingerprint: str, *, in_sweep: bool) -> dict[str, Any]:
    """Return the run's record, as in metrics.json. Only this function sees the whole config."""
    cube_format = check_choice("restored_format", config.restored_format, CUBE_NAMES)
    check_choice("objective", config.objective, SCORE_TITLES | BY_NAME_TITLES)
    with_report = not in_sweep if config.report is None else config.report
    settings: Any = OmegaConf.to_container(config, resolve=True)
    shared = Shared(
        n_clusters=config.n_clusters, device=config.device, seed=config.seed, cropped=bool(config.crop)
    )
    torch.set_num_threads(min(torch.get_num_threads(), own_cpus(HydraConfig.get().launcher)))
    monitor = Monitor(resolve_device(config.device), quiet=in_sweep)
    with (
        monitor.watching(),
        caching(cache_folder() / "graphs", max_gb=check_number("cache_gb", config.cache_gb)) as cache,
    ):
        logger.info("Running on %s", describe(monitor.device))
        named = instantiate(config.scene, _convert_="all") if config.file is None else str(config.file)
        source = open_scene(named, **reading_options(settings))
        if config.patch is not None:
            source = patch_of(source, config.patch, settings["patch_grid"])
        alters_the_cube = "restore" in config or any(config.corrupt.values())
        step = _preview_step(source) if is_auto(settings["method"]) and not alters_the_cube else None
        original, how_read = _read(source, step or 1)
        source = replace(source, bands=original.bands)

        if config.model is None:
            whole = source if step else original
            setup = set_up_method(settings["method"], shared, original, whole, config.endmember_scale)
        else:
            setup = saved_model(str(config.model), settings["method"], shared)
        scene = damaged = corrupt(original, **config.corrupt, random_state=config.seed)
        started = monitor.elapsed()
        if "restore" in config:
            scene = restorer(settings["restore"], shared, damaged).transform(damaged)
        outcome = _label(setup, scene, source, step, fitted=config.model is not None)
        monitor.seconds["fit"] = monitor.elapsed() - started

        outcome.restored = getattr(setup.method, "restored_", scene.cube if "restore" in config else None)
        outcome.record = _record(source, outcome, monitor) | {
            "reading": how_read,
            "supervision": setup.supervision(),
            "restoration": None
            if outcome.restored is None
            else restoration(original, damaged, outcome.restored),
            "seed": config.seed,
            "config": settings,
            "cached": cache.hits,
            "fingerprint": fingerprint,
        }
        write_run(folder, outcome, monitor.lines, with_report=with_report, cube_format=cube_format)
    if not in_sweep:
        _show(monitor.console, outcome, folder, with_report)
    return outcome.record


def _preview_step(source: SceneFile) -> int | None:
    """The default method reads a large file in windows, and the pictures come from a preview. None if it is small."""
    if 4 * math.prod(source.shape) <= min(_LARGEST_WHOLE, free_memory() / 4):
        return None
    return math.ceil(math.sqrt(source.shape[0] * source.shape[1] / _PREVIEW_PIXELS))


def _read(source: SceneFile, step: int) -> tuple[Scene, dict[str, str]]:
    with stage("read"):
        scene = source.read(step)
    logger.info("%s: %d x %d pixels, %d bands", source.name, *source.shape[:2], len(scene.bands))
    how_read = account(source.raster, source.bands, scene)
    for subject, fact in how_read.items():
        logger.info("  %-16s%s", subject, fact)
    return scene, how_read


def _label(setup: Setup, scene: Scene, source: SceneFile, step: int | None, *, fitted: bool) -> Outcome:
    whole = source if step else scene
    if fitted:
        maps = setup.method.predict_maps(whole)
        labels, layers = maps.labels, {name: getattr(maps, name) for name in SCALES}
    else:
        labels = setup.method.fit_predict(whole)
        layers = {name: getattr(setup.method, f"{name}_", None) for name in SCALES}
    return Outcome(
        scene=scene,
        labels=labels.reshape(source.shape[:2]),
        layers={name: layer.reshape(source.shape[:2]) for name, layer in layers.items() if layer is not None},
        step=step or 1,
        lookup=source.lookup,
        method=setup.method,
        record={},
        known_names=setup.label_names(scene),
        queries=setup.open_queries(),
    )


def _record(source: SceneFile, outcome: Outcome, monitor: Monitor) -> dict[str, Any]:
    job, libraries = HydraConfig.get(), ("hsigraph", "torch", "numpy", "numba", "scikit-learn")
    return {
        "scene": source.name,
        "method": job.runtime.choices["method"],
        "shape": [*outcome.labels.shape, len(outcome.scene.bands)],
        "n_valid": int(outcome.sizes.sum()),
        "n_clusters": int(np.count_nonzero(outcome.sizes)),
        "other_counts": _other_counts(outcome.method),
        "regions": getattr(outcome.method, "use_location", False),
        "names": outcome.names,
        "scores": scores(outcome.labels, source.truth, outcome.known_names, source.class_names),
        "seconds": monitor.seconds | {"total": monitor.elapsed()},
        "peak_memory_mb": monitor.peak_memory_mb(),
        "device": str(monitor.device),
        "device_name": describe(monitor.device),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in libraries},
        "warnings": monitor.warnings,
        "threads": torch.get_num_threads(),
        "overrides": list(job.overrides.task),
        "command": command_line(job.overrides.task),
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
    if "oa_by_name" in (record["scores"] or {}):
        console.print("By name: OA {oa_by_name:.3f}, AA {aa_by_name:.3f}".format(**record["scores"]))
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
