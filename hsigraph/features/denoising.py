"""Features in which distance reflects material more than noise."""

import torch
from torch import Tensor

from hsigraph.kernels.labelling import diffusion_step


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
    mean = spectra.mean(0)
    whiten = noise_whitener(differences, ridge)
    centred = spectra - mean
    leading = torch.linalg.eigh(whiten.T @ (centred.T @ centred).double() @ whiten)[1].flip(1)
    return mean, (whiten @ leading[:, :n_components]).to(spectra.dtype)


def diffuse(image: Tensor, valid: Tensor, n_steps: int) -> Tensor:
    """Smooth a ``(d, rows, cols)`` image, but hardly across differences much above 1.

    This is Perona and Malik's diffusion. Each step is ``x - 0.2 * Laplacian(image_graph(x, bandwidth=0.5**0.5))(x)``,
    fused so that no graph is built. A step reaches one pixel, so a margin of ``n_steps`` makes a tile exact.
    """
    image = image.contiguous()
    buffers = [image.new_empty(image.shape) for _ in range(min(n_steps, 2))]
    for step in range(n_steps):
        diffusion_step(buffers[step % 2], image, valid.contiguous())
        image = buffers[step % 2]
    return image
