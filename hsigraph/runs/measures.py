"""What a run's record says of its input and its result."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io import SceneFile
from hsigraph.io.sources import digest_of, digest_of_version_2
from hsigraph.metrics import class_snr, spectral_variation
from hsigraph.rasters.areas import PixelAreas
from hsigraph.records import FractionsRecord, InputRecord, MapRecord, ReviewRecord
from hsigraph.report import Outcome, Unmixing
from hsigraph.runs.mixing_truth import mixing_scores_of
from hsigraph.runs.scoring import scores_of
from hsigraph.runs.settings import Settings
from hsigraph.scene import Scene

_NO_REVIEW: ReviewRecord = {"answers": None, "contradicted_polygons": None, "held_out": None}


def about_the_map(source: SceneFile, outcome: Outcome) -> MapRecord:
    areas = class_areas(source, outcome.labels, len(outcome.sizes))
    n_valid = int(outcome.sizes.sum())
    scores, scoring = scores_of(outcome, source.truth)
    if outcome.mixture:
        of_fractions, how = mixing_scores_of(outcome, outcome.mixture)
        scores = of_fractions | (scores or {}) or None
        scoring = how or scoring
    suggestions = None
    if outcome.suggestions is not None:
        suggestions = [[match._asdict() for match in matches] for matches in outcome.suggestions]
    return {
        "scene": source.name,
        "shape": [*outcome.labels.shape, len(outcome.scene.bands)],
        "n_valid": n_valid,
        "n_clusters": int(np.count_nonzero(outcome.sizes)),
        "names": outcome.names,
        "codes": outcome.codes,
        "colors": outcome.colors.clusters.tolist(),
        "sizes": outcome.sizes.tolist(),
        "pixel_area": sum(areas) / n_valid if areas and n_valid else None,
        "areas": areas,
        "fractions": _fraction_totals(source, outcome.mixture) if outcome.mixture else None,
        "novel_share": outcome.novel_share,
        "suggestions": suggestions,
        "scores": scores,
        "scoring": scoring,
        **(outcome.review.record() if outcome.review else _NO_REVIEW),
    }


def _fraction_totals(source: SceneFile, mixture: Unmixing) -> FractionsRecord:
    ground = pixel_areas(source)
    pixels = np.zeros(len(mixture.method.names_))
    areas = np.zeros_like(pixels)
    residual = 0.0
    for rows, values in mixture.strips():
        fractions = np.nan_to_num(values, copy=False)
        pixels += fractions.sum((0, 1), np.float64)
        residual += float(np.nansum(mixture.residual[rows], dtype=np.float64))
        if ground:
            weights = ground.window(range(rows.start, rows.stop), range(source.shape[1]))
            areas += np.tensordot(weights, fractions)
    return {
        "pixels": pixels.tolist(),
        "areas": areas.tolist() if ground else None,
        "residual": residual / float(pixels.sum() or 1),
    }


def pixel_areas(source: SceneFile) -> PixelAreas | None:
    return PixelAreas.of(source.lookup or source.georeference, source.shape)


def class_areas(source: SceneFile, labels: NDArray[Any], count: int) -> list[float] | None:
    """The square metres of ground under each label, if the file says where it lies."""
    ground = pixel_areas(source)
    return ground.of_labels(labels, count).tolist() if ground else None


def about_the_input(settings: Settings, *, as_version_2: bool = False) -> InputRecord:
    """The kind of digest tells whoever opens the run how its input was read."""
    digested = digest_of_version_2 if as_version_2 else digest_of
    digest = None if settings.file is None else digested(Path(str(settings.file)).expanduser())
    return {"config": settings.to_dict(), "directory": str(Path.cwd()), "input_digest": digest}


def restoration(
    original: Scene, damaged: Scene, restored: np.ndarray | None
) -> dict[str, float | None] | None:
    """The paper's measures before and after, and the error on any pixels that the run itself removed."""
    if restored is None:
        return None
    measures = {}
    for when, cube in (("before", damaged.cube), ("after", restored)):
        measures[f"spectral_variation_{when}"] = spectral_variation(cube)
        if original.truth is not None:
            measures[f"class_snr_{when}"] = class_snr(cube, original.truth)
    removed = original.valid & ~damaged.valid & np.isfinite(restored[..., 0])
    if removed.any():
        true = original.cube[removed]
        measures["error_on_removed"] = float(np.linalg.norm(restored[removed] - true) / np.linalg.norm(true))
    return {name: value if np.isfinite(value) else None for name, value in measures.items()}
