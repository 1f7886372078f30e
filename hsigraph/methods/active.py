"""DLSS with a few answered pixels (Algorithm 3 of Murphy and Maggioni)."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.density import DensityTree
from hsigraph.graphs.neighbors import knn
from hsigraph.methods.density_peaks import DLSS, seed_labels
from hsigraph.metrics import contingency
from hsigraph.runtime import Device, RandomState, choose

Oracle = Callable[[int, int], Hashable | None]

_TRIES_PER_ANSWER = 100


@dataclass(frozen=True, eq=False)
class TruthOracle:
    """Simulates a person from a truth map. It cannot answer on an unlabelled pixel."""

    truth: NDArray[Any]

    def __call__(self, row: int, col: int) -> int | None:
        return int(self.truth[row, col]) if self.truth[row, col] > 0 else None


class ActiveDLSS(DLSS):
    """``DLSS`` that asks for the classes of a few pixels and spreads the answers as it spreads modes.

    Parameters
    ----------
    oracle : callable
        ``oracle(row, col)`` returns the pixel's class, as any hashable value, or None if it cannot tell. The
        next candidate is then asked.
    n_queries : int
        ``L``, the answers to collect.
    strategy : {"modes", "margin", "random"}
        Ask by falling mode score; by how evenly a pixel lies between its two nearest modes (the paper's
        equation 8); or at random. The other parameters are ``DLSS``'s.

    Attributes
    ----------
    queries_ : int array, (n_answers, 2)
        The row and column of each answered pixel.
    n_unanswered_ : int
        How often the oracle could not tell.
    classes_ : list
        The answer that each label stands for; None for a mode that no answer named. Answers can merge modes
        or add classes, so ``n_clusters_`` may differ from ``n_clusters``.
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        oracle: Oracle | None = None,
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
        self.n_queries = n_queries
        self.strategy = strategy

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        check_choice("strategy", self.strategy, ("modes", "margin", "random"))
        check_integer("n_queries", self.n_queries, 0)
        if not callable(self.oracle):
            raise InputError("Active DLSS needs an oracle(row, col), or a truth to simulate one from.")
        coordinates, tree, modes = self._find_modes(pixels, generator)
        answers = self._ask(self.oracle, pixels, self._candidates(coordinates, tree, modes, generator))
        seeds, self.classes_ = _seeds(tree, modes, answers)
        return self._spread(pixels, tree, seeds)

    def _candidates(
        self, coordinates: Tensor, tree: DensityTree, modes: Tensor, generator: torch.Generator
    ) -> Tensor:
        """All pixels, the most useful to ask about first."""
        if self.strategy == "random":
            return choose(len(coordinates), len(coordinates), generator, modes.device)
        if self.strategy == "margin" and len(modes) > 1:
            return knn(coordinates[modes], 2, queries=coordinates).distances.diff()[:, 0].argsort(stable=True)
        return tree.peaks()

    def _ask(self, oracle: Oracle, pixels: Pixels, candidates: Tensor) -> dict[int, Hashable]:
        candidates = candidates[: self.n_queries * _TRIES_PER_ANSWER]
        answers: dict[int, Hashable] = {}
        queries, self.n_unanswered_ = [], 0
        for pixel, (row, col) in zip(
            candidates.tolist(), pixels.positions()[candidates].tolist(), strict=True
        ):
            if len(answers) == self.n_queries:
                break
            if (answer := oracle(row, col)) is None:
                self.n_unanswered_ += 1
            else:
                answers[pixel] = answer
                queries.append((row, col))
        self.queries_ = np.array(queries, dtype=np.int64).reshape(-1, 2)
        return answers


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
