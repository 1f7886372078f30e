"""What a run's record says of its result."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io import SceneFile
from hsigraph.io.sources import digest_of
from hsigraph.metrics import BY_NAME_TITLES, class_snr, score, score_by_name, spectral_variation
from hsigraph.report.outcome import Outcome
from hsigraph.scene import Scene


def about_the_map(source: SceneFile, outcome: Outcome) -> dict[str, Any]:
    grid = outcome.scene.georeference
    return {
        "scene": source.name,
        "shape": [*outcome.labels.shape, len(outcome.scene.bands)],
        "n_valid": int(outcome.sizes.sum()),
        "n_clusters": int(np.count_nonzero(outcome.sizes)),
        "names": outcome.names,
        "colors": outcome.colors[0].tolist(),
        "sizes": outcome.sizes.tolist(),
        "pixel_area": grid and grid.pixel_area(),
        "novel_share": outcome.novel_share,
        "suggestions": outcome.suggestions
        and [[one._asdict() for one in found] for found in outcome.suggestions],
        "scores": scores(outcome.labels, source.truth, outcome.known_names, source.class_names),
    }


def about_the_input(settings: dict[str, Any]) -> dict[str, Any]:
    """What finds it again, and tells whether it has changed."""
    digest = None if settings["file"] is None else digest_of(Path(str(settings["file"])).expanduser())
    return {"config": settings, "directory": str(Path.cwd()), "input_digest": digest}


def scores(
    labels: NDArray[Any], truth: NDArray[Any] | None, names: list[str | None], class_names: dict[int, str]
) -> dict[str, Any] | None:
    """Also by name, if any label bears the name or the number of one of the truth's classes."""
    if truth is None or not truth[labels >= 0].any():
        return None
    ids = {
        spelling.casefold(): c
        for c in np.unique(truth[truth > 0]).tolist()
        for spelling in (str(c), f"class {c}", class_names.get(c, str(c)))
    }
    classes = [ids.get(str(name).casefold()) if name else None for name in names]
    found = asdict(score(labels, truth))
    return (
        found | dict(zip(BY_NAME_TITLES, score_by_name(labels, truth, classes), strict=True))
        if any(classes)
        else found
    )


def restoration(original: Scene, damaged: Scene, restored: np.ndarray) -> dict[str, float | None]:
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
