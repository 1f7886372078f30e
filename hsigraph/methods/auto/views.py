"""Views: ways to turn spectra into a few coordinates, each learned from the image."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.features.denoising import signal_axes
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.features.windows import adjacent_pairs
from hsigraph.operators.graph import safe_power
from hsigraph.runtime import evenly

_COMPONENTS = 10
_SAMPLE = 6000
_MOST_BANDS = 256


@dataclass(frozen=True)
class View:
    """Scale the bands, keep a share of the brightness, and project."""

    band_scale: Tensor
    brightness: float
    mean: Tensor
    axes: Tensor

    def __call__(self, spectra: Tensor) -> Tensor:
        scale, mean, axes = (part.to(spectra) for part in (self.band_scale, self.mean, self.axes))
        return torch.cat(
            [dim_brightness(tile * scale, self.brightness).sub_(mean) @ axes for tile in spectra.split(4096)]
        )


class ViewMaker:
    """Learns views from a sample of the pixels and of pairs of adjacent ones, whose differences show the noise."""

    def __init__(self, pixels: Pixels) -> None:
        spectra, (first, second) = pixels.spectra, adjacent_pairs(pixels)
        pairs = evenly(0 if pixels.is_table else len(first), _SAMPLE, spectra.device)
        self.samples = [
            spectra[rows]
            for rows in (evenly(len(spectra), _SAMPLE, spectra.device), first[pairs], second[pairs])
        ]
        # With few bands, too much of what there is to know is brightness.
        few_bands = spectra.shape[1] <= 3
        self.least_brightness = (
            0.0 if not few_bands else 0.6 if spectra.shape[1] == 3 and not pixels.is_table else 1.0
        )
        spread = spectra.std(0, correction=0)
        spread = spread * (spread > 1e-4 * spread.max())
        self.band_scale = safe_power(
            spread.max().expand_as(spread) if few_bands and pixels.is_table else spread, -1
        )
        if len(pairs):
            # Standardising would blow up a band of pure noise, which neighbours do not share.
            shared = 1 - ((self.samples[1] - self.samples[2]) * self.band_scale).square().mean(0) / 2
            self.band_scale = self.band_scale * ((shared > 0.3 * shared.median()) | (shared.median() < 0.2))
        self.basis = None
        if spectra.shape[1] > _MOST_BANDS:  # a view costs the cube of the bands
            self.basis = (
                torch.linalg.svd(
                    self.samples[0][:: 1 + len(self.samples[0]) // 1000] * self.band_scale, False
                )
                .Vh[:_MOST_BANDS]
                .T
            )

    def __call__(self, brightness: float, ridge: float) -> View:
        brightness += self.least_brightness * (1 - brightness)
        sample, first, second = (dim_brightness(part * self.band_scale, brightness) for part in self.samples)
        if (basis := self.basis) is None:
            return View(self.band_scale, brightness, *signal_axes(sample, first - second, _COMPONENTS, ridge))
        mean, axes = signal_axes(sample @ basis, (first - second) @ basis, _COMPONENTS, ridge)
        return View(self.band_scale, brightness, basis @ mean, basis @ axes)
