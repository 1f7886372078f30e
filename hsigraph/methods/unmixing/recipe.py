"""The two fits: with endmembers to find, and with endmembers given."""

from dataclasses import replace

import torch
from torch import Tensor

from hsigraph.features.components import principal_axes, project
from hsigraph.features.noise import Moments
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import adjacent_pairs, window_mean
from hsigraph.methods.endmembers import check_units, unit_mismatch
from hsigraph.methods.unmixing.chart import Chart
from hsigraph.methods.unmixing.denoiser import TotalVariation, smooth
from hsigraph.methods.unmixing.library import GivenSpectra
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.methods.unmixing.search import archetypes, pure_pixels
from hsigraph.methods.unmixing.statistics import is_ordinary, light_spread, subspace_misfit, whitening_weights
from hsigraph.methods.unmixing.subspace import Subspace
from hsigraph.progress import stage
from hsigraph.runtime import evenly
from hsigraph.solvers import nnls

_FITTED_SAMPLE = 500
_SPARE_AXES = 10  # beyond those of the simplex. The last of them shows the noise.
_SEARCH_NOISE = 2  # in deviations of what the simplex cannot fit
_LIGHT_SPREAD = 0.2  # with a library, whose spectra were lit in another way
_LARGE_LIBRARY = 12
_MOST_AXES = 16
_LEAST_CORRELATION = 0.2


def blind_model(
    pixels: Pixels, count: int, shade: bool, smoothing: float, generator: torch.Generator
) -> MixingModel:
    with stage("noise"):
        pixels = _only(pixels, is_ordinary(pixels.spectra, count))
        moments = Moments.of(pixels.spectra)
        band_weights = whitening_weights(moments, subspace_misfit(moments, count))
        whitened = replace(pixels, spectra=pixels.spectra * band_weights.float())
        spread = light_spread(moments.scaled(band_weights), count)
        chart = Chart.with_shade(whitened.spectra, spread) if shade else Chart()
    with stage("endmembers"):
        vertices, denoiser = _vertices(_lit(whitened, chart, count), chart, count, smoothing, generator)
    model = MixingModel.plain(chart.spectra(vertices) / band_weights * pixels.unit)
    return replace(model, band_weights=band_weights / pixels.unit, chart=chart, denoiser=denoiser)


def _vertices(
    whitened: Pixels, chart: Chart, count: int, smoothing: float, generator: torch.Generator
) -> tuple[Tensor, TotalVariation | None]:
    """The endmembers as points of the chart, and a denoiser along the axes of their simplex."""
    brightness = chart.brightness(whitened.spectra)
    points = chart.points(whitened.spectra)
    mean, variances, axes = _principal_axes(points, brightness)
    excess, variability = _variability(variances, count)
    simplex = slice(count - 1)
    denoiser = TotalVariation.along(axes[:, simplex], variances, smoothing)

    fine = coarse = project(points, mean, axes[:, : count + _SPARE_AXES])
    if denoiser and not whitened.is_table and _has_regions(fine[:, simplex], whitened.valid):
        # For the search, a material's own variation counts as noise too, and as no material of its own.
        precision = (brightness / max(_SEARCH_NOISE * excess, 1)).square()
        fine[:, simplex] = smooth(fine[:, simplex], precision, whitened.valid, denoiser.strengths)
        coarse = torch.lerp(fine, window_mean(replace(whitened, spectra=fine), 3), variability)
    rough = archetypes(coarse, brightness, count, generator)
    averages = pure_pixels(fine, brightness, rough, variability)

    denoised = mean + averages @ fine[:, simplex] @ axes[:, simplex].T
    if chart.gauge is not None:  # the axes favour well-lit pixels, but the mean shade should be 0
        light = brightness * (mean[-1] + fine[:, simplex] @ axes[-1, simplex]) / chart.sum_weight
        denoised[:, -1] /= light.mean()
    return torch.lerp(denoised, averages @ points, variability), denoiser


def library_model(pixels: Pixels, members: GivenSpectra, shade: bool, smoothing: float) -> MixingModel:
    spectra = torch.from_numpy(members.spectra).to(pixels.spectra.device) / pixels.unit
    is_used = spectra[0].isfinite()
    spectra = spectra.nan_to_num()
    with stage("noise"):
        sample = pixels.spectra[is_ordinary(pixels.spectra, min(len(spectra), _MOST_AXES))]
        few = (sample[evenly(len(sample), _FITTED_SAMPLE, sample.device)] * is_used).double()
        amounts = nnls(spectra, few).x
        freedom = (is_used.sum() - (amounts > 0).sum(1)).clamp_min(1)
        misfit = ((few - amounts @ spectra).square().sum(1) / freedom).mean()
        moments = Moments.of(sample)
        band_weights = whitening_weights(moments, misfit) * is_used
        whitened = sample * band_weights.float()
        chart = Chart.with_shade(whitened, _LIGHT_SPREAD) if shade else Chart()
    if chart.gauge is None:
        check_units(spectra, few)
    elif unit_mismatch(spectra, few) is not None and amounts.any():
        totals = amounts.sum(1)
        spectra = spectra * totals[totals > 0].median()
    axes, variances = _library_axes((spectra * band_weights).float(), whitened, chart)
    has_subspace = len(spectra) > _LARGE_LIBRARY and moments.has_many
    return MixingModel(
        spectra=spectra * pixels.unit,
        classes=torch.from_numpy(members.classes).to(spectra.device),
        band_weights=band_weights / pixels.unit,
        chart=chart,
        denoiser=TotalVariation.along(axes, variances, smoothing),
        subspace=Subspace.of(whitened, moments.scaled(band_weights)) if has_subspace else None,
    )


def _library_axes(endmembers: Tensor, whitened: Tensor, chart: Chart) -> tuple[Tensor, Tensor]:
    """The axes to smooth along, and the scene's variances: all the simplex's, or the main ones if those are many."""
    points = chart.points(whitened)
    brightness = chart.brightness(whitened)
    if len(endmembers) > _LARGE_LIBRARY:
        _, variances, axes = _principal_axes(points, brightness)
        return axes[:, : min(_MOST_AXES, int((variances > 2).sum()))], variances
    vertices = chart.points(endmembers)
    span = torch.linalg.qr((vertices[1:] - vertices[0]).T).Q
    _, variances, axes = _principal_axes(points @ span, brightness)
    return span @ axes, variances


def _only(pixels: Pixels, is_kept: Tensor) -> Pixels:
    if is_kept.all():
        return pixels
    return replace(pixels, spectra=pixels.spectra[is_kept], valid=pixels.to_image(is_kept, False))


def _lit(whitened: Pixels, chart: Chart, count: int) -> Pixels:
    """With shade, a pixel with less signal than noise has no direction to speak of."""
    is_lit = whitened.spectra.norm(dim=1).square() > 2 * whitened.spectra.shape[1]
    return _only(whitened, is_lit) if chart.gauge is not None and is_lit.sum() >= count else whitened


def _has_regions(values: Tensor, valid: Tensor) -> bool:
    """Whether adjacent pixels are alike. In a coarse sample of a large file they may not be."""
    first, second = adjacent_pairs(valid)
    centred = values - values.mean(0)
    covariance = (centred[first] * centred[second]).sum(1).mean()
    return bool(covariance > _LEAST_CORRELATION * centred.square().sum(1).mean())


def _principal_axes(points: Tensor, brightness: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each point counts by its precision. In float32, a quiet sensor's noise would be lost in rounding."""
    mean, variances, axes = principal_axes(points.double(), brightness.double().square())
    return mean.float(), variances.float(), axes.float()


def _variability(variances: Tensor, count: int) -> tuple[float, float]:
    """On the first axis beyond the simplex: the deviation that is not noise, and its share of the variance."""
    variances = torch.nn.functional.pad(variances, (0, count + _SPARE_AXES)).clamp_min(1)
    excess = float(variances[count - 1] - variances[count + _SPARE_AXES])
    return excess**0.5, excess / float(variances[count - 1])
