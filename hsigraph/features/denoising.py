"""Features in which distance reflects material more than noise."""

import torch
from torch import Tensor

from hsigraph.features.components import principal_axes


def signal_axes(
    spectra: Tensor, differences: Tensor, n_components: int, ridge: float
) -> tuple[Tensor, Tensor]:
    """The mean, and the axes along which spectra vary most relative to adjacent pixels' ``differences``.

    The ridge, in units of the noise's mean variance, keeps very quiet directions from taking over.
    """
    variances, axes = torch.linalg.eigh((differences.T @ differences).double() / max(2 * len(differences), 1))
    mean, spread, principal = principal_axes(spectra)
    floor = (ridge * variances.mean()).maximum(1e-6 * spread.mean()).clamp_min(1e-30)
    whiten = axes * (variances.clamp_min(0) + floor).rsqrt()
    root = whiten.T @ (principal * spread.sqrt()).double()
    leading = torch.linalg.eigh(root @ root.T)[1].flip(1)[:, :n_components]
    return mean, (whiten @ leading).to(spectra.dtype)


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
