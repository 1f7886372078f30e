"""Exact kNN on Indian Pines"""

from functools import partial

import faiss
import numpy as np
import torch
from sklearn.neighbors import NearestNeighbors

from experiments.benchmark.measure import Bench, show
from hsigraph import load_scene
from hsigraph.graphs import knn


def recall(found: np.ndarray, true: np.ndarray) -> float:
    return float((found[:, :, None] == true[:, None]).any(1).mean())


def scikit_learn(spectra: np.ndarray, k: int) -> np.ndarray:
    return NearestNeighbors(n_neighbors=k, n_jobs=-1).fit(spectra).kneighbors(return_distance=False)


def run(bench: Bench) -> None:
    spectra = load_scene("indian_pines").cube.reshape(-1, 200)
    points, centred = torch.tensor(spectra, device=bench.device), spectra - spectra.mean(0)
    for k in (10, 100):
        ours = bench.time(partial(knn, points, k, backend="exact"))
        stock = bench.time(partial(scikit_learn, centred, k))
        flat = bench.time(partial(faiss.knn, centred, centred, k + 1))
        show(
            f"hsigraph, k={k}",
            ours,
            note=f"recall {recall(ours.result.indices.cpu().numpy(), stock.result):.4f}",
        )
        show(f"scikit-learn, k={k}", stock, ours)
        show(f"faiss, k={k}", flat, ours, f"recall {recall(flat.result[1], stock.result):.4f}")
