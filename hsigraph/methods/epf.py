"""Supervised classification with edge-preserving filtering (Kang, Li and Benediktsson), as a yardstick."""

import torch
from sklearn.svm import SVC
from torch import Tensor
from torch.nn.functional import avg_pool2d, one_hot

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.features.components import principal_axes, project
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import unit_norm
from hsigraph.methods.asking import Interview, Oracle
from hsigraph.methods.base import Clusterer
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, as_tensor, choose


class EPF(Clusterer):
    """Train an SVM on a random share of the pixels, then smooth its map along the first principal component.

    Parameters
    ----------
    n_clusters : int or "auto"
        Not used: the answers set the classes.
    oracle : callable
        As for ``ActiveDLSS``, and so are the results.
    share : float
        The share of the pixels to train on.
    radius : int
        The guided filter's window has the side ``2 * radius + 1``.
    blur : float
        The guided filter's epsilon. More smooths across stronger edges.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> from hsigraph.methods import TruthOracle
    >>> EPF(oracle=TruthOracle(scene.truth), share=0.1).fit_predict(scene).shape
    (24, 24)
    """

    _needs_layout = True
    _estimates_count = True

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        oracle: Oracle | None = None,
        share: float = 0.01,
        radius: int = 3,
        blur: float = 0.01,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.oracle = oracle
        self.share = share
        self.radius = radius
        self.blur = blur
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        n = len(pixels)
        device = pixels.spectra.device
        interview = Interview(pixels, None, self.oracle)
        n_examples = max(round(check_number("share", self.share, maximum=1) * n), 2)
        interview.ask(choose(n, n, generator, device), n_examples)
        interview.report_to(self, [])
        self.classes_ = list(dict.fromkeys(interview.known.values()))
        if len(self.classes_) < 2:
            raise InputError(
                "EPF is supervised, and needs examples of two classes. Give a truth, or raise share."
            )
        spectra = unit_norm(pixels.spectra - pixels.spectra.mean(0), 0)
        with stage("classification"):
            table = spectra.cpu().numpy()
            answers = [self.classes_.index(c) for c in interview.known.values()]
            classifier = SVC(C=100, random_state=0).fit(table[list(interview.known)], answers)
            guessed = as_tensor(classifier.predict(table)).to(device)
            mean, _, axes = principal_axes(spectra)
            guide = project(spectra, mean, axes[:, :1])
            guide = (guide - guide.min()) / (guide.max() - guide.min())
            maps = one_hot(guessed, len(self.classes_)).float()
            return self._filtered(pixels, maps, guide).argmax(1)

    def _filtered(self, pixels: Pixels, maps: Tensor, guide: Tensor) -> Tensor:
        """He, Sun and Tang's guided filter: in each window, the maps' best linear fit to the guide."""
        radius = check_integer("radius", self.radius, 0)

        def mean(values: Tensor) -> Tensor:
            image = pixels.to_image(torch.cat([values, torch.ones_like(guide)], 1), 0).permute(2, 0, 1)
            padded = torch.nn.functional.pad(image, [radius] * 4)  # (channels, rows, cols)
            sums = avg_pool2d(padded, 2 * radius + 1, 1).permute(1, 2, 0)[pixels.valid]
            return sums[:, :-1] / sums[:, -1:]

        guide_mean = mean(guide)
        maps_mean = mean(maps)
        covariance = mean(guide * maps) - guide_mean * maps_mean
        variance = mean(guide**2) - guide_mean**2
        slope = covariance / (variance + check_number("blur", self.blur, positive=True))
        intercept = maps_mean - slope * guide_mean
        return mean(slope) * guide + mean(intercept)
