"""The fit: estimate the noise, and find the endmembers unless they are given."""

from dataclasses import replace

import torch

from hsigraph.features.pixels import Pixels
from hsigraph.methods.unmixing.library import Members
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.solvers.vertices import largest_simplex


def learn(
    pixels: Pixels,
    members: Members | int,
    generator: torch.Generator,
    *,
    shade: bool,
    smoothing: float,
    min_fraction: float,
) -> MixingModel:
    """``members`` are the given endmembers, or the number to find."""
    if isinstance(members, int):
        chosen = largest_simplex(pixels.spectra, members, generator)
        model = MixingModel.plain(pixels.spectra[chosen].double() * pixels.unit)
    else:
        spectra = torch.from_numpy(members.spectra).to(pixels.spectra.device)
        model = MixingModel.plain(spectra.nan_to_num())
        model = replace(
            model,
            classes=torch.from_numpy(members.classes).to(spectra.device),
            band_weights=model.band_weights * spectra[0].isfinite(),
        )
    return replace(model, shade=shade, smoothing=smoothing, min_fraction=min_fraction)
