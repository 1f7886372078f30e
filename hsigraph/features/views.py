"""Views of the denoised pixels, which differ in smoothing, in brightness and in whitening."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from hsigraph.features.denoiser import BRIGHTNESS
from hsigraph.features.denoising import noise_whitener
from hsigraph.kernels.labelling import sum_views
from hsigraph.operators.graph import safe_power

# The views that make the features, as levels of smoothing, brightness and ridge: each extreme twice.
_CORNERS = ((0.0, 0.2, 1.0), (0.99, 0.2, 0.4), (0.99, 0.8, 1.0), (0.0, 0.8, 0.4))


@dataclass(frozen=True, kw_only=True)
class ViewSettings:
    """A pair is a range, over which the views are spread."""

    n_dimensions: int = 10
    brightness: tuple[float, float] = (0.0, 1.0)  # a pixel's norm is raised to this power
    log_ridge: tuple[float, float] = (-2.0, 1.0)  # from whitened to nearly not
    n_features: int = 20


@dataclass(frozen=True, kw_only=True)
class Views:
    """Each takes one ``copy`` of the denoised pixels, raises their norms to a ``power``, and projects on ``axes``."""

    copy: Tensor
    power: Tensor
    mean: Tensor
    axes: Tensor

    @classmethod
    def learn(cls, copies: Tensor, pairs: Tensor, levels: Tensor, settings: ViewSettings) -> Self:
        """One view of unit variance for each row of ``levels``: smoothing, brightness and ridge, from 0 to 1."""
        copy = (levels[:, 0] * len(copies)).long()
        power = (between(settings.brightness, levels[:, 1]) / BRIGHTNESS)[:, None, None]
        ridge = 10 ** between(settings.log_ridge, levels[:, 2:3])
        whiten = noise_whitener(with_norms(pairs[0], power) - with_norms(pairs[1], power), ridge)
        points = with_norms(copies[copy], power)  # (views, n, d)
        mean = points.mean(1, keepdim=True)
        variances, axes = _principal_axes((points - mean).double() @ whiten, settings.n_dimensions)
        axes = whiten @ axes * safe_power(variances.sum(1), -0.5)[:, None, None]
        return cls(copy=copy, power=power, mean=mean, axes=axes.float())

    @classmethod
    def for_features(cls, copies: Tensor, pairs: Tensor, settings: ViewSettings) -> Self:
        """Views whose sum is the principal components of a few unlike views, side by side."""
        views = cls.learn(copies, pairs, torch.tensor(_CORNERS).to(copies), settings)
        side_by_side = views(copies).transpose(0, 1).flatten(1)
        variances, axes = _principal_axes(side_by_side.double(), settings.n_features)
        axes = (axes * safe_power(variances.sum(), -0.5)).float()
        return replace(views, axes=views.axes @ axes.unflatten(0, (len(_CORNERS), -1)))

    def __call__(self, copies: Tensor) -> Tensor:
        """From ``(copies, n, d)`` to ``(views, n, dimensions)``."""
        return self.project(copies[self.copy])

    def project(self, points: Tensor) -> Tensor:
        """The same for ``(views, n, d)`` points, each row from its view's own copy."""
        return (with_norms(points, self.power) - self.mean) @ self.axes

    def summed(self, copies: Tensor) -> Tensor:
        """The views' sum, from ``(copies, d, n)`` to ``(features, n)``."""
        features = copies.new_empty(self.axes.shape[2], copies.shape[2])
        shift = -(self.mean @ self.axes).sum((0, 1))
        sum_views(
            features, copies.contiguous(), self.copy, self.power.flatten(), self.axes.mT.contiguous(), shift
        )
        return features


def between(ends: tuple[float, float], levels: Tensor) -> Tensor:
    return ends[0] + (ends[1] - ends[0]) * levels


def with_norms(points: Tensor, power: Tensor) -> Tensor:
    """Each point in its own direction, with its norm raised to ``power``."""
    return points * points.norm(dim=-1, keepdim=True).clamp_min(1e-12).pow(power - 1)


def _principal_axes(centred: Tensor, count: int) -> tuple[Tensor, Tensor]:
    variances, axes = torch.linalg.eigh(centred.mT @ centred / centred.shape[-2])
    return variances.flip(-1)[..., :count].clamp_min(0), axes.flip(-1)[..., :count]
