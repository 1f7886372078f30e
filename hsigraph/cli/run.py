"""One job: read, fit, score, write."""

import logging
import platform
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from hsigraph.cache import caching
from hsigraph.cli.arguments import command_line
from hsigraph.cli.console import show
from hsigraph.cli.estimators import Setup, Shared, is_auto, restorer, saved_model, set_up_method
from hsigraph.cli.monitor import Monitor
from hsigraph.cli.workers import own_cpus
from hsigraph.datasets import corrupt
from hsigraph.devices import describe
from hsigraph.errors import check_choice, check_number
from hsigraph.io import SceneFile, open_scene
from hsigraph.io.account import account
from hsigraph.methods import Auto, preprocess
from hsigraph.metrics import BY_NAME_TITLES, SCORE_TITLES
from hsigraph.models import Maps
from hsigraph.progress import stage
from hsigraph.report.colors import SCALES
from hsigraph.report.outcome import Outcome
from hsigraph.runs.folder import Outputs, write_run
from hsigraph.runs.inputs import library_of, patch_of, preview_step, reading_options, with_model
from hsigraph.runs.measures import about_the_input, about_the_map, restoration
from hsigraph.runtime import cache_folder, resolve_device
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)


def limit_threads() -> None:
    torch.set_num_threads(min(torch.get_num_threads(), own_cpus(HydraConfig.get().launcher)))


def run(
    config: DictConfig,
    folder: Path,
    fingerprint: str,
    *,
    in_sweep: bool,
    in_campaign: bool = False,
    maps: Maps | None = None,
) -> dict[str, Any]:
    """Return the run's record, as in metrics.json. ``maps`` are the saved model's, if other jobs have made them."""
    check_choice("objective", config.objective, SCORE_TITLES | BY_NAME_TITLES)
    settings: Any = OmegaConf.to_container(config, resolve=True)
    outputs = Outputs.of(settings, with_report=in_campaign or not in_sweep)
    shared = Shared.of(settings)
    limit_threads()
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
        step = preview_step(source) if is_auto(settings["method"]) and not alters_the_cube else None
        original, how_read = _read(source, step or 1)
        source = replace(source, bands=original.bands)

        library = library_of(settings, source, original)
        if config.model is None:
            whole = source if step else original
            setup = set_up_method(settings["method"], shared, original, whole, config.endmember_scale)
        else:
            setup = saved_model(str(config.model), settings["method"], shared)
        scene = damaged = corrupt(original, **config.corrupt, random_state=config.seed)
        started = monitor.elapsed()
        if "restore" in config:
            scene = restorer(settings["restore"], shared, damaged).transform(damaged)
        if config.model is not None:
            maps = maps or setup.method.predict_maps(source if step else scene)
        elif isinstance(setup.method, Auto):  # it preprocesses by itself, in windows
            maps = _fit(setup.method, source if step else scene)
        else:
            maps = _fit(setup.method, preprocess(scene, shared.preprocess))
        outcome = _outcome(setup, scene, source, step or 1, maps)
        outcome.library = library
        monitor.seconds["fit"] = monitor.elapsed() - started

        outcome.restored = getattr(setup.method, "restored_", scene.cube if "restore" in config else None)
        outcome.record = (
            about_the_map(source, outcome) | about_the_input(settings) | _about_the_job(outcome, monitor)
        )
        if in_campaign:
            outcome.record["command"] = with_model(outcome.record["overrides"], settings)
        outcome.record |= {
            "reading": how_read,
            "supervision": setup.supervision(),
            "restoration": None
            if outcome.restored is None
            else restoration(original, damaged, outcome.restored),
            "seed": config.seed,
            "cached": cache.hits,
            "fingerprint": fingerprint,
        }
        write_run(folder, outcome, monitor.lines, outputs)
    if not in_sweep:
        show(monitor.console, outcome, folder, outputs.with_report)
    return outcome.record


def _read(source: SceneFile, step: int) -> tuple[Scene, dict[str, str]]:
    with stage("read"):
        scene = source.read(step)
    logger.info("%s: %d x %d pixels, %d bands", source.name, *source.shape[:2], len(scene.bands))
    how_read = account(source.raster, source.bands, scene)
    for subject, fact in how_read.items():
        logger.info("  %-16s%s", subject, fact)
    return scene, how_read


def _fit(method: Any, scene: Scene | SceneFile) -> Maps:
    labels = method.fit_predict(scene)
    return Maps(labels, getattr(method, "confidence_", None), getattr(method, "novelty_", None))  # type: ignore[arg-type]


def _outcome(setup: Setup, scene: Scene, source: SceneFile, step: int, maps: Maps) -> Outcome:
    labels = maps.labels
    layers = {name: getattr(maps, name) for name in SCALES}
    return Outcome(
        scene=scene,
        labels=labels.reshape(source.shape[:2]),
        layers={name: layer.reshape(source.shape[:2]) for name, layer in layers.items() if layer is not None},
        step=step,
        chosen_colors=setup.colors(),
        lookup=source.lookup,
        method=setup.method,
        record={},
        known_names=setup.label_names(scene),
        queries=setup.open_queries(),
    )


def _about_the_job(outcome: Outcome, monitor: Monitor) -> dict[str, Any]:
    job = HydraConfig.get()
    libraries = ("hsigraph", "torch", "numpy", "numba", "scikit-learn")
    return {
        "method": job.runtime.choices["method"],
        "other_counts": _other_counts(outcome.method),
        "regions": getattr(outcome.method, "use_location", False),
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
