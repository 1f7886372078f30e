"""A map's scores: by name where it has the truth's names, and never on the pixels that taught it."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.metrics import agreement, counts_by_name, score
from hsigraph.rasters.names import listed
from hsigraph.report import Outcome, has_named_materials


def scores_of(outcome: Outcome, truth: NDArray[Any] | None) -> tuple[dict[str, Any] | None, str | None]:
    """The scores, and for a named or a taught map a sentence on how they were taken."""
    if truth is None:
        return None, None
    is_scored = (truth > 0) & (outcome.labels >= 0)
    n_labelled = np.count_nonzero(is_scored)
    is_scored[*outcome.taught_pixels.T] = False
    n_scored = int(np.count_nonzero(is_scored))
    n_taught = int(n_labelled - n_scored)
    if not n_scored:
        return (
            None,
            "Not scored: every pixel that the truth labels also taught the map." if n_taught else None,
        )

    labels = outcome.labels[is_scored]
    scores = asdict(score(labels, truth[is_scored])) | {"n_scored": n_scored, "n_taught": n_taught}
    classes = outcome.true_classes(truth)
    pixels = f"on {n_scored:,} pixels" + (
        f", without the {n_taught:,} that taught the map" if n_taught else ""
    )
    if not any(classes):
        sentence = f"Scored by matching, since the truth has none of the map's names, {pixels}."
        is_named = has_named_materials(outcome.method) if outcome.mixture else any(outcome.known_names)
        return scores, sentence if is_named or n_taught else None

    counts, class_ids = counts_by_name(labels, truth[is_scored], classes)
    oa, aa, kappa, per_row = agreement(counts)
    scores |= {"oa_matched": scores["oa"], "oa_by_name": oa, "aa_by_name": aa}
    scores |= {
        "oa": oa,
        "aa": aa,
        "kappa": kappa,
        "per_class": {class_ids[row]: per_row[row] for row in per_row},
    }
    sentence = f"Scored by name, {pixels}."
    if strangers := [outcome.names[label] for label in np.unique(labels) if classes[label] is None]:
        sentence += f" The truth has none of these here, so they count as wrong: {listed(strangers)}."
    if outcome.taught is not None and not len(outcome.taught):
        sentence += " If another crop or copy of this ground taught the model, the score is too high."
    return scores, sentence
