"""Restoring a damaged cube: by low-rank completion of its patches (Chayes et al.), or by interpolation."""

import logging
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, TransformerMixin
from torch import Tensor

from hsigraph.features.damage import blank_bad_lines, damaged_pixels, interpolated, noise_pixels
from hsigraph.features.patch_matrix import PatchMatrix
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import window_index
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState, evenly, make_generator, numerical
from hsigraph.scene import Scene
from hsigraph.solvers import APGLResult, apgl
from hsigraph.solvers.kmeans import nearest_centroid

logger = logging.getLogger(__name__)


def blank_damage(pixels: Pixels) -> None:
    """Set bad lines and pixels of pure noise to NaN."""
    with stage("damage"):
        n_lines = blank_bad_lines(pixels)
        noisy = noise_pixels(interpolated(pixels))
        pixels.spectra[noisy] = torch.nan
    logger.info(
        "Filling %.1f%% of the values, which include %d dead or striped lines (per band) and %d pixels of noise",
        100 * int(pixels.spectra.isnan().count_nonzero()) / pixels.spectra.numel(),
        n_lines,
        int(noisy.sum()),
    )


@dataclass(frozen=True)
class _EndmemberPenalty:
    """``lambda / 2`` times the squared distance from each pixel of a patch to its nearest endmember."""

    endmembers: Tensor
    lipschitz: float

    def gradient(self, rows: Tensor) -> Tensor:
        spectra = rows.view(-1, self.endmembers.shape[1])
        nearest = self.endmembers.index_select(0, nearest_centroid(spectra, self.endmembers)[0])
        return (self.lipschitz * (spectra - nearest)).view(rows.shape)


def complete(
    pixels: Pixels,
    settings: "APGLRestorer",
    generator: torch.Generator,
    endmembers: Tensor | None = None,
    penalty: float = 0,
) -> tuple[Tensor, APGLResult]:
    """Complete the patch matrix and fold it back into spectra. ``pixels.spectra`` is used up."""
    spectra = pixels.spectra
    # Completion says nothing of a patch with no known pixel, so those take interpolated values.
    is_empty = spectra.isnan().all(1)
    lost = is_empty[window_index(pixels, settings.patch_size)].all(0)
    if lost.any():
        spectra[lost] = interpolated(pixels)[lost]
    mean = spectra[evenly(len(spectra), 10_000, spectra.device)].nanmean(0).nan_to_num(0)
    spectra -= mean  # so that shrinkage pulls towards the mean spectrum, not towards darkness
    patches = PatchMatrix(pixels, settings.patch_size)
    smooth = _EndmemberPenalty(endmembers - mean, penalty) if endmembers is not None and penalty else None
    with stage("inpainting") as advance:
        found = apgl(
            patches,
            shrinkage=settings.shrinkage,
            smooth=smooth,
            max_rank=settings.max_rank,
            tol=settings.tol,
            max_iter=settings.max_iter,
            random_state=generator,
            callback=counting(advance),
        )
        return patches.fold(found.left, found.right).add_(mean), found


class Interpolator(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Fill missing values from their neighbours in the same band.

    Missing means NaN, infinite, set in ``mask``, or, with ``detect``, a dead or striped line or a pixel of pure
    noise. Empty areas along the edge or over 15 pixels wide are no-data rather than damage, and stay NaN.

    Parameters
    ----------
    mask : array, (rows, cols) or (rows, cols, bands), optional
        Non-zero where the cube is damaged.
    detect : bool
        Also find dead or striped lines and pixels of noise.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> scene.cube[5, 5] = float("nan")
    >>> bool(Interpolator().transform(scene.cube).min() > 0)
    True
    """

    def __init__(self, *, mask: Any = None, detect: bool = True, device: Device = "auto") -> None:
        self.mask = mask
        self.detect = detect
        self.device = device

    def fit(self, X: Any, y: None = None) -> Self:
        """There is nothing to learn: each cube is restored from itself."""
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    @numerical
    def transform(self, X: Any) -> Any:
        """The restored cube, in the input's units: a Scene for a Scene, and otherwise a NumPy array."""
        pixels = damaged_pixels(X, self.device, self.mask, type(self).__name__)
        if self.detect:
            blank_damage(pixels)
        cube = pixels.to_map(self._restore(pixels).mul_(pixels.unit))
        return replace(X, cube=cube, valid=np.isfinite(cube[..., 0])) if isinstance(X, Scene) else cube

    def _restore(self, pixels: Pixels) -> Tensor:
        return interpolated(pixels)


class APGLRestorer(Interpolator):
    """Inpaint and denoise a cube by completing the matrix of its patches at low rank.

    Parameters
    ----------
    denoise : bool
        Replace the known values by their low-rank estimates too.
    shrinkage : float
        ``mu``, as a share of the top singular value. More gives a smoother cube.
    max_rank, tol, max_iter
        As for ``hsigraph.solvers.apgl``: the highest rank, and when to stop.
    mask, detect
        As for ``Interpolator``.
    patch_size : int
        The side of a patch; odd.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> scene.cube[5, 5] = float("nan")
    >>> bool(APGLRestorer().transform(scene.cube).min() > 0)
    True
    """

    def __init__(
        self,
        *,
        mask: Any = None,
        detect: bool = True,
        denoise: bool = False,
        patch_size: int = 3,
        shrinkage: float = 0.003,
        max_rank: int = 40,
        tol: float = 0.2,
        max_iter: int = 200,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        super().__init__(mask=mask, detect=detect, device=device)
        self.denoise = denoise
        self.patch_size = patch_size
        self.shrinkage = shrinkage
        self.max_rank = max_rank
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def _restore(self, pixels: Pixels) -> Tensor:
        copy = replace(pixels, spectra=pixels.spectra.clone())
        restored, _ = complete(copy, self, make_generator(self.random_state))
        if self.denoise:
            return restored
        return torch.where(pixels.spectra.isnan(), restored, pixels.spectra, out=restored)
