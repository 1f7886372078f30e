"""An unmixing's true fractions and endmembers, and its scores against them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.datasets.loading import truth_file
from hsigraph.errors import InputError
from hsigraph.io import SceneFile
from hsigraph.io.arrays import array_reader
from hsigraph.io.files import existing, reading
from hsigraph.io.fractions import TrueFractions, read_fractions
from hsigraph.io.libraries import ENDMEMBER_ARRAYS
from hsigraph.io.library import library_in_bands_of
from hsigraph.metrics import score_unmixing
from hsigraph.rasters.names import listed
from hsigraph.report import MixingTruth, Outcome, Unmixing, classes_by_name, has_named_materials
from hsigraph.runs.settings import Settings
from hsigraph.scene import Scene


def read_mixing_truth(settings: Settings, source: SceneFile, scene: Scene) -> MixingTruth:
    """The fractions in the window of ``source``, and the endmembers in the bands of ``scene``."""
    path = _truth_path(settings)
    fractions = None
    if path is not None:
        with reading(path):
            fractions = read_fractions(path, source.raster, settings.truth_variable)
    if path is not None and fractions is not None:
        names = fractions.names or _class_names(source, fractions.values.shape[2])
        fractions = TrueFractions(fractions.values[source.rows, source.cols], names)
    origin = settings.true_endmembers or (path if path and fractions and _has_endmembers(path) else None)
    if origin is None:
        return MixingTruth(fractions)
    endmembers = library_in_bands_of(scene, str(origin), is_logged=False)
    if fractions is None:
        return MixingTruth(None, endmembers)
    if len(endmembers.values) != len(fractions.names):
        raise InputError(
            f"{origin} has {len(endmembers.values)} true endmembers, but the truth has fractions of "
            f"{len(fractions.names)} materials. Give one spectrum for each, as true_endmembers=FILE."
        )
    order = _places_by_name(fractions.names, endmembers.names)
    values = endmembers.values if None in order else endmembers.values[order]
    return MixingTruth(fractions, replace(endmembers, values=values, names=fractions.names))


def _truth_path(settings: Settings) -> Path | None:
    if settings.truth is not None:
        return existing(str(settings.truth), folder_too=True)
    group = settings.scene
    is_public = settings.file is None and str(group.get("_target_")).endswith(".load_scene")
    return truth_file(group["name"]) if is_public and not group.get("crop") else None


def _class_names(source: SceneFile, count: int) -> list[str]:
    return [source.class_names.get(number, f"material {number}") for number in range(1, count + 1)]


def _has_endmembers(path: Path) -> bool:
    read_variables = array_reader(path)
    return bool(read_variables and {name.lower() for name in read_variables(path).arrays} & ENDMEMBER_ARRAYS)


def _places_by_name(wanted: list[str], names: list[str]) -> list[Any]:
    """Where ``names`` has each of those that are ``wanted``, or None."""
    numbered = dict(enumerate(names, 1))
    return [found and found - 1 for found in classes_by_name(wanted, [], list(numbered), numbered)]


def mixing_scores_of(outcome: Outcome, mixture: Unmixing) -> tuple[dict[str, Any], str | None]:
    """The scores, and a sentence on how they were taken."""
    truth = mixture.truth
    fractions = truth.fractions
    if not truth.names:
        return {}, None
    places = _places_by_name(truth.names, outcome.names)
    is_by_name = any(place is not None for place in places) and has_named_materials(mixture.method)
    if not is_by_name and len(truth.names) > len(outcome.names):
        return {}, f"The fractions are not scored, since the truth has more materials: {len(truth.names)}."

    given: dict[str, Any] = {}
    is_known = fractions and np.isfinite(fractions.values).any(2) & (outcome.labels >= 0)
    if fractions and is_known is not None and is_known.any():
        found = np.concatenate([values[is_known[rows]] for rows, values in mixture.strips()])
        if is_by_name:  # a material that no endmember stands for is found nowhere
            found = np.pad(found, ((0, 0), (0, 1)))[:, [-1 if place is None else place for place in places]]
        given |= {"abundances": found, "true_abundances": fractions.values[is_known]}
    if truth.endmembers and not (is_by_name and None in places):
        endmembers = outcome.spectra[places] if is_by_name else outcome.spectra
        given |= {"endmembers": endmembers, "true_endmembers": truth.endmembers.values}
    if not given:
        return {}, "The fractions are not scored, since the truth has none for the valid pixels."

    scores = score_unmixing(**given, match=not is_by_name)
    unknown = [np.nan] * len(truth.names)
    per_material = [
        {
            "name": name,
            "endmember": None if place is None else outcome.names[place],
            "rmse": None if np.isnan(rmse) else rmse,
            "angle": None if np.isnan(angle) else angle,
        }
        for name, place, rmse, angle in zip(
            truth.names,
            places if is_by_name else scores.order,
            scores.rmse_per_material or unknown,
            scores.angle_per_material or unknown,
            strict=True,
        )
    ]
    overall = {key: value for key in ("rmse", "angle") if (value := getattr(scores, key)) is not None}
    sentence = (
        f"The materials are paired with the truth's {'by name' if is_by_name else 'one to one, by likeness'}."
    )
    paired = {row["endmember"] for row in per_material}
    if left_over := [name for name in outcome.names if name not in paired]:
        sentence += f" The truth has none for {listed(left_over)}."
    return overall | {"per_material": per_material}, sentence
