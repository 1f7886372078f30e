"""Classification by nearest endmember, alone or after inpainting (Chayes et al.)."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from hsigraph.errors import InputError, check_number
from hsigraph.features.components import principal_axes
from hsigraph.features.damage import damaged_pixels, interpolated
from hsigraph.features.pixels import Pixels
from hsigraph.methods.base import Clusterer
from hsigraph.methods.restoration import APGLRestorer, blank_damage, complete
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, as_points, choose, evenly
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import nearest_centroid

_SAMPLE = 10_000
_KEPT_WHOLE = 0.2
_ORDERINGS = 20
_SCALE_TOLERANCE = 8


class NearestEndmember(Clusterer):
    """Label each pixel by the endmember nearest to it.

    Parameters
    ----------
    n_clusters : int
        How many endmembers to extract, if none are given.
    endmembers : "extract" or array, (n_endmembers, bands)
        ``extract`` takes ``n_clusters`` k-means centres. An array, in the cube's units, sets the count itself,
        and label ``i`` is its row ``i``; ``hsigraph.io.read_endmembers`` reads one from a file.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    endmembers_ : array, (n_endmembers, bands)

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> NearestEndmember(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        endmembers: Any = "extract",
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.endmembers = endmembers
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        return nearest_centroid(pixels.spectra, self._endmembers(pixels.spectra, pixels.unit, generator))[0]

    def _check_count(self, n_pixels: int) -> None:
        if isinstance(self.endmembers, str):
            super()._check_count(n_pixels)

    def _warn_if_too_few(self, made: int) -> None:
        if isinstance(self.endmembers, str):
            super()._warn_if_too_few(made)

    def _endmembers(self, spectra: Tensor, unit: float, generator: torch.Generator) -> Tensor:
        sample = spectra[choose(len(spectra), _SAMPLE, generator, spectra.device)]
        if not isinstance(self.endmembers, str):
            endmembers = as_points("endmembers", self.endmembers).to(spectra) / unit
            check_units(endmembers, sample)
        elif self.endmembers == "extract":
            with stage("endmembers"):
                endmembers = kmeans(sample, int(self.n_clusters), random_state=generator).centroids
        else:
            raise InputError(
                "endmembers must be 'extract' or an array. hsigraph.io.read_endmembers reads a file."
            )
        self.endmembers_ = (endmembers * unit).cpu().numpy()
        return endmembers


def check_units(endmembers: Tensor, spectra: Tensor) -> None:
    if endmembers.shape[1] != spectra.shape[1]:
        raise InputError(
            f"The endmembers have {endmembers.shape[1]} bands but the cube has {spectra.shape[1]}. Give one a row."
        )
    if (ratio := unit_mismatch(endmembers, spectra)) is not None:
        raise InputError(
            f"The cube's values are about {ratio:.3g} times the endmembers', so their units differ. Multiply the "
            "endmembers by the right factor (on the command line, endmember_scale=FACTOR)."
        )


def unit_mismatch(endmembers: Tensor, spectra: Tensor) -> float | None:
    """How many times larger the spectra are, if that is so far from 1 that their units must differ."""
    ratio = float(spectra.norm(dim=1).mean() / endmembers.norm(dim=1).mean())
    return None if 1 / _SCALE_TOLERANCE < ratio < _SCALE_TOLERANCE else ratio


def discard_voxels(
    spectra: Tensor, order: Tensor, axes: Tensor, share: float, pixel_share: float, generator: torch.Generator
) -> None:
    """The paper's initialisation: blank a corner of the table of pixels (best first) by bands (best first).

    The best fifth of the pixels stays whole. Below it, the number of bands lost rises evenly, to ``share`` of
    the voxels in all. Each pixel ranks the bands by their weight in one of the leading principal ``axes``.
    """
    n, bands = spectra.shape
    quantile = (torch.arange(n, device=order.device) + 0.5) / n
    depth = (quantile - _KEPT_WHOLE).clamp_min(0) / (1 - _KEPT_WHOLE)
    lost = (depth * 2 * share / (1 - _KEPT_WHOLE) * bands).floor().clamp_max(bands - 1)
    lost[n - round(pixel_share * n) :] = bands
    ranks = axes[:, :_ORDERINGS].abs().argsort(0).argsort(0).T.short()
    ordering = torch.randint(len(ranks), (n,), generator=generator).to(order.device)
    spectra.masked_fill_(ranks[ordering] < lost[order.argsort(), None].short(), torch.nan)


class APGL(NearestEndmember):
    """Discard the least trustworthy voxels, inpaint them with the missing ones, and label by nearest endmember.

    Parameters
    ----------
    discard : float
        The share of the voxels to discard, up to 0.4.
    discard_pixels : float
        The share of the pixels, the farthest from any endmember, to discard whole.
    penalty : float
        ``lambda``, the pull towards the nearest endmember. Above zero (the paper takes 0.01) this is APGL-Hyp.
    n_clusters, endmembers
        As for ``NearestEndmember``.
    mask, detect, patch_size, shrinkage, max_rank, tol, max_iter
        As for ``APGLRestorer``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    restored_ : array, (rows, cols, bands)
        In the input's units.
    residuals_ : array
        The solver's residual at each iteration.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> APGL(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _needs_layout = True

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        endmembers: Any = "extract",
        penalty: float = 0.0,
        discard: float = 0.3,
        discard_pixels: float = 0.0,
        mask: Any = None,
        detect: bool = True,
        patch_size: int = 3,
        shrinkage: float = 0.003,
        max_rank: int = 40,
        tol: float = 0.2,
        max_iter: int = 200,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        super().__init__(n_clusters, endmembers=endmembers, device=device, random_state=random_state)
        self.penalty = penalty
        self.discard = discard
        self.discard_pixels = discard_pixels
        self.mask = mask
        self.detect = detect
        self.patch_size = patch_size
        self.shrinkage = shrinkage
        self.max_rank = max_rank
        self.tol = tol
        self.max_iter = max_iter

    def _pixels(self, X: Any) -> Pixels:
        return damaged_pixels(X, self.device, self.mask, type(self).__name__)

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        if self.detect:
            blank_damage(pixels)
        endmembers = self._initialize(pixels, generator)
        settings = APGLRestorer(
            patch_size=self.patch_size,
            shrinkage=self.shrinkage,
            max_rank=self.max_rank,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        restored, found = complete(
            pixels, settings, generator, endmembers, check_number("penalty", self.penalty)
        )
        labels = nearest_centroid(restored, endmembers)[0]
        self.restored_ = pixels.to_map(restored.mul_(pixels.unit))
        self.residuals_ = np.array(found.residuals)
        return labels

    def _initialize(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        share = check_number("discard", self.discard, maximum=0.4)
        pixel_share = check_number("discard_pixels", self.discard_pixels, maximum=1 - _KEPT_WHOLE)
        rough = interpolated(pixels)
        endmembers = self._endmembers(rough, pixels.unit, generator)
        order = nearest_centroid(rough, endmembers)[1].argsort(stable=True)
        axes = principal_axes(rough[evenly(len(rough), _SAMPLE, rough.device)])[2]
        del rough
        # What is missing already counts towards the share.
        share = max(share - float(pixels.spectra.isnan().count_nonzero()) / pixels.spectra.numel(), 0)
        discard_voxels(pixels.spectra, order, axes, share, pixel_share, generator)
        return endmembers
