"""Approximate kNN, k=10, on 200,000 spectra: each peer at its cheapest setting with recall >= 0.95"""

from functools import partial

import faiss
import numpy as np
import torch
from pynndescent import NNDescent

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench, show
from experiments.benchmark.neighbors import recall
from hsigraph.graphs import knn

K = 10


def hnsw(spectra: np.ndarray, links: int, build_effort: int, search_effort: int) -> np.ndarray:
    index = faiss.IndexHNSWFlat(spectra.shape[1], links)
    index.hnsw.efConstruction, index.hnsw.efSearch = build_effort, search_effort
    index.add(spectra)
    return index.search(spectra, K + 1)[1]


def descent(spectra: np.ndarray, n_neighbors: int) -> np.ndarray:
    threads = torch.get_num_threads()
    return NNDescent(spectra, n_neighbors=n_neighbors, n_jobs=threads).neighbor_graph[0][:, : K + 1]


def run(bench: Bench) -> None:
    for fresh_noise in (True, False):
        print("Each pixel with its own noise" if fresh_noise else "Oversampled: neighbours share their noise")
        compare(bench, enlarged_pines(400, 500, fresh_noise=fresh_noise).reshape(-1, 200))


def compare(bench: Bench, spectra: np.ndarray) -> None:
    spectra -= spectra.mean(0)
    sample = np.random.default_rng(0).choice(len(spectra), 2000, replace=False)
    true = faiss.knn(spectra[sample], spectra, K + 1)[1][:, 1:]
    ours = bench.time(partial(knn, torch.tensor(spectra, device=bench.device), K, backend="approximate"))
    show("hsigraph", ours, note=f"recall {recall(ours.result.indices.cpu().numpy()[sample], true):.3f}")
    ladders = {
        hnsw: [(8, 16, 16), (12, 24, 24), (16, 40, 32), (16, 40, 64), (32, 64, 96)],
        descent: [(11,), (15,), (20,), (25,), (30,), (40,)],
    }
    for peer, ladder in ladders.items():
        good = (setting for setting in ladder if recall(peer(spectra, *setting)[sample], true) >= 0.95)
        setting = next(good, ladder[-1])
        timing = bench.time(partial(peer, spectra, *setting))
        show(f"{peer.__name__}{setting}", timing, ours, f"recall {recall(timing.result[sample], true):.3f}")
