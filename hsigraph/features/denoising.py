"""Features in which distance reflects material more than noise."""

import torch
from torch import Tensor


def noise_whitener(differences: Tensor, ridge: float | Tensor) -> Tensor:
    """A float64 matrix that evens out the noise which ``(..., n, d)`` differences between like pixels show.

    The ridge, in units of the noise's mean variance, keeps very quiet directions from taking over. Where
    there is no noise at all, the matrix is a rotation.
    """
    variances, axes = torch.linalg.eigh((differences.mT @ differences).double())
    variances = variances.clamp_min(0) / variances.mean(-1, keepdim=True).clamp_min(1e-30)
    return axes * (variances + ridge).rsqrt().unsqueeze(-2)


def signal_axes(
    spectra: Tensor, differences: Tensor, n_components: int, ridge: float
) -> tuple[Tensor, Tensor]:
    """The mean, and the axes along which spectra vary most relative to like pixels' ``differences``."""
    mean, whiten = spectra.mean(0), noise_whitener(differences, ridge)
    centred = spectra - mean
    leading = torch.linalg.eigh(whiten.T @ (centred.T @ centred).double() @ whiten)[1].flip(1)
    return mean, (whiten @ leading[:, :n_components]).to(spectra.dtype)


def diffuse(image: Tensor, valid: Tensor, contrast: float, n_steps: int) -> Tensor:
    """Smooth a ``(rows, cols, d)`` image in place, but hardly across differences much above ``contrast``.

    This is Perona and Malik's diffusion. A step reaches one pixel, so a margin of ``n_steps`` makes a tile exact.
    """
    down, across = (valid[1:] & valid[:-1])[..., None], (valid[:, 1:] & valid[:, :-1])[..., None]
    for _ in range(n_steps):
        flows = [image.diff(dim=0), image.diff(dim=1)]
        for flow, open_edges in zip(flows, (down, across), strict=True):
            flow *= (
                (flow.norm(dim=2, keepdim=True) / contrast).square_().neg_().clamp_min_(-30).exp_()
                * open_edges
                * 0.2
            )
        image[:-1] += flows[0]
        image[1:] -= flows[0]
        image[:, :-1] += flows[1]
        image[:, 1:] -= flows[1]
    return image
