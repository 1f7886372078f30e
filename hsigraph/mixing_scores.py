"""Scores of fractions and of endmembers against true ones. ``metrics`` exports them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from hsigraph.errors import InputError
from hsigraph.runtime import as_tensor


@dataclass(frozen=True)
class UnmixingScores:
    """What ``score_unmixing`` returns. A score is None if its truth was not given.

    Attributes
    ----------
    rmse : float or None
        The root mean square error of the fractions, over all materials and all pixels whose truth is known.
    angle : float or None
        The mean angle between an endmember and the true one, in degrees.
    rmse_per_material, angle_per_material : list of float or None
        The same for each true material.
    order : list of int
        For each true material, the found one that it was matched with.

    Examples
    --------
    >>> score_unmixing(abundances=[[0.1, 0.9]], true_abundances=[[1.0, 0.0]]).order
    [1, 0]
    """

    rmse: float | None
    angle: float | None
    rmse_per_material: list[float] | None
    angle_per_material: list[float] | None
    order: list[int]


def score_unmixing(
    *,
    abundances: Any = None,
    true_abundances: Any = None,
    endmembers: Any = None,
    true_endmembers: Any = None,
    match: bool = True,
) -> UnmixingScores:
    """Compare fractions, endmembers or both with their truths.

    Parameters
    ----------
    abundances, true_abundances : (..., K) array or tensor, optional
        Fractions. Those that are NaN in either are left out.
    endmembers, true_endmembers : (K, bands) array or tensor, optional
        Spectra. Their scale does not matter, and bands with a NaN are left out.
    match : bool
        Pair the materials one to one, for the least mean angle or, without endmembers, the least squared error.
        More may have been found than are true. If False, they are taken to be in the same order already.

    Returns
    -------
    UnmixingScores

    Examples
    --------
    >>> scores = score_unmixing(endmembers=[[0, 2], [1, 1]], true_endmembers=[[1, 0], [0, 1]])
    >>> round(scores.angle, 1), scores.order
    (22.5, [1, 0])
    """
    angles = None if true_endmembers is None else _angles(*_arrays("endmembers", true_endmembers, endmembers))
    errors = None
    if true_abundances is not None:
        errors, counts = _squared_errors(*_arrays("abundances", true_abundances, abundances))
    cost = errors if angles is None else angles
    if cost is None:
        raise InputError("There is nothing to score. Give true_abundances, true_endmembers or both.")
    if errors is not None and errors.shape != cost.shape:
        raise InputError("The fractions and the endmembers are of different numbers of materials.")
    if cost.shape[0] > cost.shape[1]:
        raise InputError(f"The truth has {cost.shape[0]} materials, but only {cost.shape[1]} were found.")
    pairs = linear_sum_assignment(cost) if match else (np.arange(len(cost)),) * 2
    with np.errstate(invalid="ignore"):  # a material whose fractions are all unknown has no error
        return UnmixingScores(
            rmse=None if errors is None else float(np.sqrt(errors[pairs].sum() / counts.sum())),
            angle=None if angles is None else float(angles[pairs].mean()),
            rmse_per_material=None if errors is None else np.sqrt(errors[pairs] / counts).tolist(),
            angle_per_material=None if angles is None else angles[pairs].tolist(),
            order=pairs[1].tolist(),
        )


def _arrays(name: str, truth: Any, found: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if found is None:
        raise InputError(f"true_{name} needs the {name} that were found.")
    truth, found = (as_tensor(values).detach().cpu().double().numpy() for values in (truth, found))
    shared = slice(1, None) if name == "endmembers" else slice(-1)
    if min(truth.ndim, found.ndim) < 2 or truth.shape[shared] != found.shape[shared]:
        layout = "one spectrum in each row" if name == "endmembers" else "the materials along the last axis"
        raise InputError(
            f"The {name} have the shape {found.shape}, but the true ones {truth.shape}. Give {layout}."
        )
    return truth, found


def _angles(truth: NDArray[np.float64], found: NDArray[np.float64]) -> NDArray[np.float64]:
    """``(true, found)``, in degrees."""
    is_known = np.isfinite(truth).all(0) & np.isfinite(found).all(0)
    truth, found = (
        spectra / np.linalg.norm(spectra, axis=1, keepdims=True).clip(1e-300)
        for spectra in (truth[:, is_known], found[:, is_known])
    )
    return np.degrees(np.arccos((truth @ found.T).clip(-1, 1)))


def _squared_errors(
    truth: NDArray[np.float64], found: NDArray[np.float64]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Their ``(true, found)`` sums, and the number of pixels for each true material."""
    truth = truth.reshape(-1, truth.shape[-1])
    found = found.reshape(-1, found.shape[-1])
    is_known = np.isfinite(truth) & np.isfinite(found).all(1, keepdims=True)
    if not is_known.any():
        raise InputError("No valid pixel has a true fraction, so there is nothing to score.")
    sums = [
        np.square(found[known] - own[known, None]).sum(0)
        for own, known in zip(truth.T, is_known.T, strict=True)
    ]
    return np.array(sums), is_known.sum(0)
