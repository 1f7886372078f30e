"""Square windows around pixels, as indices, so that no copy of the cube is made for each offset."""

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.kernels.segments import gather_sum
from hsigraph.runtime import allocate


def window_offsets(size: int) -> Tensor:
    """``(size^2, 2)`` row and column offsets, in row-major order."""
    if check_integer("the window's size", size) % 2 == 0:
        raise InputError(f"The window's size must be odd, so that it has a centre; not {size}.")
    steps = torch.arange(size) - size // 2
    return torch.cartesian_prod(steps, steps)


def pixel_numbers(valid: Tensor) -> Tensor:
    """``(rows, cols)``: each valid pixel's number among the valid ones, and -1 elsewhere."""
    return torch.where(valid, valid.flatten().cumsum(0).view(valid.shape) - 1, -1)


def window_index(pixels: Pixels, size: int) -> Tensor:
    """``(size^2, n)``: the pixel at each offset from each pixel, or the pixel itself where there is none."""
    own = torch.arange(len(pixels), device=pixels.spectra.device)
    offsets = (window_offsets(size) + size // 2).tolist()
    image = torch.nn.functional.pad(pixel_numbers(pixels.valid), [size // 2] * 4, value=-1)
    rows, cols = pixels.valid.shape
    index = torch.stack([image[r : r + rows, c : c + cols][pixels.valid] for r, c in offsets])
    return torch.where(index >= 0, index, own)


def window_mean(pixels: Pixels, size: int) -> Tensor:
    """The mean spectrum over each pixel's window."""
    means = allocate(pixels.spectra.shape, pixels.spectra)
    for out, windows in zip(means.split(4096), window_index(pixels, size).T.split(4096), strict=True):
        offsets = torch.arange(len(out) + 1, device=out.device) * size**2
        weights = out.new_full((windows.numel(),), 1 / size**2)
        out.copy_(gather_sum(pixels.spectra, windows.flatten(), weights, offsets))
    return means


def adjacent_pairs(valid: Tensor) -> tuple[Tensor, Tensor]:
    """Each pair of valid pixels that share a side, once, by their numbers among the valid pixels."""
    image = pixel_numbers(valid)
    first = torch.cat([image[:, :-1].flatten(), image[:-1].flatten()])
    second = torch.cat([image[:, 1:].flatten(), image[1:].flatten()])
    both = (first >= 0) & (second >= 0)
    return first[both], second[both]
