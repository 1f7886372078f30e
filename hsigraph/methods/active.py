"""DLSS with a few answered pixels (Algorithm 3 of Murphy and Maggioni)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from hsigraph.errors import check_choice, check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.density import DensityTree
from hsigraph.graphs.neighbors import knn
from hsigraph.methods.asking import Answers, Interview, Oracle
from hsigraph.methods.density_peaks import DLSS, seed_labels
from hsigraph.metrics import contingency
from hsigraph.runtime import Device, RandomState, choose


class ActiveDLSS(DLSS):
    """``DLSS`` that asks for the classes of a few pixels and spreads the answers as it spreads modes.

    Parameters
    ----------
    oracle : callable
        ``oracle(row, col)`` returns the pixel's class, as any hashable value, or None if it cannot tell. The
        next candidate is then asked.
    answers : dict
        Classes known beforehand, by ``(row, col)``.
    n_queries : int
        ``L``, the answers to collect from the oracle; without one, the pixels to propose.
    strategy : {"modes", "margin", "random"}
        Ask by falling mode score; about the modes and then by how evenly a pixel lies between its two nearest
        modes (the paper's equation 8); or at random.
    n_clusters, n_neighbors, n_density_neighbors, n_eigenvectors, diffusion_time, bandwidth, radius
        As for ``DLSS``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    queries_ : int array, (n_answers, 2)
        The row and column of each answered pixel.
    proposed_ : int array, (n_queries, 2)
        Without an oracle, the pixels to ask about next.
    n_unanswered_ : int
        How often the oracle could not tell.
    classes_ : list
        The answer that each label stands for; None for a mode that no answer named. Answers can merge modes
        or add classes, so ``n_clusters_`` may differ from ``n_clusters``.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> from hsigraph.methods import TruthOracle
    >>> ActiveDLSS(3, oracle=TruthOracle(scene.truth), n_queries=6).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        oracle: Oracle | None = None,
        answers: Answers | None = None,
        n_queries: int = 14,
        strategy: str = "modes",
        radius: int = 3,
        n_neighbors: int = 100,
        n_density_neighbors: int = 20,
        n_eigenvectors: int | None = None,
        diffusion_time: float = 30,
        bandwidth: float | None = 1.0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        super().__init__(
            n_clusters,
            radius=radius,
            n_neighbors=n_neighbors,
            n_density_neighbors=n_density_neighbors,
            n_eigenvectors=n_eigenvectors,
            diffusion_time=diffusion_time,
            bandwidth=bandwidth,
            device=device,
            random_state=random_state,
        )
        self.oracle = oracle
        self.answers = answers
        self.n_queries = n_queries
        self.strategy = strategy

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        check_choice("strategy", self.strategy, ("modes", "margin", "random"))
        check_integer("n_queries", self.n_queries, 0)
        interview = Interview(pixels, self.answers, self.oracle)
        coordinates, tree, modes = self._find_modes(pixels)
        candidates = self._candidates(coordinates, tree, modes, generator)
        interview.ask(candidates, self.n_queries)
        interview.report_to(self, [] if self.oracle else interview.fresh(candidates, self.n_queries))
        seeds, self.classes_ = _seeds(tree, modes, interview.known)
        if interview.known:
            tree = tree.with_shortcuts(coordinates, torch.tensor(list(interview.known)).to(modes))
        return self._spread(pixels, tree, seeds)

    def _candidates(
        self, coordinates: Tensor, tree: DensityTree, modes: Tensor, generator: torch.Generator
    ) -> Tensor:
        """All pixels, the most useful to ask about first."""
        if self.strategy == "random":
            return choose(len(coordinates), len(coordinates), generator, modes.device)
        if self.strategy == "margin" and len(modes) > 1:
            margins = knn(coordinates[modes], 2, queries=coordinates).distances.diff()[:, 0]
            margins[modes] = -1  # the modes first: answers on a boundary cannot name a cluster
            return margins.argsort(stable=True)
        return tree.peaks()


def _seeds(tree: DensityTree, modes: Tensor, answers: dict[int, Hashable]) -> tuple[Tensor, list[Any]]:
    """Label the answered pixels and the modes, and say which class each label stands for.

    A mode that was not answered takes the class that its cluster is matched with, one to one, by the answers
    inside it. With no match it stays a cluster of its own.
    """
    unsupervised = seed_labels(len(tree.order), modes)
    classes: list[Any] = list(dict.fromkeys(answers.values()))
    if not answers:
        return unsupervised, [None] * len(modes)
    given = {pixel: classes.index(answer) for pixel, answer in answers.items()}
    clusters = tree.propagate(unsupervised).cpu().numpy()[list(given)]
    counts, labels, cluster_ids = contingency(clusters, np.array(list(given.values())))
    pairs = zip(*linear_sum_assignment(counts, maximize=True), strict=True)
    matched = {int(cluster_ids[j]): int(labels[i]) for i, j in pairs if counts[i, j]}
    for cluster, mode in enumerate(modes.tolist()):
        if mode not in given:
            given[mode] = matched.get(cluster, len(classes))
            if cluster not in matched:
                classes.append(None)
    seeds = torch.full(unsupervised.shape, -1)
    seeds[list(given)] = torch.tensor(list(given.values()))
    return seeds.to(modes.device), classes
