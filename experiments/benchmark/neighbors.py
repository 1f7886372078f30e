"""Exact kNN on Indian Pines."""

from collections.abc import Iterator
from functools import partial

import faiss
import numpy as np
import torch
from sklearn.neighbors import NearestNeighbors

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.graphs import knn


def recall(found: np.ndarray, true: np.ndarray) -> float:
    return float((found[:, :, None] == true[:, None]).any(1).mean())


def by_scikit_learn(spectra: np.ndarray, k: int) -> np.ndarray:
    return NearestNeighbors(n_neighbors=k, n_jobs=-1).fit(spectra).kneighbors(return_distance=False)


def by_faiss(spectra: np.ndarray, k: int) -> np.ndarray:
    """Each point finds itself too, so it asks for one more."""
    return faiss.knn(spectra, spectra, k + 1)[1]


def run(bench: Bench) -> Iterator[Row]:
    spectra = load_scene("indian_pines").cube.reshape(-1, 200)
    points = torch.tensor(spectra, device=bench.device)
    centred = spectra - spectra.mean(0)
    for k in (10, 100):
        ours = bench.time(partial(knn, points, k, backend="exact"))
        for name, peer in {"scikit-learn": by_scikit_learn, "faiss": by_faiss}.items():
            theirs = bench.time(partial(peer, centred, k))
            shared = recall(theirs.result, ours.result.indices.cpu().numpy())
            yield beside_peer(f"{k} neighbours", ours, name, theirs, f"{shared:.2%} of the neighbours agree")
