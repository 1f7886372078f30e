"""Scores of a map against a truth, and estimates from a sample of it.

The scores are taken on the pixels that have a class (truth above 0) and a cluster (label not -1).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score, normalized_mutual_info_score

from hsigraph.errors import InputError
from hsigraph.estimation import AreaEstimates, estimate_areas
from hsigraph.mixing_scores import UnmixingScores, score_unmixing
from hsigraph.runtime import as_tensor

__all__ = [
    "AreaEstimates",
    "Scores",
    "UnmixingScores",
    "class_snr",
    "estimate_areas",
    "match_clusters",
    "score",
    "score_by_name",
    "score_unmixing",
    "spectral_variation",
]

SCORE_TITLES = {
    "oa": "OA",
    "aa": "AA",
    "kappa": "kappa",
    "purity": "purity",
    "nmi": "NMI",
    "ami": "AMI",
    "ari": "ARI",
}
MIXING_TITLES = {"rmse": "RMSE", "angle": "angle"}
BY_NAME_TITLES = {"oa_by_name": "OA by name", "aa_by_name": "AA by name"}


@dataclass(frozen=True)
class Scores:
    """What ``score`` returns.

    Attributes
    ----------
    oa, aa, kappa : float
        Overall and average accuracy and Cohen's kappa, with clusters matched to classes one to one.
    purity : float
        The share of pixels that are of their cluster's commonest class.
    nmi, ami : float
        Normalised by the geometric mean of the two entropies; adjusted, and normalised by the larger.
    ari : float
        The adjusted Rand index: 1 for the same partition, and about 0 for a random one.
    per_class : dict
        The accuracy for each class id.

    Examples
    --------
    >>> score([0, 0, 1, 0], [1, 1, 2, 2]).per_class
    {1: 1.0, 2: 0.5}
    """

    oa: float
    aa: float
    kappa: float
    purity: float
    nmi: float
    ami: float
    ari: float
    per_class: dict[int, float]


def score(labels: Any, truth: Any) -> Scores:
    """Compare a map of clusters (from 0) with a map of classes (from 1).

    Parameters
    ----------
    labels : array or tensor
        Clusters from 0; -1 is left out.
    truth : array or tensor
        Classes from 1; 0 is left out.

    Returns
    -------
    Scores

    Examples
    --------
    >>> score([1, 1, 0, 1], [1, 1, 2, 2]).oa
    0.75
    """
    labels, truth = _scored_pixels(labels, truth)
    counts, classes, _ = contingency(labels, truth)
    matched = {
        column: classes[row]
        for row, column in zip(*linear_sum_assignment(counts, maximize=True), strict=True)
    }
    oa, aa, kappa, per_row = agreement(
        _merged(counts, classes, [matched.get(i) for i in range(counts.shape[1])])
    )
    return Scores(
        oa=oa,
        aa=aa,
        kappa=kappa,
        purity=float(counts.max(0).sum() / len(truth)),
        nmi=float(normalized_mutual_info_score(truth, labels, average_method="geometric")),
        ami=float(adjusted_mutual_info_score(truth, labels, average_method="max")),
        ari=float(adjusted_rand_score(truth, labels)),
        per_class=dict(zip(classes.tolist(), per_row.values(), strict=True)),
    )


def score_by_name(labels: Any, truth: Any, classes: Sequence[Any]) -> tuple[float, float]:
    """Overall and average accuracy with no matching, which would hide a cluster that has the wrong name.

    Parameters
    ----------
    labels, truth : array
        As for ``score``.
    classes : sequence
        The class id that each label stands for, as in a method's ``classes_``. None is always wrong.

    Returns
    -------
    oa, aa : float

    Examples
    --------
    >>> score_by_name([0, 0, 1, 1], [1, 1, 2, 2], classes=[1, None])
    (0.5, 0.5)
    """
    return agreement(counts_by_name(*_scored_pixels(labels, truth), classes)[0])[:2]


def counts_by_name(
    labels: NDArray[Any], truth: NDArray[Any], classes: Sequence[Any]
) -> tuple[NDArray[np.int64], list[int]]:
    """The pixels by true class and by the class of their label, with a last column for none; and the ids."""
    counts, class_ids, clusters = contingency(labels, truth)
    named = [classes[label] if label < len(classes) else None for label in clusters]
    return _merged(counts, class_ids, named), class_ids.tolist()


def _merged(counts: NDArray[Any], class_ids: NDArray[Any], classes: Sequence[Any]) -> NDArray[np.int64]:
    """Each column is added to that of the class which it stands for, or else to a last one."""
    places = {class_id: place for place, class_id in enumerate(class_ids.tolist())}
    merged = np.zeros((len(places), len(places) + 1), np.int64)
    np.add.at(merged.T, [places.get(class_id, -1) for class_id in classes], counts.T)
    return merged


def agreement(counts: NDArray[Any]) -> tuple[float, float, float, dict[int, float]]:
    """OA, AA, kappa and the accuracy of each row that has pixels, from ``counts[true, predicted]``."""
    total = counts.sum()
    sizes = counts.sum(1)
    per_row = {row: float(counts[row, row] / sizes[row]) for row in np.flatnonzero(sizes).tolist()}
    overall = float(counts.trace() / total)
    chance = float((sizes / total) @ (counts.sum(0)[: len(sizes)] / total))
    kappa = (overall - chance) / (1 - chance) if chance < 1 else 1.0
    return overall, float(np.mean(list(per_row.values()))), kappa, per_row


def match_clusters(labels: Any, truth: Any) -> dict[int, int]:
    """The one-to-one map from cluster to class that agrees on most pixels. Spare clusters are left out.

    Parameters
    ----------
    labels : array or tensor
        Clusters from 0; -1 is left out.
    truth : array or tensor
        Classes from 1; 0 is left out.

    Returns
    -------
    dict
        The class of each cluster.

    Examples
    --------
    >>> match_clusters([1, 1, 0], [5, 5, 7])
    {1: 5, 0: 7}
    """
    counts, classes, clusters = contingency(*_scored_pixels(labels, truth))
    rows, columns = linear_sum_assignment(counts, maximize=True)
    return dict(zip(clusters[columns].tolist(), classes[rows].tolist(), strict=True))


def class_snr(cube: NDArray[Any], truth: NDArray[Any]) -> float:
    """Mean over standard deviation within each class, averaged by class size and over bands (Chayes et al.).

    Parameters
    ----------
    cube : (rows, cols, bands) array
        The image. Pixels with a missing value are left out.
    truth : (rows, cols) array
        Class ids from 1, and 0 for the pixels to leave out.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> class_snr(np.array([[[1.0], [3.0]]]), np.array([[1, 1]]))
    2.0
    """
    known = np.isfinite(cube).all(-1) & (truth > 0)
    classes, sizes = np.unique(truth[known], return_counts=True)
    ratios = []
    for class_id in classes[sizes > 1]:
        spectra = cube[known & (truth == class_id)].astype(np.float64)
        varies = spectra.std(0) > 0
        ratios.append(np.mean(spectra.mean(0)[varies] / spectra.std(0)[varies]) if varies.any() else np.inf)
    return float(np.average(ratios, weights=sizes[sizes > 1])) if ratios else float("nan")


def spectral_variation(cube: NDArray[Any]) -> float:
    """Each spectrum's mean absolute step between bands over its mean value, averaged over pixels.

    Parameters
    ----------
    cube : (rows, cols, bands) array
        The image. Pixels with a missing value are left out.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> spectral_variation(np.array([[[1.0, 3.0]]]))
    1.0
    """
    parts = []
    with np.errstate(all="ignore"):
        for strip in np.array_split(cube, 64):
            steps = np.abs(np.diff(strip)).sum(-1)
            levels = np.abs(strip[..., 1:] + strip[..., :-1]).sum(-1) / 2
            parts.append(steps / levels)
    ratios = np.concatenate(parts)
    return float(ratios[np.isfinite(ratios)].mean()) if np.isfinite(ratios).any() else float("nan")


def contingency(labels: NDArray[Any], truth: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The count of pixels by class (rows) and cluster (columns), then the ids of both."""
    classes, row = np.unique(truth, return_inverse=True)
    clusters, column = np.unique(labels, return_inverse=True)
    counts = np.bincount(row * len(clusters) + column, minlength=len(classes) * len(clusters))
    return counts.reshape(len(classes), -1), classes, clusters


def _scored_pixels(labels: Any, truth: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if truth is None:
        raise InputError("There is no truth to score against. Pass truth= when reading the scene.")
    labels, truth = (as_tensor(values).cpu().numpy().squeeze() for values in (labels, truth))
    if labels.shape != truth.shape:
        raise InputError(f"The labels have the shape {labels.shape} but the truth has {truth.shape}.")
    scored = (truth > 0) & (labels >= 0)
    if not scored.any():
        raise InputError("The truth labels no valid pixel. Its classes count from 1; 0 means unlabelled.")
    return labels[scored].astype(np.int64), truth[scored].astype(np.int64)
