"""The two fits: with endmembers to find, and with endmembers given."""

from dataclasses import replace

import torch
from torch import Tensor

from hsigraph.features.components import principal_axes
from hsigraph.features.pixels import Pixels
from hsigraph.methods.endmembers import check_units, unit_mismatch
from hsigraph.methods.unmixing.chart import Chart
from hsigraph.methods.unmixing.denoiser import Denoiser
from hsigraph.methods.unmixing.library import Members
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.methods.unmixing.search import archetypes, pure_pixels
from hsigraph.methods.unmixing.statistics import is_ordinary, light_spread, subspace_misfit, whitening_weights
from hsigraph.methods.unmixing.subspace import Subspace
from hsigraph.progress import stage
from hsigraph.runtime import choose
from hsigraph.solvers import nnls

_SAMPLE = 20_000
_FITTED_SAMPLE = 500
_SPARE_AXES = 10  # beyond those of the simplex. The last of them shows the noise.
_SEARCH_NOISE = 2  # in deviations of what the simplex cannot fit
_LIGHT_SPREAD = 0.2  # with a library, whose spectra were lit in another way
_LARGE_LIBRARY = 12
_MOST_AXES = 16


def blind_model(
    pixels: Pixels, count: int, shade: bool, smoothing: float, generator: torch.Generator
) -> MixingModel:
    with stage("noise"):
        chosen = _sample(pixels, count, generator)
        sample = pixels.spectra[chosen]
        band_weights = whitening_weights(sample, subspace_misfit(sample, count))
        whitened = sample * band_weights.float()
        chart = Chart.with_shade(whitened, light_spread(whitened, count)) if shade else Chart()
        is_lit = _is_lit(whitened, chart, count)
        brightness = chart.brightness(whitened[is_lit])
        points = chart.points(whitened[is_lit])
        mean, variances, axes = principal_axes(points.double(), brightness.double().square())
        mean, variances, axes = mean.float(), variances.float(), axes.float()
        excess, variability = _variability(variances, count)
    with stage("smoothing"):
        denoiser = Denoiser.along(axes[:, : count - 1], variances, smoothing)
        reduced = (points - mean) @ axes[:, : count + _SPARE_AXES]
        if denoiser and not pixels.is_table:
            # For the search alone, a material's own variation counts as noise too.
            noise = max(_SEARCH_NOISE * excess, 1)
            changes = denoiser.changes(pixels.spectra, band_weights.float(), chart, pixels.valid, noise)
            reduced[:, : count - 1] += changes[chosen[is_lit]]
    with stage("endmembers"):
        vertices = archetypes(reduced, brightness, count, generator)
        averages = pure_pixels(reduced, brightness, vertices, variability)
        denoised = mean + averages @ reduced[:, : count - 1] @ axes[:, : count - 1].T
        spectra = chart.spectra(torch.lerp(denoised, averages @ points, variability)) / band_weights
    model = MixingModel.plain(spectra * pixels.unit)
    return replace(model, band_weights=band_weights / pixels.unit, chart=chart, denoiser=denoiser)


def library_model(
    pixels: Pixels, members: Members, shade: bool, smoothing: float, generator: torch.Generator
) -> MixingModel:
    spectra = torch.from_numpy(members.spectra).to(pixels.spectra.device) / pixels.unit
    is_used = spectra[0].isfinite()
    spectra = spectra.nan_to_num()
    with stage("noise"):
        sample = pixels.spectra[_sample(pixels, min(len(spectra), _MOST_AXES), generator)]
        few = (sample[:_FITTED_SAMPLE] * is_used).double()
        amounts = nnls(spectra, few).x
        misfit = (few - amounts @ spectra).square().sum(1) / (is_used.sum() - (amounts > 0).sum(1)).clamp_min(
            1
        )
        band_weights = torch.zeros_like(spectra[0])
        band_weights[is_used] = whitening_weights(sample[:, is_used], misfit.mean())
        whitened = sample * band_weights.float()
        chart = Chart.with_shade(whitened, _LIGHT_SPREAD) if shade else Chart()
        if chart.gauge is None:
            check_units(spectra, few)
        elif unit_mismatch(spectra, few) is not None and amounts.any():
            totals = amounts.sum(1)
            spectra = spectra * totals[totals > 0].median()
        _, variances, axes = principal_axes(chart.points(whitened), chart.brightness(whitened).square())
    n_axes = min(len(spectra) - 1, _MOST_AXES, int((variances > 2).sum()))
    has_subspace = len(spectra) > _LARGE_LIBRARY and len(sample) >= 2 * sample.shape[1]
    return MixingModel(
        spectra=spectra * pixels.unit,
        classes=torch.from_numpy(members.classes).to(spectra.device),
        band_weights=band_weights / pixels.unit,
        chart=chart,
        denoiser=Denoiser.along(axes[:, :n_axes], variances, smoothing),
        subspace=Subspace.of(whitened) if has_subspace else None,
    )


def _sample(pixels: Pixels, count: int, generator: torch.Generator) -> Tensor:
    """The indices of some pixels, without the bad ones."""
    chosen = choose(len(pixels), _SAMPLE, generator, pixels.spectra.device)
    return chosen[is_ordinary(pixels.spectra[chosen], count)]


def _is_lit(whitened: Tensor, chart: Chart, count: int) -> Tensor:
    """With shade, a pixel with less signal than noise has no direction to speak of."""
    is_lit = whitened.square().mean(1) > 2
    return is_lit if chart.gauge is not None and is_lit.sum() >= count else torch.ones_like(is_lit)


def _variability(variances: Tensor, count: int) -> tuple[float, float]:
    """On the first axis beyond the simplex: the deviation that is not noise, and its share of the variance."""
    variances = torch.nn.functional.pad(variances, (0, count + _SPARE_AXES)).clamp_min(1)
    excess = float(variances[count - 1] - variances[count + _SPARE_AXES])
    return excess**0.5, excess / float(variances[count - 1])
