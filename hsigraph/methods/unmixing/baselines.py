"""The two classic ways to find endmembers, each followed by fully constrained least squares."""

import torch

from hsigraph.features.pixels import Pixels
from hsigraph.methods.unmixing.estimator import Unmixer
from hsigraph.methods.unmixing.library import GivenSpectra
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.runtime import Device, RandomState
from hsigraph.solvers.vertices import largest_simplex, vertex_components


class _Baseline(Unmixer):
    endmembers = names = wavelengths = None
    shade = False
    smoothing = min_fraction = 0.0

    def __init__(
        self, n_endmembers: int = 5, *, device: Device = "auto", random_state: RandomState = None
    ) -> None:
        self.n_endmembers = n_endmembers
        self.device = device
        self.random_state = random_state

    def _learn(self, pixels: Pixels, members: GivenSpectra | None, generator: torch.Generator) -> MixingModel:
        spectra = self._vertices(pixels.spectra, generator)
        return MixingModel.plain(spectra.double() * pixels.unit)

    def _vertices(self, spectra: torch.Tensor, generator: torch.Generator) -> torch.Tensor:
        raise NotImplementedError


class NFINDR(_Baseline):
    """Unmix with the pixels that span the largest simplex (Winter, 1999). The results are those of ``Unmixer``.

    Parameters
    ----------
    n_endmembers : int
        The number of materials.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> sorted(NFINDR(2, random_state=0).fit([[4, 0], [3, 1], [0, 4]]).endmembers_.tolist())
    [[0.0, 4.0], [4.0, 0.0]]
    """

    def _vertices(self, spectra: torch.Tensor, generator: torch.Generator) -> torch.Tensor:
        return spectra[largest_simplex(spectra, self.n_endmembers, generator)]


class VCA(_Baseline):
    """Unmix by vertex component analysis (Nascimento and Bioucas-Dias, 2005). The results are those of ``Unmixer``.

    Parameters
    ----------
    n_endmembers : int
        The number of materials.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> VCA(2, random_state=0).fit([[4, 0], [3, 1], [0, 4]]).abundances_.max(1).round(2).tolist()
    [1.0, 0.75, 1.0]
    """

    def _vertices(self, spectra: torch.Tensor, generator: torch.Generator) -> torch.Tensor:
        return vertex_components(spectra, self.n_endmembers, generator)[1]
