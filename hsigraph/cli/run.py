"""One run: read, fit, score, write."""

import logging
import platform
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from hsigraph.cache import caching
from hsigraph.cli.arguments import command_line
from hsigraph.cli.console import show
from hsigraph.cli.estimators import Setup, build, restorer, saved_model, set_up_method
from hsigraph.cli.monitor import Monitor
from hsigraph.cli.unmixing import set_up_unmixer
from hsigraph.datasets import corrupt
from hsigraph.devices import describe, resolve_device
from hsigraph.errors import InputError, check_number
from hsigraph.io import SceneFile
from hsigraph.io.account import account
from hsigraph.methods import Auto, Fractions, preprocess
from hsigraph.models import Maps
from hsigraph.progress import stage
from hsigraph.records import Record
from hsigraph.report import SCALES, AnswerReport, Outcome, Unmixing
from hsigraph.runs import (
    Settings,
    about_the_input,
    about_the_map,
    command_with_model,
    fractions_in_strips,
    gather_fractions,
    library_of,
    open_input,
    preview_step,
    read_mixing_truth,
    restoration,
    staging_in,
    unmixes,
    write_run,
)
from hsigraph.runtime import cache_folder
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

_LIBRARIES = ("hsigraph", "torch", "numpy", "numba", "scikit-learn")


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """How a run was asked for. A campaign's runs are in a sweep too."""

    overrides: list[str]
    method_name: str
    in_sweep: bool
    in_campaign: bool


def run(
    invocation: Invocation, settings: Settings, folder: Path, fingerprint: str, maps: Any = None
) -> Record:
    """Write the run folder and return its record.

    If other jobs have applied the saved model, ``maps`` are its ``Maps``, or its ``Fractions`` strip by strip.
    """
    settings.check()
    is_unmixing = unmixes(settings)
    if settings.true_endmembers is not None and not is_unmixing and not invocation.in_sweep:
        raise InputError("true_endmembers scores an unmixing. Add method=unmix, or leave it out.")
    with_report = settings.report
    if with_report is None:
        with_report = invocation.in_campaign or not invocation.in_sweep
    command = command_line(invocation.overrides)
    if invocation.in_campaign:
        command = command_with_model(invocation.overrides, settings)
    cache_gb = check_number("cache_gb", settings.cache_gb)
    monitor = Monitor(resolve_device(settings.device), quiet=invocation.in_sweep)

    with (
        monitor.watching(),
        caching(cache_folder() / "graphs", max_gb=cache_gb) as cache,
        ExitStack() as stack,
    ):
        logger.info("Running on %s", describe(monitor.device))
        source = open_input(settings, build)
        # For a method that works in windows, the scene in memory may be only a preview, for the pictures.
        works_in_windows = settings.uses_default_method or is_unmixing
        step = preview_step(source) if works_in_windows and not settings.alters_the_cube else None
        original, how_read = _read(source, step or 1)
        source = replace(source, bands=original.bands)
        library = library_of(settings, source, original)
        if is_unmixing:
            truth = read_mixing_truth(settings, source, original)
            setup = set_up_unmixer(settings, original, source, len(truth.names))
        else:
            setup = (
                set_up_method(settings, original, source) if settings.model is None else saved_model(settings)
            )
        damaged = corrupt(original, **settings.corrupt, random_state=settings.seed)

        started = monitor.elapsed()
        scene = restorer(settings, damaged).transform(damaged) if settings.restore else damaged
        whole = source if step else scene
        mixture = None
        if is_unmixing:
            maps, mixture = _unmix(setup, whole, maps, stack.enter_context(staging_in(folder)))
            mixture = replace(mixture, truth=truth)
        maps = maps or _label(setup.method, settings, scene, whole)
        monitor.seconds["fit"] = monitor.elapsed() - started

        outcome = _outcome(setup, scene, source, step or 1, maps)
        outcome.library = library
        outcome.mixture = mixture
        outcome.restored = getattr(setup.method, "restored_", scene.cube if settings.restore else None)
        record: Record = {
            **about_the_map(source, outcome),
            **about_the_input(settings),
            "method": "unmix" if is_unmixing and settings.uses_default_method else invocation.method_name,
            "other_counts": setup.other_counts(),
            "faults": getattr(setup.method, "faults_", []),
            "firmness": setup.firmness(),
            "regions": getattr(setup.method, "use_location", False),
            "seconds": monitor.seconds | {"total": monitor.elapsed()},
            "peak_memory_mb": monitor.peak_memory_mb(),
            "device": str(monitor.device),
            "device_name": describe(monitor.device),
            "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
            "warnings": monitor.warnings,
            "threads": torch.get_num_threads(),
            "overrides": invocation.overrides,
            "command": command,
            "reading": how_read,
            "supervision": setup.supervision(),
            "restoration": restoration(original, damaged, outcome.restored),
            "seed": settings.seed,
            "cached": cache.hits,
            "fingerprint": fingerprint,
        }
        write_run(folder, outcome, record, monitor.lines, settings, with_report=with_report)
    if not invocation.in_sweep:
        show(monitor.console, outcome, record, folder, with_report=with_report)
    return record


def _read(source: SceneFile, step: int) -> tuple[Scene, dict[str, str]]:
    with stage("read"):
        scene = source.read(step)
    logger.info("%s: %d x %d pixels, %d bands", source.name, *source.shape[:2], len(scene.bands))
    how_read = account(source.raster, source.bands, scene)
    for subject, fact in how_read.items():
        logger.info("  %-16s%s", subject, fact)
    return scene, how_read


def _label(method: Any, settings: Settings, scene: Scene, whole: Scene | SceneFile) -> Maps:
    """``scene`` is ``whole``, or a preview of it if it is too large to read."""
    if settings.model is not None:
        return method.predict_maps(whole)
    if isinstance(method, Auto):  # it preprocesses by itself, in windows
        labels = method.fit_predict(whole)
    else:
        labels = method.fit_predict(preprocess(scene, settings.preprocessing_steps))
    layers: dict[str, Any] = {name: getattr(method, f"{name}_", None) for name in SCALES}
    return Maps(labels, **layers)


def _unmix(
    setup: Setup, whole: Scene | SceneFile, strips: Iterable[Fractions] | None, scratch: Path
) -> tuple[Maps, Unmixing]:
    method = setup.method if setup.is_loaded else setup.method.fit_model([whole])
    labels, mixture = gather_fractions(strips or fractions_in_strips(method, whole), method, whole, scratch)
    no_layers: Any = dict.fromkeys(SCALES)
    return Maps(labels, **no_layers), mixture


def _outcome(setup: Setup, scene: Scene, source: SceneFile, step: int, maps: Maps) -> Outcome:
    shape = source.shape[:2]
    layers = {name: getattr(maps, name) for name in SCALES}
    return Outcome(
        scene=scene,
        labels=maps.labels.reshape(shape),
        layers={name: layer.reshape(shape) for name, layer in layers.items() if layer is not None},
        step=step,
        chosen_colors=setup.label_colors(),
        lookup=source.lookup,
        method=setup.method,
        known_names=setup.label_names(scene),
        known_codes=setup.label_codes(),
        taught=setup.taught_pixels(source if step > 1 else scene),
        review=AnswerReport(setup.method, [source], [setup.answers]) if setup.answers else None,
        queries=setup.open_queries(),
    )
