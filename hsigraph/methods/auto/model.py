"""What a fit leaves: enough to label any window of any scene from the same sensor, and its file format."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hsigraph.errors import InputError, MissingFileError
from hsigraph.features.denoising import diffuse
from hsigraph.features.pixels import Pixels
from hsigraph.graphs import knn
from hsigraph.methods.auto.views import View
from hsigraph.progress import watch
from hsigraph.solvers.kmeans import cluster_means

FORMAT_VERSION = 1
_NEAREST_NODES = 5


def smoothed(pixels: Pixels, view: View, contrast: float, n_steps: int) -> Tensor:
    features = view(pixels.spectra)
    if pixels.is_table or not n_steps:
        return features
    return diffuse(pixels.to_image(features, 0), pixels.valid, contrast, n_steps)[pixels.valid]


def fit_gaussians(features: Tensor, labels: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Each cluster's mean, and a matrix that whitens a covariance half its own and half the pooled one."""
    means, sizes = cluster_means(features, labels, count)
    residuals = (features - means[labels]).double()
    own = torch.stack(
        [part.T @ part for part in residuals[labels.argsort(stable=True)].split(sizes.long().tolist())]
    )
    pooled = own.sum(0) / len(features)
    floor = 1e-4 * pooled.diagonal().mean() + 1e-8 * features.var(0, correction=0).mean() + 1e-30
    covariance = (own / sizes.clamp_min(1)[:, None, None] + pooled) / 2 + floor * torch.eye(
        len(pooled), device=pooled.device
    )
    return means, torch.linalg.inv(torch.linalg.cholesky(covariance)).mT.to(features.dtype)


def log_likelihoods(features: Tensor, means: Tensor, whiteners: Tensor) -> Tensor:
    volumes = whiteners.diagonal(dim1=1, dim2=2).log().sum(1)
    squares = [
        ((features - mean) @ whitener).square_().sum(1)
        for mean, whitener in zip(means, whiteners, strict=True)
    ]
    return volumes - torch.stack(squares, 1) / 2


@dataclass(frozen=True, kw_only=True)
class Model:
    """Components in a view's coordinates, each with ``votes`` for the labels.

    With ``whiteners`` they are Gaussians. Without, they are nodes, of which the nearest few vote; in the scene
    that was fitted, nearness counts their ``places`` too, at ``place_scale`` units a pixel.
    """

    view: View
    contrast: float
    n_steps: int
    means: Tensor
    votes: Tensor
    whiteners: Tensor | None = None
    places: Tensor | None = None
    place_scale: float = 0.0

    def probabilities(self, pixels: Pixels, positions: Tensor | None) -> Tensor:
        features = smoothed(pixels, self.view, self.contrast, self.n_steps)
        means, votes = self.means.to(features), self.votes.to(features)
        if self.whiteners is not None:
            # Per dimension, or nearly every pixel would be certain.
            return (log_likelihoods(features, means, self.whiteners.to(features)) / means.shape[1]).softmax(
                1
            ) @ votes
        if positions is not None and self.places is not None:
            features = torch.cat([features, positions * self.place_scale], 1)
            means = torch.cat([means, self.places.to(means) * self.place_scale], 1)
        with watch(None):
            distances, nodes = knn(means, min(_NEAREST_NODES, len(means)), queries=features, backend="exact")
        shares = (-2 * (distances / distances[:, :1].clamp_min(1e-12)).square()).clamp_min(-1e4).softmax(1)
        return embedding_bag(nodes, votes, mode="sum", per_sample_weights=shares)

    def save(self, path: str | PathLike[str], about: dict[str, Any]) -> None:
        """A ``.npz`` file of plain arrays, with the numbers and ``about`` as JSON in the array ``header``."""
        fields = {name: value for name, value in (vars(self) | vars(self.view)).items() if name != "view"}
        arrays: Any = {
            name: value.cpu().numpy() for name, value in fields.items() if isinstance(value, Tensor)
        }
        numbers = {name: value for name, value in fields.items() if name not in arrays}
        header = json.dumps(
            {"format": "hsigraph.auto", "format_version": FORMAT_VERSION, "numbers": numbers, "about": about}
        )
        partial = Path(f"{path}.partial")
        with partial.open("wb") as stream:
            np.savez_compressed(stream, header=np.array(header), **arrays)
        partial.replace(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> tuple[Self, dict[str, Any]]:
        path = Path(path, "model.npz") if Path(path).is_dir() else Path(path)
        if not path.is_file():
            raise MissingFileError(
                f"The model {path} does not exist. A run of method=auto leaves one as model.npz."
            )
        try:
            with np.load(path, allow_pickle=False) as file:
                header = json.loads(str(file["header"]))
                if header["format_version"] <= FORMAT_VERSION:
                    fields = header["numbers"] | {
                        name: torch.from_numpy(file[name]) for name in file if name != "header"
                    }
                    view = View(*(fields.pop(name) for name in ("band_scale", "brightness", "mean", "axes")))
                    return cls(view=view, **fields), header["about"]
        except Exception as error:
            raise InputError(
                f"{path} is not a whole hsigraph model. Give the model.npz of a run of method=auto."
            ) from error
        raise InputError(
            f"{path} has format version {header['format_version']}, from a newer hsigraph. Upgrade it."
        )
