"""The spectral-spatial Gaussian kernel of Zhao, Yuan and Wang (equations 11 to 18): exact, and by Nystrom."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from hsigraph.errors import check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.neighbors import knn
from hsigraph.operators.factored import NystromAffinity
from hsigraph.operators.gaussian import GaussianKernel, nystrom, nystrom_whitener
from hsigraph.runtime import choose, make_generator

_WIDTH = 0.035
_LOCAL_SAMPLE = 1000
_LOCAL_NEIGHBOR = 8


@dataclass(frozen=True, kw_only=True)
class _Kernel:
    width: float | None = None
    spatial_width: float | None = 0.5

    def _scales(self, pixels: Pixels) -> tuple[float, float]:
        """What spectra and positions are multiplied by, for the kernel to be ``exp(-d^2)``."""
        spread = _mean_square_distance(pixels.spectra)
        if self.width is not None:
            spectral = 2 * check_number("width", self.width, positive=True) * spread
        elif pixels.spectra.shape[1] > 3 or not pixels.is_table:
            spectral = 2 * _WIDTH * spread
        else:
            # Points in a plane or in space: their shapes show only at the scale of their neighbours.
            chosen = choose(len(pixels), _LOCAL_SAMPLE, make_generator(0), pixels.spectra.device)
            sample = pixels.spectra[chosen]
            radii = knn(sample, min(_LOCAL_NEIGHBOR, len(sample) - 1)).distances[:, -1]
            spectral = max(float(radii.square().mean()), 1e-6 * spread)
        if pixels.is_table or self.spatial_width is None:
            return spectral**-0.5, 0.0
        spatial = 2 * check_number("spatial_width", self.spatial_width, positive=True)
        return spectral**-0.5, (spatial * _mean_square_distance(pixels.positions().float())) ** -0.5


def _mean_square_distance(points: Tensor) -> float:
    """Equation 12, without visiting the pairs."""
    return 2 * float(points.var(0, correction=0).sum()) or 1.0


def _coordinates(spectra: Tensor, positions: Tensor, scales: tuple[float, float]) -> Tensor:
    return torch.cat([spectra * scales[0], positions * scales[1]], 1) if scales[1] else spectra * scales[0]


@dataclass(frozen=True, kw_only=True)
class ExactKernel(_Kernel):
    """``exp(-|x_i - x_j|^2 / (2 width sx^2) - |l_i - l_j|^2 / (2 spatial_width sl^2))`` between all pixels.

    ``sx^2`` and ``sl^2`` are the mean squared distances between spectra and between positions. Time is quadratic.

    Parameters
    ----------
    width : float or None
        The paper's alpha for spectra. None is 0.035, except for a table of up to three columns, where it
        follows the distance between neighbours.
    spatial_width : float or None
        The same for positions; None leaves them out.
    backend, memory_budget
        As for ``GaussianKernel``, with ``compress``.

    Examples
    --------
    >>> from hsigraph.methods import SpectralClustering
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, affinity=ExactKernel(width=0.05)).fit_predict(scene).shape
    (24, 24)
    """

    backend: str = "auto"
    memory_budget: int = 2**29

    @property
    def bytes_per_pixel(self) -> int:
        return 5000  # the Nystrom approximation that preconditions it

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[GaussianKernel, None]:
        points = _coordinates(pixels.spectra, pixels.positions(), self._scales(pixels))
        kernel = GaussianKernel(points, backend=self.backend, memory_budget=self.memory_budget, compress=True)
        return kernel, None


@dataclass(frozen=True, kw_only=True)
class Nystrom(_Kernel):
    """``ExactKernel``, extended from ``n_samples`` random pixels. Time and memory are linear.

    Parameters
    ----------
    width, spatial_width
        As for ``ExactKernel``.
    n_samples : int
        How many pixels the kernel is computed against. More is slower and closer to the exact kernel.

    Examples
    --------
    >>> from hsigraph.methods import SpectralClustering
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, affinity=Nystrom(n_samples=50)).fit_predict(scene).shape
    (24, 24)
    """

    n_samples: int = 500

    @property
    def bytes_per_pixel(self) -> int:
        return 4 * check_integer("n_samples", self.n_samples)

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[NystromAffinity, nn.Module]:
        n_samples = check_integer("n_samples", self.n_samples)
        chosen = choose(len(pixels), n_samples, generator, pixels.spectra.device)
        extension = _NystromExtension(pixels, chosen, self._scales(pixels))
        return extension(pixels), extension


class _NystromExtension(nn.Module):
    """From pixels, fitted or new, to their rows of the factor."""

    spectra: Tensor
    positions: Tensor
    whitener: Tensor

    def __init__(self, pixels: Pixels, chosen: Tensor, scales: tuple[float, float]) -> None:
        super().__init__()
        self.scales = scales
        self.layout = pixels.valid.shape
        self.register_buffer("spectra", pixels.spectra[chosen])
        self.register_buffer("positions", pixels.positions()[chosen])
        self.register_buffer("whitener", nystrom_whitener(_coordinates(self.spectra, self.positions, scales)))

    def forward(self, pixels: Pixels) -> NystromAffinity:
        positions = pixels.positions()
        if self.scales[1] and pixels.valid.shape != self.layout:
            # Positions in another image mean nothing here, so a pixel borrows its most similar sample's.
            positions = self.positions[knn(self.spectra, 1, queries=pixels.spectra).indices[:, 0]]
        samples = _coordinates(self.spectra, self.positions, self.scales)
        return nystrom(_coordinates(pixels.spectra, positions, self.scales), samples, self.whitener)
